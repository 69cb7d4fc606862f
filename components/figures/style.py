"""One look for every drawing. Colour is always backed by a dash pattern, a shape or a letter."""

import html
from typing import Any

from engine.results.schema import Scenario

INK, MUTED, FAINT, GRID = "#1c2530", "#5b6776", "#aab3bf", "#edf0f4"
ALERT = "#b42318"
METHOD_COLOURS = {"proportional": "#0072b2", "maxmin": "#d55e00"}
_PHASE_COLOURS = {"a": "#7b4fa3", "b": "#00795c", "c": "#8a6500"}
_FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif'

BASE_LAYOUT: dict[str, Any] = {
    "template": "none",
    "font": {"family": _FONT, "size": 12, "color": INK},
    "paper_bgcolor": "white",
    "plot_bgcolor": "white",
    "hovermode": "closest",
    "hoverlabel": {
        "bgcolor": "white",
        "bordercolor": FAINT,
        "align": "left",
        "font": {"family": _FONT, "color": INK},
    },
}
LEGEND_BELOW: dict[str, Any] = {
    "orientation": "h",
    "x": 0,
    "y": 0,
    "yref": "container",
    "yanchor": "bottom",
    "font": {"size": 11},
}


def phase_colour(phase: str) -> str:
    return _PHASE_COLOURS.get(phase, MUTED)


def has_vuf(scenario: Scenario) -> bool:
    return scenario.vuf_limit_pct is not None


def fill_opacity(scenario: Scenario) -> float:
    return 0.10 if has_vuf(scenario) else 0.03


def plain(text: str) -> str:
    """Plotly reads labels as HTML, and a name must stay text."""
    return html.escape(text, quote=False)
