"""Takes the README's pictures: `python -m docs.screenshot`."""

from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from tests.support.browser import launch_chromium, serve

# Each picture's link, and what its badge says once it is complete.
PICTURES = {
    "screenshot.png": ("feeder=nw2&unit=PV+26c&robust=1", "Only the robust ones hold"),
    "export-limits.png": (
        "feeder=suburb&mode=operator&colouring=export&unit=PV+8+Fir",
        "The limits hold",
    ),
}

with serve() as (address, _), sync_playwright() as playwright:
    page = launch_chromium(playwright).new_page(viewport={"width": 1366, "height": 768})
    for name, (query, badge) in PICTURES.items():
        page.goto(f"{address}?v=2&{query}")
        expect(page.locator("#badge")).to_contain_text(badge, timeout=60_000)
        page.wait_for_timeout(1000)  # for Plotly to finish drawing
        page.screenshot(path=Path(__file__).with_name(name))
