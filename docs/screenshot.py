"""Takes the README's screenshot: `python -m docs.screenshot`."""

from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from tests.support.browser import launch_chromium, serve

with serve() as (address, _), sync_playwright() as playwright:
    page = launch_chromium(playwright).new_page(viewport={"width": 1366, "height": 768})
    page.goto(address)
    page.select_option("#feeder", "nw2")
    page.get_by_role("button", name="PV 26c").dispatch_event("click")
    expect(page.locator("#unit-title")).to_have_text("PV 26c")
    page.wait_for_timeout(1000)  # for Plotly to finish drawing
    page.screenshot(path=Path(__file__).with_suffix(".png"))
