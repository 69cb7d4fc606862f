"""Four scenarios of a generated district, step by step, as the district grows."""

import time
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from statistics import median

from benchmarks.district import district
from benchmarks.measure import Row, against, alone
from engine import load_feeder, run_study

_TARGET_BUSES = 10_000
_RUNS = {1_250: 3, 2_500: 3, 5_000: 1, _TARGET_BUSES: 1}


def growth() -> Iterator[Row]:
    for buses, runs in _RUNS.items():
        studies, gb = alone(partial(_studies, buses, runs))
        seconds = median(sum(steps.values()) for steps in studies)
        steps = ", ".join(f"{name} {median(s[name] for s in studies):.2f}" for name in studies[0])
        target = against("60 s, 2 GB", seconds <= 60 and gb <= 2) if buses == _TARGET_BUSES else ""
        work = f"{buses:,} buses and {len(district(buses).units)} units, four scenarios"
        yield Row(work, seconds, runs, target, f"{steps} s; {gb:.2f} GB")


def _studies(buses: int, runs: int) -> list[dict[str, float]]:
    run_study(load_feeder("nw1"))  # the first study imports Pyomo
    return [_step_seconds(buses) for _ in range(runs)]


def _step_seconds(buses: int) -> dict[str, float]:
    """A study reports each step as it begins, as "Method I with VUF" and the like."""
    feeder = district(buses)
    steps = [("Network", time.perf_counter())]
    run_study(feeder, progress=lambda _, text: steps.append((text, time.perf_counter())))
    seconds: dict[str, float] = defaultdict(float)
    for (text, start), (_, end) in pairwise(steps):
        seconds[text.partition(" with")[0]] += end - start
    return seconds
