import re

import pytest
from playwright.sync_api import expect

INK = "rgb(28, 37, 48)"
X_RANGE = "document.querySelector('#envelope-graph .js-plotly-plot')._fullLayout.xaxis.range"


def test_it_opens_on_nw1_with_a_result_and_on_loopback(server, visitor, study):
    assert server[0].startswith("http://127.0.0.1:")
    visitor.expect_polygons(study("nw1"))
    page = visitor.page
    expect(page.locator("#headline")).to_contain_text("30 % smaller by Method I")
    expect(page.locator(".tile")).to_have_count(9)
    expect(page.locator("#figures")).to_contain_text("119.7")
    expect(page.locator("#figures table").first).to_have_css("border-collapse", "collapse")
    expect(page.locator("input#load_scale")).to_be_hidden()
    for graph in ("#feeder-graph", "#envelope-graph"):
        expect(page.locator(graph)).to_be_in_viewport(ratio=1)
    page.wait_for_function("""() => {
        const circle = document.querySelector("#envelope-graph .shapelayer path")?.getBBox();
        return circle?.width > 100 && Math.abs(circle.width - circle.height) < 1;
    }""")


@pytest.mark.slow
def test_each_control_redraws_the_polygons(visitor, study):
    page, settings = visitor.page, {}

    def expect_change(**change):
        settings.update(change)
        visitor.expect_polygons(study("nw1", **settings))

    visitor.choose("vuf", "Off")
    expect_change(vuf="off")
    expect(page.locator("input#vuf_limit_pct")).to_be_disabled()
    visitor.choose("vuf", "On")
    expect_change(vuf="on")
    visitor.type("vuf_limit_pct", "0,83")
    expect_change(vuf_limit_pct=0.83)
    page.locator("#vuf_limit_pct-slider [role=slider]").press("End")
    expect_change(vuf_limit_pct=4)
    expect(page.locator("input#vuf_limit_pct")).to_have_value("4")
    visitor.type("vuf_limit_pct", 0.8)
    expect_change(vuf_limit_pct=0.8)

    visitor.open_more()
    page.click("#vuf_buses")
    page.get_by_role("button", name="Deselect All").click()
    page.get_by_role("option", name="2", exact=True).click()
    page.keyboard.press("Escape")
    expect_change(vuf_buses=("2",))

    visitor.choose("methods", "I")
    expect_change(methods=("proportional",))
    visitor.choose("methods", "II")
    expect_change(methods=("maxmin",))
    visitor.type("step_deg", 30)
    expect_change(step_deg=30)
    page.locator("#step_deg-slider [role=slider]").press("ArrowRight")
    expect_change(step_deg=31)

    visitor.choose("vuf", "Compare")
    expect_change(vuf="both")
    for control, value in {
        "load_scale": 0.8,
        "pv_scale": 1.2,
        "v_min_pu": 0.955,
        "v_max_pu": 1.04,
    }.items():
        visitor.type(control, value)
        expect_change(**{control: value})
    page.select_option("#other_phases", "curtailed")
    expect_change(other_phases="curtailed")
    visitor.choose("no_import", "On")
    expect_change(no_import=True)
    visitor.type("time", "9:30")
    expect_change(time="09:30")
    visitor.choose("anchor", "Zero")
    expect_change(anchor="zero")
    visitor.choose("solver", "Ipopt")
    expect_change()
    expect(page).to_have_url(re.compile("solver=ipopt"))


def test_another_feeder_brings_its_own_limits(visitor, study):
    visitor.page.select_option("#feeder", "nw2")
    visitor.expect_polygons(study("nw2"))
    expect(visitor.page.locator("input#vuf_limit_pct")).to_have_value("1.5")
    expect(visitor.page.locator(".tile")).to_have_count(27)
    visitor.page.locator("#envelope-graph").hover()
    visitor.page.locator("#envelope-graph [data-title=Autoscale]").click()
    low, high = visitor.page.evaluate(X_RANGE)
    assert low < -7.5 and high > 7.5
    visitor.page.select_option("#feeder", "street")
    visitor.expect_polygons(study("street"))


def test_a_click_in_the_graph_or_the_gallery_selects_everywhere(visitor, study):
    page = visitor.page

    def expect_selected(name, index, result):
        visitor.expect_polygons(result, unit=index)
        expect(page.locator("#envelope-title")).to_have_text(name)
        expect(page.locator(f'.tile[data-unit="{name}"]')).to_have_css("border-color", INK)
        expect(page.locator("#unit")).to_have_value(name)

    x, y = visitor.click_in_graph("b", "PV 12b")
    expect_selected("PV 12b", 5, study("nw1"))
    page.get_by_role("button", name="PV 7c").click()
    expect_selected("PV 7c", 6, study("nw1"))
    visitor.click_in_graph("b", "PV 12b")
    expect_selected("PV 12b", 5, study("nw1"))

    visitor.choose("vuf", "Off")
    expect_selected("PV 12b", 5, study("nw1", vuf="off"))
    (ring,) = visitor.traces("feeder-graph", "Selected")
    assert (ring["x"], ring["y"]) == ([x], [y])


def test_a_vertex_says_what_stops_it_and_the_graph_changes_colour(visitor, study):
    free, _, _, limited = (scenario.units[0] for scenario in study("nw1").scenarios)
    label = visitor.point_at("envelope-graph", *limited.vertices[36])
    expect(label).to_contain_text("Stopped by the VUF limit at bus 11")
    label = visitor.point_at("envelope-graph", *free.vertices[36])
    expect(label).to_contain_text("Stopped by the lower voltage limit at bus 11, phase a")

    bar = visitor.page.locator("#feeder-graph .colorbar")
    expect(bar).to_contain_text("V, pu")
    visitor.choose("colouring", "VUF")
    expect(bar).to_contain_text("VUF, %")


def test_bad_input_is_named_and_the_result_stays(visitor, study):
    visitor.open_more()
    for control, bad, good, message in (
        ("v_min_pu", 1.2, 0.94, "must be below"),
        ("v_max_pu", "", 1.1, "enter a number"),
        ("step_deg", 90, 5, "less than or equal to 45, got 90"),
    ):
        visitor.type(control, bad)
        expect(visitor.page.locator("#status-text")).to_contain_text(message)
        visitor.expect_polygons(study("nw1"), state="invalid")
        visitor.type(control, good)
        visitor.expect_state("done")


def test_infeasible_and_collapsed_cases_say_why(visitor, study):
    messages = visitor.page.locator("#messages")
    visitor.type("vuf_limit_pct", 0.5)
    expect(messages).to_contain_text("phase a collapse: the baseline already sits on the VUF limit")
    visitor.page.get_by_role("button", name="Try a higher ε").click()
    visitor.expect_polygons(study("nw1"))
    visitor.open_more()
    visitor.type("load_scale", 5)
    expect(messages).to_contain_text(re.compile(r"bus \d+, phase \w is 0\.\d+ pu, .* below"))
    visitor.expect_polygons(study("nw1", load_scale=5))


def test_leaving_a_box_does_not_wait_for_the_pause_in_typing(visitor, study):
    taken = visitor.page.locator("input#vuf_limit_pct").evaluate(
        """box => {
            box.focus(), box.select(), document.execCommand("insertText", false, "1.5"), box.blur();
            return dash_component_api.getLayout(box.id).props.value;
        }"""
    )
    assert taken == "1.5"
    visitor.expect_polygons(study("nw1", vuf_limit_pct=1.5))
