"""Bringing a year of meter and solar data to the page, and choosing its day."""

import pytest
from playwright.sync_api import expect

from tests.support import meters

pytestmark = pytest.mark.slow

YEARLY = """new circuit.year basekv=0.4 bus1=s
new line.l bus1=s bus2=b phases=3 r1=0.01 x1=0.005 r0=0.02 x0=0.01 length=1
new loadshape.y npts=365 interval=24 mult=({})
new load.x bus1=b.1 phases=1 kv=0.23 kw=4 yearly=y
""".format(" ".join("0.1" if day == 40 else "1" for day in range(365)))
_NOON_KW = """([name, kw]) => document.querySelector("#profile-graph .js-plotly-plot")
    ?.data?.some(trace => trace.name === name && trace.y[48] === kw)"""


def as_file(name, lines):
    return {"name": name, "mimeType": "text/plain", "buffer": "\n".join(lines).encode()}


def test_meters_and_sun_from_two_files(visit, server):
    visitor = visit(server[0], "?feeder=nw1&step_deg=45&view=day", ("main.done",))
    page = visitor.page
    files = (
        as_file("meters.csv", meters.in_columns(["<b>m1</b>"])),
        as_file("sun.csv", meters.pvgis()),
    )
    files[0]["buffer"] = b"\n".join(r.rpartition(b",")[0] for r in files[0]["buffer"].splitlines())
    page.set_input_files("#profile-file input", files)
    visitor.expect_text("#notice", '"<b>m1</b>" is not a load')
    expect(page.locator("#profile-date")).to_be_hidden()

    page.check("#deal-meters")
    expect(page.locator("#profile-date")).to_have_value("2023-06-15")
    visitor.expect_text("#profile-report", "guessed from the longitude")
    page.wait_for_function(_NOON_KW, arg=["Available PV", 9 * 2.5 * 0.8])

    page.fill("#profile-date", "2023-06-14")
    page.wait_for_function(_NOON_KW, arg=["Available PV", 9 * 2.5 * 0.4])
    expect(page.locator("#feeder option", has_text="with meters.csv and sun.csv")).to_have_count(1)
    page.select_option("#feeder", "nw1")
    expect(page.locator("#profile-panel")).to_be_hidden()


def test_the_day_of_a_yearly_shape_and_the_count_after_adding_pv(visitor):
    page = visitor.page
    page.click("#open")
    page.set_input_files("#files input", as_file("year.dss", [YEARLY]))
    visitor.expect_text("#report", "0 units")
    chosen = page.input_value("#date")
    visitor.expect_text("#report", f"The day is {chosen[5:]}")

    page.fill("#date", "2000-06-21")
    visitor.expect_text("#report", "The day is 06-21")
    page.click("#add-pv")
    visitor.expect_text("#report", "1 load, 1 unit")
