"""Thermal limits, by hand and against OpenDSS's own currents."""

import numpy as np
import pytest

from engine import StudySettings, add_pv, load_feeder, run_study
from engine.results.phrases import describe_stop
from tests.support.feeders import VOLTS, cable, line, load, make_feeder, unit, vertices
from tests.support.opendss import assert_opendss_confirms
from tests.support.scripts import FOUR_WIRE_LANE, RATED_LANE, ScriptReferee

OHM = 0.2


def service(rating_a, load_kw=0.0, **more):
    return make_feeder(
        cables=[cable(z1=OHM + 0j, z0=OHM + 0j) | {"rating_a": 100}],
        lines=[line("source", "end", 1000.0, name="service", rating_a=rating_a, **more)],
        loads=[load("end", "a", load_kw)],
        units=[unit("end", "a", 10)],
    )


@pytest.mark.parametrize("solver", ["fast", "ipopt"])
def test_one_line_by_hand(solver):
    """At the rating, |I| is fixed, so S = V·conj(I) + R·|I|² is a circle about the loss."""
    settings = StudySettings(step_deg=30, solver=solver, vuf="off")
    scenario = run_study(service(20), settings).scenarios[0]
    radius, loss = VOLTS * 20 / 1e3, OHM * 20**2 / 1e3
    assert scenario.import_kw == pytest.approx(-radius, abs=1e-6)
    assert np.abs(vertices(scenario)[0] - loss) == pytest.approx(radius, abs=1e-5)
    assert vertices(scenario)[0, 6] == pytest.approx(loss - radius, abs=1e-5)
    assert scenario.baseline.loading_max_pct == pytest.approx(100)
    (stop,) = set(scenario.units[0].limited_by)
    assert describe_stop(stop) == "the thermal limit of service at bus source, phase a"
    assert stop.model_dump() == {
        "kind": "thermal",
        "bus": "source",
        "phase": "a",
        "unit": None,
        "branch": "service",
    }
    assert scenario.notes == ()


def test_it_can_be_turned_off_and_the_cable_s_rating_is_the_fallback():
    off = run_study(service(20), StudySettings(step_deg=30, thermal="off", vuf="off")).scenarios[0]
    assert np.abs(vertices(off)) == pytest.approx(10)
    assert off.baseline.loading_max_pct > 200
    fallback = run_study(service(None), StudySettings(step_deg=30, vuf="off")).scenarios[0]
    assert fallback.baseline.loading_max_pct == pytest.approx(off.baseline.loading_max_pct / 5)


def test_an_overload_that_no_dispatch_mends_is_named_with_its_assumed_rating():
    feeder = service(20, load_kw=18, rating_assumed=True)
    scenario = run_study(feeder, StudySettings(vuf="off")).scenarios[0]
    amps = (VOLTS - np.sqrt(VOLTS**2 - 4 * OHM * 8e3)) / (2 * OHM)
    (found,) = scenario.infeasibilities
    assert found.violations[0].value == pytest.approx(100 * amps / 20, rel=1e-5)
    assert (
        f"The loading of service at bus source, phase a is {100 * amps / 20:.1f} %" in found.message
    )
    assert "only a default" in scenario.notes[0]
    assert "service" in scenario.notes[0]


def test_opendss_confirms_lines_neutrals_and_a_transformer(tmp_path):
    text = RATED_LANE.replace("kvas=[100 100]", "kvas=[30 30]")
    (tmp_path / "lane.dss").write_text(text)
    feeder = add_pv(load_feeder(tmp_path / "lane.dss"), 14)
    result = run_study(feeder, StudySettings(step_deg=30, vuf="off"))
    referee = ScriptReferee(text, feeder, 400, {"tx": 30})
    assert_opendss_confirms(feeder, result, referee)
    stops = {(s.branch, s.phase) for unit in result.scenarios[1].units for s in unit.limited_by}
    assert {("transformer.tx", "c"), ("street", "n"), ("service", "b")} <= stops

    slow = run_study(feeder, result.settings.model_copy(update={"solver": "ipopt"}))
    for first, second in zip(result.scenarios, slow.scenarios, strict=True):
        assert vertices(second) == pytest.approx(vertices(first), abs=1e-4)


def test_many_ratings_that_bind_at_once():
    homes = [f"home{k}" for k in range(60)]
    feeder = make_feeder(
        lines=[line("source", "end", 5.0)]
        + [line("end", home, 10.0, rating_a=10 + k / 10) for k, home in enumerate(homes)],
        units=[unit(home, "abc"[k % 3], 8) for k, home in enumerate(homes)],
    )
    baseline = run_study(feeder, StudySettings(step_deg=45, vuf="off")).scenarios[0].baseline
    assert [flow.loading_pct for flow in baseline.flows[1:]] == pytest.approx([100] * 60)


def test_the_band_does_not_apply_upstream(tmp_path):
    text = FOUR_WIRE_LANE + "Vsource.source.pu=1.15\nEdit Transformer.tx wdg=1 tap=1.15\n"
    (tmp_path / "lane.dss").write_text(text)
    result = run_study(add_pv(load_feeder(tmp_path / "lane.dss"), 3), StudySettings(step_deg=45))
    baseline = result.scenarios[0].baseline
    assert baseline.buses[0].v_pu["a"] > 1.14
    assert baseline.v_max_pu < 1.02
