"""The large plot: one unit's envelopes in the P–Q plane."""

from collections.abc import Sequence
from math import dist
from typing import Any

from engine.presentation.export_limits import kw
from engine.presentation.figures import style
from engine.presentation.figures.colouring import leading_scenario
from engine.presentation.wording import is_robust_variant, scenario_name, short_name
from engine.results.issuing import issued_scenario
from engine.results.phrases import describe_stop
from engine.results.schema import Envelope, Scenario, StudyResult, Sweep

_SAME_KVA = 1e-4
_STOPS_SHOWN = 3


Trace = dict[str, Any]


def envelope_figure(
    result: StudyResult,
    unit: int,
    *,
    robust: StudyResult | None = None,
    pinned: StudyResult | None = None,
    point: tuple[str, complex] | None = None,
    ray: int | None = None,
) -> style.Figure:
    """Every scenario's polygon for the unit at this index, over its inverter's circle.

    Over them go its robust envelopes, its envelopes in a pinned result, a named point, and the
    rays as far as `ray`.
    """
    first = result.scenarios[0].units[unit]
    drawn = [(s, s.units[unit]) for s in result.scenarios if s.units[unit].vertices]
    traces = [
        _band(s, own, own.sweep) if own.sweep else _polygon(s, own, result.angles_deg)
        for s, own in drawn
    ]
    safe, pins = _strictest(robust, first.name), _strictest(pinned, first.name)
    traces += [_polygon(*pair, result.angles_deg) for pair in safe]
    traces += [_pinned(*pair) for pair in pins]
    if ray is not None and drawn:
        traces += _rays(leading_scenario(result).units[unit], ray)
    if operator := result.settings.mode == "operator":
        traces += _generation_limit(issued_scenario(result).units[unit])
    else:
        start = "zero output" if result.settings.anchor == "zero" else "the cheapest dispatch"
        traces += _anchors(drawn, start)
    if point:
        traces.append(_point(*point, {"symbol": "x", "size": 13, "color": style.ALERT}))

    radius = first.rating_kva
    circle = {
        **{"type": "circle", "x0": -radius, "x1": radius, "y0": -radius, "y1": radius},
        **{"layer": "below", "line": {"color": style.FAINT, "width": 1.5}},
        **{"name": f"Inverter, {radius:g} kVA", "showlegend": True},
    }
    nothing = {
        "text": "Passive:<br>it gets no envelope"
        if first.passive
        else "No envelope:<br>the limits cannot be met",
        "x": 0,
        "y": 0,
        "showarrow": False,
        "bgcolor": style.PAPER,
    }
    square = {"constrain": "domain", "nticks": 9, "automargin": False}
    return style.chart(
        [*traces, _frame(radius or 1)],
        "← charges   P (kW)   generates →" if operator else "← imports   P (kW)   exports →",
        "← absorbs   Q (kvar)   injects →",
        xaxis=square,
        yaxis=square | {"scaleanchor": "x"},
        margin={"l": 52, "r": 150, "t": 4, "b": 44},
        shapes=[circle],
        annotations=[] if drawn else [nothing],
        legend={
            "x": 1.02,
            "y": 0.5,
            "font": {"size": 11},
            "title": {
                "text": "May generate, kW" if operator else "Area, kW·kvar",
                "font": {"size": 11, "color": style.MUTED},
            },
        },
        uirevision=f"{first.name} {radius}",
        meta={
            "in_words": {"title": "Limit on generation" if operator else "Area of each envelope"}
            | {_label(*pair): _long_label(*pair) for pair in (*drawn, *safe)}
            | {f"Before, {_label(*pair)}": f"Before, {_long_label(*pair)}" for pair in pins}
        },
    )


def _strictest(result: StudyResult | None, name: str) -> list[tuple[Scenario, Envelope]]:
    """The named unit's envelope by each method: with VUF, if the result has it."""
    scenarios = {s.method: s for s in result.scenarios} if result else {}
    return [(s, u) for s in scenarios.values() for u in s.units if u.name == name and u.vertices]


def _size(scenario: Scenario, envelope: Envelope) -> str:
    if scenario.customers is None:
        return f"{envelope.area:.1f}"
    return kw(envelope.export_limit_kw).removesuffix(" kW")


def _label(scenario: Scenario, envelope: Envelope) -> str:
    return f"{short_name(scenario)}: {_size(scenario, envelope)}"


def _long_label(scenario: Scenario, envelope: Envelope) -> str:
    name = scenario_name(scenario).replace("VUF", "the VUF limit")
    return f"{name}: {_size(scenario, envelope)} {'kW' if scenario.customers else 'kW·kvar'}"


def _generation_limit(envelope: Envelope) -> list[Trace]:
    if envelope.export_limit_kw is None:
        return []
    meaning = ", with Q on its curve" if envelope.sweep else " at Q = 0"
    marker = {"symbol": "diamond", "size": 11, "color": style.INK}
    return [_point("Generation limit", complex(envelope.export_limit_kw), marker, meaning)]


