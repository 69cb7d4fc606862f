"""The word "Proved", and every other verdict, stands only where it is true."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

from engine import DaySettings, StudySettings, load_feeder, run_day, run_study, schedule_csv
from engine.cli import main
from engine.presentation import day_sentence, day_warnings, headline_sentence
from engine.results import issued_scenario, verdict_of
from tests.support.margins import Tamperer
from tests.support.opendss import Referee
from tests.support.operator import operate

MARGINS = Path(__file__).parents[1] / "fixtures" / "margins"


@pytest.fixture
def study(capsys, tmp_path):
    """The printed words, and the scenario as JSON."""

    def run(name, flags):
        common = ["--mode", "operator", "--method", "maxmin", "--vuf", "on", *flags.split()]
        path = tmp_path / "result.json"
        assert main(["study", str(MARGINS / f"{name}.json"), *common, "--json", str(path)]) == 0
        return capsys.readouterr().out, json.loads(path.read_text())["scenarios"][0]

    return run


def volts_at(referee, bus_and_conductor, units_kw):
    return abs(referee.solve(np.array(units_kw) + 0j)[bus_and_conductor])


def test_an_allowance_is_never_hidden(study):
    flags = "--prove --demand-tolerance 50 --vuf-limit 0.41 --v-min 0.8 --v-max 1.2"
    words, scenario = study("hidden-allowance", flags)
    (broken,) = scenario["broken_by_demand"]
    assert (broken["kind"], broken["value"]) == ("vuf", pytest.approx(0.431, abs=5e-4))
    assert "Adds no breach" in words
    assert "Proved" not in words


def test_each_of_two_inverters_is_given_its_own_limit(study):
    words, scenario = study("two-inverters", "--prove")
    (home,) = scenario["customers"]
    first, second = (inverter["export_limit_kw"] for inverter in home["inverters"])
    assert f"{first // 0.01 / 100:.2f} kW for pva" in words.splitlines()[0]
    referee = Referee(load_feeder(MARGINS / "two-inverters.json"))
    assert volts_at(referee, "h.1", [first, 0]) < 253 < volts_at(referee, "h.1", [10, 0])
    assert home["net_export_limit_kw"] + home["demand_kw"] == pytest.approx(min(first, second))


def test_a_limit_at_the_meter_holds_for_any_split_between_two_inverters(study):
    _, scenario = study("two-inverters", "--share-at meter")
    generation_kw = scenario["least_net_export_kw"] + 1
    referee = Referee(load_feeder(MARGINS / "two-inverters.json"))
    splits = ([share * generation_kw, (1 - share) * generation_kw] for share in (0, 0.3, 0.5, 1))
    highest = max(volts_at(referee, node, split) for split in splits for node in ("h.1", "h.2"))
    assert 252.5 < highest <= 253


def test_a_customer_at_the_source_s_bus_counts(study):
    words, scenario = study("source-bus", "--prove --source-tolerance 3")
    (broken,) = scenario["broken_by_demand"]
    assert (broken["bus"], broken["value"]) == ("s", pytest.approx(1.08 * 1.03))
    assert "The voltage reaches 256.9 V" in words
    assert "Proved" not in words


def test_a_passive_battery_may_charge(study):
    words, scenario = study("passive-battery", "--prove")
    charging = volts_at(Referee(load_feeder(MARGINS / "passive-battery.json")), "h.1", [-6, 0])
    (broken,) = (reading for reading in scenario["broken_by_demand"] if reading["kind"] == "v_min")
    assert broken["value"] * broken["base_volts"] == pytest.approx(charging, abs=0.01)
    assert scenario["audit"]["proved"]["v_min_pu"] * broken["base_volts"] < charging
    assert "Proved" not in words


@pytest.mark.parametrize("share_at", ["inverter", "meter"])
def test_a_net_limit_holds_when_demand_is_at_its_highest(study, share_at):
    flags = f"--prove --demand-tolerance 20 --share-at {share_at}"
    words, scenario = study("net-limit", flags)
    feeder = load_feeder(MARGINS / "net-limit.json")
    settings = run_study(feeder, StudySettings(mode="operator", step_deg=45)).settings
    generation_kw = scenario["least_net_export_kw"] + 1.2 * 6
    excess = max(Referee(feeder, 1.2).excess([generation_kw + 0j], settings, True).values())
    if share_at == "inverter":
        assert excess < 0 and "Proved" in words
    else:  # no limit at the meter is below zero, and the home's own use is already too much
        assert excess > 0 and "cover its own use" in words and "Proved" not in words


@pytest.mark.slow
def test_steep_curves_on_passive_inverters_still_give_limits():
    feeder = load_feeder(MARGINS / "curves-and-passive.json")
    chosen = {"step_deg": 15, "inverter_curve": "ieee1547-a", "pv_scale": 20}
    settings = StudySettings(mode="operator", vuf="on", methods=["maxmin"], **chosen)
    (scenario,) = run_study(feeder, settings).scenarios
    assert (verdict_of(scenario), scenario.least_export_kw > 1) == ("no_new_breach", True)
    assert Tamperer(feeder, settings, scenario).worst()[0] < 1e-6


def test_a_floor_that_breaks_a_limit_is_not_proved(study):
    flags = "--step 45 --floor 1.5 --source-vuf 0.2 --prove --load-scale 0"
    words, scenario = study("floor-and-proof", flags)
    assert "A floor of 1.5 kW is more than the feeder can take" in words
    assert (scenario["audit"]["safe"], scenario["audit"]["proved_safe"]) == (False, False)


def test_a_proof_without_the_vuf_limit_leaves_the_worst_off_home_as_much():
    settings = StudySettings(mode="operator", time="12:00", prove=True, methods=["maxmin"])
    free, limited = run_study(load_feeder("rural"), settings).scenarios
    assert verdict_of(free) == verdict_of(limited) == "proved"
    assert free.least_export_kw > 0.995 * limited.least_export_kw > 2.5


def test_a_day_says_that_curves_leave_it_unproved():
    chosen = {"methods": ["maxmin"], "vuf": "on", "interval_min": 60, "step_deg": 45}
    settings = DaySettings(mode="operator", inverter_curve="as4777-a", prove=True, **chosen)
    warning = list(day_warnings(run_day(load_feeder("nw1"), settings)))[-1]
    assert "no proof in any interval: inverters follow curves" in warning


def test_own_use_that_breaks_a_limit_is_said_as_a_floor():
    scenario = operate(load_feeder("nw2"), share_at="meter", step_deg=45)
    assert (verdict_of(scenario), scenario.least_net_export_kw) == ("breaks", 0)
    assert verdict_of(operate(load_feeder("nw2"), step_deg=45)) == "no_new_breach"


def test_the_headline_does_not_depend_on_the_order_of_the_methods():
    feeder, chosen = load_feeder("rural"), {"mode": "operator", "step_deg": 45}
    orders = ["maxmin", "proportional"], ["proportional", "maxmin"]
    results = [run_study(feeder, StudySettings(**chosen, methods=order)) for order in orders]
    assert {issued_scenario(result).method for result in results} == {"maxmin"}
    assert len({headline_sentence(result) for result in results}) == 1
    chosen |= {"interval_min": 60, "vuf": "on", "pv_scale": 3}
    days = [
        run_day(load_feeder("street"), DaySettings(**chosen, methods=order)) for order in orders
    ]
    assert day_sentence(days[0]) == day_sentence(days[1])


@pytest.mark.parametrize(
    ("name", "chosen"),
    [
        ("two-inverters", {}),
        ("two-inverters", {"share_at": "meter"}),
        ("net-limit", {"demand_tolerance_pct": 20}),
    ],
)
def test_a_schedule_s_rows_add_up_to_the_limit_at_the_meter(name, chosen):
    common = {"mode": "operator", "methods": ["maxmin"], "vuf": "on", "interval_min": 60}
    day = run_day(
        load_feeder(MARGINS / f"{name}.json"), DaySettings(**common, **chosen, step_deg=45)
    )
    rows = csv.DictReader(io.StringIO(schedule_csv(day, "connection")))
    at_noon_w = sum(int(row["export_limit_w"]) for row in rows if row["start"] == "12:00")
    assert at_noon_w / 1e3 == pytest.approx(
        day.intervals[12].scenarios[0].least_net_export_kw, abs=3e-3
    )
