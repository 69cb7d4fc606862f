"""The paths of the page's three people: an engineer, a lecturer, and someone who presents."""

import csv
import json
import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from engine import DaySettings, load_feeder, run_day
from tests.support.opendss import Referee

_NOTHING_OVERFLOWS = "document.documentElement.scrollWidth <= innerWidth"
# Winds the animation through one turn, and notes each letter that comes to be the highest.
_ORDER_AT_THE_TOP = """dial => {
    const [turn] = document.querySelector("#sets").getAnimations();
    const letters = [...document.querySelectorAll(`${dial} text`)];
    const top = letter => letter.getBoundingClientRect().top;
    return [0, 1, 2].map(third => {
        turn.currentTime = turn.effect.getTiming().duration * third / 3;
        return letters.reduce((a, b) => top(a) < top(b) ? a : b).textContent;
    }).join("");
}"""


def assert_accessible(page):
    page.wait_for_function("getComputedStyle(document.querySelector('#results')).opacity === '1'")
    found = Axe().run(page).response["violations"]
    serious = [own for own in found if own["impact"] in ("serious", "critical")]
    assert [(own["id"], [node["target"] for node in own["nodes"]]) for own in serious] == []


@pytest.mark.slow
def test_an_engineer_asks_what_if(visitor, study):
    page, result = visitor.page, study("nw1")
    visitor.expect_text("#headlines", "Lost to VUF, Method II34 %")
    visitor.expect_text("#headlines", "Binds the area mostVUF limita tenth higher adds")
    visitor.expect_text("#badge", "A limit can break")
    assert_accessible(page)

    visitor.click_at("envelope-graph", 0.4, 0.5)
    visitor.expect_text("#probe-bar", "above its limit of 1 %")
    visitor.expect_trace("feeder-graph", "Limit broken")
    visitor.choose("together", "Alone")
    visitor.type("probe-text", "0,5 1")
    powers = [0.5 + 1j] + [complex(*unit.anchor) for unit in result.scenarios[3].units[1:]]
    excess = Referee(load_feeder("nw1")).excess(
        powers, result.settings.model_copy(update={"vuf_buses": "all"}), True
    )
    vuf_pct = 1 + 100 * max(value for (kind, *_), value in excess.items() if kind == "vuf")
    visitor.expect_text("#probe-bar", re.compile(f"Within limits: .* VUF up to {vuf_pct:.2f} %"))

    page.click("#badge")
    visitor.expect_text("#probe-bar", "marks each unit's output. The VUF at bus 13 is 1.787 %")
    visitor.expect_trace("envelope-graph", "Worst case")
    page.click("#robust")
    visitor.expect_trace("envelope-graph", "II, robust: 0.9")
    page.get_by_role("button", name="Back to the baseline").click()
    page.click("#robust")

    page.click("#pin")
    visitor.type("vuf_limit_pct", 1.5)
    gain = study("nw1", vuf_limit_pct=1.5).scenarios[3].total_area - result.scenarios[3].total_area
    visitor.expect_text("#pin-bar", f"({gain:+.2f})")
    visitor.expect_trace("envelope-graph", "Before, II, VUF: 3.6")

    visitor.choose("view", "Profiles")
    assert max(filter(None, visitor.expect_trace("voltage-graph", "Phase a")["x"])) == 450
    for _ in range(2):
        page.click('#unit-table .ag-header-cell[col-id="c5"]')
        page.wait_for_timeout(400)  # or the grid takes two clicks for a double click
    largest = max(result.scenarios[0].units, key=lambda unit: unit.area)
    page.click('#unit-table [row-index="0"] [col-id="name"]')
    expect(page.locator("#unit")).to_have_value(largest.name)
    visitor.expect_trace("vuf-graph", largest.name)
    assert_accessible(page)

    visitor.choose("view", "Unbalance")
    curve = visitor.expect_trace("sweep-graph", "Method II, phase a")
    area = sum(unit.area for unit in result.scenarios[3].units if unit.phase == "a")
    assert abs(curve["y"][curve["x"].index(1)] - area) < 1e-6
    assert_accessible(page)

    visitor.choose("view", "Fairness")
    visitor.type("vuf_limit_pct", 1)
    page.get_by_role("button", name="Compute the price of fairness").click()
    visitor.expect_text("#fairness", "23.8 %")
    visitor.expect_trace("area-graph", largest.name)
    assert_accessible(page)


