"""Who gets how much: area against distance, and the steps along one ray."""

from itertools import accumulate
from typing import Any

from engine.presentation.export_limits import limit_title
from engine.presentation.figures import style
from engine.presentation.figures.colouring import unit_values
from engine.presentation.stages import Stage, ray_stages, step_kva
from engine.presentation.wording import scenario_name
from engine.results.phrases import describe_stop
from engine.results.schema import Scenario, StudyResult
from engine.settings import METHOD_NAMES

_PATTERNS = {"proportional": "", "maxmin": "/", "utilitarian": ".", "nash": ""}
_FILLS = {"proportional": "-open", "maxmin": "", "utilitarian": "-open-dot", "nash": ""}
_NAMED_BARS = 30
_MARKED_STAGES = 6
_LABEL_HEIGHT = 0.055  # as a share of the tallest bar


def strictest(*results: StudyResult | None) -> list[Scenario]:
    """One scenario for each method: with VUF, where there is one."""
    every = (s for result in filter(None, results) for s in result.scenarios if s.feasible)
    return list({s.method: s for s in every}.values())


def area_figure(scenarios: list[Scenario], unit: int) -> style.Figure:
    if not scenarios:
        return style.notice("There are no envelopes to compare.")
    in_kw = scenarios[0].customers is not None
    title, reading = (
        (f"{limit_title(scenarios[0].share_at)} (kW)", "%{y:.2f} kW")
        if in_kw
        else ("Area (kW·kvar)", "%{y:.1f} kW·kvar")
    )

    def sizes(scenario: Scenario) -> list[float | None]:
        home_kw = unit_values(scenario)
        return [home_kw.get(own.name) if in_kw else own.area for own in scenario.units]

    traces = [
        {
            "x": [own.distance_m for own in s.units],
            "y": sizes(s),
            "customdata": [own.name for own in s.units],
            "text": [f"{style.plain(own.name)}, phase {own.phase}" for own in s.units],
            "name": scenario_name(s),
            "mode": "markers",
            "marker": {
                "color": style.colour(s),
                "symbol": [style.SHAPES[own.phase[0]] + _FILLS[s.method] for own in s.units],
                "line": {"width": 1.5 if "open" in _FILLS[s.method] else 0},
                "size": 9,
                "opacity": 0.8,
            },
            "hovertemplate": f"%{{text}}: {reading}<extra></extra>",
        }
        for s in scenarios
    ]
    chosen = [s.units[unit] for s in scenarios]
    ring = style.ring(
        [own.distance_m for own in chosen], [sizes(s)[unit] for s in scenarios], chosen[0].name
    )
    return style.chart(
        [*traces, ring],
        "Distance from the source (m)",
        title,
        yaxis={"rangemode": "tozero"},
    )


def ray_figure(
    scenarios: list[Scenario], unit: int, ray: int, *, narrow: bool = False
) -> style.Figure:
    """The step of each unit on the selected one's phase, nearest to the source first."""
    traced = [s for s in scenarios if s.units[unit].vertices]
    if not traced:
        return style.notice("This phase has no envelopes.")
    units = traced[0].units
    order = sorted(
        (k for k, own in enumerate(units) if own.phase == units[unit].phase and own.vertices),
        key=lambda k: units[k].distance_m,
    )
    traces = []
    for scenario in traced:
        own = [scenario.units[k] for k in order]
        traces.append(
            {
                "type": "bar",
                "y": [step_kva(u, ray) for u in own],
                "customdata": [u.name for u in own],
                "hovertext": [
                    style.plain(f"{u.name}: stopped by {describe_stop(u.limited_by[ray])}")
                    for u in own
                ],
                "hoverinfo": "text",
                "name": METHOD_NAMES[scenario.method],
                "marker": {
                    "color": style.colour(scenario),
                    "pattern": {
                        "shape": _PATTERNS[scenario.method],
                        "fillmode": "overlay",
                        "fgcolor": style.PAPER,
                    },
                },
            }
        )
    named = [k for k in order if len(order) <= _NAMED_BARS / (3 if narrow else 1) or k == unit]
    labels = [("▸ " if k == unit else "") + style.plain(units[k].name) for k in named]
    title = f"Units on phase {units[unit].phase}"
    if any(s.method != "nash" for s in traced):
        labels = [
            f"{label} ({units[k].weight:.2f})" for label, k in zip(labels, named, strict=True)
        ]
        title += " (weight)"
    maxmin = next((s for s in traced if s.method == "maxmin" and not s.robust), None)
    stages = ray_stages(maxmin, units[unit].phase, ray) if maxmin else []
    return style.chart(
        traces,
        f"{title}, nearest first",
        "Step along the ray (kVA)" if traced[0].customers is None else "Limit on generation (kW)",
        xaxis={
            "tickvals": [order.index(k) for k in named],
            "ticktext": labels,
            "tickangle": -45 if len(named) > 4 else 0,
            "tickfont": {"size": 10, "color": style.MUTED},
        },
        yaxis={"rangemode": "nonnegative"},
        **_stage_marks(stages, narrow),
    )


def _stage_marks(stages: list[Stage], narrow: bool) -> dict[str, Any]:
    """A dotted line where each of Method II's stages ends, and what ends it, if a few do."""
    if not 1 < len(stages) <= _MARKED_STAGES:
        return {}
    line = {"color": style.INK, "width": 1, "dash": "dot"}
    label = {
        **{"xref": "paper", "x": 1, "xanchor": "left", "showarrow": False},
        "font": {"size": 11, "color": style.INK},
    }
    lines = [style.limit_line(own.step_kva, "", in_legend=False) | {"line": line} for own in stages]
    gap = _LABEL_HEIGHT * stages[-1].step_kva
    heights = accumulate((own.step_kva for own in stages), lambda below, y: max(y, below + gap))
    labels = [
        label | {"y": y, "text": f"<b>Stage {number}</b>" + f": {own.cause}" * (not narrow)}
        for number, (own, y) in enumerate(zip(stages, heights, strict=True), 1)
    ]
    margin = {"l": 56, "r": 56 if narrow else 150, "t": 8, "b": 44}
    return {"shapes": lines, "annotations": labels, "margin": margin}
