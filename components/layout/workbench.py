"""The dialog in which a feeder is opened and edited. Nothing in it counts until it is applied."""

from typing import Any

import dash_ag_grid as dag
import dash_bootstrap_components as dbc
from dash import dcc, html
from dash.development.base_component import Component

from components.layout.controls import button, download, segmented
from components.layout.profiles import TYPING_PAUSE_MS
from components.state.grids import COLUMNS
from engine import ImportReport
from engine.importers.api import HEADINGS, MAX_BYTES, Finding

QUESTIONS = {
    "master": "Feeder to open",
    "nominal_volts": "Nominal voltage, line to line, V",
    "source_bus": "Source bus",
    "date": "Day of its profiles",
}
READING = "Reading the files"
_NAMES_UNFOLDED = 8
# Long names often differ only at their ends.
_WHOLE = {"wrapText": True, "autoHeight": True, "cellClass": "whole"}
_PHASES = ["a", "b", "c", "ab", "bc", "ca"]


def workbench() -> Component:
    """The class of `bench` says whether files are being read, and `assets/workbench.js` sets it."""
    dialog = dbc.Modal(
        [
            dbc.ModalHeader(dbc.ModalTitle("Open a feeder", id="bench-title", tag="h2")),
            dbc.ModalBody([_drop_zone(), _questions(), _draft()], id="bench"),
            dbc.ModalFooter(_footer()),
        ],
        id="workbench",
        size="xl",
        scrollable=True,
        # A stray click or Escape, which also ends the editing of a cell, must not lose the edits.
        backdrop="static",
        keyboard=False,
        labelledby="bench-title",
    )
    names = "sent", "upload", "attempt", "import-progress", "imported", "draft"
    stores = [dcc.Store(id=name) for name in names]
    return html.Div(
        [dialog, *stores, dcc.Store(id="upload-limit", data=MAX_BYTES), dcc.Download(id="download")]
    )


def _drop_zone() -> Component:
    words = [
        html.Strong("Drop files, a folder or a zip here, or click to choose"),
        html.Span(
            "OpenDSS, pandapower JSON, an .xlsx workbook, CSV tables or a saved feeder, "
            f"up to {MAX_BYTES // 2**20} MB",
            className="hint",
        ),
    ]
    return html.Div(
        [
            dcc.Upload(
                words,
                id="files",
                multiple=True,
                className="drop-zone",
                className_active="drop-zone active",
                style_active={},
            ),
            html.Div(
                [dbc.Spinner(size="sm"), html.Span(READING, id="import-text")],
                className="reading",
                role="status",
            ),
            html.Div(id="import-error", className="fault", role="alert"),
        ]
    )


def _questions() -> Component:
    controls = {
        "master": dbc.Select(id="master", size="sm", placeholder="Choose one"),
        "nominal_volts": _box("nominal_volts", None),
        "source_bus": _box("source_bus", None),
        "date": dbc.Input(id="date", type="date", debounce=TYPING_PAUSE_MS, size="sm"),
    }
    return html.Div(
        [
            html.Div(
                [html.Label(label, htmlFor=name), controls[name]], id=f"ask-{name}", hidden=True
            )
            for name, label in QUESTIONS.items()
        ]
        + [html.Div(button("Open", "answer", primary=True), id="ask-button", hidden=True)],
        className="questions",
    )


def _draft() -> Component:
    add_pv = html.Div(
        [
            "Give", _box("pv-share", "100", "Share of customers, %"),
            "% of the customers with no PV", _box("pv-rating", "5", "Rating, kVA"),
            "kVA each", button("Add PV", "add-pv"),
        ],
        className="toolbar",
    )  # fmt: skip
    taking_part = html.Div(
        [
            _box("taking-part", "100", "Share that takes part, %"),
            "% of the inverters take part; the rest are passive", button("Set for all", "set-part"),
        ],
        className="toolbar",
    )  # fmt: skip
    together = dbc.Checkbox(
        id="move-together", label="When a row moves, its home's loads and PV go with it", value=True
    )
    tools = html.Div(
        [
            segmented("table", {"units": "Units", "loads": "Loads"}, "units"),
            html.Span(id="table-count", className="hint"),
            button("Add a row", "add-row"),
            button("Remove ticked", "remove-rows"),
        ],
        className="toolbar",
    )
    grids = [
        html.Div(_grid(table), id=f"{table}-pane", hidden=table != "units") for table in COLUMNS
    ]
    return html.Div(
        [
            html.Div(id="report", className="report"),
            html.Div([add_pv, taking_part, tools, *grids, together]),
        ],
        id="draft-pane",
        className="draft",
        hidden=True,
    )


def _grid(table: str) -> Component:
    columns: list[dict[str, Any]] = [
        {"field": "row", "headerName": "Row", "editable": False, "flex": 0, "width": 70},
        {"field": "name", "headerName": "Name", "flex": 3} | _WHOLE,
        {"field": "bus", "headerName": "Bus", "flex": 2} | _WHOLE,
        {
            "field": "phase",
            "headerName": "Phase",
            "minWidth": 85,
            "cellEditor": "agSelectCellEditor",
            "cellEditorParams": {"values": _PHASES},
        },
        *(
            {"field": field, "headerName": label, "type": "rightAligned", "minWidth": 115}
            for field, label in COLUMNS[table].items()
        ),
    ]
    if table == "units":
        choice = {"cellEditor": "agSelectCellEditor", "cellEditorParams": {"values": ["yes", "no"]}}
        columns.append(
            {"field": "takes_part", "headerName": "Takes part", "minWidth": 100} | choice
        )
    empty = "No units yet. Use Add PV above, or add a row." if table == "units" else "No loads."
    grid: Component = dag.AgGrid(
        id=f"{table}-grid",
        columnDefs=columns,
        rowData=[],
        getRowId="params.data.id",
        # As text, so that a name stays a name and a decimal comma reaches the server.
        defaultColDef={"editable": True, "cellDataType": False, "flex": 1},
        dashGridOptions={
            "rowSelection": {"mode": "multiRow"},
            "singleClickEdit": True,
            "stopEditingWhenCellsLoseFocus": True,
            "rowHeight": 30,
            "headerHeight": 32,
            "localeText": {"noRowsToShow": empty},
        },
        className="grid",
        style={"height": None},
    )
    return grid


def _footer() -> list[Component]:
    return [
        html.Div(id="edit-error", className="fault", role="alert"),
        download("Spreadsheet template", "template"),
        html.Span(
            [download("Download .json", "save-json"), download("Download .xlsx", "save-xlsx")],
            className="with-draft buttons",
        ),
        html.Span(className="spacer"),
        button("Cancel", "close-bench"),
        html.Span(button("Study this feeder", "apply", primary=True), className="with-draft"),
    ]


def _box(name: str, value: str | None, label: str = "") -> Component:
    box = dbc.Input(id=name, value=value, autocomplete="off", size="sm")
    return html.Label([html.Span(label, className="visually-hidden"), box]) if label else box


def report_view(report: ImportReport) -> list[Component]:
    return [
        html.Section(
            [html.H3(HEADINGS[kind]), html.Ul(list(map(_finding, findings)))], className=kind
        )
        for kind, findings in report.sections().items()
    ]


def _finding(finding: Finding) -> Component:
    if len(finding.names) <= _NAMES_UNFOLDED:
        return html.Li(str(finding))
    summary = html.Summary([f"{finding.text}: ", html.Span(f"list all {len(finding.names):,}")])
    return html.Li(html.Details([summary, ", ".join(finding.names)]))
