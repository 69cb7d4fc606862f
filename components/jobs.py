"""How background jobs are run: their processes, and how each one ends."""

import logging
import sys
from contextlib import suppress
from typing import Any

import multiprocess
import psutil
from dash import DiskcacheManager, no_update

POLL_INTERVAL_MS = 100
# Long enough for the page to poll a stopped job once more.
_REMEMBER_STOP_S = 60

_log = logging.getLogger(__name__)


def report_failure(error: Exception) -> dict[str, Any]:
    _log.error("%s", str(error).strip())
    message = "The computation stopped unexpectedly. The server's log has the details."
    return {"state": "failed", "error": message}


def prepare_processes() -> None:
    """Choose how jobs start, unless the caller has.

    A fork of the threaded server could inherit a lock that another thread holds. On Linux a
    fork server avoids that and keeps the engine imported. Other systems spawn.
    """
    if multiprocess.get_start_method(allow_none=True) is not None:
        return
    if sys.platform != "linux":
        multiprocess.set_start_method("spawn")
        return
    from multiprocess import forkserver

    multiprocess.set_start_method("forkserver")
    forkserver.set_forkserver_preload(["components.dashboard"])
    forkserver.ensure_running()


def stop_jobs() -> None:
    for job in multiprocess.active_children():
        job.kill()


class JobManager(DiskcacheManager):
    """Dash's manager, but a job that dies is a failure and one that has just ended is not lost.

    Dash looks for the result and then for the process. A job that ends between the two looks
    would count as cancelled, and so would one that crashed.
    """

    def get_result(self, key: str, job: str | None) -> Any:
        alive = job is not None and self._alive(int(job))
        result = super().get_result(key, job)
        if result is not self.UNDEFINED or alive:
            return result
        if f"stopped-{job}" in self.handle:
            return no_update
        return {"background_callback_error": {"msg": "the job's process died", "tb": ""}}

    def job_running(self, job: str) -> bool:
        """Always, so that the page polls until `get_result` says how the job ended."""
        return True

    def terminate_job(self, job: str | None) -> None:
        self.handle.set(f"stopped-{job}", True, expire=_REMEMBER_STOP_S)
        with suppress(psutil.NoSuchProcess):
            super().terminate_job(job)

    @staticmethod
    def _alive(pid: int) -> bool:
        try:
            return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
        except psutil.NoSuchProcess:
            return False
