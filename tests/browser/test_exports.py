"""The report and the figures that a visitor takes away."""

import re
import struct

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

QUERY = "?v=1&feeder=street&vuf_limit_pct=1.2&methods=maxmin&step_deg=45"
SETTINGS = {"vuf_limit_pct": 1.2, "methods": ("maxmin",), "step_deg": 45}
_CUT_OFF = """() => [...document.querySelectorAll("table, .plot svg")]
    .filter(own => own.getBoundingClientRect().right > document.body.clientWidth + 1).length"""


def test_the_report_arrives_by_itself_and_its_summary_prints_on_one_page(
    visit, server, study, tmp_path
):
    visitor = visit(server[0], QUERY)

    def ask():
        visitor.from_menu("Export", "Report")
        visitor.expect_text("#follow-up.working", "Preparing the report")

    path = visitor.download(ask, tmp_path)
    report = visit(path.as_uri(), "", ["#envelope .js-line", "#feeder .point", "#homes .point"])
    page, area = report.page, study("street", **SETTINGS).scenarios[1].units[1].area
    page.select_option("#unit", index=1)
    report.expect_text("#envelope", f"Method II with the VUF limit: {area:.1f} kW·kvar")

    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 900})  # A4, inside its margins
    expect(page.locator("button:visible, select:visible, a:visible")).to_have_count(0)
    assert page.evaluate(_CUT_OFF) == 0
    page.evaluate("document.getElementById('details').remove()")
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1


def test_a_saved_figure_stands_by_itself_on_a_slide(visit, server, study, tmp_path):
    visitor = visit(server[0], QUERY)
    visitor.page.click("#theme")

    def saved(kind):
        button = visitor.page.locator(f".envelope-panel [data-save={kind}]")
        return visitor.download(button.click, tmp_path).read_bytes()

    svg, unit = saved("svg").decode(), study("street", **SETTINGS).scenarios[1].units[0]
    assert f"Feeder street · unit {unit.name} · VUF limit ε = 1.2 %" in svg
    assert f"Method II with the VUF limit: {unit.area:.1f} kW·kvar" in svg
    assert "fill: rgb(255, 255, 255)" in re.search("<rect[^>]*>", svg)[0]
    assert struct.unpack(">II", saved("png")[16:24]) == (1920, 1080)
