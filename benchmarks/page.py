"""Times the page in Chromium: `python -m benchmarks.page [start] [controls] [drag]`.

Each time runs until the frame after the result is drawn, and is split where the page sends its
requests. The peer of a changed control is the same study in this process, with no page around it.
"""

import compileall
import statistics
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from typing import Any, NamedTuple

from playwright.sync_api import Browser, Page, ViewportSize, sync_playwright

from engine import StudySettings, load_feeder, run_study

_BROWSERS = import_module("tests.support.browser")  # by name, as the tests have no types
_SCREEN: ViewportSize = {"width": 1366, "height": 768}
_STARTS = 5
# A run for each, so that the server has seen none of its studies.
_LIMITS_PCT = (1.1, 1.3, 1.5, 1.7, 1.9)
_HANDLE = "#vuf_limit_pct-slider [role=slider]"
_DRAG_S = 3
_AT_REST = "main.done:has(#follow-up.idle) button#badge"
# The page puts each result in its address as it draws it.
_STOPWATCH = """
    for (const type of ["keydown", "pointerdown", "input"]) {
        addEventListener(type, () => (window.begun ??= performance.now()), true);
    }
    const push = history.pushState.bind(history);
    history.pushState = (...given) => {
        push(...given);
        window.drawing = window.lastDrawing;
        requestAnimationFrame(() => setTimeout(() => (window.ended = performance.now())));
    };
    const send = window.fetch;
    window.fetch = (address, options) => {
        const output = /^{"output":"\\W*(\\w+)/.exec(options?.body)?.[1];
        if (output === "outcome") window.job ??= performance.now();
        if (output === "drawn") window.lastDrawing = performance.now();
        return send(address, options);
    };
"""
_LAPS = """() => {
    const marks = [window.begun, window.job ?? window.drawing, window.drawing, window.ended];
    return marks.slice(1).map((mark, k) => (mark - marks[k]) / 1000);
}"""
# The first drawing replaces the address, where later ones add to the history.
_FROM_THE_START = """
    window.begun = 0;
    history.replaceState = history.pushState;
"""
# Counts the frames of the screen in which both the plot and the words are new.
_COUNT_PICTURES = """() => {
    const plot = document.querySelector("#envelope-graph .js-plotly-plot");
    const badge = document.getElementById("preview-badge");
    let [data, words] = [plot.data, ""];
    window.pictures = 0;
    (function look() {
        if (plot.data !== data && badge.textContent !== words) {
            [data, words] = [plot.data, badge.textContent];
            window.pictures++;
        }
        requestAnimationFrame(look);
    })();
}"""

Act = Callable[[Page], object]
Laps = list[float]  # until the job is asked for, until its drawing is, and until that is on screen


def _key(slider: str, key: str) -> Act:
    return lambda page: page.locator(f"#{slider}-slider [role=slider]").press(key)


def _choose(control: str, value: str) -> Act:
    return lambda page: page.click(f"#{control} input[value={value}] + label")


def _type(control: str, text: str) -> Act:
    def act(page: Page) -> None:
        page.fill(f"input#{control}", text)
        page.evaluate("window.begun = null")
        page.press(f"input#{control}", "Enter")

    return act


def _select(control: str, value: str) -> Act:
    return lambda page: page.select_option(f"#{control}", value)


class Change(NamedTuple):
    label: str
    act: Act
    settings: dict[str, Any] | None  # of the study that it asks for; None if it needs none
    target_s: float = 0.6


_OPERATOR = {"mode": "operator", "methods": ["nash"], "share_at": "meter"}
_COARSER = {"step_deg": 6}
# One after another, from nw2 in the paper's mode.
_CHANGES = (
    Change("ε", _key("vuf_limit_pct", "ArrowRight"), {}),
    Change("ε, back to a value seen before", _key("vuf_limit_pct", "ArrowLeft"), None, 0.3),
    Change("The unit", _select("unit", load_feeder("nw2").units[5].name), None, 0.3),
    Change("The map's colours", _choose("colouring", "vuf"), None, 0.3),
    Change("What to compute, to export limits", _choose("mode", "operator"), _OPERATOR),
    Change("ε, with export limits", _key("vuf_limit_pct", "ArrowRight"), _OPERATOR),
    Change("What to compute, back", _choose("mode", "paper"), None, 0.3),
    Change("The angle between rays", _key("step_deg", "ArrowRight"), _COARSER),
    Change("The load", _type("load_scale", "0.9"), _COARSER | {"load_scale": 0.9}),
    Change("The method", _choose("methods", "maxmin"), _COARSER | {"methods": ["maxmin"]}),
    Change("VUF", _choose("vuf", "on"), _COARSER | {"methods": ["maxmin"], "vuf": "on"}),
)


def main(names: Sequence[str]) -> None:
    groups = {"start": _start, "controls": _controls, "drag": _drag}
    if unknown := set(names) - groups.keys():
        sys.exit(f"error: no group {', '.join(sorted(unknown))}; choose from {', '.join(groups)}")
    columns = "Median (lowest to highest) | Target | Asking | Job | Drawing | The study alone"
    print(f"| In Chromium | {columns} |\n|---|--:|---|--:|--:|--:|--:|")
    with sync_playwright() as playwright:
        browser = _BROWSERS.launch_chromium(playwright)
        for name in names or groups:
            for row in groups[name](browser):
                print(row, flush=True)


