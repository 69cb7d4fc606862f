"""Customers, inverters, bands and ratings, on small scripts whose right values are known."""

import csv
import io
from functools import cache
from pathlib import Path

import pytest

from engine import (
    DaySettings,
    StudySettings,
    add_pv,
    load_feeder,
    run_day,
    run_study,
    save_feeder,
    schedule_csv,
)
from engine.feeder.customers import customers
from tests.support.feeders import cable, line, load, make_feeder, unit, vertices
from tests.support.operator import operate
from tests.support.scripts import HEAD

FIXTURES = Path(__file__).parents[1] / "fixtures"


@cache
def script(name):
    return load_feeder(FIXTURES / "opendss" / f"{name}.dss")


def written(tmp_path, text):
    (path := tmp_path / "Master.dss").write_text(text)
    return load_feeder(path)


def test_a_congested_lane_has_limits():
    scenario = operate(add_pv(script("congested"), 5))
    assert 0 < min(own.export_limit_kw for own in scenario.units) < 5


def test_a_433_volt_feeder_is_held_to_253_volts():
    feeder = add_pv(script("433-volts"), 5)
    scenario = operate(feeder)
    assert scenario.least_export_kw == pytest.approx(2.07, abs=0.01)
    assert scenario.audit.v_max_pu * 433 / 3**0.5 == pytest.approx(253, abs=0.02)
    paper = run_study(feeder, StudySettings(step_deg=45))
    assert paper.settings.v_max_pu == 1.1
    assert "reaches 275 V" in paper.notes[0]
    assert "207 to 253 V" in paper.notes[0]


@pytest.mark.parametrize(
    ("volts", "limits", "settings", "band"),
    [
        (380.0, {}, {}, (207 / 219.393, 253 / 219.393)),
        (440.0, {"vuf_limit_pct": 1.0}, {}, (207 / 254.034, 253 / 254.034)),
        (208.0, {}, {}, (0.95, 1.05)),
        (4160.0, {}, {}, (0.9, 1.1)),
        (433.0, {"v_min_pu": 0.9, "v_max_pu": 1.1}, {}, (0.9, 1.1)),
        (433.0, {"v_min_pu": 0.94}, {}, (0.94, 1.1)),
        (400.0, {}, {"v_max_pu": 1.06}, (207 / 230.940, 1.06)),
        (400.0, {}, {"band": "uk"}, (216.2 / 230.940, 253 / 230.940)),
    ],
)
@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_the_band_in_force_outlasts_saving(tmp_path, suffix, volts, limits, settings, band):
    source = {"bus": "source", "nominal_volts": volts}
    feeder = make_feeder(source=source, limits=limits, units=[unit("end", "a", 1.0)])
    save_feeder(feeder, path := tmp_path / f"saved{suffix}")
    chosen = StudySettings(mode="operator", step_deg=45, vuf="off", methods=["maxmin"], **settings)
    found = run_study(load_feeder(path), chosen).settings
    assert (found.v_min_pu, found.v_max_pu) == pytest.approx(band, abs=1e-5)


def test_each_voltage_level_has_its_own_band(tmp_path):
    """253 V is 1.012 pu of 433 V, which would leave the works on 11 kV nothing."""
    text = HEAD.replace("basekv=11", "basekv=11 pu=1.03") + (
        "New Transformer.t buses=[grid kiosk] conns=[delta wye] kvs=[11 .433] kvas=[100 100] "
        "taps=[1 0.95]\nNew Load.works bus1=grid kv=11 kw=50\n"
        + "".join(f"New Load.h{k} bus1=kiosk kv=.433 kw=3\n" for k in range(2))
        + "Set VoltageBases=[11 .433]\nCalcVoltageBases\n"
    )
    scenario = operate(add_pv(written(tmp_path, text), 5, per="customer"))
    assert (scenario.broken_by_demand, scenario.least_export_kw) == ((), 5)


def test_one_overloaded_transformer_blanks_nobody():
    scenario = operate(add_pv(script("one-overload"), 5))
    assert [own.export_limit_kw for own in scenario.customers] == [5, 5]
    assert [(own.kind, own.branch) for own in scenario.broken_by_demand] == [
        ("thermal", "transformer.busy")
    ]


