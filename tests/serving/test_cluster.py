"""A real Redis, a real Celery worker and a server."""

import base64
import json
from contextlib import ExitStack, closing
from types import SimpleNamespace
from urllib.error import HTTPError

import pytest

from benchmarks.caller import controls
from components.jobs.rules import BUSY, DIED, after_studies, ahead_of_need, failed, timed_out
from components.serving.cluster import ClusterManager
from components.serving.options import Options
from components.storage.redis_store import KEPT_S, RedisStore, connect
from components.storage.store import StoreError
from engine.importers.opendss.answer import PLACE_FILE
from tests.serving.cluster import redis_server, worker_and_server
from tests.serving.support import (
    SLOW,
    eventually,
    free_port,
    has_ended,
    wait_for_progress,
)
from tests.support.browser import ROOT
from tests.support.scripts import ENDLESS


@pytest.fixture
def cluster(tmp_path):
    port = free_port()
    with ExitStack() as redis:
        url = redis.enter_context(redis_server(port, tmp_path))
        with worker_and_server(url) as (worker, caller):
            yield SimpleNamespace(
                caller=caller,
                worker=worker,
                stop_redis=redis.close,
                start_redis=lambda: redis.enter_context(redis_server(port, tmp_path)),
            )


def test_entries_expire_and_only_the_same_secret_opens_them(tmp_path):
    with (
        redis_server(free_port(), tmp_path) as url,
        closing(connect(url)) as redis,
        closing(RedisStore(url, "ours", "studies")) as ours,
        closing(RedisStore(url, "theirs", "studies")) as theirs,
    ):
        ours.put("key", [1])
        assert ours.get("key") == [1]
        assert 0 < redis.ttl("fair-envelopes:studies:key") <= KEPT_S
        theirs.put("key", [2])
        assert ours.get("key") is None


def test_the_queues_hold_only_so_many_jobs_that_are_still_wanted(tmp_path, monkeypatch):
    monkeypatch.setattr("components.serving.cluster.MAX_QUEUED", 2)
    with (
        redis_server(free_port(), tmp_path) as url,
        closing(connect(url)) as redis,
        closing(ClusterManager(Options(redis_url=url, secret="s" * 32))) as manager,
    ):
        study = manager.make_job_fn(print, False, "study")
        follow_up = manager.make_job_fn(after_studies(lambda: None), False, "follow-up")

        def send(job_fn):
            job = manager.call_job_fn("key", job_fn, [], {})
            return job, manager.get_result("key", job)

        (first, _), _ = send(study), send(follow_up)
        assert send(study)[1] == send(follow_up)[1] == failed(BUSY)
        manager.terminate_job(first)
        assert send(study)[1] is manager.UNDEFINED
        assert (redis.llen("studies"), redis.llen("wishes")) == (1, 1)


def test_work_ahead_gives_way_to_any_other_job(tmp_path):
    with (
        redis_server(free_port(), tmp_path) as url,
        closing(ClusterManager(Options(redis_url=url, secret="s" * 32))) as manager,
    ):
        study = manager.make_job_fn(print, False, "study")
        ahead = manager.make_job_fn(ahead_of_need(lambda: None), False, "ahead")

        def send(job_fn):
            return manager.call_job_fn("key", job_fn, [], {})

        first = send(ahead)
        assert manager.get_result("key", send(ahead)) == failed(BUSY)
        assert manager.get_result("key", first) is manager.UNDEFINED
        send(study)
        assert manager.get_result("key", first) == failed(DIED)
        assert manager.get_result("key", send(ahead)) == failed(BUSY)


def endless_import(caller, worker, temporary):
    """The job, once its OpenDSS process runs and the visitor's files are on the worker's disk."""
    content = base64.b64encode(ENDLESS.encode()).decode()
    sent = caller.call("sent", {"sent": [["mine.dss", f"data:,{content}"]]})
    job = caller.start("attempt", sent["response"]["attempt"]["data"])
    eventually(lambda: list(temporary.rglob(PLACE_FILE)))
    assert list(temporary.rglob("mine.dss"))
    (opendss,) = set(worker.children(recursive=True)) - set(worker.children())
    return job, opendss


