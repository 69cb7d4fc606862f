"""What fairness costs: the worst-off home's limit against the total, by every rule."""

from collections.abc import Sequence
from math import dist
from typing import Any

from engine.presentation.export_limits import kw
from engine.presentation.figures import style
from engine.settings import METHOD_NAMES, ShareAt
from engine.studies.frontier import RulePoint

# Labels that are nearer than this, as a share of the plot, would touch.
_LABEL_GAP = 0.06
# The plot spans at least this share of its largest values, so that a few watts do not fill it.
_LEAST_SPAN = 0.1
_MARGIN = 0.16
_SYMBOLS = {"proportional": "square", "maxmin": "diamond"}

Trace = dict[str, Any]


def rule_name(point: RulePoint) -> str:
    if point.guarantee_pct is None:
        return METHOD_NAMES[point.method]
    return f"Nash, {point.guarantee_pct:g} % guarantee"


def rules_figure(points: Sequence[RulePoint], now: RulePoint, share_at: ShareAt) -> style.Figure:
    """Nash's rule is a curve through its guarantees, and each other method a point.

    `now` is the one of the points that is in use.
    """
    x_range = _range([point.total_kw for point in points])
    y_range = _range([point.least_kw for point in points])
    curve = [point for point in points if point.method == "nash"]
    labelled = _with_room(curve, now, x_range[1] - x_range[0], y_range[1] - y_range[0])
    traces = [_curve(curve, labelled)]
    traces += [_method(point) for point in points if point.method != "nash"]
    ring = style.ring(now.total_kw, now.least_kw, "Your choice")
    ring["marker"] |= {"size": 22, "line": {"width": 2.5}}
    # Unseen corners set the range. Plotly would reset a given range to the first figure's.
    corners = {"x": x_range, "y": y_range, "mode": "none", "hoverinfo": "skip", "showlegend": False}
    better = {
        "text": "Better for both ↗",
        **{"xref": "paper", "yref": "paper", "x": 1, "y": 1, "showarrow": False},
        "font": {"size": 12, "color": style.MUTED},
    }
    where = "at the meter" if share_at == "meter" else "on generation"
    return style.chart(
        [*traces, ring, corners],
        f"All homes' limits {where}, added up (kW)",
        "The worst-off home's limit (kW)",
        annotations=[better],
    )


def _range(values_kw: list[float]) -> list[float]:
    low, high = min(values_kw), max(values_kw)
    span = max(high - low, _LEAST_SPAN * high) or 1
    middle, reach = (low + high) / 2, (0.5 + _MARGIN) * span
    return [max(0, middle - reach), middle + reach]


def _with_room(
    curve: list[RulePoint], now: RulePoint, width_kw: float, height_kw: float
) -> list[RulePoint]:
    """The points that get a label: the present one, the two ends, and others that have room."""

    def place(point: RulePoint) -> tuple[float, float]:
        return point.total_kw / width_kw, point.least_kw / height_kw

    labelled: list[RulePoint] = []
    for point in (now, curve[0], curve[-1], *curve):
        has_room = all(dist(place(point), place(other)) > _LABEL_GAP for other in labelled)
        if point in curve and has_room:
            labelled.append(point)
    return labelled


def _curve(curve: list[RulePoint], labelled: list[RulePoint]) -> Trace:
    colour = style.METHOD_COLOURS["nash"]
    labels = [f"   {point.guarantee_pct:g} %" if point in labelled else "" for point in curve]
    return _points(curve) | {
        "name": "Nash's rule, with each guarantee in %",
        "mode": "lines+markers+text",
        "text": labels,
        "textposition": "top right",
        "line": {"color": colour, "width": 2},
        "marker": {"color": colour, "size": 8},
    }


def _method(point: RulePoint) -> Trace:
    colour = style.METHOD_COLOURS[point.method]
    return _points([point]) | {
        "name": rule_name(point),
        "mode": "markers+text",
        "text": [f"  {rule_name(point)}  "],
        "textposition": "bottom left" if point.method == "maxmin" else "bottom right",
        "showlegend": False,
        "marker": {"color": colour, "symbol": _SYMBOLS[point.method], "size": 11},
    }


def _points(points: list[RulePoint]) -> Trace:
    return {
        "x": [point.total_kw for point in points],
        "y": [point.least_kw for point in points],
        "cliponaxis": False,
        "hoverinfo": "text",
        "hovertext": [
            f"<b>{rule_name(point)}</b><br>{kw(point.least_kw)} for the worst-off home"
            f"<br>{kw(point.total_kw)} in all"
            for point in points
        ],
    }
