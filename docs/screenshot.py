"""Takes the README's screenshot: `python -m docs.screenshot`."""

from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from tests.support.browser import launch_chromium, serve

with serve() as (address, _), sync_playwright() as playwright:
    page = launch_chromium(playwright).new_page(viewport={"width": 1366, "height": 768})
    page.goto(f"{address}?v=1&feeder=nw2&unit=PV+26c&robust=1")
    expect(page.locator("#badge")).to_contain_text("Only the robust ones hold", timeout=60_000)
    page.wait_for_timeout(1000)  # for Plotly to finish drawing
    page.screenshot(path=Path(__file__).with_suffix(".png"))
