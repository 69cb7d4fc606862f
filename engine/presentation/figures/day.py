"""A day of export limits: for one unit, for all of them, and the energy that they curtail."""

from itertools import pairwise
from math import isnan
from typing import Any

from engine.presentation.export_limits import limit_title
from engine.presentation.figures import style
from engine.presentation.figures.colouring import shared_at, unit_values
from engine.presentation.wording import scenario_names
from engine.results.energy import FixedLimit, allowed_kw, usable_kw
from engine.results.issuing import issued_index
from engine.results.schema import DayResult, Envelope, Interval, Scenario, StudyResult

_CLOCK = {
    "range": [0, 24],
    "tickvals": list(range(0, 25, 3)),
    "ticktext": [f"{h:02}:00" for h in range(0, 25, 3)],
}
_NAMED_UNITS = 16
_HEAT = [[0, "#2d1160"], [0.35, "#31688e"], [0.7, "#35b779"], [1, "#fde725"]]


def interval_result(day: DayResult, interval: Interval) -> StudyResult:
    shared = {
        name: getattr(day, name) for name in ("feeder", "settings", "base_volts", "angles_deg")
    }
    return StudyResult(**shared, scenarios=interval.scenarios)


def limits_figure(
    day: DayResult, unit: int, frame: int | None, fixed: FixedLimit | None
) -> style.Figure:
    def steps(name: str, values: list[float | None], **look: Any) -> dict[str, Any]:
        """Each has both its ends, so that it is whole beside a gap."""
        return {
            "x": [hour for ends in pairwise(_edges(day)) for hour in ends],
            "y": [value for value in values for _ in range(2)],
            "name": name,
            "mode": "lines",
            "hovertemplate": "%{y:.2f} kW",
        } | look

    usable = [usable_kw(i.scenarios[0].units[unit]) if i.scenarios else None for i in day.intervals]
    traces = [
        steps(
            "Available",
            usable,
            line={"width": 0},
            fill="tozeroy",
            fillcolor="rgba(240,190,60,0.25)",
        )
    ]
    for k, own in enumerate(day.curtailment):
        line = {
            "color": style.METHOD_COLOURS[own.method],
            "dash": "6px,4px" if own.vuf_limit_pct else "solid",
        }
        limits = [allowed_kw(s.units[unit]) if s else None for s in _feasible(day, k)]
        traces.append(steps(scenario_names(day)[k], limits, line=line))
    issued = issued_index(day)
    if shared_at(day.settings) == "meter":
        at_meter = [_shared_kw(s)[unit] if s else None for s in _feasible(day, issued)]
        line = {"color": style.INK, "dash": "dot"}
        traces.append(steps("Its home, at the meter", at_meter, line=line))
    if fixed:
        allowed = [None if isnan(value) else value for value in fixed.by_unit_kw[:, unit].tolist()]
        line = {"color": style.ALERT, "dash": "dashdot"}
        traces.append(steps(f"Fixed, {fixed.kw:g} kW at the meter", allowed, line=line))
    return style.chart(
        traces,
        "Time",
        "May generate (kW)",
        xaxis=_CLOCK,
        yaxis={"rangemode": "tozero"},
        shapes=[*_infeasible_bands(day, issued), *_now(day, frame)],
        hovermode="x",
    )


def _shared_kw(scenario: Scenario) -> list[float | None]:
    """For each unit: its home's limit if that is at the meter, and else what it may generate."""
    if scenario.share_at == "meter":
        home_kw = unit_values(scenario)
        return [home_kw.get(unit.name) for unit in scenario.units]
    return [round(allowed_kw(unit), 3) for unit in scenario.units]


