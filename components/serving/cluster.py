"""Jobs on Celery workers, on any machine that reaches the same Redis."""

import hmac
import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, cast
from uuid import uuid4

from celery import Celery, current_task, signals, states
from celery.exceptions import BackendError, OperationalError, TimeLimitExceeded
from dash import CeleryManager, no_update
from redis import RedisError

from components.jobs.rules import (
    BUSY,
    DIED,
    MAX_QUEUED,
    TOO_LARGE,
    failed,
    is_ahead,
    is_too_large,
    may_wait,
    timed_out,
)
from components.serving.job_status import JobStatus
from components.serving.options import Options
from components.serving.redis_tls import split_tls
from components.serving.scratch import own_scratch, remove_abandoned
from components.storage.redis_store import TIMEOUTS, connect
from components.storage.store import StoreError, reaching

_FAULTS = (RedisError, OperationalError, BackendError)
# A worker takes from the queue whose name sorts first. Deployments rely on these names.
_STUDIES, _FOLLOW_UPS = "studies", "wishes"
_KEPT_S = 3600
# Holds the id of the one job that works ahead of need.
_AHEAD, _AHEAD_KEPT_S = "fair-envelopes:ahead", 60
# These stand in for the id of a job that was not sent, since Dash has no way to refuse one.
_REFUSALS = {"too-large": TOO_LARGE, "busy": BUSY, "unsent": str(StoreError())}


def celery_app(options: Options) -> Celery:
    url, tls = split_tls(options.redis_url)
    app = Celery("fair-envelopes", broker=url, backend=url)
    app.conf.update(
        broker_use_ssl=tls,
        redis_backend_use_ssl=tls,
        accept_content=["json"],
        task_queues={_STUDIES: {}, _FOLLOW_UPS: {}},
        task_default_queue=_STUDIES,
        task_time_limit=options.time_limit,
        task_ignore_result=True,  # Dash stores results itself
        task_store_errors_even_if_ignored=True,
        task_publish_retry_policy={"max_retries": 1},
        result_expires=_KEPT_S,
        result_backend_transport_options={"retry_policy": {"max_retries": 1}},
        broker_transport_options={"queue_order_strategy": "sorted", "max_retries": 1} | TIMEOUTS,
        broker_connection_max_retries=None,
        worker_concurrency=options.jobs,
        worker_prefetch_multiplier=1,
        worker_disable_prefetch=True,  # or a study could wait at a busy worker while one is idle
        **{f"redis_{name}": seconds for name, seconds in TIMEOUTS.items()},
    )
    signals.worker_process_init.connect(remove_abandoned)
    signals.worker_shutdown.connect(remove_abandoned)
    return app


class _UnwantedError(Exception):
    """The job's page has gone, or Redis has forgotten the job."""


