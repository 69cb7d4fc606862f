"""Tells a caller how far the work has come."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Is told the share of the work that is done, and the present step."""


class Steps:
    """Reports progress through a known number of steps, each a baseline or a sweep."""

    def __init__(self, progress: Progress | None, count: int) -> None:
        self._report = progress or (lambda share, text: None)
        self._count, self._done, self._label = count, -1, ""

    def begin(self, label: str) -> None:
        self._done, self._label = self._done + 1, label
        self._report(self._done / self._count, label)

    def part(self, done: int, count: int) -> None:
        if done:
            share = (self._done + done / count) / self._count
            self._report(share, f"{self._label}: {done} of {count} rays")
