"""The draft in the dialog: showing it, editing it, saving it, and making it the one studied."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, ctx, no_update, set_props
from dash.dcc.express import send_bytes
from dash.exceptions import PreventUpdate

from components.callbacks.exports import file_stem
from components.callbacks.opening import forget_questions
from components.layout.controls import with_feeder
from components.layout.workbench import report_view
from components.state import grids
from components.state.grids import Row
from components.state.inputs import read_number
from components.state.links import saved_query
from components.storage.uploads import StoredFeeder, UploadStore
from engine import InputError, add_pv
from engine.feeder import with_taking_part
from engine.importers.api import WRITERS, template, with_counts

Draft = dict[str, Any]
"""Its `key` in the upload store, and `from_study` if it began as the feeder under study."""

_DRAFT = (
    State("draft", "data"),
    State("units-grid", "rowData"),
    State("loads-grid", "rowData"),
    State("move-together", "value"),
)
_PV = State("pv-rating", "value"), State("pv-share", "value"), State("taking-part", "value")
_WORDS = {
    "rating_kva": "rating",
    "share_pct": "share",
    "taking_part_pct": "share that takes part",
    "p_kw": "P",
    "q_kvar": "Q",
}


def _show_fault(error: Exception) -> None:
    if not isinstance(error, InputError):
        raise error
    message = re.sub(rf"\b({'|'.join(_WORDS)}):", lambda m: f"{_WORDS[m[1]]}:", str(error))
    set_props("edit-error", {"children": message})


def _clicked() -> str:
    """The button's id. A dialog that opens also triggers its buttons, with no clicks."""
    if not ctx.triggered[0]["value"]:
        raise PreventUpdate
    set_props("edit-error", {"children": ""})
    return str(ctx.triggered_id)


def _with_pv(opened: StoredFeeder, rating: str, share: str, part: str) -> StoredFeeder:
    kva = read_number("rating_kva", rating, may_be_thousands=True)
    feeder = add_pv(
        opened.feeder,
        kva,
        share_pct=read_number("share_pct", share),
        per="customer",
        taking_part_pct=read_number("taking_part_pct", part),
    )
    if feeder == opened.feeder:
        raise InputError("Every customer has PV already.")
    return replace(opened, feeder=feeder, edited=True)


def register(app: Dash, uploads: UploadStore) -> None:
    callback = partial(app.callback, on_error=_show_fault, prevent_initial_call=True)

    def as_edited(draft: Draft, units: list[Row], loads: list[Row], together: bool) -> StoredFeeder:
        opened = uploads.feeder(draft["key"])
        feeder = grids.edited_feeder(opened.feeder, units, loads, together)
        return opened if feeder == opened.feeder else replace(opened, feeder=feeder, edited=True)

    @callback(
        Output("workbench", "is_open"),
        Output("draft", "data"),
        *(Input(name, "n_clicks") for name in ("open", "edit", "close-bench")),
        State("feeder", "value"),
    )
    def toggle(*values: Any) -> tuple[bool, Draft | None]:
        clicked = _clicked()
        set_props("bench", {"className": ""})
        set_props("import-error", {"children": ""})
        forget_questions()
        draft = {"key": values[-1], "from_study": True} if clicked == "edit" else None
        return clicked != "close-bench", draft

    @callback(
        Output("bench-title", "children"),
        Output("draft-pane", "hidden"),
        Output("report", "children"),
        Output("units-grid", "rowData"),
        Output("loads-grid", "rowData"),
        Input("draft", "data"),
    )
    def show_draft(draft: Draft | None) -> tuple[Any, ...]:
        if draft is None:
            return "Open a feeder", True, [], [], []
        opened = uploads.feeder(draft["key"])
        rows = (grids.rows_of(opened.feeder, table) for table in grids.COLUMNS)
        return opened.label, False, report_view(with_counts(opened.report, opened.feeder)), *rows

    @callback(
        Output("draft", "data", allow_duplicate=True),
        Input("add-pv", "n_clicks"),
        Input("set-part", "n_clicks"),
        *_PV,
        *_DRAFT,
    )
    def add(
        _add: int, _set: int, rating: str, share: str, part: str, draft: Draft, *rows: Any
    ) -> Draft:
        clicked, opened = _clicked(), as_edited(draft, *rows)
        if clicked == "add-pv":
            opened = _with_pv(opened, rating, share, part)
        else:
            feeder = with_taking_part(opened.feeder, read_number("taking_part_pct", part))
            opened = replace(opened, feeder=feeder, edited=True)
        set_props("table", {"value": "units"})
        return draft | {"key": uploads.put(opened)}

    @callback(
        Input("add-row", "n_clicks"),
        Input("remove-rows", "n_clicks"),
        State("table", "value"),
        *_DRAFT[:3],
        State("units-grid", "selectedRows"),
        State("loads-grid", "selectedRows"),
    )
    def change_rows(_add: int, _remove: int, table: str, draft: Draft, *both: list[Row]) -> None:
        rows, ticked = both[table == "loads" :: 2]
        if _clicked() == "add-row":
            rows = grids.with_new_row(uploads.feeder(draft["key"]).feeder, table, rows)
            set_props(f"{table}-grid", {"rowData": rows, "scrollTo": {"rowIndex": 0}})
        elif gone := {row["id"] for row in ticked or ()}:
            rows = grids.numbered([row for row in rows if row["id"] not in gone])
            set_props(f"{table}-grid", {"rowData": rows, "selectedRows": []})
        else:
            raise InputError("Tick the rows to remove first.")

    @callback(
        Output("download", "data"),
        *(Input(name, "n_clicks") for name in ("template", "save-json", "save-xlsx")),
        *_DRAFT,
    )
    def download(*values: Any) -> Any:
        if (clicked := _clicked()) == "template":
            return send_bytes(template(), "feeder-template.xlsx")
        feeder, suffix = as_edited(*values[3:]).feeder, clicked.replace("save-", ".")
        return send_bytes(WRITERS[suffix](feeder), file_stem(feeder.name) + suffix)

    @callback(
        Output("feeder", "options"),
        Output("feeder", "value"),
        Output("limits-of", "data"),
        Input("apply", "n_clicks"),
        State("feeder", "options"),
        *_PV,
        *_DRAFT,
    )
    def apply(
        _: int,
        options: list[dict[str, str]],
        rating: str,
        share: str,
        part: str,
        draft: Draft,
        *rows: Any,
    ) -> Any:
        _clicked()
        opened = as_edited(draft, *rows)
        if not opened.feeder.units:
            opened = _with_pv(opened, rating, share, part)
        set_props("workbench", {"is_open": False})
        set_props("draft", {"data": None})
        if draft["key"] in (o["value"] for o in options) and opened == uploads.feeder(draft["key"]):
            return no_update
        if (saved := opened.report.saved_settings) and not draft.get("from_study"):
            query = saved_query(key := uploads.put(opened), opened.feeder, opened.report, saved)
            set_props("address", {"data": {"query": query, "new": key}})
            return no_update
        if draft.get("from_study"):
            opened = opened.as_variant(opened.feeder)
        key = uploads.put(opened)
        return with_feeder(options, key, opened.label), key, draft.get("from_study") and key

    app.clientside_callback(
        ClientsideFunction("workbench", "showTable"),
        Output("units-pane", "hidden"),
        Output("loads-pane", "hidden"),
        Output("table-count", "children"),
        Output("apply", "children"),
        Input("table", "value"),
        Input("units-grid", "rowData"),
        Input("loads-grid", "rowData"),
        Input("pv-rating", "value"),
        prevent_initial_call=True,
    )
