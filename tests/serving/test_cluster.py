"""A real Redis, a real Celery worker and a server."""

import base64
import json
import os
import secrets
import shutil
import sys
from contextlib import ExitStack, closing, contextmanager
from subprocess import DEVNULL
from types import SimpleNamespace
from urllib.error import HTTPError

import psutil
import pytest

from benchmarks.caller import Caller, controls
from components.jobs.rules import DIED, failed
from components.storage.redis_store import KEPT_S, RedisStore, connect
from components.storage.store import StoreError
from tests.serving.support import SLOW, eventually, free_port, listens, started, wait_for_progress
from tests.support.browser import ROOT, serve


@contextmanager
def redis_server(port, folder):
    if not (program := shutil.which("redis-server")):
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("no redis-server: install Redis to test the shared deployment")
    flags = "--bind", "127.0.0.1", "--port", port, "--save", "", "--dir", folder
    with started(program, *flags, stdout=DEVNULL):
        eventually(lambda: listens(port))
        yield f"redis://127.0.0.1:{port}/0"


@pytest.fixture
def cluster(tmp_path):
    port = free_port()
    with ExitStack() as redis:
        url = redis.enter_context(redis_server(port, tmp_path))
        env = os.environ | {"REDIS_URL": url, "FAIR_ENVELOPES_SECRET": secrets.token_hex(16)}
        celery = sys.executable, "-m", "celery", "-A", "app:celery", "worker", "--concurrency", 1
        with (
            started(*celery, "--without-mingle", "--without-gossip", env=env) as process,
            serve(env=env) as (address, _),
        ):
            worker = psutil.Process(process.pid)
            yield SimpleNamespace(
                caller=Caller(address),
                worker=worker,
                stop_redis=redis.close,
                start_redis=lambda: redis.enter_context(redis_server(port, tmp_path)),
            )
            for own in (*worker.children(), worker):  # quicker than Celery's orderly end
                own.kill()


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
    (audit,) = caller.draw(shown)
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
