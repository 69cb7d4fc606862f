"""Where the remedies are on the map, and how much more PV fits."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from engine.feeder.schema import Feeder
from engine.presentation.export_limits import limit_title
from engine.presentation.figures import style
from engine.presentation.figures.positions import feeder_positions
from engine.presentation.figures.tags import tags
from engine.presentation.remedies import by_vuf, curtailment_begins_pct
from engine.results.remedies import HostingStep, Remedy
from engine.settings import StudySettings, issued_method


def with_remedies(figure: style.Figure, feeder: Feeder, remedies: Sequence[Remedy]) -> style.Figure:
    """The feeder's map, with each remedy's number at its place, and each stretch drawn thick."""
    positions, numbers = feeder_positions(feeder), defaultdict(list)
    at = positions.buses
    for number, remedy in enumerate(remedies, 1):
        numbers[remedy.buses].append(str(number))
    stretches = [[at[bus] for bus in buses] for buses in numbers if buses[1:]]
    thick = {
        "x": [end for own in stretches for end in (*(p.real for p in own), None)],
        "y": [end for own in stretches for end in (*(p.imag for p in own), None)],
        "name": "Line to reinforce",
        "mode": "lines",
        "line": {"color": style.ROBUST, "width": 9},
        "opacity": 0.5,
        "hoverinfo": "skip",
    }
    middle = {own: (at[own[len(own) // 2]] + at[own[(len(own) - 1) // 2]]) / 2 for own in numbers}
    labels = tags(feeder, positions, [(middle[own], ", ".join(numbers[own])) for own in numbers])
    border = {"bordercolor": style.ROBUST, "borderwidth": 2}
    layout = figure["layout"] | {"annotations": [label | border for label in labels]}
    return {"data": [*[thick] * bool(stretches), *figure["data"]], "layout": layout}


def hosting_figure(steps: Sequence[HostingStep] | None, settings: StudySettings) -> style.Figure:
    """Each band spans the placements."""
    if not steps:
        return style.notice("Trying PV on more and more of the homes…")
    traces, marks = [], []
    colours = {
        "without VUF": style.MUTED,
        "with VUF": style.METHOD_COLOURS[issued_method(settings)],
    }
    for name, own in by_vuf(steps):
        colour, shares = colours[name], [step.share_pct for step in own]
        for who, field in (("Least", "least_export_kw"), ("Typical", "typical_export_kw")):
            values = [getattr(step, field) for step in own]
            line = {"color": colour, "width": 2, "dash": "solid" if who == "Least" else "dot"}
            traces += _band(shares, values, f"{who}, {name}", line)
        if begins := curtailment_begins_pct(own):
            mark = style.limit_line(begins, f"Curtailment begins, {name}", upright=True)
            marks.append(mark | {"line": {"color": colour, "width": 1.5, "dash": "6px,4px"}})
    return style.chart(
        traces,
        "Homes with PV (%)",
        f"{limit_title(settings.share_at)} (kW)",
        xaxis={"dtick": 10},
        yaxis={"rangemode": "tozero"},
        shapes=marks,
    )


def _band(
    x: list[int], values: list[tuple[float, ...]], name: str, line: dict[str, Any]
) -> list[dict[str, Any]]:
    shaded = {
        "x": [*x, *reversed(x)],
        "y": [*map(min, values), *map(max, reversed(values))],
        "mode": "none",
        "fill": "toself",
        "fillcolor": style.translucent(line["color"], 0.14),
        "hoverinfo": "skip",
        "showlegend": False,
    }
    mean = {
        "x": x,
        "y": [sum(own) / len(own) for own in values],
        "name": name,
        "mode": "lines",
        "line": line,
        "hovertemplate": f"{name}: %{{y:.2f}} kW at %{{x}} %<extra></extra>",
    }
    return [shaded | {"legendgroup": name}, mean | {"legendgroup": name}]
