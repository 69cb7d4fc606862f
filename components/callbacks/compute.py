"""From the controls to a finished study: controls → `request` → job → `outcome` → `shown`."""

import logging
import uuid
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State
from dash.exceptions import PreventUpdate

from components.jobs import SetProgress, run_job
from components.layout.controls import SETTINGS, settings_from
from components.studies import Studies
from engine import bundled_feeders, load_feeder
from engine.feeder.topology import three_phase_buses

_POLL_INTERVAL_MS = 100

_log = logging.getLogger(__name__)


def register(app: Dash, studies: Studies) -> None:
    app.callback(
        Output("feeder-description", "children"),
        Output("vuf_buses", "options"),
        *(Output(name, "value") for name in ("vuf_buses", "vuf_limit_pct", "v_min_pu", "v_max_pu")),
        Input("feeder", "value"),
        prevent_initial_call=True,
    )(adopt_feeder_limits)

    app.callback(
        Output("vuf_limit_pct", "disabled"), Output("vuf_buses", "disabled"), Input("vuf", "value")
    )(lambda vuf: (vuf == "off",) * 2)

    app.callback(
        output=Output("request", "data"),
        inputs={
            "feeder": Input("feeder", "value"),
            "values": {name: Input(name, "value") for name in SETTINGS},
            "_again": Input("again", "n_clicks"),
        },
        prevent_initial_call=True,
    )(make_request)

    @app.callback(
        Output("outcome", "data"),
        Input("request", "data"),
        background=True,
        interval=_POLL_INTERVAL_MS,
        progress=[Output("progress", "value"), Output("progress-text", "children")],
        progress_default=[0, "Starting"],
        cancel=Input("cancel", "n_clicks"),
        on_error=report_failure,
        prevent_initial_call=True,
    )
    def compute(set_progress: SetProgress, request: dict[str, Any]) -> dict[str, Any]:
        return run_job(studies, set_progress, request)

    # These set `shown` without declaring it as an output. Dash holds back every callback that
    # depends on a running one, and the old result must stay usable while a job runs.
    for name, dependencies in (
        ("started", [Input("request", "data")]),
        ("cancelled", [Input("cancel", "n_clicks")]),
        ("ended", [Input("outcome", "data"), State("request", "data"), State("main", "className")]),
    ):
        function = ClientsideFunction("status", name)
        app.clientside_callback(function, *dependencies, prevent_initial_call=True)


def adopt_feeder_limits(name: str) -> tuple[str, list[str], list[str], float, float, float]:
    if name not in bundled_feeders():
        raise PreventUpdate
    feeder = load_feeder(name)
    limits = feeder.limits
    return (
        feeder.description,
        three_phase_buses(feeder),
        list(limits.vuf_buses or ()),
        limits.vuf_limit_pct,
        limits.v_min_pu,
        limits.v_max_pu,
    )


def make_request(feeder: str, values: dict[str, Any], _again: int | None) -> dict[str, Any]:
    return {"id": uuid.uuid4().hex, "feeder": feeder, "settings": settings_from(values)}


def report_failure(error: Exception) -> dict[str, Any]:
    _log.warning("A job gave no result. %s", str(error).strip())
    return {"id": None, "error": "The computation stopped unexpectedly. The server's log says why."}
