"""Jobs on this machine: a process for each, a few at a time, and none for one that waits."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from threading import Event, Semaphore, Thread
from typing import Any

import diskcache
from dash import DiskcacheManager, no_update

from components.jobs.rules import (
    BUSY,
    DIED,
    TOO_LARGE,
    failed,
    is_ahead,
    is_too_large,
    may_wait,
    timed_out,
)
from components.serving.job_queue import JobQueue, Ticket
from components.serving.options import Options
from components.serving.processes import end_idle, run_apart
from components.storage.store import DiskStore

_SIZE_LIMIT_BYTES = 256 * 2**20
_KEPT_S = 3600
# A poll waits this long for its job to end, but only so many of the server's threads do.
_HOLD_S, _HOLD_STEP_S, _MAX_HELD = 0.5, 0.01, 2


class LocalManager(DiskcacheManager):
    """Dash's manager, with a queue and a time limit. A job is known by the key of its result.

    All state is in the folder, so any of the server's processes can start, poll or cancel a job.
    """

    def __init__(self, folder: Path, options: Options) -> None:
        self._folder, self._time_limit_s = folder, options.time_limit
        self._state = DiskStore(folder / "queue")
        self._queue = JobQueue(self._state, options.jobs)
        # A cancelled job leaves the queue a moment before its process is gone.
        self._processes, self._slots = Semaphore(options.jobs), options.jobs
        self._process_ahead, self._held_polls = Semaphore(), Semaphore(_MAX_HELD)
        self._closed = Event()
        self._names: dict[Callable[..., None], tuple[str, bool, bool]] = {}
        super().__init__(diskcache.Cache(folder / "jobs", size_limit=_SIZE_LIMIT_BYTES))

    def make_job_fn(self, fn: Callable[..., Any], progress: bool, key: Any = None) -> Any:
        job_fn = super().make_job_fn(fn, progress, key)
        self._names[job_fn] = key, may_wait(fn), is_ahead(fn)
        return job_fn

    def call_job_fn(self, key: str, job_fn: Any, args: Any, context: Any) -> str:
        """The context is left out: it holds the request's cookies, and no job needs it."""
        name, can_wait, ahead = self._names[job_fn]
        if is_too_large(args):
            self._fail(key, TOO_LARGE)
            return key
        self.handle.set(f"call-{key}", (name, args), expire=_KEPT_S, retry=True)
        if not self._queue.join(Ticket(key, can_wait, ahead)):
            self.handle.delete(f"call-{key}", retry=True)
            self._fail(key, BUSY)
        self._advance()
        return key

    def get_progress(self, key: str) -> Any:
        if ahead := self._queue.ahead_of(key):
            return [0, f"Waiting: {ahead} {'job is' if ahead == 1 else 'jobs are'} ahead"]
        self._hold_poll(key)
        return super().get_progress(key)

    def get_result(self, key: str, job: str | None) -> Any:
        is_queued = self._queue.renew(key)  # first, or a job that ends just now would count as dead
        if (result := super().get_result(key, None)) is not self.UNDEFINED:
            return result
        if is_queued:
            self._advance()  # a server process that died has freed its slots, but started no job
            return self.UNDEFINED
        return no_update if f"stopped-{key}" in self.handle else failed(DIED)

    def job_running(self, job: str) -> bool:
        """Always, so that the page polls until `get_result` says how the job ended."""
        return True

    def terminate_job(self, job: str | None) -> None:
        """Whichever process watches the job sees that it has left the queue."""
        if job:
            self.handle.set(f"stopped-{job}", True, expire=_KEPT_S, retry=True)
            self._queue.leave(job)

    def get_or_create_signing_secret(self, generate: Callable[[], bytes]) -> Any:
        """Not among the jobs' results, where it could be evicted."""
        with self._state.transaction():
            if (secret := self._state.get("secret")) is None:
                self._state.put("secret", secret := generate())
        return secret

    def close(self) -> None:
        """End this process's jobs, and wait until they are gone."""
        self._closed.set()
        for _ in range(self._slots):
            self._processes.acquire()
        self._process_ahead.acquire()
        end_idle()
        self.handle.close()
        self._state.close()

    def _hold_poll(self, job: str) -> None:
        """So that the page hears of the result at once, and not at its next poll."""
        if self._held_polls.acquire(blocking=False):
            try:
                deadline = time.monotonic() + _HOLD_S
                while time.monotonic() < deadline and self._is_at_work(job):
                    time.sleep(_HOLD_STEP_S)
            finally:
                self._held_polls.release()

    def _is_at_work(self, job: str) -> bool:
        return self._queue.is_awaited(job) and not self.result_ready(job)

    def _advance(self) -> None:
        while not self._closed.is_set() and (ticket := self._queue.claim()):
            Thread(target=self._run, args=(ticket.job, ticket.is_ahead), daemon=True).start()

    def _run(self, job: str, ahead: bool) -> None:
        with self._process_ahead if ahead else self._processes:
            try:
                if (call := self.handle.pop(f"call-{job}", retry=True)) and self._is_wanted(job):
                    self._watch(job, ahead, *call)
            finally:
                self._queue.leave(job)
                self._advance()
                # Each thread has connections of its own, which would stay open until collected.
                self.handle.close()
                self._state.close()

    def _watch(self, job: str, ahead: bool, name: str, args: Any) -> None:
        progress_key = self._make_progress_key(job)
        self.handle.set(progress_key, [0, "Starting"], expire=_KEPT_S, retry=True)
        work = partial(self.func_registry[name], job, progress_key, args, {}, expire=_KEPT_S)
        deadline = time.monotonic() + self._time_limit_s

        def may_go_on() -> bool:
            if is_late := time.monotonic() > deadline:
                self._fail(job, timed_out(self._time_limit_s))
            return not is_late and self._is_wanted(job)

        run_apart(work, self._folder, may_go_on, ahead)

    def _is_wanted(self, job: str) -> bool:
        return not self._closed.is_set() and job in self._queue

    def _fail(self, job: str, message: str) -> None:
        self.handle.add(job, failed(message), expire=_KEPT_S, retry=True)
