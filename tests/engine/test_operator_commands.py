"""What the command line says in the operator's mode."""

import csv
import io
import json
import sys
from pathlib import Path

import pytest

from engine.cli import main
from engine.presentation import kw

FIXTURES = Path(__file__).parents[1] / "fixtures"
QUICK = "--mode operator --method maxmin --step 45"


@pytest.fixture
def run(capsys):
    return lambda command, *more: (main([*command.split(), *map(str, more)]), *capsys.readouterr())


def test_it_leads_with_kw_and_homes_and_leaves_the_long_tables(run, tmp_path):
    status, out, err = run(f"study suburb --time 12:00 {QUICK} --json", tmp_path / "r.json")
    free, issued = json.loads((tmp_path / "r.json").read_text())["scenarios"]
    lead = out.split("\n\n")[0].splitlines()
    assert (status, err) == (0, "")
    assert f"worst-off homes may generate {kw(issued['least_export_kw'])}" in lead[0]
    assert "VUF limit (at bus" in lead[2]
    assert kw(free["least_export_kw"] - issued["least_export_kw"]) in lead[4]
    assert f"at the meter  {kw(issued['least_net_export_kw'])}" in lead[5]
    assert "PV 3 Elm" not in out
    assert "PV 3 Elm" in run(f"study suburb --time 12:00 {QUICK} --tables")[1]


def test_the_table_has_a_row_for_each_home(run):
    rows = list(csv.DictReader(io.StringIO(run(f"study rural --vuf on {QUICK} --csv -")[1])))
    (scenario,) = json.loads(run(f"study rural --vuf on {QUICK} --json -")[1])["scenarios"]
    assert len(rows) == 12
    assert sum(float(row["export_limit_kw"]) for row in rows) == pytest.approx(
        scenario["total_export_kw"]
    )
    assert all(row["set_by"].startswith(("the ", "its own")) for row in rows)


def test_what_demand_and_a_floor_break_is_said(run):
    status, out, _ = run(f"study nw2 {QUICK} --floor 3")
    assert status == 0
    assert "already broken. The voltage at bus 81, phase a is 215.8 V" in out
    assert "A floor of 3 kW is more than the feeder can take" in out


def test_a_tap_is_offered_where_it_helps(run):
    path = FIXTURES / "opendss" / "433-volts.dss"
    assert "Try --source-shift -2.5." in run(f"study {QUICK} --add-pv 5", path)[1]
    assert "whole rating, 5.00 kW" in run(f"study {QUICK} --add-pv 5 --source-shift -2.5", path)[1]


def test_a_day_leads_with_its_energy_and_has_no_infeasible_interval(run, tmp_path):
    status, out, _ = run(f"day nw2 {QUICK} --vuf on --interval 60 --json", tmp_path / "d.json")
    day = json.loads((tmp_path / "d.json").read_text())
    assert (status, day["curtailment"][0]["infeasible_intervals"]) == (0, 0)
    assert "of the day's 1,418 kWh" in out.splitlines()[0]
    assert day["intervals"][17]["scenarios"][0]["least_export_kw"] > 0


@pytest.mark.parametrize(
    ("command", "offered"),
    [("study nw2 --anchor zero", True), ("study nw1", False), ("day nw2 --interval 60", True)],
)
def test_the_paper_s_mode_offers_the_operator_s_when_it_is_stuck(run, command, offered):
    assert ("--mode operator" in run(f"{command} --step 45")[2]) == offered


def test_a_collapsed_study_offers_it_too(run):
    status, _, err = run("study --step 45 --add-pv 5", FIXTURES / "opendss" / "congested.dss")
    assert (status, "try --mode operator" in err) == (0, True)


def test_a_saved_study_can_change_its_mode(run):
    def settings(name, mode):
        return json.loads(run(f"study --step 45 --mode {mode} --json -", FIXTURES / name)[1])[
            "settings"
        ]

    operator, paper = settings("study-v1.json", "operator"), settings("study-v2.json", "paper")
    assert (operator["load_scale"], operator["thermal"], operator["no_import"]) == (
        0.8,
        "stated",
        True,
    )
    assert (paper["source_shift_pct"], paper["floor_kw"], paper["robust"]) == (-2.5, None, False)


