"""A real server with nothing but a prefix and a cap set, asked as the page asks it."""

import json
import os
import sys
from urllib.error import HTTPError

import diskcache
import psutil
import pytest

from benchmarks.caller import Caller, Job, controls
from benchmarks.classroom import hold_lesson
from components.jobs.rules import DIED, TOO_LARGE, failed
from components.storage.studies import entry_key
from tests.serving.support import (
    SLOW,
    eventually,
    free_port,
    job_processes,
    listens,
    started,
    wait_for_progress,
)
from tests.support.browser import serve


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("server") / "kept"


@pytest.fixture(scope="module")
def server(folder):
    with serve("--prefix", "lab", "--jobs", "2", "--folder", folder) as (address, process):
        process.address = address
        yield process
        wait_for_progress(Caller(address).start("job", SLOW), "VUF")
        (job,) = job_processes(process)
    assert not job.is_running()


@pytest.fixture
def caller(server):
    yield Caller(server.address)
    eventually(lambda: not job_processes(server))


def test_everything_is_under_the_prefix(caller):
    assert caller.address.endswith("/lab/")
    assert b'href="/lab/vendor/bootstrap.min.css"' in caller.fetch("")
    assert b"Bootstrap" in caller.fetch("vendor/bootstrap.min.css")
    assert json.loads(caller.fetch("health"))["status"] == "ok"
    caller.address = caller.address.removesuffix("lab/")
    with pytest.raises(HTTPError, match="404"):
        caller.fetch("health")


@pytest.mark.slow
def test_a_small_class_gets_its_own_results(server):
    lesson = hold_lesson(server.address, psutil.Process(server.pid), visitors=3)
    assert lesson.right == 3
    assert lesson.peak_processes <= 5  # the server, two of multiprocess's own, and two jobs


def test_a_killed_job_is_reported_and_the_next_in_line_takes_its_slot(server, caller):
    first = caller.start("job", SLOW)
    wait_for_progress(first, "VUF")
    (process,) = job_processes(server)
    second = caller.start("job", SLOW)
    third = caller.start("job", {"controls": controls("nw1", step_deg=45)})
    wait_for_progress(third, "Waiting: 2 jobs are ahead")
    process.kill()
    assert first.outcome() == failed(DIED)
    assert caller.result(third.outcome()).settings.step_deg == 45
    second.cancel()
    assert second.outcome() == {}


@pytest.mark.slow
def test_a_hundred_cancels_leave_nothing_behind(server, caller, folder):
    for k in range(25):
        jobs = [caller.start("job", SLOW) for _ in range(4)]
        if k % 8 == 0:
            wait_for_progress(jobs[0], "VUF")
        assert len(job_processes(server)) <= 2
        for job in jobs:
            job.cancel()
    eventually(lambda: not job_processes(server) and not list(folder.glob("tmp*")))
    assert "key" in caller.study(controls("nw1", step_deg=40))


def test_a_corrupt_entry_is_computed_again(caller, folder):
    job = {"controls": controls("nw1", step_deg=30)}
    key = caller.start("job", job).outcome()["key"]
    with diskcache.Cache(folder / "studies") as entries:
        entries[entry_key(key)] = entries[entry_key(key)][::-1]
    assert caller.result(caller.study(job["controls"])).settings.step_deg == 30


def test_a_job_checks_its_own_input(caller):
    def error(store, data):
        return caller.start(store, data).outcome()["error"]

    assert "Angle" in error("job", {"controls": controls("nw1") | {"step_deg": "0.001"}})
    assert "does not hold it" in error("job", {"controls": controls("nw1") | {"feeder": __file__}})
    assert error("job", SLOW | {"padding": "x" * 2**20}) == TOO_LARGE
    assert "does not hold it" in error("attempt", {"upload": "nw1"})
    day = {"kind": "day", "changes": {"interval_min": 1}}
    study = caller.study(controls("nw1"))["key"]
    assert "interval_min" in error("follow_up", {"key": "", "study": study, "follow_up": day})


def test_a_visitor_cannot_cancel_the_job_of_another(server, caller):
    job = caller.start("job", {"controls": controls("nw1", step_deg=20)})
    Job(Caller(server.address), "job", job.handles).cancel()
    assert "key" in job.outcome()


@pytest.mark.skipif(sys.platform == "win32", reason="gunicorn does not run on Windows")
@pytest.mark.slow
def test_gunicorn_workers_share_jobs_and_results(tmp_path):
    """Two masters with a worker each, since only so can a request choose its worker."""
    environment = os.environ | {"TMPDIR": str(tmp_path), "FAIR_ENVELOPES_PREFIX": "lab"}
    ports = free_port(), free_port()
    one, other = (
        started(
            *(sys.executable, "-m", "gunicorn", "app:server", "--no-control-socket"),
            *("--bind", f"127.0.0.1:{port}", "--timeout", 120),
            env=environment,
        )
        for port in ports
    )
    with one, other:
        eventually(lambda: all(map(listens, ports)))
        caller = Caller(f"http://127.0.0.1:{ports[0]}/lab/")
        job = caller.start("job", {"controls": controls("nw1", step_deg=45)})
        caller.address = f"http://127.0.0.1:{ports[1]}/lab/"
        assert caller.result(job.outcome()).settings.step_deg == 45


@pytest.mark.slow
def test_spawned_processes_serve_many_jobs_and_end_with_one_that_is_stopped():
    with serve(spawn=True) as (address, server):
        caller = Caller(address)
        assert "key" in caller.study(controls("nw1", step_deg=45))
        waiting = set(job_processes(server))
        for step_deg in (30, 20):
            key = caller.study(controls("nw1", step_deg=step_deg))
            assert caller.result(key).settings.step_deg == step_deg
        assert waiting & set(job_processes(server))

        job = caller.start("job", SLOW)
        wait_for_progress(job, "VUF")
        busy = set(job_processes(server))
        job.cancel()
        eventually(lambda: len(busy - set(job_processes(server))) == 1)

        for process in job_processes(server):  # one that dies while it waits costs no job
            process.kill()
        assert "key" in caller.study(controls("nw1", step_deg=40))
