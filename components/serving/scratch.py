"""The temporary files of jobs on a Celery worker, which hold what visitors have uploaded.

A process that is killed cannot remove its own, so the one that replaces it does.
"""

import glob
import os
import shutil
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

# With the host's name, since containers may share a temporary folder but not their process ids.
_PREFIX = f"fair-envelopes-job-{socket.gethostname()}@"


@contextmanager
def own_scratch() -> Iterator[None]:
    """Meanwhile, temporary files go into a folder that is named after this process."""
    if threading.current_thread() is not threading.main_thread():
        yield  # a pool of threads shares `tempdir`, and kills no job
        return
    usual = tempfile.gettempdir()
    prefix = f"{_PREFIX}{os.getpid()}@"
    with tempfile.TemporaryDirectory(prefix=prefix, ignore_cleanup_errors=True) as scratch:
        tempfile.tempdir = scratch
        try:
            yield
        finally:
            tempfile.tempdir = usual


def remove_abandoned(**_signal: object) -> None:
    """Remove the folders of processes that have gone."""
    for folder in Path(tempfile.gettempdir()).glob(f"{glob.escape(_PREFIX)}*"):
        pid = folder.name.removeprefix(_PREFIX).partition("@")[0]
        if pid.isdecimal() and not psutil.pid_exists(int(pid)):
            shutil.rmtree(folder, ignore_errors=True)