def _frame(radius: float) -> Trace:
    """Unseen corners that set the range. Plotly would reset a given range to the first figure's."""
    corners, marker = [-radius, radius], {"size": 12, "opacity": 0}
    return {
        "x": corners,
        "y": corners,
        "mode": "markers",
        "marker": marker,
        "hoverinfo": "skip",
        "showlegend": False,
    }


def _pinned(scenario: Scenario, envelope: Envelope) -> Trace:
    outline = envelope.sweep.band if envelope.sweep else envelope.vertices
    p, q = zip(*outline, outline[0], strict=True)
    dash = "dot" if scenario.method == "maxmin" else "dashdot"
    name = f"Before, {_label(scenario, envelope)}"
    line = {"color": style.INK, "width": 1.5, "dash": dash}
    return {"x": p, "y": q, "name": name, "mode": "lines", "line": line, "hoverinfo": "skip"}


def _rays(envelope: Envelope, last: int) -> list[Trace]:
    def spokes(vertices: Sequence[tuple[float, float]], **look: Any) -> Trace:
        ends = [end for vertex in vertices for end in (envelope.anchor, vertex, (None, None))]
        p, q = zip(*filter(None, ends), strict=True) if ends else ((), ())
        return {"x": p, "y": q, "mode": "lines", "hoverinfo": "skip", "showlegend": False} | look

    return [
        spokes(envelope.vertices[:last], line={"color": style.MUTED, "width": 0.8}),
        spokes(
            envelope.vertices[last : last + 1],
            line={"color": style.INK, "width": 3},
            mode="lines+markers",
            name="Ray",
        ),
    ]


def _polygon(scenario: Scenario, envelope: Envelope, angles_deg: tuple[float, ...]) -> Trace:
    colour, name = style.colour(scenario), scenario_name(scenario)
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
            f"<b>Baseline</b><br>{_power(envelope.vertices[k])}<br>{name}: {len(at_anchor)} rays "
            f"are stopped here by<br>{', or<br>'.join(list(stops)[:_STOPS_SHOWN])}"
            + (", and others" if len(stops) > _STOPS_SHOWN else "")
        )
    p, q = zip(*envelope.vertices, envelope.vertices[0], strict=True)
    dashed = (
        scenario.method == "proportional"
        if is_robust_variant(scenario)
        else style.has_vuf(scenario)
    )
    return {
        "x": p,
        "y": q,
        "name": _label(scenario, envelope),
        "meta": {"method": scenario.method},
        "mode": "lines",
        "line": {"color": colour, "width": 2, "dash": "6px,4px" if dashed else "solid"},
        "fill": "toself",
        "fillcolor": style.translucent(colour, style.fill_opacity(scenario)),
        "hoveron": "points",
        "hoverinfo": "text",
        "hovertext": [*labels, labels[0]],
    }


def _band(scenario: Scenario, envelope: Envelope, sweep: Sweep) -> Trace:
    """What an inverter passes through on its curve, from no export up to its limit."""
    colour, dash = style.colour(scenario), "6px,4px" if style.has_vuf(scenario) else "solid"
    labels = [
        f"<b>{scenario_name(scenario)}</b>, on its curve at {volts:.1f} V<br>{_power(point)}"
        for point, volts in zip(sweep.band, sweep.band_volts, strict=True)
    ]
    p, q = zip(*sweep.band, sweep.band[0], strict=True)
    return {
        "x": p,
        "y": q,
        "name": _label(scenario, envelope),
        "mode": "lines",
        "line": {"color": colour, "width": 2, "dash": dash},
        "fill": "toself",
        "fillcolor": style.translucent(colour, style.fill_opacity(scenario)),
        "hoveron": "points",
        "hoverinfo": "text",
        "hovertext": [*labels, labels[0]],
    }


def _anchors(drawn: list[tuple[Scenario, Envelope]], meaning: str) -> list[Trace]:
    """The baseline: one point, or two where the VUF limit moves it."""
    anchors = {style.has_vuf(s): envelope.anchor for s, envelope in drawn if envelope.anchor}
    if len(set(anchors.values())) == 1:
        anchors = {False: next(iter(anchors.values()))}
    return [
        _point(
            "Baseline with VUF" if vuf else "Baseline",
            complex(*anchor),
            {"symbol": "diamond" if vuf else "circle", "size": 10, "color": style.INK},
            f": {meaning}, where rays start",
        )
        for vuf, anchor in anchors.items()
    ]


def _point(name: str, kva: complex, marker: dict[str, Any], meaning: str = "") -> Trace:
    return {
        "x": [kva.real],
        "y": [kva.imag],
        "name": name,
        "mode": "markers",
        "marker": marker | {"line": {"color": style.PAPER, "width": 1}},
        "hoverinfo": "text",
        "hovertext": f"<b>{name}</b>{meaning}<br>{_power((kva.real, kva.imag))}",
    }


def _power(point: tuple[float, float]) -> str:
    return f"P = {point[0]:z.2f} kW, Q = {point[1]:z.2f} kvar"
