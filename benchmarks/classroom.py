"""A class of visitors who each change a setting on nw2 at the same moment."""

import argparse
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.caller import Caller, Data, controls
from engine import StudyResult, StudySettings, load_feeder, run_study

_APP = Path(__file__).parents[1] / "app.py"
_SAMPLE_INTERVAL_S = 0.25


class Lesson(NamedTuple):
    seconds: list[float]  # for each visitor, from the change to the figures
    right: int  # how many got the engine's own result for their setting, and its audit
    peak_gb: float
    peak_processes: int


def hold_lesson(address: str, server: psutil.Process, visitors: int) -> Lesson:
    scales = [round(0.5 + 0.01 * k, 2) for k in range(visitors)]
    asked = [controls("nw2", load_scale=scale) for scale in scales]
    callers = [Caller(address) for _ in scales]
    samples = [_usage(server)]
    with ThreadPoolExecutor(visitors) as pool:
        visits = [pool.submit(_visit, *own) for own in zip(callers, asked, strict=True)]
        while wait(visits, _SAMPLE_INTERVAL_S).not_done:
            samples.append(_usage(server))
    seconds, shown = zip(*(visit.result() for visit in visits), strict=True)
    right = sum(
        _is_right(caller.result(own), scale)
        for caller, own, scale in zip(callers, shown, scales, strict=True)
    )
    return Lesson(list(seconds), right, *map(max, zip(*samples, strict=True)))


def _visit(caller: Caller, asked: Data) -> tuple[float, Data]:
    """The audit that follows competes with the others' studies, as it does in a class."""
    start = time.perf_counter()
    follow_ups = caller.draw(shown := _checked(caller.study(asked)))
    seconds = time.perf_counter() - start
    for follow_up in follow_ups:
        _checked(caller.start("follow_up", follow_up).outcome())
    return seconds, shown


def _checked(outcome: Data) -> Data:
    if "error" in outcome:
        raise RuntimeError(outcome["error"])
    return outcome


def _is_right(result: StudyResult, load_scale: float) -> bool:
    expected = run_study(load_feeder("nw2"), StudySettings(load_scale=load_scale))
    got, wanted = (
        [unit.vertices for scenario in own.scenarios for unit in scenario.units]
        for own in (result, expected)
    )
    return (
        result.settings == expected.settings
        and np.allclose(got, wanted, rtol=0, atol=1e-6)
        and all(scenario.audit for scenario in result.scenarios)
    )


def _usage(server: psutil.Process) -> tuple[float, int]:
    """Memory in GB, and processes. Where the system tells, pages that they share count once."""
    family, total = [server, *server.children(recursive=True)], 0
    for process in family:
        with suppress(psutil.Error):
            memory = process.memory_full_info()
            total += getattr(memory, "pss", memory.rss)
    return total / 1e9, len(family)


@contextmanager
def _server() -> Iterator[tuple[str, psutil.Process]]:
    command = [sys.executable, str(_APP), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            (address,) = re.findall(r"http://\S+", server.stdout.readline())
            yield address, psutil.Process(server.pid)
        finally:
            server.terminate()


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.classroom", description=__doc__)
    parser.add_argument("--visitors", type=int, default=30, help="(default: %(default)s)")
    visitors = parser.parse_args().visitors
    with _server() as (address, server):
        lesson = hold_lesson(address, server, visitors)
    print(f"{lesson.right} of {visitors} visitors got their own right result")
    print(f"median {statistics.median(lesson.seconds):.1f} s, slowest {max(lesson.seconds):.1f} s")
    print(f"peak memory {lesson.peak_gb:.2f} GB, in at most {lesson.peak_processes} processes")
    return int(lesson.right < visitors)


if __name__ == "__main__":
    sys.exit(main())