def test_import_is_off_until_it_is_allowed(run):
    def most_import_kw(flags):
        result = json.loads(
            run(f"study nw1 --load-scale 0.1 --pv-scale 0.2 {QUICK} {flags} --json -")[1]
        )
        return max(own["import_limit_kw"] for own in result["scenarios"][-1]["units"])

    assert (most_import_kw(""), most_import_kw("--allow-import")) == (0, 0.5)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("study nw1 --floor 1", "--floor: is for the operator's"),
        ("study nw1 --per customer", "--per: says"),
        ("limits nw1 --pv-share 50", "--pv-share: says"),
        ("limits nw1 --method maxmin --guarantee 50", "--guarantee: is for Nash's rule"),
        ("limits nw1 --independent 10 --prove", "--prove: there is a proof only"),
    ],
)
def test_a_flag_that_would_do_nothing_is_refused(run, command, message):
    status, _, err = run(command)
    assert (status, message in err) == (2, True)


def test_several_inverters_a_home_are_pointed_out(run):
    path, command = FIXTURES / "opendss" / "three-phase-homes.dss", f"study {QUICK} --add-pv 5"
    assert "add --per customer" in run(command, path)[2]
    assert "add --per customer" not in run(f"{command} --per customer", path)[2]


def test_a_terminal_is_shown_progress(run, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    shown = [text.strip() for text in run(f"study nw1 {QUICK}")[2].split("\r")]
    assert any(text.endswith("%  Method II with VUF: export limits") for text in shown)
    assert shown[-2:] == ["", ""]


def test_a_limit_is_never_rounded_up():
    assert [kw(v) for v in (1.999, 2.07, 123.49)] == ["1.99 kW", "2.07 kW", "123.4 kW"]


class TestLimits:
    def test_it_is_a_study_with_an_operator_s_defaults(self, run):
        flags = "--mode operator --share-at meter --method nash --vuf on --time 12:00"
        assert run("limits rural --json -") == run(f"study rural {flags} --json -")
        assert json.loads(run("limits nw1 --json -")[1])["settings"]["time"] is None

    def test_it_gives_the_answer_its_cause_and_its_assumptions_in_a_dozen_lines(
        self, run, tmp_path
    ):
        status, out, err = run("limits suburb --json", tmp_path / "r.json")
        result = json.loads((tmp_path / "r.json").read_text())
        (scenario,), lines = result["scenarios"], out.splitlines()
        least = kw(scenario["least_net_export_kw"])
        tied = sum(kw(home["net_export_limit_kw"]) == least for home in scenario["customers"])
        assert (status, err, len(lines) <= 12, tied > 1) == (0, "", True, True)
        assert f"may export {least} at the meter" in lines[0]
        assert kw(result["under_one_sky"]["least_net_export_kw"]) in lines[0]
        assert f"({tied} homes)" in lines[1]
        assert all(words in out for words in ("times as hard as", "a balanced upstream grid"))
        assert not any(words in out for words in ("cannot pass", "P-Q area"))
        assert "cannot pass" in run("limits suburb --tables")[1]

    def test_what_independence_costs_is_what_a_study_at_a_tenth_gives(self, run):
        compared = json.loads(run("limits rural --json -")[1])["under_one_sky"]
        (scenario,) = json.loads(run("limits rural --independent 10 --json -")[1])["scenarios"]
        assert compared["least_net_export_kw"] == pytest.approx(scenario["least_net_export_kw"])
        assert "all but 2 homes just follow the sun" in run("limits rural --independent 10")[1]

    def test_import_is_in_the_summary(self, run):
        assert "Least import" in run("limits rural --allow-import")[1]
        assert "Least import" not in run("limits rural")[1]

    def test_pv_goes_to_a_share_of_the_homes_with_one_inverter_each(self, run):
        path = FIXTURES / "opendss" / "three-phase-homes.dss"
        (scenario,) = json.loads(run("limits --add-pv 5 --pv-share 40 --json -", path)[1])[
            "scenarios"
        ]
        assert [home["rating_kva"] for home in scenario["customers"]] == [5] * 4

    def test_own_use_that_breaks_a_limit_comes_with_a_way_out(self, run):
        assert "Try --share-at inverter." in run("limits nw2")[1]

    def test_a_saved_study_of_the_paper_s_mode_gets_the_defaults_too(self, run):
        settings = json.loads(run("limits --json -", FIXTURES / "study-v1.json")[1])["settings"]
        assert (settings["methods"], settings["share_at"]) == (["nash"], "meter")
        assert settings["load_scale"] == 0.8
