"""Times the page in Chromium: `python -m benchmarks.page`.

Each time runs until the page says that the result for its controls is drawn. The peer of a
changed control is the same study in this process, with no page around it.
"""

import statistics
import time
from importlib import import_module

from playwright.sync_api import Page, sync_playwright

from engine import StudySettings, load_feeder, run_study

_STARTS = 3
_LIMITS_PCT = (1.55, 1.6, 1.65, 1.7, 1.75, 1.8, 1.85)
# Starts the clock at a key press, and stops it at the frame after the next result is drawn.
_STOPWATCH = """() => {
    const main = document.querySelector("main");
    window.elapsed = new Promise((resolve) => document.addEventListener("keydown", () => {
        const start = performance.now();
        new MutationObserver((_, observer) => {
            if (main.className !== "done") return;
            observer.disconnect();
            requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - start)));
        }).observe(main, {attributeFilter: ["class"]});
    }, {once: true, capture: true}));
}"""


def main() -> None:
    browsers = import_module("tests.support.browser")  # by name, as the tests have no types
    with sync_playwright() as playwright:
        browser = browsers.launch_chromium(playwright)
        page, starts = browser.new_page(viewport={"width": 1366, "height": 768}), []
        for _ in range(_STARTS):
            begun = time.perf_counter()
            with browsers.serve() as (address, _):
                page.goto(address)
                page.wait_for_selector("main.done #envelope-graph .js-line", state="attached")
                starts.append(time.perf_counter() - begun)
                page.goto("about:blank")
        with browsers.serve() as (address, _):
            page.goto(f"{address}?v=1&feeder=nw2")
            new = [_step_slider(page, "ArrowRight") for _ in _LIMITS_PCT]
            seen = [_step_slider(page, "ArrowLeft") for _ in _LIMITS_PCT]

    alone = statistics.median(map(_study_alone, _LIMITS_PCT))
    print("| In Chromium | Median, s | Target, s | Times the study alone |\n|---|---|---|---|")
    print(f"| Starting the app to a first drawn result | {statistics.median(starts):.1f} | 5 | |")
    for label, times, target in (
        ("a changed control", new, 1),
        ("a setting seen before", seen, 0.3),
    ):
        median = statistics.median(times)
        print(
            f"| nw2, {label} to redrawn polygons | {median:.2f} | {target} | {median / alone:.1f} |"
        )


def _step_slider(page: Page, key: str) -> float:
    page.wait_for_selector("main.done button#badge")
    page.wait_for_timeout(300)
    page.evaluate(_STOPWATCH)
    page.locator("#vuf_limit_pct-slider [role=slider]").press(key)
    return float(page.evaluate("window.elapsed")) / 1000


def _study_alone(limit_pct: float) -> float:
    feeder, start = load_feeder("nw2"), time.perf_counter()
    run_study(feeder, StudySettings(vuf_limit_pct=limit_pct))
    return time.perf_counter() - start


if __name__ == "__main__":
    main()