@pytest.mark.slow
def test_a_lecturer_steps_through_the_lessons(visitor):
    page = visitor.page
    visitor.from_menu("Lessons", "What an envelope is")
    visitor.expect_text("#lesson-card", "at bus 11, phase a, where the voltage is 0.940 pu")
    visitor.expect_text("#feeder-note", "at the ray's end")
    for unused in (".sidebar", ".tabs", "#headlines"):
        expect(page.locator(unused)).to_be_hidden()
    page.locator("#ray").fill("90")
    visitor.expect_text("#lesson-card", "On the ray at 90°")

    page.get_by_role("link", name="baseline").click()
    expect(page.locator("#glossary .wanted")).to_be_in_viewport()
    visitor.expect_text("#glossary .wanted", "The cheapest way")
    assert_accessible(page)
    page.click("#close-glossary")
    visitor.from_menu("Lessons", "Glossary")
    expect(page.locator("#glossary")).to_be_visible()
    page.keyboard.press("Escape")

    page.click("#theme")
    page.click("#present")
    for graph in ("#feeder-graph", "#envelope-graph"):
        expect(page.locator(graph)).to_be_in_viewport(ratio=1)

    def step_on(words, key="ArrowRight"):
        page.keyboard.press(key)
        visitor.expect_text("#lesson-card", words)
        visitor.expect_state("done")

    step_on("With 6 kW on phase a at bus 11")
    expect(page.locator("#sets")).to_be_in_viewport(ratio=1)
    assert page.evaluate(_ORDER_AT_THE_TOP, ".dial.positive") in "abcab"
    assert page.evaluate(_ORDER_AT_THE_TOP, ".dial.negative") in "acbac"
    page.emulate_media(reduced_motion="reduce")
    assert page.evaluate("document.querySelector('#sets').getAnimations().length") == 0
    visitor.choose("added_phase", "b")
    page.locator("#added_kw").fill("0")
    visitor.expect_text("#lesson-card", re.compile("0 kW on phase b at bus 12 .* = 0.00 %"))
    assert_accessible(page)
    page.emulate_media(reduced_motion="no-preference")

    step_on("all units together 34 %", "PageDown")
    expect(page.locator(".sidebar [data-setting]:visible")).to_have_text([re.compile("Limit ε")])
    step_on("Method II has 4 stages")
    visitor.expect_text("#ray-graph", "Stage 2: voltage limit")
    step_on("envelopes keep 30 %")
    visitor.expect_text("#lesson-card", "The VUF at bus 80 is 3.68 %")
    visitor.expect_text("#feeder-graph", "bus 80")
    step_on("may generate 1.25 kW")
    step_on("The worst-off home goes from 1.25 kW to 2.50 kW")
    visitor.expect_trace("remedy-feeder-graph", "Line to reinforce")
    assert_accessible(page)
    step_on("6 of 7", "PageUp")

    page.keyboard.press("Escape")
    page.locator("#lesson-card").get_by_role("button", name="Close").click()
    for back in ("#network", ".tabs", "#headlines", "#colouring"):
        expect(page.locator(back)).to_be_visible()


