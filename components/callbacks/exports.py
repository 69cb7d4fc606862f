"""What a visitor takes away."""

import re
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, ctx, no_update, set_props
from dash.dcc.express import send_bytes
from dash.exceptions import PreventUpdate

from components.content.slides import Panel, slide_of
from components.jobs.follow_ups import FollowUp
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

_BUTTONS = (
    *(name for name in EXPORTS if name != "export-report"),
    *("schedule-inverter", "schedule-connection", "profile-template"),
)


def register(app: Dash, uploads: UploadStore, studies: StudyStore) -> None:
    _register_report(app, studies)
    _register_slides(app, studies)

    @app.callback(
        Output("download", "data", allow_duplicate=True),
        *(Input(name, "n_clicks") for name in _BUTTONS),
        State("scene", "data"),
        prevent_initial_call=True,
    )
    def export(*values: Any) -> Any:
        page = _page_of(values[-1], studies)
        ending, content = exported(str(ctx.triggered_id), page)
        return send_bytes(content, file_stem(page.feeder.name) + ending)


def _register_report(app: Dash, studies: StudyStore) -> None:
    """A click → `report-asked` → a follow-up → `report-ready`, which holds the click's scene."""

    @app.callback(
        Output("download", "data", allow_duplicate=True),
        Output("report-asked", "data"),
        Input("export-report", "n_clicks"),
        Input("report-ready", "data"),
        State("scene", "data"),
        prevent_initial_call=True,
    )
    def report(clicks: int, ready: dict[str, Any], scene: dict[str, Any] | None) -> tuple[Any, Any]:
        is_click, follow_up = ctx.triggered_id == "export-report", FollowUp(kind="report")
        page = _page_of(scene if is_click else ready.get("scene"), studies)
        if briefing := page.follow_up(follow_up):
            html = report_html(page.feeder, page.audited or page.result, briefing, page.robust)
            name = f"{file_stem(page.feeder.name)}-report.html"
            return send_bytes(html.encode(), name), no_update
        if not is_click:
            set_props("notice", {"children": "The server could not keep the report."})
            return no_update, no_update
        asked = follow_up.request(follow_up.key(page.study), page.scene.shown["key"])
        return no_update, asked | {"scene": scene, "clicks": clicks}

    app.clientside_callback(
        ClientsideFunction("followUps", "reportAsked"),
        Input("report-asked", "data"),
        prevent_initial_call=True,
    )


def _register_slides(app: Dash, studies: StudyStore) -> None:
    """`assets/save-figure.js` asks for a figure, and turns it into a file."""

    @app.callback(
        Output("slide", "data"),
        Input("slide-asked", "data"),
        State("scene", "data"),
        prevent_initial_call=True,
    )
    def draw_slide(asked: dict[str, Any], scene: dict[str, Any] | None) -> dict[str, Any]:
        page, panel = _page_of(scene, studies), Panel.model_validate(asked.get("panel"))
        if (figure := slide_of(page, panel)) is None:
            raise PreventUpdate
        return asked | {"figure": figure, "filename": f"{file_stem(page.feeder.name)}-{panel.name}"}

    app.clientside_callback(
        ClientsideFunction("saveFigure", "download"),
        Input("slide", "data"),
        prevent_initial_call=True,
    )


def _page_of(given: dict[str, Any] | None, studies: StudyStore) -> PageData:
    scene = Scene.model_validate(given) if given else None
    if not (scene and (study := studies.get(str(scene.shown.get("key"))))):
        raise PreventUpdate
    return PageData(scene, study, studies)


def exported(button: str, page: PageData) -> tuple[str, bytes]:
    """The end of the file's name, and its content. Robust envelopes come too, if they are shown."""
    result = page.audited or page.result
    if page.robust:
        result = result.model_copy(update={"scenarios": result.scenarios + page.robust.scenarios})
    match button:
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
