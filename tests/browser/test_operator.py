"""The operator's mode on the page."""

import csv
import io
import zipfile

import pytest
from playwright.sync_api import expect

from engine import StudySettings, add_pv, load_feeder, run_study
from engine.presentation import kw
from tests.browser.test_people import assert_accessible
from tests.support.feeders import VILLAGE

LIMITS = {"mode": "operator", "methods": ("nash",), "share_at": "meter"}


def test_the_mode_follows_the_feeder_and_the_visitor(visitor, study):
    page = visitor.page
    page.select_option("#feeder", "rural")
    visitor.expect_polygons(result := study("rural", time="12:00", **LIMITS))
    visitor.expect_text("#headline", kw(result.scenarios[-1].least_net_export_kw))
    visitor.expect_text("#badge", "The limits hold")
    expect(page.locator("#robust")).to_be_hidden()
    first, home = result.scenarios[-1].units[0], result.scenarios[-1].customers[0]
    expect(page.locator(f'.tile[data-unit="{first.name}"]')).to_have_attribute(
        "data-figure", kw(home.net_export_limit_kw)
    )
    (markers,) = visitor.traces("feeder-graph", "PV on a")
    assert markers["marker"]["color"][0] == home.net_export_limit_kw

    page.select_option("#feeder", "nw1")
    visitor.expect_polygons(study("nw1"))
    expect(page.locator("#methods").get_by_text("Nash")).to_be_hidden()
    visitor.choose("mode", "Export limits")
    visitor.expect_polygons(study("nw1", **LIMITS))
    page.reload()
    visitor.expect_polygons(study("nw1", **LIMITS))
    visitor.choose("mode", "The paper's")
    visitor.expect_polygons(study("nw1"))


@pytest.mark.slow
def test_a_planner_weighs_the_rules_and_buys_reactive_power(visit, server, study):
    visitor = visit(server[0], "?v=2&feeder=rural&mode=operator&independent_pct=10")
    page, chosen = visitor.page, LIMITS | {"time": "12:00", "independent_pct": 10}
    for part in ("#feeder-graph", "#envelope-graph", "#home-reason", "#margins"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    page.get_by_role("button", name="Try 0.95").click()
    visitor.expect_polygons(study("rural", power_factor=0.95, **chosen))
    expect(page.locator("#rules > summary")).to_have_attribute("data-changed", "2")

    visitor.choose("view", "Fairness")
    page.get_by_role("button", name="Use Nash, 50 % guarantee").click()
    scenario = study("rural", power_factor=0.95, guarantee_pct=50, **chosen).scenarios[-1]
    visitor.expect_text("#rule-list .in-use", f"50 % guarantee{kw(scenario.least_net_export_kw)}")
    assert_accessible(page)
    visitor.open_more()
    expect(page.locator("#guarantee_pct")).to_have_value("50")
    page.get_by_role("button", name="Use Method II").click()
    expect(page.locator("#guarantee_pct")).to_be_hidden()
    expect(page.locator("#rules > summary")).to_have_attribute("data-changed", "2")
    visitor.choose("prove", "On")
    visitor.expect_text("#status-text", "“Proof”: there is a proof only")


@pytest.mark.slow
def test_from_a_zip_with_no_pv_to_each_home_s_limit_and_a_tap(visitor, tmp_path):
    page, path = visitor.page, tmp_path / "lane.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.write(VILLAGE.parent / "opendss" / "433-volts.dss", "Master.dss")
    page.click("#open")
    page.set_input_files("#files input", path)
    page.get_by_role("button", name="Add 5 kVA of PV a home, and study it").click()
    feeder = add_pv(load_feeder(path), 5, per="customer")
    visitor.expect_polygons(run_study(feeder, StudySettings(**LIMITS)))

    page.get_by_role("button", name="Try the source 2.5 % lower").click()
    visitor.expect_polygons(
        result := run_study(feeder, StudySettings(source_shift_pct=-2.5, **LIMITS))
    )
    table = visitor.download(lambda: visitor.from_menu("Export", "Each home's limits"), tmp_path)
    rows = list(csv.DictReader(io.StringIO(table.read_text("utf-8-sig"))))
    assert [(row["customer"], float(row["export_limit_kw"])) for row in rows] == [
        (own.name, own.export_limit_kw) for own in result.scenarios[-1].customers
    ]


@pytest.mark.slow
def test_a_stuck_study_offers_export_limits_and_a_day_audits_its_fixed_limit(visit, server, study):
    query = "?v=1&feeder=nw2&anchor=zero&vuf=on&methods=maxmin"
    page = (visitor := visit(server[0], query, ["main.done"])).page
    page.get_by_role("button", name="Try export limits").click()
    page.get_by_role("button", name="Try limits on generation").click()
    visitor.expect_polygons(study("nw2", mode="operator", vuf="on", methods=("maxmin",)))
    visitor.expect_text("#messages", "a limit is already broken")

    visitor.choose("view", "Day")
    page.select_option("#interval", "60")
    page.click("#run-day")
    visitor.expect_text(".day-headline", "kWh more than a fixed limit of 1.5 kW")
    visitor.expect_text("#fixed-verdict", "The fixed limit of 1.5 kW can break a limit")
    visitor.type("fixed_kw", "0.1")
    # At the meter it still lets homes cover their own use, which is too much at this load.
    visitor.expect_text("#fixed-verdict", "The fixed limit of 0.1 kW can break a limit")
    visitor.open_more()
    visitor.type("load_scale", 0.3)
    visitor.expect_text("#fixed-verdict", "The fixed limit of 0.1 kW holds all day")
