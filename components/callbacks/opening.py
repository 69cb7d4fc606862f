"""From dropped files to a draft in the dialog.

The stores pass it on: `sent` → `upload` → `attempt` → job → `imported` → `draft`.
"""

import base64
import binascii
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, ctx, set_props
from dash.exceptions import PreventUpdate

from components.jobs.rules import POLL_INTERVAL_MS, report_failure
from components.jobs.tasks import SetProgress, run_import
from components.layout.profiles import is_shown, picker_range
from components.layout.workbench import QUESTIONS, READING
from components.storage.uploads import Upload, UploadStore


def register(app: Dash, uploads: UploadStore) -> None:
    app.clientside_callback(
        ClientsideFunction("workbench", "send"),
        Output("sent", "data"),
        Input("files", "contents"),
        State("files", "filename"),
        State("upload-limit", "data"),
        prevent_initial_call=True,
    )

    @app.callback(Output("attempt", "data"), Input("sent", "data"), prevent_initial_call=True)
    def receive(sent: list[list[str]] | None) -> dict[str, Any]:
        """The files stay on the server, so that answering a question does not send them again."""
        if not sent:
            raise PreventUpdate
        key = uploads.put(Upload([(str(name), decoded(url)) for name, url in sent]))
        set_props("sent", {"data": None})
        set_props("upload", {"data": key})
        forget_questions()
        return {"upload": key}

    @app.callback(
        Output("attempt", "data", allow_duplicate=True),
        Input("answer", "n_clicks"),
        Input("nominal_volts", "n_submit"),
        Input("source_bus", "n_submit"),
        Input("date", "value"),
        State("imported", "data"),
        State("upload", "data"),
        *(State(name, "value") for name in QUESTIONS),
        prevent_initial_call=True,
    )
    def answer(*values: Any) -> dict[str, Any]:
        value = ctx.triggered[0]["value"]
        if not value or (ctx.triggered_id == "date" and is_shown(value, values[4])):
            raise PreventUpdate
        set_props("bench", {"className": "busy"})
        return dict(zip(("upload", *QUESTIONS), values[5:], strict=True))

    @app.callback(
        Output("imported", "data"),
        Input("attempt", "data"),
        background=True,
        interval=POLL_INTERVAL_MS,
        progress=[Output("import-progress", "data"), Output("import-text", "children")],
        progress_default=[0, READING],
        cancel=Input("close-bench", "n_clicks"),
        on_error=report_failure,
        prevent_initial_call=True,
    )
    def read(set_progress: SetProgress, attempt: dict[str, Any]) -> dict[str, Any]:
        set_progress((0, READING))  # in place of its place in the queue
        return run_import(uploads, attempt)

    @app.callback(
        Output("import-error", "children"), Input("imported", "data"), prevent_initial_call=True
    )
    def show(imported: dict[str, Any]) -> str:
        set_props("bench", {"className": ""})
        if key := imported.get("key"):
            set_props("draft", {"data": {"key": key}})
            if picker := picker_range(imported["days"]):
                set_props("date", picker)
                set_props("ask-date", {"hidden": False})
        if option := imported.get("ask"):
            for part in (option, "button"):
                set_props(f"ask-{part}", {"hidden": False})
            if option == "master":
                set_props("master", {"options": imported["choices"]})
        return str(imported.get("error", ""))


def forget_questions() -> None:
    for name in QUESTIONS:
        set_props(name, {"value": None})
    for part in (*QUESTIONS, "button"):
        set_props(f"ask-{part}", {"hidden": True})


def decoded(data_url: str) -> bytes:
    try:
        return base64.b64decode(str(data_url).partition(",")[2])
    except (binascii.Error, ValueError):
        return b""
