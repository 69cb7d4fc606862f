"""What background jobs have in common wherever they run, and what a visitor reads if one fails."""

import json
import logging
from collections.abc import Callable
from typing import Any, TypeVar

from components.storage.store import StoreError

POLL_INTERVAL_MS = 100
# How long a job outlives its page. A browser lets a hidden tab poll only once a minute.
PATIENCE_S = 90
MAX_QUEUED = 200
DIED = "The computation stopped unexpectedly. Run it again."
BUSY = "The server has too many jobs waiting. Try again in a minute."
TOO_LARGE = "These settings are too large to be sent to a job."
# Room for the names of all the buses of a very large feeder.
_MAX_ARGUMENT_BYTES = 2**20

Job = TypeVar("Job", bound=Callable[..., Any])

_log = logging.getLogger(__name__)


def after_studies(job: Job) -> Job:
    """Marks a background callback whose jobs let all others go first."""
    vars(job)["may_wait"] = True
    return job


def may_wait(job: Callable[..., Any]) -> bool:
    return hasattr(job, "may_wait")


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
