"""Whole studies and days. Each run starts from a feeder that no earlier run has seen."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measure import Row, against, alone, duration, timed
from engine import DaySettings, Feeder, StudySettings, add_pv, load_feeder, run_day, run_study
from engine.settings import DAY_MIN, METHOD_NAMES, Method

PUBLIC = Path(__file__).resolve().parents[2] / "shared" / "public-feeders"
EUROPEAN, _MELBOURNE = "ieee/LVTestCase/Master.dss", "melbourne-lv28/Master.txt"
_METHODS: tuple[Method, ...] = ("proportional", "maxmin")


def nw2() -> Iterator[Row]:
    run_study(load_feeder("nw1"))
    seconds, runs, _ = timed(lambda: run_study(load_feeder("nw2")), 11)
    yield Row("nw2, four scenarios", seconds, runs, against("0.5 s", seconds <= 0.5))


def european() -> Iterator[Row]:
    if not (PUBLIC / EUROPEAN).exists():
        yield absent("IEEE European LV", EUROPEAN)
        return
    reading = timed(partial(load_feeder, PUBLIC / EUROPEAN), 3)
    for kva in (3, 5):
        seconds, runs, _ = timed(partial(_read_and_study, kva), 3)
        work = f"IEEE European LV at {kva} kVA, four scenarios, reading included"
        notes = f"Reading alone takes {duration(reading.seconds)}"
        yield Row(work, seconds, runs, against("3 s", seconds <= 3), notes)


def _read_and_study(kva: float) -> None:
    run_study(add_pv(load_feeder(PUBLIC / EUROPEAN), kva))


def robust() -> Iterator[Row]:
    for method in _METHODS:
        work = f"Robust {METHOD_NAMES[method]} with its audit"
        seconds = _robust_seconds(load_feeder("nw2"), method, 3)
        yield Row(f"{work}, nw2", seconds, 3, against("2 s", seconds <= 2))
    if not (PUBLIC / EUROPEAN).exists():
        yield absent("Robust, IEEE European LV", EUROPEAN)
        return
    feeder = add_pv(load_feeder(PUBLIC / EUROPEAN), 5)
    for method in _METHODS:
        work = f"Robust {METHOD_NAMES[method]} with its audit, IEEE European LV at 5 kVA"
        seconds, gb = alone(partial(_robust_seconds, feeder, method, 3))
        yield Row(
            work, seconds, 3, against("10 s, 1 GB", seconds <= 10 and gb <= 1), f"{gb:.2f} GB"
        )


def _robust_seconds(feeder: Feeder, method: Method, runs: int) -> float:
    settings = StudySettings(robust=True, vuf="on", methods=(method,))
    return timed(lambda: run_study(feeder.model_copy(), settings), runs).seconds


def day() -> Iterator[Row]:
    if not (PUBLIC / _MELBOURNE).exists():
        yield absent("A day of melbourne-lv28", _MELBOURNE)
        return
    feeder = load_feeder(PUBLIC / _MELBOURNE)
    for intervals, runs in ((48, 3), (288, 1)):
        seconds, gb = alone(partial(_day_seconds, feeder, intervals, runs))
        work = f"A day of melbourne-lv28, Method II with VUF, {intervals} intervals"
        target = against("10 s", seconds <= 10) if intervals == 48 else ""
        notes = f"{duration(seconds / intervals)} an interval; {gb:.2f} GB"
        yield Row(work, seconds, runs, target, notes)


def _day_seconds(feeder: Feeder, intervals: int, runs: int) -> float:
    settings = DaySettings(interval_min=DAY_MIN // intervals, vuf="on", methods=("maxmin",))
    # Only the count is kept, so that the peak memory is that of one day's result.
    return timed(lambda: len(run_day(feeder.model_copy(), settings).intervals), runs).seconds


def absent(work: str, master: str) -> Row:
    return Row(work, notes=f"`../shared/public-feeders/{master}` is not there.")
