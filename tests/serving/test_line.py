import time
from contextlib import closing

import pytest

from components.jobs import BUSY, failed, timed_out
from components.serving.line import Line, Ticket
from components.serving.local import LocalManager
from components.serving.options import Options
from components.serving.store import DiskStore
from tests.serving.support import eventually


@pytest.fixture
def line(tmp_path):
    with closing(DiskStore(tmp_path)) as store:
        yield Line(store, slots=2)


def claimed(line):
    return list(iter(line.claim, None))


def test_jobs_take_the_slots_in_turn(line):
    for job in "abcd":
        line.join(Ticket(job, can_wait=False))
    assert claimed(line) == ["a", "b"]
    assert [line.ahead_of(job) for job in "abcd"] == [0, 0, 2, 3]
    line.leave("a")
    assert (claimed(line), line.ahead_of("d")) == (["c"], 2)


def test_studies_pass_other_jobs_and_have_a_slot_kept_for_them(line):
    for job in ("day", "audit"):
        line.join(Ticket(job, can_wait=True))
    assert claimed(line) == ["day"]
    for job in ("study", "later study"):
        line.join(Ticket(job, can_wait=False))
    assert claimed(line) == ["study"]
    line.leave("day")
    assert claimed(line) == ["later study"]
    line.leave("study")
    assert claimed(line) == ["audit"]


def test_a_dead_server_process_holds_no_slot(line, monkeypatch):
    for job in "abc":
        line.join(Ticket(job, can_wait=False))
    claimed(line)
    monkeypatch.setattr("psutil.pid_exists", lambda pid: False)
    assert line.claim() == "c"


def test_only_a_job_that_is_polled_keeps_its_place(line, monkeypatch):
    for job in ("open page", "closed page"):
        line.join(Ticket(job, can_wait=False))
    start = time.time()
    for minutes in (1, 2):
        monkeypatch.setattr("time.time", lambda minutes=minutes: start + 60 * minutes)
        assert line.renew("open page")
    assert claimed(line) == ["open page"]


def test_a_full_line_and_the_time_limit_each_end_a_job_with_a_message(tmp_path, monkeypatch):
    monkeypatch.setattr("components.serving.line.MAX_TICKETS", 1)
    with closing(LocalManager(tmp_path, Options(time_limit=1))) as manager:
        manager.register("sleep", time.sleep, progress=False)
        for key in ("first", "second"):
            manager.call_job_fn(key, manager.func_registry["sleep"], [600], {})
        assert manager.get_result("second", "second") == failed(BUSY)
        eventually(lambda: manager.result_ready("first"))
        assert manager.get_result("first", "first") == failed(timed_out(1))
