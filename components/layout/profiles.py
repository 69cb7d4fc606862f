"""The panel above the day that shows how a visitor's profiles were read, and lets them steer it."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import dcc, html
from dash.development.base_component import Component

from components.layout.holders import Lazy
from engine.importers.api import LEAP_YEAR

TYPING_PAUSE_MS = 600


def profile_panel() -> Component:
    picker = dbc.Input(id="profile-date", type="date", debounce=TYPING_PAUSE_MS, size="sm")
    zone = dbc.Input(
        id="time-zone",
        placeholder="such as Europe/Berlin",
        debounce=True,
        autocomplete="off",
        size="sm",
    )
    controls = [
        html.H2("Your profiles"),
        html.Label(["Day", picker], id="ask-profile-date", hidden=True),
        html.Label(["Time zone, for files in UTC", zone]),
        dbc.Checkbox(id="deal-meters", label="Deal out unmatched meters", value=False),
        html.Div([dbc.Spinner(size="sm"), "Reading the files"], className="reading", role="status"),
    ]
    plot = dcc.Graph(id="profile-graph", config={"displayModeBar": False}, responsive=True)
    report = html.Div(id="profile-report", className="report", tabIndex=0)
    panel = html.Section(
        [html.Div(controls, className="steering"), html.Div([plot, report], id="profile-reading")],
        id="profile-panel",
        hidden=True,
    )
    stores = (dcc.Store(id=f"profile-{name}") for name in ("attempt", "outcome", "feeder"))
    return html.Div([Lazy([panel], "view view-day"), *stores])


def picker_range(days: dict[str, str] | None) -> dict[str, str]:
    """A date picker's properties, if there is a choice. It needs a year, even where none counts."""
    if not days or days["first"] == days["last"]:
        return {}
    ends = {"value": "chosen", "min": "first", "max": "last"}
    return {name: f"{LEAP_YEAR}-{days[end]}"[-10:] for name, end in ends.items()}


def is_shown(date: object, outcome: dict[str, Any] | None) -> bool:
    """Showing the day that a job chose also sets the picker, and that asks for nothing new."""
    return bool(date) and date == picker_range((outcome or {}).get("days")).get("value")
