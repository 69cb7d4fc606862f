"""Tells a caller how far the work has come."""

from engine.sharing.allocation import Progress


def span(progress: Progress | None, start: float, end: float) -> Progress:
    """For work that is this part of the whole."""
    return lambda share, text: progress(start + share * (end - start), text) if progress else None


class Steps:
    """Reports progress through a known number of steps, each a baseline or a sweep."""

    def __init__(self, progress: Progress | None, count: int) -> None:
        self._report = progress or (lambda share, text: None)
        self._count, self._done, self._label = count, -1, ""

    def begin(self, label: str) -> None:
        self._done, self._label = self._done + 1, label
        self._report(self._done / self._count, label)

    def part(self, share: float, text: str) -> None:
        self._report((self._done + share) / self._count, f"{self._label}: {text}")