@pytest.mark.slow
def test_a_presenter_s_links_and_files(visit, server, study, tmp_path):
    visitor = visit(server[0], "?v=1&feeder=street&vuf_limit_pct=0.8&methods=maxmin&step_deg=15")
    page, settings = visitor.page, {"methods": ("maxmin",), "step_deg": 15}
    first, second = (study("street", vuf_limit_pct=limit, **settings) for limit in (0.8, 1.2))
    visitor.expect_polygons(first)
    page.click("#pin")
    visitor.type("vuf_limit_pct", 1.2)
    visitor.expect_polygons(second)
    page.click("#pin")
    page.select_option("#unit", index=2)
    visitor.expect_polygons(second, unit=1)

    page.click("#present")
    expect(page).to_have_url(re.compile("presenting=1"))
    page.keyboard.press("ArrowRight")
    visitor.expect_polygons(first, unit=1)
    page.go_back()
    visitor.expect_polygons(second, unit=1)
    page.reload()
    visitor.expect_polygons(second, unit=1)
    page.keyboard.press("Escape")

    def export(item):
        return visitor.download(lambda: visitor.from_menu("Export", item), tmp_path)

    expect(page.locator("button#badge")).to_be_visible()
    assert (
        json.loads(export("Whole result").read_text())["scenarios"][1]["total_area"]
        == second.scenarios[1].total_area
    )
    rows = list(csv.DictReader(export("Vertices").read_text("utf-8-sig").splitlines()))
    assert len(rows) == 2 * 24 * len(second.scenarios[0].units)

    other = visit(server[0], size=(820, 1180))
    other.page.click("#open")
    other.page.set_input_files("#files input", export("Study with its feeder"))
    other.page.click("#apply")
    other.expect_polygons(second, unit=1)
    assert other.page.evaluate(_NOTHING_OVERFLOWS)


def test_a_link_sets_the_controls_that_are_out_of_sight_too(visit, server, study):
    query = "?v=1&feeder=nw2&step_deg=30&vuf_buses=40&vuf_buses=21&view=fairness&colouring=vuf"
    visitor = visit(server[0], query, ["main.done"])
    visitor.open_more()
    expect(visitor.page.locator("input#step_deg")).to_have_value("30")
    visitor.choose("view", "Envelopes")
    expect(visitor.page.locator("#colouring").get_by_label("VUF")).to_be_checked()
    visitor.expect_polygons(study("nw2", step_deg=30, vuf_buses=("40", "21")))


def test_a_bad_link_falls_back_with_a_notice(visit, server, study):
    visitor = visit(server[0], "?v=1&vuf_limit_pct=<b>&step_deg=30&view=moon&unit=nobody")
    visitor.expect_polygons(study("nw1", step_deg=30))
    for words in ("enter a number, not “<b>”", "no view “moon”", "no unit “nobody”"):
        visitor.expect_text("#notice", words)


@pytest.mark.slow
def test_a_day_plays_and_exports(visit, server, tmp_path):
    query = "?v=1&feeder=nw1&methods=maxmin&step_deg=30&view=day"
    visitor = visit(server[0], query, ["main.done"])
    page = visitor.page
    page.click("#run-day")
    page.click("#stop-follow-up")
    visitor.expect_text("#follow-up", "stopped")
    page.select_option("#interval", "60")
    page.click("#run-day")
    visitor.expect_text("#day-notes", "synthetic")
    day = run_day(load_feeder("nw1"), DaySettings(methods=["maxmin"], step_deg=30, interval_min=60))
    visitor.expect_text("#energy", f"Method II with VUF{day.curtailment[1].curtailed_kwh:.1f}")

    page.locator("#frame").fill("9")
    visitor.expect_trace(
        "day-envelope-graph", f"II, VUF: {day.intervals[9].scenarios[1].units[0].area:.1f}"
    )
    page.click("#play")
    # `expect` looks less and less often, and can miss a frame on every lap of the day.
    page.wait_for_function("document.querySelector('#clock').textContent >= '11:00'")
    page.click("#play")
    expect(page.locator("#follow-up")).to_have_class("idle")
    visitor.type("fixed_kw", "2,5")
    visitor.expect_text("#energy", "A fixed limit of 2.5 kW0.0")
    assert_accessible(page)
    schedule = visitor.download(page.locator("#schedule-connection").click, tmp_path).read_text()
    assert schedule.count(",connection,") == 24 * 2 * 9

    def upload(hours):
        text = "time,demand,pv\n" + "".join(f"{hour}:00,0.5,0.4\n" for hour in hours)
        page.set_input_files(
            "#profile-file input",
            {"name": "mine.csv", "mimeType": "text/csv", "buffer": text.encode()},
        )

    upload(hour for hour in range(24) if not 7 <= hour <= 9)
    visitor.expect_text("#notice", "07:00")
    upload(range(24))
    visitor.expect_text("#day-notes", "9 loads follow their own profiles")
    visitor.expect_text("#energy", f"Of {24 * 9 * 0.4 * 2.5:.1f} kWh")
