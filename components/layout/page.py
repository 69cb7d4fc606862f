"""The page's frame. Callbacks fill it from the study that the `shown` store names."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import dcc, html
from dash.development.base_component import Component

from components.layout.controls import controls, segmented
from components.layout.workbench import workbench
from engine import Feeder

_GRAPH_CONFIG: Any = {
    "displaylogo": False,
    "doubleClick": "autosize",
    # Named one by one, so that no button that talks to an outside service comes with an upgrade.
    "modeBarButtons": [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
}
_BLANK = {"layout": {"xaxis": {"visible": False}, "yaxis": {"visible": False}}}


def page(feeder_name: str, feeder: Feeder, study_key: str) -> Component:
    return html.Div(
        [
            html.Header(
                [
                    html.H1("Fair Envelopes"),
                    html.P("The active and reactive power that each rooftop inverter may use"),
                ],
                className="masthead",
            ),
            controls(feeder_name, feeder),
            html.Main([_status(), _results()], id="main", className="done"),
            workbench(),
            dcc.Store(id="edited"),
            dcc.Store(id="request"),
            dcc.Store(id="outcome"),
            dcc.Store(id="shown", data={"id": None, "key": study_key}),
            dcc.Store(id="drawn"),
            dcc.Store(id="selected"),
        ],
        className="page",
    )


def _status() -> Component:
    """`assets/status.js` sets the class of `main`, and the class decides which parts show."""
    return html.Div(
        [
            html.P(id="headline", className="when-done"),
            html.Span("Old result", className="old-badge unless-done"),
            dbc.Progress(value=0, id="progress", class_name="when-running"),
            html.Span("Starting", id="progress-text", className="when-running"),
            html.Span(id="status-text", className="when-stopped"),
            html.Button("Cancel", id="cancel", className="btn btn-sm btn-light when-running"),
            html.Button("Run again", id="again", className="btn btn-sm btn-light when-retryable"),
        ],
        className="status",
        role="status",
    )


def _results() -> Component:
    colouring = segmented(
        "colouring", {"voltage": "Voltage", "vuf": "VUF", "loading": "Loading"}, "voltage"
    )
    return html.Div(
        [
            html.Div(id="messages"),
            html.Div(
                [
                    _card("feeder", "Feeder", "", _graph("feeder-graph"), colouring),
                    _card("unit", "", "", _graph("envelope-graph")),
                ],
                className="plots",
            ),
            html.Div(
                [
                    _card(
                        "gallery",
                        "All units",
                        "one row per phase, ordered by distance from the source",
                        html.Div(id="gallery"),
                    ),
                    _card("figures", "Whole feeder", "", html.Div(id="figures")),
                ],
                className="details",
            ),
        ],
        id="results",
    )


def _graph(name: str) -> Component:
    return dcc.Graph(
        id=name, figure=_BLANK, config=_GRAPH_CONFIG, responsive=True, className="plot"
    )


def _card(name: str, title: str, caption: str, body: Component, *tools: Component) -> Component:
    heading = [
        html.H2(title, id=f"{name}-title"),
        html.Span(caption, id=f"{name}-caption", className="caption"),
    ]
    return html.Section([html.Header([*heading, *tools]), body], className=f"panel {name}-panel")
