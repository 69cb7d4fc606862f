"""One look for every drawing. Colour is always backed by a dash pattern, a shape or a letter."""

import html
from typing import Any

from engine.presentation.wording import is_robust_variant
from engine.results.schema import Scenario

INK, MUTED, FAINT, GRID = "#1c2530", "#5b6776", "#aab3bf", "#edf0f4"
PAPER, ALERT = "#ffffff", "#b42318"
METHOD_COLOURS = {
    "proportional": "#0072b2",
    "maxmin": "#d55e00",
    "utilitarian": MUTED,
    "nash": "#a04fc9",
}
ROBUST, SUN = "#009e73", "#d55e00"
_PHASE_COLOURS = {"a": "#7b4fa3", "b": "#00795c", "c": "#8a6500"}
_FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif'

Figure = dict[str, Any]
"""Plain data, because Plotly's own classes take longer to check a figure than to draw it."""

BASE_LAYOUT: dict[str, Any] = {
    "font": {"family": _FONT, "size": 12, "color": INK},
    "paper_bgcolor": PAPER,
    "plot_bgcolor": PAPER,
    "hovermode": "closest",
    "hoverlabel": {
        "bgcolor": PAPER,
        "bordercolor": FAINT,
        "align": "left",
        "font": {"family": _FONT, "color": INK, "size": 12},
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


# Each colour's stand-in on a dark ground.
_DARK = {
    INK: "#e8edf3", MUTED: "#a9b4c2", FAINT: "#5f6b7a", GRID: "#2a3441", PAPER: "#1a222d",
    ALERT: "#ff8a7a", "#0072b2": "#56b4e9", "#d55e00": "#f0a040", ROBUST: "#35c9a0",
    "#7b4fa3": "#9a6cc8", "#00795c": "#1a9878", "#8a6500": "#a87f10", "#e9e9e2": "#8b929b",
    "#a04fc9": "#cf9bf0",
}  # fmt: skip
_FONTS, _NESTED = {"font", "tickfont"}, {"data", "shapes", "annotations", "colorscale"}
_COLOURS = {
    "color",
    "colorscale",
    "fillcolor",
    "fgcolor",
    "bgcolor",
    "paper_bgcolor",
    "plot_bgcolor",
}
_COLOURS |= {"gridcolor", "zerolinecolor", "linecolor", "bordercolor", "arrowcolor"}
SHAPES = {"a": "circle", "b": "diamond", "c": "triangle-up"}


def chart(traces: list[dict[str, Any]], x: str, y: str, **layout: Any) -> Figure:
    """A plot with two titled axes, and its legend below."""
    axes = {
        name: axis(title) | layout.pop(name, {}) for name, title in (("xaxis", x), ("yaxis", y))
    }
    frame = {
        "margin": {"l": 56, "r": 12, "t": 8, "b": 44},
        "legend": LEGEND_BELOW,
        "showlegend": True,
    }
    return {"data": traces, "layout": BASE_LAYOUT | axes | frame | layout}


def axis(title: str) -> dict[str, Any]:
    return {
        "title": {"text": title, "font": {"size": 12}, "standoff": 8},
        "gridcolor": GRID,
        "zerolinecolor": FAINT,
        "tickfont": {"color": MUTED},
        "automargin": True,
    }


def notice(text: str) -> Figure:
    """In the place of a plot that has nothing to show."""
    words = {
        "text": text,
        "showarrow": False,
        "xref": "paper",
        "yref": "paper",
        "font": {"color": MUTED, "size": 13},
    }
    hidden = {"visible": False}
    return {
        "data": [],
        "layout": BASE_LAYOUT | {"xaxis": hidden, "yaxis": hidden, "annotations": [words]},
    }


def limit_line(
    value: float, name: str, *, upright: bool = False, in_legend: bool = True
) -> dict[str, Any]:
    along, across = ("y", "x") if upright else ("x", "y")
    ends = {
        f"{along}ref": "paper",
        f"{along}0": 0,
        f"{along}1": 1,
        f"{across}0": value,
        f"{across}1": value,
    }
    line = {"color": ALERT, "width": 1.5, "dash": "6px,4px"}
    return {"type": "line", "line": line, "name": name, "showlegend": in_legend} | ends


def ring(x: Any, y: Any, name: str) -> dict[str, Any]:
    """Marks the selected unit."""
    x, y = (value if isinstance(value, list) else [value] for value in (x, y))
    marker = {"symbol": "circle-open", "size": 18, "color": INK, "line": {"width": 1.5}}
    return {
        "x": x,
        "y": y,
        "name": plain(name),
        "mode": "markers",
        "marker": marker,
        "hoverinfo": "skip",
    }


def for_a_phone(figure: Figure) -> Figure:
    """A swipe scrolls the page, and a legend at the side goes below."""
    layout = figure["layout"] | {"dragmode": False}
    if layout.get("legend", {}).get("x", 0) > 1:
        legend = LEGEND_BELOW | {"title": layout["legend"].get("title", {}) | {"side": "top"}}
        layout |= {"legend": legend, "margin": layout["margin"] | {"r": 4, "b": 138}}
    return figure | {"layout": layout}


def restyled(part: Any, dark: bool, zoom: float, name: str = "") -> Any:
    """A figure for the dark theme, or with larger type, or both. `name` is the part's key."""
    if isinstance(part, dict):
        own = {key: restyled(value, dark, zoom, key) for key, value in part.items()}
        scaled = own.keys() if name == "margin" else own.keys() & {"size"} if name in _FONTS else ()
        return own | {key: own[key] * zoom for key in scaled}
    if isinstance(part, list) and name in _NESTED:
        return [restyled(value, dark, zoom, name) for value in part]
    return _DARK.get(part, part) if dark and name in _COLOURS and isinstance(part, str) else part


def in_words(figure: Figure) -> Figure:
    """With the long names that its layout's `meta` keeps for a legend that has room for them."""
    layout = figure["layout"]
    if not (words := layout.get("meta", {}).get("in_words")):
        return figure
    data = [
        trace | {"name": words[trace["name"]]} if trace.get("name") in words else trace
        for trace in figure["data"]
    ]
    legend = layout["legend"] | {"title": layout["legend"]["title"] | {"text": words["title"]}}
    margin = layout["margin"] | {"r": 310}
    return {"data": data, "layout": layout | {"legend": legend, "margin": margin}}


def unselected(figure: Figure) -> Figure:
    """Without the ring around the selected unit."""
    data = [
        trace
        for trace in figure["data"]
        if trace.get("marker", {}).get("symbol") != "circle-open"
        or trace.get("name") == "Limit broken"
    ]
    return figure | {"data": data}


def phase_colour(phase: str) -> str:
    return _PHASE_COLOURS.get(phase, MUTED)


def has_vuf(scenario: Scenario) -> bool:
    return scenario.vuf_limit_pct is not None


def fill_opacity(scenario: Scenario) -> float:
    return 0.22 if is_robust_variant(scenario) else 0.10 if has_vuf(scenario) else 0.03


def colour(scenario: Scenario) -> str:
    return ROBUST if is_robust_variant(scenario) else METHOD_COLOURS[scenario.method]


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def plain(text: str) -> str:
    """Plotly reads labels as HTML, and a name must stay text."""
    return html.escape(text, quote=False)
