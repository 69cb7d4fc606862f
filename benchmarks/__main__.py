"""Prints a Markdown table of times and memory, with the peers measured in the same run."""

import argparse
import os
import platform

from benchmarks.export_limits import batch, margins, operator, remedies
from benchmarks.growth import growth
from benchmarks.measure import HEADER
from benchmarks.profiles import profiles
from benchmarks.studies import day, european, nw2, robust
from benchmarks.sweep import peers

SECTIONS = {
    section.__name__: section
    for section in (
        peers,
        nw2,
        european,
        growth,
        robust,
        day,
        operator,
        batch,
        margins,
        remedies,
        profiles,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    names = parser.parse_args().sections or SECTIONS
    if unknown := [name for name in names if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")

    system = f"{platform.system()} {platform.machine()}"
    print(f"Python {platform.python_version()}, {system}, {os.cpu_count()} cores\n\n{HEADER}")
    for name in names:
        for row in SECTIONS[name]():
            print(row, flush=True)


if __name__ == "__main__":
    main()
