"""A job's process: how it starts, and that it leaves nothing behind. Quick to import."""

import os
import signal
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Thread
from typing import Any

import multiprocess
import psutil


def prepare_processes() -> None:
    """Choose how jobs start, unless the caller has.

    A fork of the threaded server could inherit a lock that another thread holds. On Linux a
    fork server avoids that and keeps the engine imported. Other systems spawn.
    """
    # The engine uses one thread anyway, and starting the others slows NumPy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if multiprocess.get_start_method(allow_none=True) is None:
        multiprocess.set_start_method("forkserver" if sys.platform == "linux" else "spawn")
        multiprocess.set_forkserver_preload(["components.serving.preload"])


def start_fork_server() -> None:
    """Ahead of the first job, so that its imports run beside the server's own."""
    if multiprocess.get_start_method() == "forkserver":
        from multiprocess import forkserver

        forkserver.ensure_running()


@contextmanager
def running(work: Callable[[], None], folder: Path) -> Iterator[Any]:
    """A process that does the work. It ends with the block, as do its children and its files."""
    with tempfile.TemporaryDirectory(dir=folder, ignore_cleanup_errors=True) as scratch:
        process = multiprocess.Process(target=_run, args=(work, scratch))
        process.start()
        try:
            yield process
        finally:
            if process.is_alive():
                _kill_family(process.pid)
            process.join()


def _run(work: Callable[[], None], scratch: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server, which ends its jobs
    tempfile.tempdir = scratch
    Thread(target=_end_with_server, daemon=True).start()
    work()


def _end_with_server() -> None:
    multiprocess.parent_process().join()
    _kill_family(os.getpid())


def _kill_family(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        for process in (*parent.children(recursive=True), parent):
            with suppress(psutil.NoSuchProcess):
                process.kill()
