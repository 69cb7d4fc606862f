"""The page's frame. Callbacks fill it from the address, and from the study that `shown` names."""

from collections.abc import Sequence

import dash_bootstrap_components as dbc
from dash import dcc, html
from dash.development.base_component import Component

from components.content.glossary import glossary
from components.content.lessons import LESSONS, lesson_link
from components.layout.buttons import link
from components.layout.controls import button, controls, named, segmented
from components.layout.holders import Slot
from components.layout.profiles import profile_panel
from components.layout.views import VIEWS, views
from components.layout.workbench import workbench
from engine import Feeder

EXPORTS = {
    "export-limits": "Each home's limits, as CSV",
    "export-report": "Report to read or print, as one HTML file",
    "export-study": "Study with its feeder, to open again",
    "export-feeder": "The feeder alone, as JSON",
    "export-csv": "Vertices, as CSV",
    "export-json": "Whole result, as JSON",
}
_STORES = (
    *("address", "limits-of", "next-colouring"),
    *("request", "found", "job", "abandon", "outcome", "shown"),
    *("scene", "drawn", "follow_up", "abandon-follow-up", "follow_up_done"),
    *("ahead", "abandon-ahead", "previews"),
    *("report-asked", "report-ready", "slide-asked", "slide"),
    *("point", "worst", "lesson", "day", "dark", "presenting", "zoom", "narrow"),
    *("home", "works", "weighed"),
)


def page(feeder_name: str, feeder: Feeder) -> Component:
    stores = [dcc.Store(id=name) for name in _STORES]
    stores += [
        dcc.Store(id="pins", data=[], storage_type="session"),
        dcc.Store(id="tick", data=0),
        dcc.Store(id="priced", data=False),
    ]
    return html.Div(
        [
            _masthead(),
            controls(feeder_name, feeder),
            html.Main(
                [
                    _tabs(),
                    html.Div(id="notice", role="alert"),
                    profile_panel(),
                    Slot("lesson-card"),
                    _status(),
                    _results(),
                ],
                id="main",
                className="running",
            ),
            workbench(),
            Slot("glossary", glossary(), "dialog", **named("Glossary")),
            *stores,
        ],
        id="page",
        className="page",
    )


def _masthead() -> Component:
    lessons = [
        link(f"{k}. {own.title}", lesson_link(k), "item") for k, own in enumerate(LESSONS, 1)
    ]
    look_up = html.Button("Glossary", id="open-glossary", className="item")
    looks = {"export-limits": "item download only-operator"}
    exports = [
        html.Button(label, id=name, className=looks.get(name, "item download"))
        for name, label in EXPORTS.items()
    ]
    return html.Header(
        [
            html.H1("Fair Envelopes"),
            html.P("How much each rooftop inverter may export"),
            html.Button("Settings", id="open-drawer", className="only-phone"),
            _menu("Lessons", [*lessons, look_up]),
            _menu("Export", exports),
            html.Button("Present", id="present"),
            html.Button("Dark", id="theme"),
        ],
        className="masthead",
    )


def _menu(label: str, items: Sequence[Component]) -> Component:
    return html.Details([html.Summary(label), html.Div(items)], className="menu")


def _tabs() -> Component:
    return html.Nav(
        [
            segmented("view", VIEWS, "envelopes"),
            html.Label(["Unit", dbc.Select(id="unit", size="sm")]),
            html.Div(
                dbc.Switch(id="robust", label="Robust envelopes", value=False),
                title="Smaller envelopes that hold when units move independently",
                className="only-paper",
            ),
            html.Div(
                button("Pin", "pin"), title="Keep this result in sight, to compare with the next"
            ),
        ],
        className="tabs",
        **named("Views"),
    )


def _status() -> Component:
    """`assets/status.js` sets the class of `main`, and the class decides which parts show."""
    return html.Div(
        [
            Slot("preview-badge", tag="span"),
            Slot("headline", tag="p", className="when-done"),
            html.Span("Old result", className="old-badge unless-done"),
            html.Progress(
                id="progress", value="0", max="100", className="when-running", **named("Progress")
            ),
            html.Span("Starting", id="progress-text", className="when-running"),
            html.Span(id="status-text", className="when-stopped"),
            html.Button("Cancel", id="cancel", className="btn btn-sm btn-light when-running"),
            html.Button("Run again", id="again", className="btn btn-sm btn-light when-retryable"),
        ],
        className="status",
        role="status",
    )


def _follow_up() -> Component:
    """The job that follows a study. Its class is idle, working or stopped."""
    return html.Div(
        [
            html.Span(id="follow-up-title"),
            html.Progress(
                id="follow-up-progress",
                value="0",
                max="100",
                className="when-working",
                **named("Progress"),
            ),
            html.Span(id="follow-up-text", className="when-working"),
            html.Button("Stop", id="stop-follow-up", className="btn btn-sm btn-light when-working"),
            html.Button(
                "Try again", id="retry-follow-up", className="btn btn-sm btn-light unless-working"
            ),
        ],
        id="follow-up",
        className="idle",
        role="status",
    )


def _results() -> Component:
    ray = dbc.Input(
        id="ray", type="range", min=0, max=355, step=5, value=180, class_name="form-range"
    )
    return html.Div(
        [
            Slot("remedy-headline", tag="p"),
            Slot("headlines"),
            Slot("further", tag="p"),
            *map(Slot, ("messages", "pin-bar")),
            Slot("probe-bar", role="status"),
            html.Label([Slot("ray-label", "Ray", "span"), ray], className="ray-bar only-paper"),
            *views(),
            _follow_up(),
        ],
        id="results",
    )
