"""From a visitor's files of profiles to a feeder that has them.

The stores pass it on: `profile-attempt` → job → `profile-outcome` → `profile-feeder`.
"""

from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, ctx, no_update, set_props
from dash.exceptions import PreventUpdate

from components.callbacks.opening import decoded
from components.jobs.rules import POLL_INTERVAL_MS, report_failure
from components.jobs.tasks import run_profiles
from components.layout.controls import with_feeder
from components.layout.profiles import is_shown, picker_range
from components.layout.workbench import report_view
from components.storage.uploads import Upload, UploadStore
from engine import ImportReport
from engine.presentation.figures import profiles_figure, restyled

Attempt = dict[str, Any]
"""The keys of the `upload` and of the `feeder` without it, and the fields of `ProfileOptions`."""

_CONTROLS = {"profile-date": "date", "time-zone": "time_zone", "deal-meters": "deal_meters"}


def register(app: Dash, uploads: UploadStore) -> None:
    @app.callback(
        Output("profile-attempt", "data"),
        Input("profile-file", "contents"),
        State("profile-file", "filename"),
        State("feeder", "value"),
        State("time-zone", "value"),
        prevent_initial_call=True,
    )
    def receive(urls: list[str] | None, names: list[str], feeder: str, zone: str) -> Attempt:
        """The files stay on the server, so that choosing another day does not send them again."""
        if not urls:
            raise PreventUpdate
        files = [(str(name), decoded(url)) for name, url in zip(names, urls, strict=True)]
        set_props("profile-file", {"contents": None})
        set_props("profile-feeder", {"data": None})
        set_props("deal-meters", {"value": False})
        set_props("ask-profile-date", {"hidden": True})
        set_props("profile-panel", {"hidden": False, "className": "busy"})
        return {"upload": uploads.put(Upload(files)), "feeder": feeder, "time_zone": zone}

    @app.callback(
        Output("profile-attempt", "data", allow_duplicate=True),
        *(Input(name, "value") for name in _CONTROLS),
        State("profile-attempt", "data"),
        State("profile-outcome", "data"),
        prevent_initial_call=True,
    )
    def steer(*values: Any) -> Attempt:
        *_, attempt, outcome = values
        option, value = _CONTROLS[str(ctx.triggered_id)], ctx.triggered[0]["value"] or None
        if not attempt or is_shown(value, outcome) or value == (attempt.get(option) or None):
            raise PreventUpdate
        set_props("profile-panel", {"className": "busy"})
        return {**attempt, option: value}

    @app.callback(
        Output("profile-outcome", "data"),
        Input("profile-attempt", "data"),
        background=True,
        interval=POLL_INTERVAL_MS,
        on_error=report_failure,
        prevent_initial_call=True,
    )
    def read(attempt: Attempt) -> dict[str, Any]:
        return run_profiles(uploads, attempt)

    @app.callback(
        Output("feeder", "options", allow_duplicate=True),
        Output("feeder", "value", allow_duplicate=True),
        Output("limits-of", "data", allow_duplicate=True),
        Output("profile-feeder", "data"),
        Input("profile-outcome", "data"),
        State("feeder", "options"),
        State("profile-feeder", "data"),
        prevent_initial_call=True,
    )
    def use(outcome: dict[str, Any], feeders: list[dict[str, str]], earlier: str | None) -> Any:
        """Another reading of the same files takes the earlier one's place in the list."""
        set_props("profile-panel", {"className": ""})
        set_props("notice", {"children": outcome.get("error", "")})
        if not (key := outcome.get("key")):
            return no_update
        report = ImportReport.model_validate(outcome["report"])
        set_props("profile-report", {"children": report_view(report)})
        set_props("ask-profile-date", {"hidden": not (picker := picker_range(outcome["days"]))})
        set_props("profile-date", picker)
        feeders = [option for option in feeders if option["value"] != earlier]
        return with_feeder(feeders, key, outcome["label"]), key, key, key

    @app.callback(
        Output("profile-graph", "figure"),
        Output("profile-reading", "hidden"),
        Input("profile-feeder", "data"),
        Input("dark", "data"),
        prevent_initial_call=True,
    )
    def draw(key: str | None, dark: bool | None) -> Any:
        if not key:
            return no_update, True
        return restyled(profiles_figure(uploads.feeder(key).feeder), bool(dark), 1), False

    app.clientside_callback(
        ClientsideFunction("workbench", "isOtherFeeder"),
        Output("profile-panel", "hidden"),
        Input("feeder", "value"),
        State("profile-feeder", "data"),
        prevent_initial_call=True,
    )
