"""A job's process: how it starts, and that it leaves nothing behind. Quick to import.

A fork of the threaded server could inherit a lock that another thread holds. On Linux a fork
server avoids that, and gives each job a new process with the engine imported. Other systems spawn,
which takes seconds, so there a process is started ahead of need and serves until a job is stopped.
"""

import os
import signal
import sys
import tempfile
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from threading import Thread
from typing import Any

import multiprocess
import psutil

_PRELOAD = "components.serving.preload"
_WATCH_INTERVAL_S = 0.05
_idle: deque["_Worker"] = deque()


def prepare_processes() -> None:
    """Choose how jobs start, unless the caller has."""
    # The engine uses one thread anyway, and starting the others slows NumPy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if multiprocess.get_start_method(allow_none=True) is None:
        multiprocess.set_start_method("forkserver" if sys.platform == "linux" else "spawn")
        multiprocess.set_forkserver_preload([_PRELOAD])


def warm_up() -> None:
    """Have the engine imported ahead of the next job, and do not wait for it."""
    if _spawns():
        if not _idle:
            _idle.append(_Worker())
    elif multiprocess.get_start_method() == "forkserver":
        import_module("multiprocess.forkserver").ensure_running()


def run_apart(
    work: Callable[[], None], folder: Path, is_wanted: Callable[[], bool], ahead: bool = False
) -> None:
    """Do the work in another process, until it ends, dies or is no longer wanted.

    What it leaves in temporary files is removed. If it is cut short, its children end too.
    Work `ahead` of need leaves the first of the waiting processes to the next job.
    """
    with tempfile.TemporaryDirectory(dir=folder, ignore_cleanup_errors=True) as scratch:
        for _ in range(len(_idle) + 1):  # those that wait may have died meanwhile
            worker, is_free = (_spare_worker() if ahead else _idle_worker()) or _Worker(), False
            try:
                warm_up()
                with suppress(EOFError, OSError):
                    is_free = worker.do(work, scratch, is_wanted)
                    return
            finally:
                if is_free and _spawns():
                    (_idle.append if ahead else _idle.appendleft)(worker)
                else:
                    worker.end()


def end_idle() -> None:
    while worker := _idle_worker():
        worker.end()


def _spawns() -> bool:
    return bool(multiprocess.get_start_method() == "spawn")


def _idle_worker() -> "_Worker | None":
    with suppress(IndexError):
        return _idle.popleft()
    return None


def _spare_worker() -> "_Worker | None":
    with suppress(IndexError):
        return _idle.pop() if len(_idle) > 1 else None
    return None


class _Worker:
    def __init__(self) -> None:
        self._pipe, other_end = multiprocess.Pipe()
        self._process = multiprocess.Process(target=_serve, args=(other_end,), daemon=True)
        self._process.start()
        other_end.close()

    def do(self, work: Callable[[], None], scratch: str, is_wanted: Callable[[], bool]) -> bool:
        """Whether it is free afterwards. Raises if it is dead before it has taken the work."""
        if not self._wait_until_ready(is_wanted):
            return True
        self._pipe.recv()
        self._pipe.send((work, scratch))
        self._pipe.recv()
        return self._wait_until_ready(is_wanted)

    def end(self) -> None:
        if self._process.is_alive():
            _kill_family(self._process.pid)
        self._process.join()
        self._pipe.close()

    def _wait_until_ready(self, is_wanted: Callable[[], bool]) -> bool:
        while not self._pipe.poll(_WATCH_INTERVAL_S):
            if not is_wanted():
                return False
        return True


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server, which ends its jobs
    Thread(target=_end_with_server, daemon=True).start()
    import_module(_PRELOAD)
    with suppress(EOFError, BrokenPipeError):
        while True:
            pipe.send("ready")
            work, tempfile.tempdir = pipe.recv()
            pipe.send("taken")
            work()
            del work  # and with it, its connections to the stores


def _end_with_server() -> None:
    multiprocess.parent_process().join()
    _kill_family(os.getpid())


def _kill_family(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        for process in (*parent.children(recursive=True), parent):
            with suppress(psutil.NoSuchProcess):
                process.kill()