def test_a_three_phase_inverter_moves_its_phases_together():
    apart = operate(add_pv(script("three-phase-homes"), 5), v_min_pu=0.9)
    assert min(own.export_limit_kw for own in apart.units) == pytest.approx(0.49, abs=0.01)
    together = operate(add_pv(script("three-phase-homes"), 5, per="customer"))
    assert len(apart.customers) == len(together.customers) == 10
    assert {(own.export_limit_kw, own.phases) for own in together.customers} == {
        (5, ("a", "b", "c"))
    }
    assert vertices(together)[0] == pytest.approx(vertices(together)[2])
    for worst in together.audit.worst:
        assert worst.units[0] == pytest.approx(worst.units[1])


def test_two_rows_of_one_house_get_one_inverter():
    house = script("two-rows-one-house")
    assert [len(add_pv(house, 5, per=per).units) for per in ("phase", "customer")] == [2, 1]


def test_which_loads_are_one_customer():
    names = [("h1", "a"), ("h2", "a"), ("h2_heat", "a"), ("h2 b", "b"), (None, "c"), (None, "c")]
    loads = [load("end", phase, 1.0) | {"name": name} for name, phase in names]
    loads += [load("end", phase, 1.0) | {"customer_id": "shop"} for phase in "ab"]
    found = customers(make_feeder(loads=loads, units=[unit("end", "a", 1.0, n) for n in "xy"]))
    assert [(own.loads, own.units) for own in found] == [
        ([0], [0]), ([1, 2], [1]), ([3], []), ([4, 5], []), ([6, 7], []),
    ]  # fmt: skip


def test_a_split_phase_home_gets_one_inverter_across_both_legs(tmp_path):
    text = HEAD + (
        "New Transformer.t phases=1 windings=3 buses=[grid.1.0 home.1.0 home.0.2] "
        "kvs=[6.35 .12 .12] kvas=[25 25 25] xhl=2 xht=2 xlt=1.4\n"
        + "".join(f"New Load.leg{k} phases=1 bus1=home.{k} kv=.12 kw={k}\n" for k in (1, 2))
        + "Set VoltageBases=[11 .208]\nCalcVoltageBases\n"
    )
    feeder = add_pv(written(tmp_path, text), 5, per="customer")
    result = run_study(feeder, StudySettings(mode="operator"))
    (home,) = result.scenarios[-1].customers
    assert (len(home.phases[0]), home.export_limit_kw, home.demand_kw) == (2, 5, pytest.approx(3))
    assert (result.settings.v_min_pu, result.settings.v_max_pu) == (0.95, 1.05)


def test_a_three_phase_row_of_a_table_is_one_customer_or_inverter(tmp_path):
    tables = {
        "lines": "from_bus,to_bus,length_m,cable\nkiosk,end,300,c",
        "cables": "name,r1_ohm_per_km,x1_ohm_per_km,r0_ohm_per_km,x0_ohm_per_km\nc,0.4,0.1,1,0.3",
        "loads": "bus,phase,p_kw,q_kvar\nend,abc,3,0\nend,abc,6,0",
        "units": "name,bus,phase,rating_kva\nroof,end,abc,9",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    feeder = load_feeder(tmp_path, nominal_volts=400)
    assert [(own.loads, own.units) for own in customers(feeder)] == [
        ([0, 1, 2], [0, 1, 2]),
        ([3, 4, 5], []),
    ]
    assert {own.inverter_id for own in feeder.units} == {"roof"}


@pytest.mark.parametrize("mode", ["paper", "operator"])
def test_limits_at_the_connection_are_net_of_the_whole_site(mode):
    settings = DaySettings(mode=mode, interval_min=60, step_deg=45, vuf="on", methods=["maxmin"])
    text = schedule_csv(run_day(script("three-phase-site"), settings), "connection")
    noon = next(row for row in csv.DictReader(io.StringIO(text)) if row["start"] == "12:00")
    assert (noon["import_limit_w"], noon["export_limit_w"]) == ("6000", "-1000")


def test_a_default_rating_curtails_nobody_but_is_named():
    feeder = make_feeder(
        cables=[cable() | {"rating_a": 10.0}],
        lines=[
            line("source", "pole", name="main", rating_assumed=True),
            line("pole", "end", rating_a=15.0),
        ],
        units=[unit("end", "a", 5.0)],
    )
    stated, every, none = (operate(feeder, thermal=own) for own in ("stated", "on", "off"))
    assert [s.customers[0].limited_by.branch for s in (stated, every, none)] == [
        "pole-end",
        "main",
        None,
    ]
    assert stated.least_export_kw == pytest.approx(1.5 * every.least_export_kw, rel=0.01)
    assert "main (15 A)" in stated.notes[-1]
    assert operate(feeder) == stated
