"""The feeder graph: buses coloured by their baseline state, with loads, units and marks."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import plotly.graph_objects as go

from components.figures import style
from components.figures.positions import Positions, feeder_positions
from engine.feeder.schema import Feeder
from engine.feeder.topology import links, three_phase_buses
from engine.results.schema import Baseline, BusState, Scenario, StudyResult

Colouring = Literal["voltage", "vuf"]

_VOLTAGE_SCALE = ["#2166ac", "#92c5de", "#f4f4f0", "#f4a582", "#b2182b"]
_VUF_SCALE = ["#fdf6d8", "#f9c74f", "#e8703a", "#8f1d3f"]
# Up to this many buses, the marks are large and each bus shows its name.
_SMALL_FEEDER = 30


def coloured_scenario(result: StudyResult) -> Scenario | None:
    """The scenario whose baseline the graph shows: the one with VUF, if that has a baseline."""
    return next((scenario for scenario in reversed(result.scenarios) if scenario.baseline), None)


def feeder_figure(
    feeder: Feeder, result: StudyResult, selected: int, colouring: Colouring
) -> go.Figure:
    """A unit's marker carries the unit's index as its `customdata`."""
    at = feeder_positions(feeder)
    small = len(at.buses) <= _SMALL_FEEDER
    size = 13 if small else 8
    scenario = coloured_scenario(result)
    baseline = scenario.baseline if scenario else None

    traces = [
        _edges(((at.buses[a], at.buses[b]) for a, b, _ in links(feeder)), style.FAINT, 1.8),
        _edges(
            zip((at.buses[u.bus] for u in feeder.units), at.units, strict=True), style.MUTED, 0.7
        ),
        *_bus_marks(feeder, result, at, size),
        *_buses(feeder, at, baseline, colouring, size),
        _source(feeder, at, size),
        _marks("Selected", [at.units[selected]], "circle-open", size + 15, style.INK, False),
        *_units(result, at, size + 7),
    ]
    if small:
        traces.insert(2, _bus_names(feeder, at, size))
    everything = [*at.buses.values(), *at.units]
    return go.Figure(traces, style.BASE_LAYOUT).update_layout(
        xaxis=_hidden_axis([p.real for p in everything], 0.08 if small else 0.03),
        yaxis=_hidden_axis([p.imag for p in everything], 0.1 if small else 0.04),
        yaxis_scaleanchor="x" if at.to_scale else None,
        margin={"l": 4, "r": 4, "t": 4, "b": 4},
        legend=style.LEGEND_BELOW,
        legend_itemclick=False,
        legend_itemdoubleclick=False,
        coloraxis=_colour_axis(result, baseline, colouring),
        uirevision=feeder.name,
    )


def _hidden_axis(values: list[float], padding: float) -> dict[str, Any]:
    """Set as an autorange, because Plotly would reset a given range to the first figure's."""
    margin = padding * ((max(values) - min(values)) or 1)
    ends = {"minallowed": min(values) - margin, "maxallowed": max(values) + margin}
    return {"visible": False, "autorangeoptions": ends}


def _scatter(points: Sequence[complex], **options: Any) -> go.Scatter:
    return go.Scatter(x=[p.real for p in points], y=[p.imag for p in points], **options)


def _edges(pairs: Iterable[tuple[complex, complex]], colour: str, width: float) -> go.Scatter:
    ends = [end for pair in pairs for end in (*pair, None)]
    return go.Scatter(
        x=[None if end is None else end.real for end in ends],
        y=[None if end is None else end.imag for end in ends],
        mode="lines",
        line={"color": colour, "width": width},
        hoverinfo="skip",
        showlegend=False,
    )


def _marks(
    name: str, points: list[complex], symbol: str, size: int, colour: str, in_legend: bool = True
) -> go.Scatter:
    marker = {"symbol": symbol, "size": size, "color": colour, "line": {"width": 1.5}}
    return _scatter(
        points, name=name, mode="markers", marker=marker, hoverinfo="skip", showlegend=in_legend
    )


def _bus_marks(feeder: Feeder, result: StudyResult, at: Positions, size: int) -> list[go.Scatter]:
    """Frames around the buses that the VUF limit watches, and those where a limit is broken."""
    settings, marks = result.settings, []
    if settings.vuf != "off":
        listed = settings.vuf_buses if isinstance(settings.vuf_buses, tuple) else None
        watched = [at.buses[bus] for bus in listed or three_phase_buses(feeder)]
        colour, margin = (style.INK, 8) if listed else (style.FAINT, 5)
        marks.append(_marks("VUF watched", watched, "square-open", size + margin, colour))
    found = (found for scenario in result.scenarios for found in scenario.infeasibilities)
    if broken := dict.fromkeys(v.bus for f in found if f.phase is None for v in f.violations):
        points = [at.buses[bus] for bus in broken]
        marks.append(_marks("Limit broken", points, "circle-open", size + 5, style.ALERT))
    return marks