def _start(browser: Browser) -> Iterator[str]:
    for package in ("engine", "components"):  # as an install does
        compileall.compile_dir(_BROWSERS.ROOT / package, quiet=1)
    starts, listens = [], []
    for _ in range(_STARTS):
        with browser.new_page(viewport=_SCREEN) as page:  # with nothing in its cache
            page.add_init_script(_STOPWATCH + _FROM_THE_START)
            begun = time.perf_counter()
            with _BROWSERS.serve() as (address, _):
                listens.append([time.perf_counter() - begun])
                page.goto(address)
                page.wait_for_selector("main.done #envelope-graph .js-line", state="attached")
                whole_s = time.perf_counter() - begun
                page.wait_for_function("window.ended")
                _, job_s, drawing_s = page.evaluate(_LAPS)
                starts.append([whole_s - job_s - drawing_s, job_s, drawing_s])
    yield _row("Starting the app to a first drawn result", starts, 3)
    yield _row("… of which until the server listens", listens)


def _controls(browser: Browser) -> Iterator[str]:
    runs, feeders = [], []
    with _BROWSERS.serve() as (address, _), browser.new_page(viewport=_SCREEN) as page:
        page.add_init_script(_STOPWATCH)
        for limit_pct in _LIMITS_PCT:
            _open(page, f"{address}?v=2&feeder=nw2&vuf_limit_pct={limit_pct}")
            runs.append([_timed(page, change.act) for change in _CHANGES])
            _open(page, f"{address}?v=2&feeder=nw1&load_scale={1 - limit_pct / 100:g}")
            feeders.append(_timed(page, _select("feeder", "nw2")))
    yield _row("The feeder, from nw1 to nw2", feeders, 0.6, _study_alone({}))
    for change, times in zip(_CHANGES, zip(*runs, strict=True), strict=True):
        alone = "" if change.settings is None else _study_alone(change.settings)
        yield _row(change.label, times, change.target_s, alone)


def _drag(browser: Browser) -> Iterator[str]:
    with _BROWSERS.serve() as (address, _), browser.new_page(viewport=_SCREEN) as page:
        for mode, label in (("paper", "the paper's envelopes"), ("operator", "export limits")):
            waits, rates = [], []
            for load in (0.3, 0.6, 1):
                _open(page, f"{address}?v=2&feeder=nw2&mode={mode}&load_scale={load}")
                page.hover(_HANDLE)
                begun = time.perf_counter()
                page.wait_for_function("dash_clientside.previews.at(1)")
                waits.append([time.perf_counter() - begun])
                rates.append(_pictures_a_second(page))
            verdict = "met" if statistics.median(rates) >= 10 else "**missed**"
            rate = _spread(rates, "pictures/s", 0)
            yield f"| A drag of ε, {label} | {rate} | 10: {verdict} | | | | |"
            yield _row("… from reaching the handle to the first previews", waits)


def _pictures_a_second(page: Page) -> float:
    """To and fro, a step or more at each move, while the finer previews are still worked out."""
    track = page.locator("#vuf_limit_pct-slider").bounding_box()
    assert track
    page.mouse.down()
    page.evaluate(_COUNT_PICTURES)
    begun, moves = time.perf_counter(), 0
    while (elapsed_s := time.perf_counter() - begun) < _DRAG_S:
        share = 0.2 + abs((moves := moves + 1) % 50 - 25) / 40
        page.mouse.move(track["x"] + share * track["width"], track["y"] + track["height"] / 2)
    pictures = int(page.evaluate("window.pictures"))
    page.mouse.up()
    return pictures / elapsed_s


def _open(page: Page, address: str) -> None:
    page.goto(address)
    page.wait_for_selector(_AT_REST)
    page.evaluate("document.querySelectorAll('.sidebar details').forEach(own => own.open = true)")


def _timed(page: Page, act: Act) -> Laps:
    page.wait_for_timeout(300)
    page.evaluate("window.begun = window.job = window.ended = null")
    act(page)
    page.wait_for_function("window.ended", polling=200)
    page.wait_for_selector(_AT_REST)
    return list(page.evaluate(_LAPS))


def _study_alone(settings: dict[str, Any]) -> str:
    feeder, times = load_feeder("nw2"), []
    for limit_pct in _LIMITS_PCT:
        begun = time.perf_counter()
        run_study(feeder, StudySettings(vuf_limit_pct=limit_pct, **settings))
        times.append(time.perf_counter() - begun)
    return f"{statistics.median(times):.2f} s"


def _row(label: str, runs: Sequence[Laps], target_s: float = 0, alone: str = "") -> str:
    """The laps are those of the median run, so they add up to its time."""
    times, middle = list(map(sum, runs)), sorted(runs, key=sum)[len(runs) // 2]
    laps = [f"{lap:.2f}" if lap else "" for lap in middle] if middle[1:] else [""] * 3
    verdict = "met" if statistics.median(times) <= target_s else "**missed**"
    target = f"{target_s:g} s: {verdict}" if target_s else ""
    return f"| {label} | {_spread(times, 's', 2)} | {target} | {' | '.join(laps)} | {alone} |"


def _spread(values: Sequence[float], unit: str, digits: int) -> str:
    middle, low, high = (f"{of(values):.{digits}f}" for of in (statistics.median, min, max))
    return f"{middle} {unit} ({low} to {high})"


if __name__ == "__main__":
    main(sys.argv[1:])
