import os
import sys
import time
from contextlib import closing

import pytest

from components.jobs.rules import BUSY, failed, niced, timed_out
from components.serving.job_queue import JobQueue, Ticket
from components.serving.local import LocalManager
from components.serving.options import Options
from components.storage.store import DiskStore
from tests.serving.support import eventually


@pytest.fixture
def queue(tmp_path):
    with closing(DiskStore(tmp_path)) as store:
        yield JobQueue(store, slots=2)


def claimed(queue):
    return [ticket.job for ticket in iter(queue.claim, None)]


def test_jobs_take_the_slots_in_turn(queue):
    for job in "abcd":
        queue.join(Ticket(job, can_wait=False))
    assert claimed(queue) == ["a", "b"]
    assert [queue.ahead_of(job) for job in "abcd"] == [0, 0, 2, 3]
    queue.leave("a")
    assert (claimed(queue), queue.ahead_of("d")) == (["c"], 2)


def test_studies_pass_other_jobs_and_have_a_slot_kept_for_them(queue):
    for job in ("day", "audit"):
        queue.join(Ticket(job, can_wait=True))
    assert claimed(queue) == ["day"]
    for job in ("study", "later study"):
        queue.join(Ticket(job, can_wait=False))
    assert claimed(queue) == ["study"]
    queue.leave("day")
    assert claimed(queue) == ["later study"]
    queue.leave("study")
    assert claimed(queue) == ["audit"]


def test_work_ahead_takes_no_slot_and_is_refused_by_a_busy_server(queue):
    def ahead(job):
        return queue.join(Ticket(job, can_wait=False, is_ahead=True))

    assert (ahead("ahead"), ahead("second")) == (True, False)
    for job in "abc":
        queue.join(Ticket(job, can_wait=False))
    assert (claimed(queue), queue.ahead_of("c")) == (["ahead", "a", "b"], 2)
    queue.leave("ahead")
    assert not ahead("while one waits")
    queue.leave("c")
    assert not ahead("while the slots are full")
    queue.leave("b")
    assert ahead("beside one")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux gives each thread a priority")
def test_niced_work_leaves_the_process_its_priority():
    before = os.nice(0)
    assert (niced(lambda: os.nice(0)), os.nice(0)) == (19, before)


def test_a_dead_server_process_holds_no_slot(queue, monkeypatch):
    for job in "abc":
        queue.join(Ticket(job, can_wait=False))
    claimed(queue)
    monkeypatch.setattr("psutil.pid_exists", lambda pid: False)
    assert queue.claim().job == "c"


def test_only_a_job_that_is_polled_keeps_its_place(queue, monkeypatch):
    for job in ("open page", "closed page"):
        queue.join(Ticket(job, can_wait=False))
    start = time.time()
    for minutes in (1, 2):
        monkeypatch.setattr("time.time", lambda minutes=minutes: start + 60 * minutes)
        assert queue.renew("open page")
    assert claimed(queue) == ["open page"]


def test_a_full_queue_and_the_time_limit_each_end_a_job_with_a_message(tmp_path, monkeypatch):
    monkeypatch.setattr("components.serving.job_queue.MAX_QUEUED", 1)
    with closing(LocalManager(tmp_path, Options(time_limit=1))) as manager:
        manager.register("sleep", time.sleep, progress=False)
        for key in ("first", "second"):
            manager.call_job_fn(key, manager.func_registry["sleep"], [600], {})
        assert manager.get_result("second", "second") == failed(BUSY)
        eventually(lambda: manager.result_ready("first"))
        assert manager.get_result("first", "first") == failed(timed_out(1))
