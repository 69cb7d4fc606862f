"""Times the four scenarios of the paper's feeders: `python -m benchmarks.study`.

The peer is the paper's own way, a nonlinear program for each ray and stage, in the same run.
"""

import argparse
import os
import platform
import statistics
import time

import numpy as np

from engine import Feeder, StudyResult, StudySettings, load_feeder, run_study

_FAST_REPEATS = 7


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feeders", nargs="*", default=["nw1", "nw2"], metavar="FEEDER")
    names = parser.parse_args().feeders

    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores\n")
    print("| Feeder | `fast`, s | `ipopt`, s | Ratio | Largest difference, kVA |")
    print("|---|---|---|---|---|")
    for name in names:
        feeder = load_feeder(name)
        fast, _ = _timed(feeder, StudySettings())  # warms the process up
        fast_s = statistics.median(_timed(feeder, StudySettings())[1] for _ in range(_FAST_REPEATS))
        ipopt, ipopt_s = _timed(feeder, StudySettings(solver="ipopt"))
        print(
            f"| {name} | {fast_s:.2f} | {ipopt_s:.1f} | {ipopt_s / fast_s:.0f} "
            f"| {_largest_difference_kva(fast, ipopt):.0e} |"
        )


def _timed(feeder: Feeder, settings: StudySettings) -> tuple[StudyResult, float]:
    start = time.perf_counter()
    result = run_study(feeder, settings)
    return result, time.perf_counter() - start


def _largest_difference_kva(first: StudyResult, second: StudyResult) -> float:
    ours, theirs = (
        [vertex for s in result.scenarios for unit in s.units for vertex in unit.vertices]
        for result in (first, second)
    )
    return float(np.linalg.norm(np.subtract(ours, theirs), axis=1).max())


if __name__ == "__main__":
    main()
