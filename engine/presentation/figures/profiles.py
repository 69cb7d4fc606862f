"""Voltage and VUF against distance from the source, with their limits."""

from typing import Any

from engine.feeder.schema import Feeder
from engine.feeder.topology import customer_level_buses, routes
from engine.presentation.figures import style
from engine.results.schema import Baseline, StudyResult

_DISTANCE = "Distance from the source (m)"
_MARKED_BUSES = 200


def voltage_figure(
    feeder: Feeder, result: StudyResult, state: Baseline | None, unit: int
) -> style.Figure:
    if state is None:
        return style.notice("There is no power flow to show.")
    settings, own = result.settings, feeder.units[unit]
    phases = sorted({phase for bus in state.buses for phase in bus.v_pu})
    by_phase = {p: {b.name: b.v_pu[p] for b in state.buses if p in b.v_pu} for p in phases}
    traces = [
        _profile(feeder, values, f"Phase {phase}", "%{y:.4f} pu", style.phase_colour(phase), phase)
        for phase, values in by_phase.items()
    ]
    ends = settings.v_min_pu or 0, settings.v_max_pu or 0
    here = [values for phase, values in by_phase.items() if phase[0] == own.phase[0]]
    return style.chart(
        [
            *(trace for trace in traces if trace["x"]),
            *(_selected(feeder, values, unit) for values in here[:1]),
        ],
        _DISTANCE,
        "Voltage (pu)",
        shapes=[style.limit_line(end, "Limit", in_legend=end == ends[0]) for end in ends],
        yaxis={"autorangeoptions": {"include": [ends[0] - 0.005, ends[1] + 0.005]}},
    )


def vuf_figure(
    feeder: Feeder, result: StudyResult, state: Baseline | None, unit: int
) -> style.Figure:
    values = {
        bus.name: bus.vuf_pct for bus in (state.buses if state else ()) if bus.vuf_pct is not None
    }
    if not values:
        return style.notice("There is no three-phase power flow to show.")
    limit_pct = result.settings.vuf_limit_pct or 0
    name = f"ε = {limit_pct:g} %" + ", not applied" * (result.settings.vuf == "off")
    return style.chart(
        [
            _profile(feeder, values, "VUF", "%{y:.2f} %", style.INK, "a"),
            _selected(feeder, values, unit),
        ],
        _DISTANCE,
        "VUF (%)",
        shapes=[style.limit_line(limit_pct, name)],
        yaxis={"autorangeoptions": {"include": [0, 1.05 * limit_pct]}},
    )


def _profile(
    feeder: Feeder, values: dict[str, float], name: str, reading: str, colour: str, phase: str
) -> dict[str, Any]:
    """A segment for each line. A click on a bus selects its unit, if it has one on this phase."""
    route, shown = routes(feeder), values.keys() & customer_level_buses(feeder)
    units = {u.bus: u.name for u in feeder.units if name == "VUF" or u.phase == phase}
    path: list[str | None] = []
    for bus, (parent, _) in route.items():
        if bus in shown:
            path += [parent, bus, None] if parent in shown else [bus, None]
    return {
        "x": [bus and route[bus].distance_m for bus in path],
        "y": [bus and round(values[bus], 5) for bus in path],
        "text": [bus and style.plain(bus) for bus in path],
        "customdata": [units.get(bus or "") for bus in path],
        "name": name,
        "mode": "lines+markers",
        "line": {"color": colour, "width": 1.3},
        "marker": {
            "symbol": style.SHAPES[phase[0]],
            "size": 7 if len(shown) <= _MARKED_BUSES else 3,
        },
        "hovertemplate": f"Bus %{{text}}: {reading}<extra></extra>",
    }


def _selected(feeder: Feeder, values: dict[str, float], unit: int) -> dict[str, Any]:
    own = feeder.units[unit]
    return style.ring(routes(feeder)[own.bus].distance_m, values.get(own.bus), own.name)
