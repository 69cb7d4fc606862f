"""What a pandapower file may hold beside its network: SimBench's profiles, and units' limits."""

import json

import pytest

from engine import load_feeder, run_flow
from engine.feeder.moments import moment_of
from engine.importers.opening import import_files
from engine.importers.options import ImportOptions
from tests.importers.test_pandapower_files import HAMLET, Hamlet, _frame, named

UNIT = {"name": "barn", "bus": 3, "in_service": True, "p_mw": 0.009, "sn_mva": 0.012}
TIMES = [f"0{day}.06.2016 {hour}:00" for day in (1, 2, 3) for hour in ("00", "12")]


def frame(**columns):
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return _frame(dict(enumerate(rows)))


def three_days(times=TIMES, sun=(0, 0.2, 0, 0.9, 0, 0.5), date=None):
    net = Hamlet().set("load", 0, profile="G1", p_mw=0.03, q_mvar=0.012, scaling=0.5)
    net.set("sgen", 0, profile="PV3", **UNIT)
    net.entries["profiles"] = {
        "load": frame(time=times, G1_pload=[0.1, 0.4] * 3, G1_qload=[0, 0.25] * 3),
        "renewables": frame(time=times, PV3=sun),
    }
    return import_files([("net.json", json.dumps(net.data()).encode())], ImportOptions(date=date))


def test_embedded_profiles_are_followed():
    feeder = load_feeder(HAMLET.with_name("embedded-profiles.json"))
    assert moment_of(feeder, "12:00").demand_kva.sum() == pytest.approx(2.7)
    assert run_flow(feeder, time="12:00").import_kw == pytest.approx(2.7, abs=0.01)


@pytest.mark.parametrize(
    "times",
    [
        TIMES,
        [f"2016-06-0{day}T{hour}:00:00.000" for day in (1, 2, 3) for hour in ("00", "12")],
        [1464739200000 + 43200000 * k for k in range(6)],
    ],
)
def test_the_day_of_most_pv_is_taken_and_said(times):
    feeder, report = three_days(times)
    noon = moment_of(feeder, "12:00")
    assert noon.demand_kva[:3].sum() == pytest.approx(6 + 1.5j)
    assert noon.available_kw[:3].sum() == pytest.approx(8.1)
    assert "The day is 2016-06-02" in str(report)


def test_a_date_chooses_the_day():
    noon = moment_of(three_days(date="06-03")[0], "12:00")
    assert noon.available_kw[:3].sum() == pytest.approx(4.5)


def test_a_profile_that_cannot_be_used_is_said():
    assert named(three_days(sun=[0, None] * 3)[1], "check", "a gap") == ["barn"]
    in_doubt = [time.replace(".", "/") for time in TIMES], [f"{time}Z" for time in TIMES], range(6)
    for times in in_doubt:
        assert named(three_days(times)[1], "check", "no column time") == ["barn", "mill"]
    report = Hamlet().set("load", 0, profile="H0").read()[1]
    assert named(report, "check", "not among") == ["mill"]


@pytest.mark.parametrize(
    ("table", "bounds_mw", "limits_kw"),
    [
        ("sgen", (0, 0.009, -0.003, 0.006), (0, 3, -1, 2)),
        ("storage", (-0.003, 0.009, -0.003, 0.006), (-3, 1, -2, 1)),
        ("sgen", (0.009, 0.009, 0, 0), (None,) * 4),
        ("sgen", (0.003, 0.009, -1e9, 1e9), (None, 3, None, None)),
    ],
)
def test_an_inverter_s_own_limits(table, bounds_mw, limits_kw):
    columns = ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar")
    feeder, _ = Hamlet().set(table, 0, **UNIT, **dict(zip(columns, bounds_mw, strict=True))).read()
    unit = feeder.units[0]
    limits = (unit.p_min_kw, unit.p_max_kw, unit.q_min_kvar, unit.q_max_kvar)
    assert limits == pytest.approx(limits_kw)
