"""The large plot: one unit's envelopes in the P–Q plane."""

from math import dist
from typing import Any

import plotly.graph_objects as go

from components.figures import style
from engine.results.schema import Envelope, Scenario, StudyResult
from engine.results.wording import describe_stop, scenario_name

_SAME_KVA = 1e-4
_STOPS_SHOWN = 3


def envelope_figure(result: StudyResult, unit: int) -> go.Figure:
    """Every scenario's polygon for the unit at this index, over its inverter's circle."""
    first = result.scenarios[0].units[unit]
    drawn = [(s, s.units[unit]) for s in result.scenarios if s.units[unit].vertices]
    figure = go.Figure(layout=style.BASE_LAYOUT)
    figure.add_traces([_polygon(*pair, result.angles_deg) for pair in drawn])
    figure.add_traces(_anchors(drawn))

    radius = first.rating_kva
    figure.add_trace(_frame(radius or 1))
    figure.add_shape(
        type="circle",
        x0=-radius,
        x1=radius,
        y0=-radius,
        y1=radius,
        layer="below",
        line={"color": style.FAINT, "width": 1.5},
        name=f"Inverter, {radius:g} kVA",
        showlegend=True,
    )
    if not drawn:
        figure.add_annotation(
            text="No envelope:<br>the limits cannot be met",
            x=0,
            y=0,
            showarrow=False,
            bgcolor="white",
        )
    legend_rows = max(3, (len(figure.data) + 1) // 2)
    return figure.update_layout(
        xaxis=_axis("← imports · Active power P (kW) · exports →"),
        yaxis=_axis("← absorbs · Reactive power Q (kvar) · injects →") | {"scaleanchor": "x"},
        margin={"l": 48, "r": 4, "t": 4, "b": 54 + 19 * legend_rows},
        showlegend=True,
        legend=style.LEGEND_BELOW | {"entrywidth": 0.5, "entrywidthmode": "fraction"},
        uirevision=f"{first.name} {radius}",
    )


def _frame(radius: float) -> go.Scatter:
    """Unseen corners that set the range. Plotly would reset a given range to the first figure's."""
    corners = [-radius, radius]
    marker = {"size": 12, "opacity": 0}
    return go.Scatter(
        x=corners, y=corners, mode="markers", marker=marker, hoverinfo="skip", showlegend=False
    )


def _axis(title: str) -> dict[str, Any]:
    return {
        "title": {"text": title, "font": {"size": 12}, "standoff": 8},
        "constrain": "domain",
        "nticks": 9,
        "gridcolor": style.GRID,
        "zerolinecolor": style.FAINT,
        "tickfont": {"color": style.MUTED},
    }


def _polygon(scenario: Scenario, envelope: Envelope, angles_deg: tuple[float, ...]) -> go.Scatter:
    colour, name = style.METHOD_COLOURS[scenario.method], scenario_name(scenario)
    labels = [
        f"<b>{name}</b>, ray at {angle:g}°<br>{_power(vertex)}<br>"
        f"Stopped by {style.plain(describe_stop(stop))}"
        for angle, vertex, stop in zip(
            angles_deg, envelope.vertices, envelope.limited_by, strict=True
        )
    ]
    # The rays of no length all end on the baseline, so they share one label.
    at_anchor = [
        k for k, v in enumerate(envelope.vertices) if dist(v, envelope.anchor or v) < _SAME_KVA
    ]
    stops = dict.fromkeys(style.plain(describe_stop(envelope.limited_by[k])) for k in at_anchor)
    for k in at_anchor:
        labels[k] = (
            f"{_anchor_label('Baseline', envelope.vertices[k])}<br>{name}: {len(at_anchor)} rays "
            f"are stopped here by<br>{', or<br>'.join(list(stops)[:_STOPS_SHOWN])}"
            + (", and others" if len(stops) > _STOPS_SHOWN else "")
        )
    p, q = zip(*envelope.vertices, envelope.vertices[0], strict=True)
    dashed = style.has_vuf(scenario)
    return go.Scatter(
        x=p,
        y=q,
        name=f"{name}: {envelope.area:.1f}",
        meta={"method": scenario.method},
        mode="lines",
        line={"color": colour, "width": 2, "dash": "6px,4px" if dashed else "solid"},
        fill="toself",
        fillcolor=_translucent(colour, style.fill_opacity(scenario)),
        hoveron="points",
        hoverinfo="text",
        hovertext=[*labels, labels[0]],
    )


def _anchors(drawn: list[tuple[Scenario, Envelope]]) -> list[go.Scatter]:
    """The baseline: one point, or two where the VUF limit moves it."""
    anchors = {style.has_vuf(s): envelope.anchor for s, envelope in drawn if envelope.anchor}
    if len(set(anchors.values())) == 1:
        return [_anchor("Baseline", next(iter(anchors.values())), "circle")]
    return [
        _anchor("Baseline with VUF", anchor, "diamond")
        if vuf
        else _anchor("Baseline", anchor, "circle")
        for vuf, anchor in anchors.items()
    ]


def _anchor(name: str, anchor: tuple[float, float], symbol: str) -> go.Scatter:
    return go.Scatter(
        x=[anchor[0]],
        y=[anchor[1]],
        name=name,
        mode="markers",
        marker={
            "color": style.INK,
            "size": 10,
            "symbol": symbol,
            "line": {"color": "white", "width": 1},
        },
        hoverinfo="text",
        hovertext=_anchor_label(name, anchor),
    )


def _anchor_label(name: str, anchor: tuple[float, float]) -> str:
    return f"<b>{name}</b>: the cheapest dispatch, where rays start<br>{_power(anchor)}"


def _power(point: tuple[float, float]) -> str:
    return f"P = {point[0]:z.2f} kW, Q = {point[1]:z.2f} kvar"


def _translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"
