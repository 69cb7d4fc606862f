import os
import sys
from contextlib import suppress

import psutil
import pytest
from playwright.sync_api import expect

from tests.serving.support import eventually, job_processes
from tests.support.browser import serve


def start_slow_job(visitor):
    visitor.open_more()
    visitor.type("step_deg", 1)
    visitor.page.wait_for_url("**step_deg=1*")
    visitor.expect_state("done")
    visitor.choose("solver", "Ipopt")
    visitor.expect_text("#progress-text", "of 1080 rays")


def running_job(server):
    """Others may be waiting for a job, getting ready for one, or ending the last audit."""

    def alone():
        with suppress(psutil.NoSuchProcess):
            busy = [job for job in job_processes(server) if job.cpu_percent(0.2) > 5]
            return len(busy) == 1 and busy[0]

    return eventually(alone)


@pytest.mark.slow
def test_the_old_result_stays_usable_and_cancel_ends_the_job(server, visitor, study):
    page, old = visitor.page, study("nw1", step_deg=1)
    start_slow_job(visitor)
    job = running_job(server[1])
    expect(page.locator(".old-badge")).to_be_visible()
    page.get_by_role("button", name="PV 9b").click()
    visitor.expect_polygons(old, unit=4, state="running")

    page.get_by_role("button", name="Cancel").click()
    visitor.expect_state("cancelled")
    job.wait(30)
    visitor.expect_polygons(old, unit=4, state="cancelled")
    expect(page.locator(".old-badge")).to_be_visible()

    page.get_by_role("button", name="Run again").click()
    visitor.expect_text("#progress-text", "of 1080 rays")
    job = running_job(server[1])
    visitor.choose("solver", "Fast")
    visitor.expect_polygons(old, unit=4)
    job.wait(30)
    expect(page.locator(".old-badge")).to_be_hidden()


def test_a_job_that_dies_is_reported_and_the_next_one_runs(server, visitor, study):
    start_slow_job(visitor)
    running_job(server[1]).kill()
    expect(visitor.page.locator("#status-text")).to_contain_text("stopped unexpectedly")
    visitor.choose("solver", "Fast")
    visitor.expect_polygons(study("nw1", step_deg=1))


@pytest.mark.slow
def test_two_visitors_each_end_on_their_last_setting(server, visit, study):
    first, second = visit(server[0]), visit(server[0])
    second.open_more()
    for value in (0.7, 0.75, 0.9):
        first.type("vuf_limit_pct", value)
        second.type("step_deg", 40 * value)
    first.expect_polygons(study("nw1", vuf_limit_pct=0.9))
    second.expect_polygons(study("nw1", step_deg=36))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows gives a terminated process no notice")
@pytest.mark.slow
def test_a_stopped_server_is_reported_and_leaves_nothing_behind(visit, tmp_path):
    """With jobs spawned, as on macOS."""
    with serve(spawn=True, env=os.environ | {"TMPDIR": str(tmp_path)}) as (address, server):
        visitor = visit(address)
        start_slow_job(visitor)
        (folder,) = tmp_path.glob("fair-envelopes-*")
        assert folder.stat().st_mode & 0o077 == 0
        jobs = job_processes(server)
    expect(visitor.page.locator("#status-text")).to_contain_text("The server does not answer")
    visitor.faults.clear()  # the browser has logged the refused connections
    assert (server.returncode, folder.exists()) == (0, False)
    assert jobs
    assert not any(job.is_running() for job in jobs)