def heat_figure(day: DayResult, scenario: int, unit: int, frame: int | None) -> style.Figure:
    units = units_of(day)
    order, solved = _by_phase_and_distance(day), _feasible(day, scenario)
    limits_kw = [_shared_kw(s) if s else None for s in solved]
    title = limit_title(day.settings.share_at)
    heat = {
        "type": "heatmap",
        "x": _edges(day),
        "z": [[row[k] if row else None for row in limits_kw] for k in order],
        "customdata": [[units[k].name] * len(solved) for k in order],
        "text": [
            [f"{style.plain(units[k].name)}, {i.start}" for i in day.intervals] for k in order
        ],
        "hovertemplate": "%{text}: %{z} kW<extra></extra>",
        "hoverongaps": False,
        "zmin": 0,
        "colorscale": _HEAT,
        "colorbar": {
            "title": {"text": f"{title}, kW", "side": "right", "font": {"size": 12}},
            "thickness": 9,
            "outlinewidth": 0,
        },
    }
    rows = _unit_axis(day, order, unit) | {
        "autorange": "reversed",
        "showgrid": False,
        "zeroline": False,
    }
    return style.chart(
        [heat],
        "Time",
        "",
        xaxis=_CLOCK,
        yaxis=rows,
        shapes=[*_infeasible_bands(day, scenario), *_now(day, frame)],
    )


def energy_figure(day: DayResult, unit: int, fixed: FixedLimit | None) -> style.Figure:
    order = _by_phase_and_distance(day)
    names = [own.name for own in units_of(day)]

    def markers(name: str, kwh: Any, colour: str, symbol: str) -> dict[str, Any]:
        return {
            "y": [float(kwh[k]) for k in order],
            "customdata": [names[k] for k in order],
            "text": [style.plain(names[k]) for k in order],
            "name": name,
            "mode": "markers",
            "marker": {"color": colour, "symbol": symbol, "size": 8},
            "hovertemplate": "%{text}: %{y:.1f} kWh",
        }

    traces = [
        markers(
            name,
            own.by_unit_kwh,
            style.METHOD_COLOURS[own.method],
            ("square" if own.method == "maxmin" else "circle") + "-open" * (not own.vuf_limit_pct),
        )
        for name, own in zip(scenario_names(day), day.curtailment, strict=True)
    ]
    if fixed:
        traces.append(
            markers(
                f"Fixed, {fixed.kw:g} kW at the meter",
                fixed.curtailed_kwh,
                style.ALERT,
                "line-ew-open",
            )
        )
    return style.chart(
        traces,
        "",
        "Curtailed (kWh)",
        xaxis=_unit_axis(day, order, unit) | {"zeroline": False},
        yaxis={"rangemode": "tozero"},
    )


def _feasible(day: DayResult, scenario: int) -> list[Scenario | None]:
    own = (
        interval.scenarios[scenario] if interval.scenarios else None for interval in day.intervals
    )
    return [s if s and s.feasible else None for s in own]


def units_of(day: DayResult) -> tuple[Envelope, ...]:
    return next(i.scenarios for i in day.intervals if i.scenarios)[0].units


def _edges(day: DayResult) -> list[float]:
    return [k * day.settings.interval_min / 60 for k in range(len(day.intervals))] + [24]


def _infeasible_bands(day: DayResult, scenario: int) -> list[dict[str, Any]]:
    """A band over each interval that has no envelopes."""
    edges = _edges(day)
    bad = [k for k, own in enumerate(_feasible(day, scenario)) if own is None]
    band = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": style.ALERT,
        "opacity": 0.15,
        "line": {"width": 0},
    }
    return [
        band | {"x0": edges[k], "x1": edges[k + 1], "name": "Infeasible", "showlegend": k == bad[0]}
        for k in bad
    ]


def _now(day: DayResult, frame: int | None) -> list[dict[str, Any]]:
    if frame is None:
        return []
    line = style.limit_line(_edges(day)[frame], "Now", upright=True, in_legend=False)
    return [line | {"line": {"color": style.INK, "width": 1.5}}]


def _by_phase_and_distance(day: DayResult) -> list[int]:
    units = units_of(day)
    return sorted(range(len(units)), key=lambda k: (units[k].phase, units[k].distance_m))


def _unit_axis(day: DayResult, order: list[int], selected: int) -> dict[str, Any]:
    units = units_of(day)
    stride, here = 1 + len(order) // _NAMED_UNITS, order.index(selected)
    places = sorted({here, *(p for p in range(0, len(order), stride) if abs(p - here) >= stride)})
    labels = [f"{'▸ ' * (p == here)}{style.plain(units[order[p]].name)}" for p in places]
    return {"tickvals": places, "ticktext": labels, "tickfont": {"size": 10, "color": style.MUTED}}
