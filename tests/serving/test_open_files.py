"""macOS lets a process have 256 files open."""

import gc
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, closing
from functools import partial
from urllib.parse import urlsplit

import psutil
import pytest

from benchmarks.classroom import hold_lesson
from components.serving.local import LocalManager
from components.serving.options import Options
from tests.serving.support import eventually
from tests.support.browser import ROOT, serve

resource = pytest.importorskip("resource", reason="Windows has no such limit")


def limited(soft, hard):
    return {"preexec_fn": partial(resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard))}


def room(soft, hard, jobs):
    program = (
        "import resource; from components.serving.open_files import make_room;"
        f"print(make_room({jobs}), resource.getrlimit(resource.RLIMIT_NOFILE)[0])"
    )
    options = {"cwd": ROOT, "capture_output": True, "text": True} | limited(soft, hard)
    done = subprocess.run([sys.executable, "-c", program], **options)
    return *map(int, done.stdout.split()), done.stderr


def test_the_soft_limit_is_raised_where_that_is_allowed():
    connections, soft, warning = room(256, 1024, jobs=8)
    assert (connections, warning) == (400, "")
    assert soft > 2 * connections


def test_connections_fit_a_hard_limit():
    connections, soft, warning = room(128, 256, jobs=8)
    assert (soft, warning) == (256, "")
    assert 30 < connections < soft / 2
    assert "raise `ulimit -n`" in room(256, 256, jobs=32)[2]


def test_a_job_that_has_ended_holds_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr("components.serving.local.run_apart", lambda *_: None)
    with closing(LocalManager(tmp_path, Options(jobs=1))) as manager, ExitStack() as stack:
        manager.register("nothing", print, progress=False)
        stack.callback(gc.enable)
        gc.disable()

        def files_after_job(key):
            others = set(threading.enumerate())
            manager.call_job_fn(key, manager.func_registry["nothing"], [], {})
            eventually(lambda: set(threading.enumerate()) <= others)
            return sum(tmp_path.name in file.path for file in psutil.Process().open_files())

        assert len({files_after_job(f"job {k}") for k in range(5)}) == 1


@pytest.mark.slow
def test_a_class_is_served_within_a_hard_limit_of_256():
    with serve("--jobs", "8", **limited(256, 256)) as (address, server), ExitStack() as browsers:
        for _ in range(6 * 30):  # a browser keeps six connections open after loading the page
            connection = browsers.enter_context(socket.socket())
            connection.setblocking(False)
            connection.connect_ex(("127.0.0.1", urlsplit(address).port))
        assert hold_lesson(address, psutil.Process(server.pid), visitors=30).right == 30
