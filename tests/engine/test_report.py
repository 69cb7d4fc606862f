"""What the report says, and that it comes out whatever fails."""

import html
import json
import re
from datetime import date

import pytest

from engine import DaySettings, SolverError, StudySettings, run_day, run_study, save_feeder
from engine.cli import main
from engine.presentation import kw, report_html
from engine.studies import briefing, gather_briefing
from tests.support.feeders import line, load, make_feeder, unit

NAME = "</script><img src=x>$data"
QUICK = {"methods": ["maxmin"], "step_deg": 45}


def lane(demand_kw=1.0):
    """Two homes at the end of a long line. The one on phase a has most of the PV."""
    return make_feeder(
        name=NAME,
        lines=[line("source", NAME, 600.0)],
        loads=[load(NAME, "b", demand_kw)],
        units=[unit(NAME, "a", 20.0, NAME), unit(NAME, "b", 1.0, "small")],
    )


def written(feeder, **given):
    settings = StudySettings(**QUICK | given)
    result = run_study(feeder, settings)
    gathered = gather_briefing(feeder, settings, result)
    return gathered, report_html(feeder, result, gathered)


def words(page, part="summary"):
    markup = re.search(rf'<article id="{part}">(.*?)</article>', page, re.S)[1]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def fail(*_, **__):
    raise SolverError("it did not converge.")


@pytest.fixture(scope="module")
def papers():
    return written(lane(), vuf_limit_pct=0.5, vuf="on")


@pytest.fixture
def no_day_or_remedies(monkeypatch):
    monkeypatch.setattr(briefing, "daylight_curtailment", fail)
    monkeypatch.setattr(briefing, "run_remedies", fail)


def test_a_paper_study_is_answered_in_the_operators_kw_and_kwh(papers):
    gathered, page = papers
    asked = QUICK | {"mode": "operator", "vuf_limit_pct": 0.5}
    free, limited = run_study(lane(), StudySettings(**asked)).scenarios
    before, after = run_day(lane(), DaySettings(**asked, interval_min=60)).curtailment
    best = gathered.remedies.options[0]
    for expected in (
        f"Worst-off home {kw(limited.least_export_kw)}",
        f"The total falls from {kw(free.total_export_kw)} to {kw(limited.total_export_kw)}",
        f"Solar used in a day {after.available_kwh - after.curtailed_kwh:.0f} kWh",
        f"Over a day it costs {after.curtailed_kwh - before.curtailed_kwh:.0f} kWh",
        f"gives up in a day is {after.by_unit_kwh[0]:.0f} kWh ({NAME})",
        f"{best.text}. The worst-off home gets {kw(best.least_export_kw)}",
        f"Of those, {NAME} gets least, because of the VUF limit",
        "worked out for the same feeder and settings",
        "a made-up day of demand and a made-up clear sky",
        f"{date.today():%Y}",
    ):
        assert expected in words(page)
    assert "kvar" not in words(page)
    assert "A VUF of 0.5 %, at every three-phase bus" in words(page, "details")
    assert not re.search(r"[a-z]_[a-z]", words(page, "details"))


def test_names_stay_text(papers):
    page = papers[1]
    assert "<img src=x>" not in page
    assert f"each home on {NAME} export" in words(page)
    assert json.loads(re.search(r"const data = (.*);\n", page)[1])["units"] == [NAME, "small"]


@pytest.mark.usefixtures("no_day_or_remedies")
@pytest.mark.parametrize(
    ("demand_kw", "settings", "said"),
    [
        (1, {"methods": ["utilitarian"]}, "Remedies could not be computed: it did not converge."),
        (1, {"mode": "operator", "vuf": "off"}, "sets no limit on unbalance"),
        (1, {"mode": "operator"}, "A day's energy could not be computed: it did not converge."),
        (1, {"mode": "operator", "pv_scale": 0}, "Who loses Nobody"),
        (12, {"mode": "operator"}, "already breaks the network's limits: the voltage is too low"),
        (1, {"mode": "operator", "floor_kw": 20}, "Promising every home 20 kW is more than"),
        (1, {"mode": "operator", "prove": True}, "It is proved that the limits hold"),
    ],
)
def test_the_first_page_says_what_is_wrong(demand_kw, settings, said):
    assert said in words(written(lane(demand_kw), **settings)[1])


@pytest.mark.usefixtures("no_day_or_remedies")
def test_a_worst_case_is_something_that_could_happen():
    details = words(written(lane(), audit=True, vuf_limit_pct=0.5)[1], "details")
    assert re.search(r"if used in the worst way: The \w+ at bus .*? could reach", details)


def test_it_comes_out_without_export_limits_too(monkeypatch):
    monkeypatch.setattr(briefing, "run_study", fail)
    page = written(lane())[1]
    assert "The export limits could not be computed. The reason: it did not" in words(page)
    assert "Area, kW·kvar" in words(page, "details")


def test_an_infeasible_study_has_its_report_and_its_exit_status(tmp_path):
    save_feeder(lane(900), feeder := tmp_path / "lane.json")
    flags = ["--mode", "operator", "--report", str(report := tmp_path / "r.html")]
    assert main(["study", str(feeder), *flags]) == 3
    assert "more power than the network can deliver" in words(report.read_text(encoding="utf-8"))
