"""The operator's mode on the page."""

import csv
import io
import zipfile

import pytest
from playwright.sync_api import expect

from engine import StudySettings, add_pv, load_feeder, run_study
from engine.presentation import kw
from tests.support.feeders import VILLAGE


def test_the_mode_follows_the_feeder_and_the_visitor(visitor, study):
    page = visitor.page
    page.select_option("#feeder", "rural")
    visitor.expect_polygons(result := study("rural", mode="operator", time="12:00"))
    visitor.expect_text("#headline", kw(result.scenarios[-1].least_export_kw))
    visitor.expect_text("#badge", "The limits hold")
    expect(page.locator("#robust")).to_be_hidden()
    first = result.scenarios[-1].units[0]
    expect(page.locator(f'.tile[data-unit="{first.name}"]')).to_have_attribute(
        "data-figure", kw(first.export_limit_kw)
    )
    (markers,) = visitor.traces("feeder-graph", "PV on a")
    assert markers["marker"]["color"][0] == result.scenarios[-1].customers[0].export_limit_kw

    page.select_option("#feeder", "nw1")
    visitor.expect_polygons(study("nw1"))
    visitor.choose("mode", "Export limits")
    visitor.expect_polygons(study("nw1", mode="operator"))
    page.reload()
    visitor.expect_polygons(study("nw1", mode="operator"))
    visitor.choose("mode", "The paper's")
    visitor.expect_polygons(study("nw1"))


@pytest.mark.slow
def test_from_a_zip_with_no_pv_to_each_home_s_limit_and_a_tap(visitor, tmp_path):
    page, path = visitor.page, tmp_path / "lane.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.write(VILLAGE.parent / "opendss" / "433-volts.dss", "Master.dss")
    page.click("#open")
    page.set_input_files("#files input", path)
    page.get_by_role("button", name="Add 5 kVA of PV a home, and study it").click()
    feeder = add_pv(load_feeder(path), 5, per="customer")
    visitor.expect_polygons(run_study(feeder, StudySettings(mode="operator")))

    page.get_by_role("button", name="Try the source 2.5 % lower").click()
    visitor.expect_polygons(
        result := run_study(feeder, StudySettings(mode="operator", source_shift_pct=-2.5))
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
    visitor.expect_polygons(study("nw2", mode="operator", vuf="on", methods=("maxmin",)))
    visitor.expect_text("#messages", "a limit is already broken")

    visitor.choose("view", "Day")
    page.select_option("#interval", "60")
    page.click("#run-day")
    visitor.expect_text(".day-headline", "kWh more than a fixed limit of 1.5 kW")
    visitor.expect_text("#fixed-verdict", "The fixed limit of 1.5 kW can break a limit")
    visitor.type("fixed_kw", "0.1")
    visitor.expect_text("#fixed-verdict", "The fixed limit of 0.1 kW holds all day")
