"""From the controls to a study, and from a view to the follow-ups that it needs.

The stores pass it on: controls → `request` → `job` if it is new → `outcome` → `shown`.
And after a drawing: `drawn` → `follow_up` → job → `follow_up_done` → `tick`, which draws again.
And when all is drawn: `ahead` → job → `previews`, which the browser holds for a drag of ε.
"""

from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, no_update

from components.jobs.previews import run_previews
from components.jobs.rules import (
    AHEAD_POLL_INTERVAL_MS,
    POLL_INTERVAL_MS,
    after_studies,
    ahead_of_need,
    report_failure,
)
from components.jobs.tasks import SetProgress, failure, run_follow_up, run_job
from components.layout.controls import LABELS
from components.state.inputs import read_controls
from components.state.links import label_of, query_of
from components.storage.studies import StudyStore, study_key
from components.storage.uploads import UploadStore
from engine import InputError
from engine.settings import resolve_limits


def register(app: Dash, uploads: UploadStore, studies: StudyStore) -> None:
    _register_status(app)

    @app.callback(
        Output("job", "data"),
        Output("found", "data"),
        Input("request", "data"),
        prevent_initial_call=True,
    )
    def look_up(request: dict[str, Any]) -> tuple[Any, Any]:
        """Bad input and a study seen before need no job, unless one has to be replaced."""
        controls, found = request["controls"], {"id": request["id"]}
        try:
            feeder, settings = read_controls(uploads, controls)
            resolve_limits(feeder, settings)
        except InputError as error:
            return no_update, found | failure(error)
        found |= {
            "query": query_of(controls["feeder"], feeder, controls),
            "label": label_of(feeder, controls),
        }
        if (key := study_key(feeder, settings)) in studies and studies.get(key):
            return no_update, found | {"key": key}
        return found | {"controls": controls}, no_update

    background: dict[str, Any] = {
        "background": True,
        "interval": POLL_INTERVAL_MS,
        "on_error": report_failure,
        "prevent_initial_call": True,
    }

    @app.callback(
        Output("outcome", "data"),
        Input("job", "data"),
        progress=[Output("progress", "value"), Output("progress-text", "children")],
        progress_default=[0, "Starting"],
        cancel=[Input("cancel", "n_clicks"), Input("abandon", "data")],
        **background,
    )
    def compute(set_progress: SetProgress, job: dict[str, Any]) -> dict[str, Any]:
        return job | run_job(uploads, studies, set_progress, job["controls"])

    @app.callback(
        Output("follow_up_done", "data"),
        Input("follow_up", "data"),
        progress=[Output("follow-up-progress", "value"), Output("follow-up-text", "children")],
        progress_default=[0, ""],
        cancel=[Input("stop-follow-up", "n_clicks"), Input("abandon-follow-up", "data")],
        **background,
    )
    @after_studies
    def follow_up(set_progress: SetProgress, asked: dict[str, Any]) -> dict[str, Any]:
        return {"key": asked["key"]} | run_follow_up(studies, set_progress, asked)

    @app.callback(
        Output("previews", "data"),
        Input("ahead", "data"),
        cancel=[Input("abandon-ahead", "data")],
        **background | {"interval": AHEAD_POLL_INTERVAL_MS},
    )
    @ahead_of_need
    def work_ahead(asked: dict[str, Any]) -> dict[str, Any]:
        return {"subject": asked.get("subject")} | run_previews(studies, asked)


def _register_status(app: Dash) -> None:
    """The functions of `assets/status.js`, `follow-ups.js` and `previews.js`.

    Dash holds back a callback while one that it depends on runs. That is why `shown` and `tick`
    are no declared outputs: the page must stay usable during a job.
    """
    controls = [Input(name, "value") for name in LABELS]
    dependencies: dict[tuple[str, str], list[Any]] = {
        ("status", "feederChanged"): [Input("feeder", "value")],
        ("status", "request"): [Output("request", "data"), *controls, Input("again", "n_clicks")],
        ("status", "cancelled"): [Input("cancel", "n_clicks")],
        ("status", "started"): [Input("job", "data")],
        ("status", "found"): [Input("found", "data"), State("next-colouring", "data")],
        ("status", "ended"): [Input("outcome", "data"), State("next-colouring", "data")],
        ("scene", "drawn"): [Input("drawn", "data"), State("unit", "value")],
        ("followUps", "done"): [Input("follow_up_done", "data")],
        ("followUps", "stopped"): [Input("stop-follow-up", "n_clicks")],
        ("followUps", "retry"): [Input("retry-follow-up", "n_clicks")],
        ("previews", "arrived"): [Input("previews", "data")],
    }
    for function, own in dependencies.items():
        app.clientside_callback(ClientsideFunction(*function), *own, prevent_initial_call=True)
