"""Holds the throwaway process to its limits from outside, which works on every system."""

import time
from contextlib import suppress
from subprocess import Popen, TimeoutExpired

import psutil

_INTERVAL_S = 0.05


def watch(process: "Popen[bytes]", most_s: float, most_bytes: int) -> bytes:
    """Its standard error, once it has ended. Raises `TimeoutError` or `MemoryError`.

    However this returns, the process is not left running.
    """
    deadline = time.monotonic() + most_s
    try:
        while time.monotonic() < deadline:
            with suppress(TimeoutExpired):
                return process.communicate(timeout=_INTERVAL_S)[1]
            if sum(map(_memory_bytes, _family(process))) > most_bytes:
                raise MemoryError
        raise TimeoutError
    finally:
        for member in _family(process):
            with suppress(psutil.Error):
                member.kill()


def _family(process: "Popen[bytes]") -> list[psutil.Process]:
    """On Windows, a virtual environment's Python is a launcher, and its child does the work."""
    if process.poll() is None:
        with suppress(psutil.Error):
            return [*(own := psutil.Process(process.pid)).children(recursive=True), own]
    return []


def _memory_bytes(process: psutil.Process) -> int:
    """Windows also tells what has been paged out."""
    with suppress(psutil.Error):
        memory = process.memory_info()
        return int(getattr(memory, "private", memory.rss))
    return 0
