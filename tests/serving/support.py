"""Slow jobs, and the processes that run them."""

import socket
import time
from contextlib import contextmanager, suppress
from subprocess import Popen

import psutil

from benchmarks.caller import controls
from tests.support.browser import ROOT

SLOW = {"controls": controls("nw2", step_deg=1, solver="ipopt")}


def eventually(condition):
    deadline = time.monotonic() + 120
    while not (met := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return met


def wait_for_progress(job, text):
    eventually(lambda: text in job.poll().get("progress", {}).get("progress-text.children", ""))


def job_processes(server):
    """The server's descendants, but for those that multiprocess keeps for itself."""
    found = []
    for process in psutil.Process(server.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if process.ppid() != server.pid or "spawn_main" in " ".join(process.cmdline()):
                found.append(process)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def listens(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def started(*command, **options):
    with Popen([str(part) for part in command], cwd=ROOT, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def has_ended(process):
    """An orphan stays a zombie where nothing collects it, as in many containers."""
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True
