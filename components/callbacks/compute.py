"""From the controls to a drawn study.

The stores pass it on: controls → `request` → job → `outcome` → `shown` → views → `drawn`.
"""

from typing import Any

from dash import ClientsideFunction, Dash, Input, Output

from components.jobs import POLL_INTERVAL_MS, report_failure
from components.layout.controls import LABELS
from components.shelf import Shelf
from components.studies import Studies
from components.tasks import SetProgress, run_job


def register(app: Dash, shelf: Shelf, studies: Studies) -> None:
    _register_status(app)

    @app.callback(
        Output("outcome", "data"),
        Input("request", "data"),
        background=True,
        interval=POLL_INTERVAL_MS,
        progress=[Output("progress", "value"), Output("progress-text", "children")],
        progress_default=[0, "Starting"],
        cancel=Input("cancel", "n_clicks"),
        on_error=report_failure,
        prevent_initial_call=True,
    )
    def compute(set_progress: SetProgress, request: dict[str, Any]) -> dict[str, Any]:
        return {"id": request["id"]} | run_job(shelf, studies, set_progress, request["controls"])


def _register_status(app: Dash) -> None:
    """The functions of `assets/status.js`.

    Dash holds back a callback while one that it depends on runs. That is why `drawn` lists the
    figures, and why `shown` is no declared output: the old result must stay usable during a job.
    """
    controls = [Input(name, "value") for name in LABELS]
    figures = [Input("feeder-graph", "figure"), Input("envelope-graph", "figure")]
    dependencies: dict[str, list[Any]] = {
        "feederChanged": [Input("feeder", "value")],
        "request": [Output("request", "data"), *controls, Input("again", "n_clicks")],
        "cancelled": [Input("cancel", "n_clicks")],
        "ended": [Input("outcome", "data")],
        "drawn": [Input("drawn", "data"), *figures],
    }
    for name, own in dependencies.items():
        app.clientside_callback(ClientsideFunction("status", name), *own, prevent_initial_call=True)
