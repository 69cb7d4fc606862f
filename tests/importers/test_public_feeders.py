"""Published feeders, unedited, against OpenDSS running a copy that is mended by plain rules."""

import pytest

from engine import (
    DaySettings,
    StudySettings,
    add_pv,
    import_feeder,
    load_feeder,
    run_day,
    run_study,
    save_feeder,
)
from tests.support.opendss import assert_opendss_confirms
from tests.support.public import MASTERS, PUBLIC, mended, needs_public
from tests.support.scripts import Circuit, ScriptReferee, assert_same_voltages

pytestmark = needs_public


@pytest.mark.parametrize("master", MASTERS)
def test_every_master_opens_agrees_and_converts(master, tmp_path):
    feeder, report = import_feeder(PUBLIC / master)
    assert assert_same_voltages(feeder, mended(master, tmp_path)) == set()
    assert report.opendss_difference_pu < 1e-7
    save_feeder(feeder, tmp_path / "saved.json")
    assert load_feeder(tmp_path / "saved.json") == feeder


@pytest.mark.parametrize(
    ("master", "pv_kva", "nominal_volts", "transformer", "kva"),
    [
        pytest.param("ieee/LVTestCase/Master.dss", 5, 416, "tr1", 800, marks=pytest.mark.slow),
        pytest.param("ieee/LVTestCase/Master.dss", 3, 416, "tr1", 800, marks=pytest.mark.slow),
        pytest.param("csiro-four-wire/Master.dss", 5, 415, "1", 200, marks=pytest.mark.slow),
        ("csiro-four-wire/Network V/Master.dss", 10, 415, "1", 50),
    ],
)
def test_opendss_confirms_the_envelopes(master, pv_kva, nominal_volts, transformer, kva, tmp_path):
    feeder = add_pv(load_feeder(PUBLIC / master), pv_kva)
    result = run_study(feeder, StudySettings(step_deg=45, vuf="on"))
    referee = ScriptReferee(mended(master, tmp_path), feeder, nominal_volts, {transformer: kva})
    assert assert_opendss_confirms(feeder, result, referee, every=30) > 5


@pytest.mark.parametrize(
    ("master", "volts", "mode", "transformer"),
    [
        ("melbourne-lv28/Master.txt", 400, "daily", {"hv_f0_lv28_tx": 500}),
        ("ieee/LVTestCase/Master.dss", 416, "yearly", {"tr1": 800}),
    ],
)
@pytest.mark.slow
def test_a_day_from_the_feeder_s_own_load_shapes(master, volts, mode, transformer, tmp_path):
    feeder = load_feeder(PUBLIC / master)
    feeder = feeder if feeder.units else add_pv(feeder, 5)
    day = run_day(feeder, DaySettings(interval_min=60, step_deg=45, vuf="on", methods=["maxmin"]))
    assert all(interval.scenarios[0].feasible for interval in day.intervals)

    script = mended(master, tmp_path)
    circuit, referee = Circuit(script), ScriptReferee(script, feeder, volts, transformer)
    for hour in (0, 12, 19):
        interval = day.intervals[hour]
        demand = complex(interval.demand_kw, interval.demand_kvar)
        assert demand == pytest.approx(circuit.demand_at(60 * hour, mode), abs=1e-5)
        referee.demand_at(60 * hour, mode)
        moment = day.model_copy(update={"scenarios": interval.scenarios})
        assert assert_opendss_confirms(feeder, moment, referee, every=30) > 0