def assert_nothing_is_left(opendss, temporary):
    eventually(lambda: not list(temporary.glob("fair-envelopes-*")))
    eventually(lambda: has_ended(opendss))


@pytest.mark.slow
def test_an_import_that_is_cancelled_or_killed_leaves_nothing(tmp_path):
    with (
        redis_server(free_port(), tmp_path) as url,
        worker_and_server(url, TMPDIR=str(tmp_path)) as (worker, caller),
    ):
        job, opendss = endless_import(caller, worker, tmp_path)
        job.cancel()
        assert job.outcome() == {}
        assert_nothing_is_left(opendss, tmp_path)

        job, opendss = endless_import(caller, worker, tmp_path)
        opendss.parent().kill()
        assert job.outcome() == failed(DIED)
        assert_nothing_is_left(opendss, tmp_path)


@pytest.mark.slow
def test_the_time_limit_ends_a_job_and_the_worker_takes_the_next(tmp_path):
    variables = {"TMPDIR": str(tmp_path), "FAIR_ENVELOPES_TIME_LIMIT": "8"}
    with (
        redis_server(free_port(), tmp_path) as url,
        worker_and_server(url, **variables) as (worker, caller),
    ):
        job, opendss = endless_import(caller, worker, tmp_path)
        assert job.outcome() == failed(timed_out(8))
        assert_nothing_is_left(opendss, tmp_path)
        assert "key" in caller.study(controls("nw1", step_deg=45))


@pytest.mark.slow
def test_jobs_run_on_a_worker_through_every_mishap(cluster, study):
    """One test, because the three programs are slow to start."""
    shown = upload_and_study(cluster.caller)
    assert cluster.caller.result(shown).scenarios[0].total_area == pytest.approx(
        study("street", step_deg=45).scenarios[0].total_area
    )
    cancel_one_job_and_kill_the_next(cluster.caller, cluster.worker)
    lose_redis(cluster)
    shown = cluster.caller.study(controls("nw1", step_deg=30))
    assert cluster.caller.result(shown).settings.step_deg == 30


def upload_and_study(caller):
    content = base64.b64encode((ROOT / "feeders" / "street.json").read_bytes()).decode()
    sent = caller.call("sent", {"sent": [["mine.json", f"data:,{content}"]]})
    key = caller.start("attempt", sent["response"]["attempt"]["data"]).outcome()["key"]
    shown = caller.study(controls("street", step_deg=45) | {"feeder": key})
    audit, _ = caller.draw(shown)  # the other finds what binds
    assert caller.start("follow_up", audit).outcome() == {"key": audit["key"]}
    return shown


def cancel_one_job_and_kill_the_next(caller, worker):
    first = caller.start("job", SLOW)
    wait_for_progress(first, "VUF")
    follow_up = caller.start("follow_up", {"key": "any"})
    second = caller.start("job", SLOW)
    wait_for_progress(second, "Waiting for a free worker")
    first.cancel()
    assert first.outcome() == {}
    wait_for_progress(second, "VUF")
    assert "response" not in follow_up.poll()  # the study has passed it
    (process,) = worker.children()
    process.kill()
    assert second.outcome() == failed(DIED)


def lose_redis(cluster):
    caller, outage = cluster.caller, failed(str(StoreError()))
    job = caller.start("job", SLOW)
    wait_for_progress(job, "VUF")
    cluster.stop_redis()
    assert job.outcome() == outage
    assert caller.start("job", SLOW).outcome() == outage
    answer = caller.call("request", {"request": {"id": 1} | SLOW})
    assert answer["sideUpdate"]["status-text"] == {"children": outage["error"]}
    with pytest.raises(HTTPError, match="503"):
        caller.fetch("health")

    cluster.start_redis()
    assert job.outcome() == failed(DIED)
    assert json.loads(caller.fetch("health"))["status"] == "ok"
