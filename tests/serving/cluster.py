"""The three programs of a shared deployment, on loopback."""

import os
import secrets
import shutil
import sys
from contextlib import contextmanager, suppress
from subprocess import DEVNULL

import psutil
import pytest

from benchmarks.caller import Caller
from tests.serving.support import eventually, listens, started
from tests.support.browser import serve


def program(name):
    if not (path := shutil.which(name)):
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"no {name}: install it to test the shared deployment")
    return path


@contextmanager
def redis_server(port, folder, *more):
    flags = "--bind", "127.0.0.1", "--port", port, "--save", "", "--dir", folder
    with started(program("redis-server"), *flags, *more, stdout=DEVNULL):
        eventually(lambda: listens(port))
        yield f"redis://127.0.0.1:{port}/0"


@contextmanager
def worker_and_server(url, **variables):
    """The Celery worker's main process, and a visitor of the server."""
    env = (
        os.environ | {"REDIS_URL": url, "FAIR_ENVELOPES_SECRET": secrets.token_hex(16)} | variables
    )
    celery = sys.executable, "-m", "celery", "-A", "app:celery", "worker", "--concurrency", 1
    with (
        started(*celery, "--without-mingle", "--without-gossip", env=env) as process,
        serve(env=env) as (address, _),
    ):
        worker = psutil.Process(process.pid)
        try:
            yield worker, Caller(address)
        finally:
            for own in (worker, *worker.children(recursive=True)):  # quicker than an orderly end
                with suppress(psutil.NoSuchProcess):
                    own.kill()
