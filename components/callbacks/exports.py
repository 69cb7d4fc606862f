"""What a visitor takes away."""

import re
from typing import Any

from dash import Dash, Input, Output, State, ctx
from dash.dcc.express import send_bytes
from dash.exceptions import PreventUpdate

from components.layout.page import EXPORTS
from components.state.scene import PageData, Scene
from components.storage.studies import StudyStore
from components.storage.uploads import UploadStore
from engine import schedule_csv
from engine.importers.api import (
    WRITERS,
    profile_template,
    saved_study_json,
)
from engine.presentation import customer_records, report_html, vertex_records

_BUTTONS = (*EXPORTS, "schedule-inverter", "schedule-connection", "profile-template")


def register(app: Dash, uploads: UploadStore, studies: StudyStore) -> None:
    @app.callback(
        Output("download", "data", allow_duplicate=True),
        *(Input(name, "n_clicks") for name in _BUTTONS),
        State("scene", "data"),
        prevent_initial_call=True,
    )
    def export(*values: Any) -> Any:
        scene = Scene.model_validate(values[-1]) if values[-1] else None
        if not (scene and (study := studies.get(str(scene.shown.get("key"))))):
            raise PreventUpdate
        ending, content = exported(str(ctx.triggered_id), PageData(scene, study, studies))
        return send_bytes(content, file_stem(study.feeder.name) + ending)


def exported(button: str, page: PageData) -> tuple[str, bytes]:
    """The end of the file's name, and its content. Robust envelopes come too, if they are shown."""
    result = page.audited or page.result
    if page.robust:
        result = result.model_copy(update={"scenarios": result.scenarios + page.robust.scenarios})
    match button:
        case "export-report":
            return "-report.html", report_html(
                page.feeder, page.audited or page.result, page.robust
            ).encode()
        case "export-study":
            view = page.scene.model_dump(include={"view", "unit", "colouring", "robust"})
            return "-study.json", saved_study_json(page.feeder, page.study.settings, view)
        case "export-feeder":
            return ".json", WRITERS[".json"](page.feeder)
        case "export-limits":
            shown = result.model_copy(update={"scenarios": (page.issued,)})
            return "-limits.csv", customer_records(shown).as_csv().encode("utf-8-sig")
        case "export-csv":
            return "-vertices.csv", vertex_records(result).as_csv().encode("utf-8-sig")
        case "export-json":
            return "-result.json", result.model_dump_json().encode()
        case "profile-template":
            return "-profiles.csv", profile_template(page.feeder)
    if page.day is None:
        raise PreventUpdate
    net = button == "schedule-connection"
    content = schedule_csv(page.day, "connection" if net else "inverter")
    return f"-{button}.csv", content.encode("utf-8-sig")


def file_stem(name: str) -> str:
    return re.sub(r"[^\w -]+", "_", name)[:80]