class ClusterManager(CeleryManager):
    """Dash's manager, but a job that dies, overruns or is lost says so."""

    def __init__(self, options: Options) -> None:
        url, tls = split_tls(options.redis_url)
        self._options, self._redis = options, connect(url, **tls)
        self._tasks_ahead: set[str] = set()
        super().__init__(celery_app(options))

    def make_job_fn(self, fn: Callable[..., Any], progress: bool, key: Any = None) -> Any:
        task = super().make_job_fn(partial(self._while_wanted, fn, progress), progress, key)
        if is_ahead(fn):
            self._tasks_ahead.add(task.name)
        queue = _FOLLOW_UPS if may_wait(fn) or is_ahead(fn) else _STUDIES
        return task.signature(queue=queue, expires=_KEPT_S)

    def call_job_fn(self, key: str, job_fn: Any, args: Any, context: Any) -> str:
        """The context is left out: it holds the request's cookies, and no job needs it."""
        if is_too_large(args):
            return "too-large"
        job, progress_key = str(uuid4()), self._make_progress_key(key)
        with suppress(StoreError), reaching(*_FAULTS):
            if job_fn.task not in self._tasks_ahead:
                self._end_work_ahead()
            elif self._queued() or not self._redis.set(_AHEAD, job, nx=True, ex=_AHEAD_KEPT_S):
                return "busy"
            if not self._has_room():
                return "busy"
            JobStatus(self._redis, job).create()
            self.handle.backend.set(progress_key, '[0, "Waiting for a free worker"]')
            job_fn.apply_async((key, progress_key, args, {}), task_id=job)
            return job
        return "unsent"

    def get_progress(self, key: str) -> Any:
        with reaching(*_FAULTS):
            return super().get_progress(key)

    def get_result(self, key: str, job: str | None) -> Any:
        if job in _REFUSALS:
            return failed(_REFUSALS[job])
        with reaching(*_FAULTS):
            if JobStatus(self._redis, str(job)).is_stopped():
                return no_update
            ending = self._ending(str(job))  # first, or a job that ends just now would be lost
            if (result := super().get_result(key, None)) is self.UNDEFINED:
                return ending
            JobStatus(self._redis, str(job)).remove()
            return result

    def get_updated_props(self, key: str) -> dict[str, Any]:
        """No job sets any, and asking would fail a second time when Redis is away."""
        return {}

    def job_running(self, job: str) -> bool:
        """Always, so that the page polls until `get_result` says how the job ended."""
        return True

    def terminate_job(self, job: str | None) -> None:
        """Not a job that has delivered, whose process may be at work on the next one."""
        with suppress(StoreError), reaching(*_FAULTS):
            if job and JobStatus(self._redis, job).stop():
                self._forget_if_ahead(job)
                super().terminate_job(job)

    def get_or_create_signing_secret(self, generate: Callable[[], bytes]) -> bytes:
        """Not kept in Redis, so that the servers still agree on it after Redis restarts."""
        return hmac.digest(self._options.secret.encode(), b"job handles", "sha256")

    def close(self) -> None:
        self.handle.close()
        self._redis.close()

    def _end_work_ahead(self) -> None:
        """It may hold the last worker. Its page is told that it was lost, and asks again later."""
        if job := cast(bytes | None, self._redis.getdel(_AHEAD)):
            JobStatus(self._redis, job.decode()).remove()
            super().terminate_job(job.decode())

    def _has_room(self) -> bool:
        """Celery keeps a job that nobody wants until a worker is free. Those go, if need be."""
        if self._queued() < MAX_QUEUED:
            return True
        for queue in (_STUDIES, _FOLLOW_UPS):
            for message in cast(list[Any], self._redis.lrange(queue, 0, -1)):
                if not JobStatus(self._redis, json.loads(message)["headers"]["id"]).is_wanted():
                    self._redis.lrem(queue, 1, message)
        return self._queued() < MAX_QUEUED

    def _queued(self) -> int:
        return sum(self._redis.llen(queue) for queue in (_STUDIES, _FOLLOW_UPS))

    def _while_wanted(self, fn: Callable[..., Any], progress: bool, *args: Any) -> Any:
        """Runs on the worker, and gives up at the first step that nobody waits for."""
        status = JobStatus(self._redis, current_task.request.id)

        def check() -> None:
            if not status.is_wanted():
                raise _UnwantedError

        def set_progress(value: object) -> None:
            check()
            args[0](value)

        status.start(self._options.time_limit)
        try:
            check()
            with own_scratch():
                return fn(set_progress, *args[1:]) if progress else fn(*args)
        except _UnwantedError:
            return failed(DIED)
        finally:
            self._forget_if_ahead(current_task.request.id)

    def _forget_if_ahead(self, job: str) -> None:
        if self._redis.get(_AHEAD) == job.encode():
            self._redis.delete(_AHEAD)

    def _ending(self, job: str) -> Any:
        """How a job ended if it left no result. Undefined while it waits or runs."""
        task = self.handle.backend.get_task_meta(job)
        if isinstance(task["result"], TimeLimitExceeded):
            return failed(timed_out(self._options.time_limit))
        is_alive = task["status"] == states.PENDING and JobStatus(self._redis, job).renew()
        return self.UNDEFINED if is_alive else failed(DIED)
