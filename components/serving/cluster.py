"""Jobs on Celery workers, on any machine that reaches the same Redis."""

import hmac
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any
from uuid import uuid4

from celery import Celery, current_task, states
from celery.exceptions import BackendError, OperationalError, TimeLimitExceeded
from dash import CeleryManager, no_update
from redis import RedisError

from components.jobs.rules import DIED, TOO_LARGE, failed, is_too_large, may_wait, timed_out
from components.serving.job_status import JobStatus
from components.serving.options import Options
from components.storage.redis_store import TIMEOUT_S, connect
from components.storage.store import StoreError, reaching

_FAULTS = (RedisError, OperationalError, BackendError)
# A worker takes from the queue whose name sorts first. Deployments rely on these names.
_STUDIES, _FOLLOW_UPS = "studies", "wishes"
_KEPT_S = 3600
# These stand in for the id of a job that was not sent, since Dash has no way to refuse one.
_REFUSALS = {"too-large": TOO_LARGE, "unsent": str(StoreError())}


def celery_app(options: Options) -> Celery:
    timeouts = {"socket_timeout": TIMEOUT_S, "socket_connect_timeout": TIMEOUT_S}
    app = Celery("fair-envelopes", broker=options.redis_url, backend=options.redis_url)
    app.conf.update(
        accept_content=["json"],
        task_queues={_STUDIES: {}, _FOLLOW_UPS: {}},
        task_default_queue=_STUDIES,
        task_time_limit=options.time_limit,
        task_ignore_result=True,  # Dash stores results itself
        task_store_errors_even_if_ignored=True,
        task_publish_retry_policy={"max_retries": 1},
        result_expires=_KEPT_S,
        result_backend_transport_options={"retry_policy": {"max_retries": 1}},
        broker_transport_options={"queue_order_strategy": "sorted", "max_retries": 1} | timeouts,
        broker_connection_max_retries=None,
        worker_concurrency=options.jobs,
        worker_prefetch_multiplier=1,
        worker_disable_prefetch=True,  # or a study could wait at a busy worker while one is idle
        **{f"redis_{name}": seconds for name, seconds in timeouts.items()},
    )
    return app


class _UnwantedError(Exception):
    """The job's page has gone, or Redis has forgotten the job."""


class ClusterManager(CeleryManager):
    """Dash's manager, but a job that dies, overruns or is lost says so."""

    def __init__(self, options: Options) -> None:
        self._options, self._redis = options, connect(options.redis_url)
        super().__init__(celery_app(options))

    def make_job_fn(self, fn: Callable[..., Any], progress: bool, key: Any = None) -> Any:
        task = super().make_job_fn(partial(self._while_wanted, fn, progress), progress, key)
        return task.signature(queue=_FOLLOW_UPS if may_wait(fn) else _STUDIES, expires=_KEPT_S)

    def call_job_fn(self, key: str, job_fn: Any, args: Any, context: Any) -> str:
        """The context is left out: it holds the request's cookies, and no job needs it."""
        if is_too_large(args):
            return "too-large"
        job, progress_key = str(uuid4()), self._make_progress_key(key)
        with suppress(StoreError), reaching(*_FAULTS):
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
                super().terminate_job(job)

    def get_or_create_signing_secret(self, generate: Callable[[], bytes]) -> bytes:
        """Not kept in Redis, so that the servers still agree on it after Redis restarts."""
        return hmac.digest(self._options.secret.encode(), b"job handles", "sha256")

    def close(self) -> None:
        self.handle.close()
        self._redis.close()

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
            return fn(set_progress, *args[1:]) if progress else fn(*args)
        except _UnwantedError:
            return failed(DIED)

    def _ending(self, job: str) -> Any:
        """How a job ended if it left no result. Undefined while it waits or runs."""
        task = self.handle.backend.get_task_meta(job)
        if isinstance(task["result"], TimeLimitExceeded):
            return failed(timed_out(self._options.time_limit))
        is_alive = task["status"] == states.PENDING and JobStatus(self._redis, job).renew()
        return self.UNDEFINED if is_alive else failed(DIED)
