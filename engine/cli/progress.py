"""A line of progress on a terminal. A pipe or a file gets none."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from engine.sharing.allocation import Progress


@contextmanager
def terminal_progress() -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    width = shutil.get_terminal_size().columns - 1

    def show(text: str) -> None:
        print(f"\r{text[:width]:{width}}\r", end="", file=sys.stderr, flush=True)

    try:
        show("Building the network")
        yield lambda share, text: show(f"{100 * share:3.0f} %  {text}")
    finally:
        show("")
