"""What background jobs have in common wherever they run, and what a visitor reads if one fails."""

import json
import logging
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from components.storage.store import StoreError

POLL_INTERVAL_MS = 100
AHEAD_POLL_INTERVAL_MS = 250
# How long a job outlives its page. A browser lets a hidden tab poll only once a minute.
PATIENCE_S = 90
MAX_QUEUED = 200
DIED = "The computation stopped unexpectedly. Run it again."
BUSY = "The server has too many jobs waiting. Try again in a minute."
TOO_LARGE = "These settings are too large to be sent to a job."
# Room for the names of all the buses of a very large feeder.
_MAX_ARGUMENT_BYTES = 2**20
_NICEST = 19

Job = TypeVar("Job", bound=Callable[..., Any])
Answer = TypeVar("Answer")

_log = logging.getLogger(__name__)


def after_studies(job: Job) -> Job:
    """Marks a background callback whose jobs let all others go first."""
    vars(job)["may_wait"] = True
    return job


def may_wait(job: Callable[..., Any]) -> bool:
    return hasattr(job, "may_wait")


def ahead_of_need(job: Job) -> Job:
    """Marks a background callback whose jobs nobody waits for.

    One such job runs at a time. It is refused, and not queued, if the server is busy.
    """
    vars(job)["is_ahead"] = True
    return job


def is_ahead(job: Callable[..., Any]) -> bool:
    return hasattr(job, "is_ahead")


def niced(work: Callable[[], Answer]) -> Answer:
    """Do the work at the lowest priority. It should take no lock that other jobs need.

    It gets a thread of its own, because a process may go on to other jobs and cannot take its
    priority back. Only Linux gives each thread a priority.
    """

    def give_way() -> None:
        if sys.platform == "linux":
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _NICEST)

    with ThreadPoolExecutor(1, initializer=give_way) as thread:
        return thread.submit(work).result()


def is_too_large(arguments: object) -> bool:
    return len(json.dumps(arguments)) > _MAX_ARGUMENT_BYTES


def timed_out(limit_s: int) -> str:
    return (
        f"The computation was stopped at this server's time limit of {limit_s} s. "
        "A wider angle between rays, fewer scenarios or the fast solver takes less time."
    )


def failed(message: str) -> dict[str, Any]:
    return {"state": "failed", "error": message}


def report_failure(error: Exception) -> dict[str, Any]:
    if isinstance(error, StoreError):
        return failed(str(error))
    _log.error("%s", str(error).strip())
    return failed("The computation stopped unexpectedly. The server's log has the details.")
