"""Remedies, margins and the phone, as a visitor meets them."""

from itertools import combinations
from math import prod

import pytest
from playwright.sync_api import expect

from engine import StudySettings, load_feeder, run_remedies, run_study

pytestmark = pytest.mark.slow
NW1 = "?v=1&feeder=nw1&mode=operator&vuf=on&methods=maxmin&load_scale=0.6&pv_scale=3&step_deg=15"
SETTINGS = StudySettings(
    mode="operator", vuf="on", methods=["maxmin"], load_scale=0.6, pv_scale=3, step_deg=15
)


def test_a_remedy_is_applied_compared_downloaded_and_undone(visit, server, tmp_path):
    visitor, feeder = visit(server[0], NW1), load_feeder("nw1")
    page, result = visitor.page, run_remedies(feeder, SETTINGS, steps=1)
    visitor.choose("view", "Remedies")
    move = next(own for own in result.options if own.kind == "phase")
    row = page.locator("#remedy-list tr", has_text=move.text)
    gain_kw = (10 * move.total_export_kw // 1 - 10 * result.total_export_kw // 1) / 10
    expect(row).to_contain_text(f"{gain_kw:+.1f}")
    expect(page.locator("#remedy-feeder-graph .annotation").first).to_be_visible()
    row.get_by_text("Apply").click()

    moved = result.apply(feeder, [move])
    visitor.expect_text("#pin-bar", f"Applied: {move.text}")
    visitor.expect_polygons(run_study(moved, SETTINGS))
    visitor.expect_trace("envelope-graph", before_name(feeder))
    visitor.expect_text("#feeder-note", "of each home's limit")
    saved = visitor.download(page.locator("#pin-bar .download").click, tmp_path)
    assert load_feeder(saved) == moved.model_copy(update={"format": 3, "name": "nw1 (edited)"})

    page.reload()
    page.get_by_text("Undo").click()
    visitor.expect_polygons(run_study(feeder, SETTINGS))
    expect(page.locator("#pin-bar")).to_be_empty()


def test_changes_add_up_and_are_undone_one_at_a_time(visit, server):
    visitor = visit(server[0], NW1)
    page, listed = visitor.page, visitor.page.locator("#feeder option", has_text="edited")
    first = run_study(load_feeder("nw1"), SETTINGS)
    page.click("#pin")
    visitor.click_in_graph("b", "PV 9b")
    page.locator("#home-tools").get_by_text("a", exact=True).click()
    visitor.expect_text("#pin-bar", "from phase b to a. Bus 9 b keeps its name.")
    page.fill("#home-tools input", "5000")
    page.press("#home-tools input", "Enter")
    visitor.expect_text("#pin-bar", "keeps its name. Give Bus 9 b 5000 kVA of PV. The largest")
    visitor.expect_text(
        "#pin-bar tbody tr:first-child", f"{first.scenarios[0].least_export_kw:.3f}"[:-1]
    )
    visitor.expect_text("#headline", "On nw1 (edited),")
    expect(listed).to_have_count(1)

    page.get_by_text("Undo last").click()
    expect(page.locator("#home-tools input")).to_have_value("7.5")
    page.get_by_text("Undo", exact=True).click()
    visitor.expect_text("#headline", "On nw1,")
    expect(listed).to_have_count(0)
    expect(page.locator("#pin-bar .btn-group")).to_have_count(1)  # the visitor's own pin


@pytest.mark.parametrize("size", [(1366, 768), (1920, 1080)])
@pytest.mark.parametrize("case", ["suburb&time=12:00", "nw2&load_scale=0.5"])
def test_the_numbers_of_remedies_are_whole_and_apart(visit, server, case, size):
    visitor = visit(server[0], f"?v=1&feeder={case}&mode=operator&vuf=on", size=size)
    visitor.choose("view", "Remedies")
    expect(
        (labels := visitor.page.locator("#remedy-feeder-graph .annotation .bg")).nth(4)
    ).to_be_visible()
    visitor.page.wait_for_selector("#follow-up.idle", state="attached")
    frame = visitor.page.locator("#remedy-feeder-graph").bounding_box()
    boxes = labels.evaluate_all("all => all.map(own => own.getBoundingClientRect().toJSON())")
    assert len(boxes) > 4
    assert [common_area(frame, own) for own in boxes] == pytest.approx(
        [own["width"] * own["height"] for own in boxes]
    )
    assert not any(common_area(*pair) for pair in combinations(boxes, 2))


def common_area(a, b):
    return prod(
        max(0, min(a[at] + a[size], b[at] + b[size]) - max(a[at], b[at]))
        for at, size in (("x", "width"), ("y", "height"))
    )


def before_name(feeder):
    limit_kw = run_study(feeder, SETTINGS).scenarios[0].units[0].export_limit_kw
    return f"Before, II, VUF: {limit_kw * 100 // 1 / 100:.2f}"


def test_a_home_is_resized_on_the_map_and_margins_are_set(visit, server):
    visitor = visit(server[0], NW1)
    page = visitor.page
    visitor.click_in_graph("b", "PV 9b")
    expect(page.locator("#home-tools input")).to_have_value("7.5")
    page.fill("#home-tools input", "1,5")
    page.press("#home-tools input", "Enter")
    visitor.expect_text("#headline", "worst-off home may generate 1.50 kW")

    page.click("#margins summary")
    visitor.type("source_tolerance_pct", 2)
    visitor.choose("prove", "On")
    visitor.expect_text("#badge", "Proved")
    expect(page.locator("#margins summary")).to_have_attribute("data-changed", "2")
    expect(page.locator("#network summary")).to_have_attribute("data-changed", "0")
    visitor.expect_text("#figures", "The source within ±2 %")
    page.click("#badge")
    visitor.expect_text("#probe-bar", "and cannot pass")
    visitor.expect_text("#probe-bar", "the source is 2 %")

    page.select_option("#inverter_curve", "ieee1547-b")
    visitor.expect_trace("curve-graph", "Q (Volt-var)")
    visitor.expect_text("#figures", "There is no bound where inverters follow curves")
    expect(page.locator("#badge")).not_to_contain_text("Proved")


def test_a_phone_shows_the_answer_and_a_wide_picture_first(visit, server):
    visitor = visit(server[0], "?v=1&feeder=rural&mode=operator&time=12:00", size=(390, 844))
    page = visitor.page
    page.wait_for_function(
        "document.querySelector('#feeder-graph .js-plotly-plot').layout.dragmode === false"
    )
    expect(page.locator("#headline")).to_be_in_viewport(ratio=1)
    # By its edges: the browser's own ratio is a rounding short of 1 if a side is not whole pixels.
    plane = page.locator("#envelope-graph .nsewdrag").bounding_box()
    assert 0 <= plane["x"] <= 390 - plane["width"] and 0 <= plane["y"] <= 844 - plane["height"]
    assert plane["width"] > 280
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    visitor.click_at("envelope-graph", 4, 2)
    expect(page.locator("#probe-bar .message")).to_be_in_viewport(ratio=1)

    expect(page.locator("#vuf")).to_be_hidden()
    page.click("#open-drawer")
    visitor.choose("vuf", "Off")
    page.click("#close-drawer")
    page.wait_for_url("**vuf=off**")
