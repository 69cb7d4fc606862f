"""Clocks, peak memory, and the rows of the table."""

import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")

HEADER = "| Work | Median | Runs | Target | Notes |\n|---|--:|--:|---|---|"


class Row(NamedTuple):
    work: str
    seconds: float | None = None
    runs: int = 0
    target: str = ""
    notes: str = ""

    def __str__(self) -> str:
        median = "skipped" if self.seconds is None else duration(self.seconds)
        return f"| {self.work} | {median} | {self.runs or ''} | {self.target} | {self.notes} |"


class Timing(NamedTuple, Generic[T]):
    seconds: float  # the median, by the wall clock
    runs: int
    result: T  # of the last run


def timed(work: Callable[[], T], runs: int) -> Timing[T]:
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return Timing(statistics.median(seconds), runs, result)


def alone(work: Callable[[], T]) -> tuple[T, float]:
    """The result of work done in a new process, and that process's peak memory in GB."""
    # A process that is forked or spawned from this one would start with this one's peak.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(work).result(), pool.submit(_peak_gb).result()


def _peak_gb() -> float:
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes / 1e9


def duration(seconds: float) -> str:
    if seconds < 0.1:
        return f"{1e3 * seconds:.1f} ms"
    return f"{seconds:.{2 if seconds < 10 else 1}f} s"


def against(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else '**missed**'}"
