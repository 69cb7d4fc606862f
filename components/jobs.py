"""The background job that computes a study, and the processes that run it."""

import re
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import multiprocess
import psutil
from dash import DiskcacheManager

from components.layout.controls import LABELS
from components.studies import Studies
from engine import InputError, SolverError, StudySettings, bundled_feeders, load_feeder

SetProgress = Callable[[tuple[float, str]], None]


def run_job(studies: Studies, set_progress: SetProgress, request: dict[str, Any]) -> dict[str, Any]:
    """The outcome of a request: the key of its study, or an error to show."""
    try:
        # The name comes from the browser, which must not be able to name a file on the server.
        if request["feeder"] not in bundled_feeders():
            raise InputError("feeder: is not one of the bundled feeders")
        feeder, settings = load_feeder(request["feeder"]), StudySettings(**request["settings"])
        key = studies.compute(
            feeder, settings, lambda share, text: set_progress((100 * share, text))
        )
    except InputError as error:
        return {"id": request["id"], "error": _in_terms_of_controls(str(error))}
    except SolverError as error:
        return {"id": request["id"], "error": f"The solver failed. {error}"}
    return {"id": request["id"], "key": key}


def _in_terms_of_controls(message: str) -> str:
    names = rf"^(?:{'|'.join(LABELS)})(?=:)|\bv_m(?:in|ax)_pu\b"
    message = re.sub(names, lambda name: f"“{LABELS[name[0]]}”", message, flags=re.MULTILINE)
    return message.replace("must be a valid number, got ''", "enter a number")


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
        if result is self.UNDEFINED and not alive:
            return {"background_callback_error": {"msg": "its process ended early", "tb": ""}}
        return result

    def job_running(self, job: str) -> bool:
        """Always, so that the page polls until `get_result` says how the job ended."""
        return True

    def terminate_job(self, job: str | None) -> None:
        with suppress(psutil.NoSuchProcess):
            super().terminate_job(job)

    @staticmethod
    def _alive(pid: int) -> bool:
        try:
            return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
        except psutil.NoSuchProcess:
            return False
