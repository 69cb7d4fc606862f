"""From the controls to a drawn study.

The stores pass it on: controls → `request` → job → `outcome` → `shown` → views → `drawn`.
"""

import logging
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State
from dash.exceptions import PreventUpdate

from components.inputs import chosen_feeder
from components.jobs import SetProgress, run_job
from components.layout.controls import LABELS, SLIDERS
from components.studies import Studies
from engine import InputError
from engine.feeder.topology import three_phase_buses

_POLL_INTERVAL_MS = 100

_log = logging.getLogger(__name__)


def register(app: Dash, studies: Studies) -> None:
    _register_controls(app)
    _register_status(app)

    @app.callback(
        Output("outcome", "data"),
        Input("request", "data"),
        background=True,
        interval=_POLL_INTERVAL_MS,
        progress=[Output("progress", "value"), Output("progress-text", "children")],
        progress_default=[0, "Starting"],
        cancel=Input("cancel", "n_clicks"),
        on_error=_report_failure,
        prevent_initial_call=True,
    )
    def compute(set_progress: SetProgress, request: dict[str, Any]) -> dict[str, Any]:
        return {"id": request["id"]} | run_job(studies, set_progress, request["controls"])


def _register_controls(app: Dash) -> None:
    app.callback(
        Output("feeder-description", "children"),
        Output("vuf_buses", "options"),
        Output("vuf_buses", "value"),
        Output("vuf_limit_pct", "value", allow_duplicate=True),
        Output("v_min_pu", "value"),
        Output("v_max_pu", "value"),
        Input("feeder", "value"),
        prevent_initial_call=True,
    )(_feeder_limits)

    only_with_vuf = ("vuf_limit_pct", "vuf_limit_pct-slider", "vuf_buses")
    app.callback(
        [Output(name, "disabled") for name in only_with_vuf],
        Input("vuf", "value"),
        prevent_initial_call=True,
    )(lambda vuf: [vuf == "off"] * len(only_with_vuf))

    for box in SLIDERS:
        slider = f"{box}-slider"
        app.clientside_callback(
            ClientsideFunction("sliders", "link"),
            [Output(box, "value"), Output(slider, "value")],
            [Input(box, "value"), Input(slider, "value")],
            [State(slider, "min"), State(slider, "max")],
            prevent_initial_call=True,
        )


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


def _feeder_limits(name: str) -> tuple[Any, ...]:
    try:
        feeder = chosen_feeder(name)
    except InputError:
        raise PreventUpdate from None  # the job reports it
    limits = feeder.limits
    numbers = (f"{value:g}" for value in (limits.vuf_limit_pct, limits.v_min_pu, limits.v_max_pu))
    return feeder.description, three_phase_buses(feeder), list(limits.vuf_buses or ()), *numbers


def _report_failure(error: Exception) -> dict[str, Any]:
    _log.error("%s", str(error).strip())
    message = "The computation stopped unexpectedly. The server's log has the details."
    return {"state": "failed", "error": message}