def _buses(
    feeder: Feeder, at: Positions, baseline: Baseline | None, colouring: Colouring, size: int
) -> list[go.Scatter]:
    states = {bus.name: bus for bus in baseline.buses} if baseline else {}
    values = {name: _colour_value(state, colouring) for name, state in states.items()}
    devices = _device_labels(feeder)
    loaded, generating = {d.bus for d in feeder.loads}, {d.bus for d in feeder.generators}

    def trace(buses: list[str], coloured: bool) -> go.Scatter:
        symbols = [
            "star" if bus in generating else "triangle-down" if bus in loaded else "circle"
            for bus in buses
        ]
        fill = {"color": [values[b] for b in buses], "coloraxis": "coloraxis"} if coloured else {}
        return _scatter(
            [at.buses[bus] for bus in buses],
            name="Buses",
            mode="markers",
            marker={
                "symbol": symbols,
                "size": [size - 1 if symbol == "circle" else size + 1 for symbol in symbols],
                "color": "white",
                "opacity": 1,
                "line": {"color": style.MUTED, "width": 0.8},
            }
            | fill,
            hoverinfo="text",
            hovertext=[_bus_label(bus, states.get(bus), devices[bus]) for bus in buses],
            showlegend=False,
        )

    others = [bus for bus in at.buses if bus != feeder.source.bus]
    return [
        trace([bus for bus in others if values.get(bus) is not None], coloured=True),
        trace([bus for bus in others if values.get(bus) is None], coloured=False),
        *([_legend_entry("Load", "triangle-down-open")] if loaded else []),
        *([_legend_entry("Generator", "star-open")] if generating else []),
    ]


def _legend_entry(name: str, symbol: str) -> go.Scatter:
    marker = {"symbol": symbol, "size": 10, "color": style.MUTED}
    return go.Scatter(x=[None], y=[None], name=name, mode="markers", marker=marker)


def _colour_value(bus: BusState, colouring: Colouring) -> float | None:
    if colouring == "vuf":
        return bus.vuf_pct
    return max(bus.v_pu.values(), key=lambda v_pu: abs(v_pu - 1), default=None)


def _colour_axis(
    result: StudyResult, baseline: Baseline | None, colouring: Colouring
) -> dict[str, Any]:
    """The scale ends at the limits, so a strong colour always means a limit is near."""
    settings = result.settings
    if colouring == "vuf":
        low, high = 0.0, max(settings.vuf_limit_pct or 0, baseline.vuf_max_pct if baseline else 0)
        title, scale = "VUF, %", [[k / 3, colour] for k, colour in enumerate(_VUF_SCALE)]
    else:
        low, high = settings.v_min_pu or 0, settings.v_max_pu or 0
        nominal = (1 - low) / (high - low) if low < 1 < high else 0.5
        stops = [0, nominal / 2, nominal, (1 + nominal) / 2, 1]
        title, scale = (
            "Voltage, pu",
            [list(pair) for pair in zip(stops, _VOLTAGE_SCALE, strict=True)],
        )
    bar = {
        "title": {"text": title, "side": "right", "font": {"size": 12}},
        "thickness": 9,
        "len": 0.7,
        "outlinewidth": 0,
        "xpad": 4,
    }
    return {"cmin": low, "cmax": high, "colorscale": scale, "colorbar": bar}


def _device_labels(feeder: Feeder) -> dict[str, list[str]]:
    labels = defaultdict(list)
    for load in feeder.loads:
        labels[load.bus].append(f"Load on phase {load.phase}: {load.p_kw:g} kW before scaling")
    for generator in feeder.generators:
        labels[generator.bus].append(f"{style.plain(generator.name)} on phase {generator.phase}")
    return labels


def _bus_label(name: str, state: BusState | None, devices: list[str]) -> str:
    lines = [f"<b>Bus {style.plain(name)}</b>"]
    if state:
        lines.append(", ".join(f"{phase} {v_pu:.3f}" for phase, v_pu in state.v_pu.items()) + " pu")
        lines += [] if state.vuf_pct is None else [f"VUF {state.vuf_pct:.2f} %"]
    return "<br>".join(lines + devices)


def _bus_names(feeder: Feeder, at: Positions, size: int) -> go.Scatter:
    """Each name goes below its bus, or above if the bus's units are below."""
    rise: dict[str, float] = defaultdict(float)
    for unit, point in zip(feeder.units, at.units, strict=True):
        rise[unit.bus] += (point - at.buses[unit.bus]).imag
    return _scatter(
        list(at.buses.values()),
        mode="markers+text",
        marker={"size": size + 8, "opacity": 0},  # keeps the name clear of the bus's marks
        text=[style.plain(bus) for bus in at.buses],
        textposition=["top center" if rise[bus] < 0 else "bottom center" for bus in at.buses],
        textfont={"size": 10, "color": style.MUTED},
        cliponaxis=False,
        hoverinfo="skip",
        showlegend=False,
    )


def _source(feeder: Feeder, at: Positions, size: int) -> go.Scatter:
    source = feeder.source
    return _scatter(
        [at.buses[source.bus]],
        name="Source",
        legendrank=1,
        mode="markers",
        marker={"symbol": "square", "size": size + 3, "color": style.INK},
        hoverinfo="text",
        hovertext=f"<b>Source</b><br>Bus {style.plain(source.bus)}, {source.nominal_volts:g} V",
    )


def _units(result: StudyResult, at: Positions, size: int) -> list[go.Scatter]:
    units, traces = result.scenarios[0].units, []
    for phase in sorted({unit.phase for unit in units}):
        own = {index: unit for index, unit in enumerate(units) if unit.phase == phase}
        traces.append(
            _scatter(
                [at.units[index] for index in own],
                name=f"PV on {phase}",
                mode="markers+text",
                marker={"size": size, "color": style.phase_colour(phase)},
                text=[phase] * len(own),
                textfont={"color": "white", "size": size * 0.65},
                customdata=list(own),
                hoverinfo="text",
                hovertext=[
                    f"<b>{style.plain(u.name)}</b><br>{u.rating_kva:g} kVA on phase {phase} of "
                    f"bus {style.plain(u.bus)}<br>Click to see its envelopes"
                    for u in own.values()
                ],
            )
        )
    return traces
