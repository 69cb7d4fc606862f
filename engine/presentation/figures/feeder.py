"""The feeder graph: buses coloured by their baseline state, with loads and units."""

import re
from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from typing import Any
from zlib import crc32

from engine.feeder.schema import Feeder
from engine.feeder.topology import (
    customer_level_buses,
    in_volts,
    links,
    nominal_volts,
    three_phase_buses,
)
from engine.presentation.export_limits import kw, limit_title
from engine.presentation.figures import style
from engine.presentation.figures.colouring import (
    Colouring,
    bus_values,
    colour_axis,
    feeding_loads,
    leading_scenario,
    shared_at,
    unit_changes,
    unit_values,
)
from engine.presentation.figures.positions import Positions, feeder_positions
from engine.presentation.figures.tags import tags
from engine.results.issuing import issued_scenario
from engine.results.schema import Baseline, BusState, StudyResult
from engine.studies.probe import Probe

# Up to this many buses, each shows its name. Past the second number, most are only dots.
_SMALL_FEEDER, _LARGE_FEEDER = 30, 200
# Past this many units, a letter no longer fits in each, and its shape tells the phase.
_LETTERED_UNITS = 40
_PALE = 0.3
_DEVICES_LISTED, _LONGEST_NAME = 6, 120

Trace = dict[str, Any]


def feeder_figure(
    feeder: Feeder,
    result: StudyResult,
    selected: int,
    colouring: Colouring,
    probe: Probe | None = None,
    *,
    room_for_names: bool = True,
    before: StudyResult | None = None,
    words: str = "",
) -> style.Figure:
    """The baseline, or the probe if there is one. A change is against the result `before`.

    Each bus that the `words` name gets a label. As its `customdata`, a unit's marker has its name,
    and a bus with a load has {"bus": name}.
    """
    at = feeder_positions(feeder)
    small = _is_small(at)
    size = 13 if small else 8 if len(at.buses) <= _LARGE_FEEDER else 6
    unit_size = max(size, 8) + 7 if len(at.units) <= _LETTERED_UNITS else 9
    scenario = leading_scenario(result)
    baseline = probe.state if probe else scenario.baseline
    values = bus_values(feeder, baseline, colouring) if baseline else {}
    limits_kw = unit_values(scenario)
    shades = limits_kw if colouring == "export" else None
    if colouring == "change":
        shades = unit_changes(result, before or result)

    traces = [
        _edges(((at.buses[a], at.buses[b]) for a, b, _ in links(feeder)), style.FAINT, 1.8),
        _edges(
            zip((at.buses[u.bus] for u in feeder.units), at.units, strict=True), style.MUTED, 0.7
        ),
        *_bus_frames(feeder, result, probe, at, size),
        *_buses(feeder, at, baseline, values, size),
        _source(feeder, at, size),
        _markers("Selected", [at.units[selected]], "circle-open", unit_size + 8, style.INK, False),
        *_units(result, at, unit_size, limits_kw, shades),
    ]
    if small and room_for_names:
        traces.insert(2, _bus_names(feeder, at, size))
    named = _named_in(words, at.buses)
    everything = [*at.buses.values(), *at.units]
    x, y = [p.real for p in everything], [p.imag for p in everything]
    layout = {
        "xaxis": _hidden_axis(x, 0.08 if small else 0.03),
        "yaxis": _hidden_axis(y, 0.1 if small else 0.04)
        | ({"scaleanchor": "x"} if at.to_scale else {}),
        "margin": {"l": 4, "r": 70, "t": 4, "b": 4},
        "legend": style.LEGEND_BELOW | {"itemclick": False, "itemdoubleclick": False},
        "coloraxis": colour_axis(result, values if shades is None else shades, colouring),
        "annotations": tags(feeder, at, [(at.buses[bus], f"bus {bus}") for bus in named]),
        # The zoom outlasts an edit, but not another feeder.
        "uirevision": str(crc32(repr(sorted(at.buses)).encode())),
    }
    return {"data": traces, "layout": style.BASE_LAYOUT | layout}


def _named_in(words: str, buses: Container[str]) -> list[str]:
    """The longest name that follows each "bus", since a name may hold spaces and full stops."""
    found = []
    for start in (match.end() for match in re.finditer(r"\b[Bb]us ", words)):
        rest = words[start : start + _LONGEST_NAME]
        names = (rest[: end.start()] for end in re.finditer(r"(?!\w)", rest))
        found += [name for name in names if name in buses][-1:]
    return list(dict.fromkeys(found))


def _is_small(at: Positions) -> bool:
    """On a map, neighbours stand closer than in a tree."""
    return len(at.buses) <= _SMALL_FEEDER / (2 if at.to_scale else 1)


def _hidden_axis(values: list[float], padding: float) -> dict[str, Any]:
    """Set as an autorange, because Plotly would reset a given range to the first figure's."""
    margin = padding * ((max(values) - min(values)) or 1)
    ends = {"minallowed": min(values) - margin, "maxallowed": max(values) + margin}
    return {"visible": False, "autorangeoptions": ends}


def _scatter(points: Sequence[complex], **options: Any) -> Trace:
    return dict(x=[p.real for p in points], y=[p.imag for p in points], **options)


def _edges(pairs: Iterable[tuple[complex, complex]], colour: str, width: float) -> Trace:
    ends = [end for pair in pairs for end in (*pair, None)]
    return {
        "x": [None if end is None else end.real for end in ends],
        "y": [None if end is None else end.imag for end in ends],
        "mode": "lines",
        "line": {"color": colour, "width": width},
        "hoverinfo": "skip",
        "showlegend": False,
    }


def _markers(
    name: str, points: list[complex], symbol: str, size: int, colour: str, in_legend: bool = True
) -> Trace:
    marker = {"symbol": symbol, "size": size, "color": colour, "line": {"width": 1.5}}
    return _scatter(
        points, name=name, mode="markers", marker=marker, hoverinfo="skip", showlegend=in_legend
    )


def _bus_frames(
    feeder: Feeder, result: StudyResult, probe: Probe | None, at: Positions, size: int
) -> list[Trace]:
    """Frames around the buses that the VUF limit watches, and those where a limit is broken."""
    settings, frames = result.settings, []
    listed = settings.vuf_buses if isinstance(settings.vuf_buses, tuple) else None
    if settings.vuf != "off" and (listed or _is_small(at)):
        limited = customer_level_buses(feeder)
        buses = listed or [bus for bus in three_phase_buses(feeder) if bus in limited]
        watched = [at.buses[bus] for bus in buses]
        colour, margin = (style.INK, 8) if listed else (style.FAINT, 5)
        frames.append(_markers("VUF watched", watched, "square-open", size + margin, colour))
    found = (found for scenario in result.scenarios for found in scenario.infeasibilities)
    at_baseline = [v for f in found if f.phase is None for v in f.violations]
    unmet = probe.violations if probe else issued_scenario(result).broken_by_demand or at_baseline
    if broken := dict.fromkeys(violation.bus for violation in unmet):
        points = [at.buses[bus] for bus in broken]
        frames.append(_markers("Limit broken", points, "circle-open", size + 5, style.ALERT))
    return frames


def _buses(
    feeder: Feeder, at: Positions, baseline: Baseline | None, values: dict[str, float], size: int
) -> list[Trace]:
    states = {bus.name: bus for bus in baseline.buses} if baseline else {}
    details = _device_labels(feeder)
    for bus, loading_pct in (feeding_loads(feeder, baseline) if baseline else {}).items():
        details[bus].insert(0, f"Fed at {loading_pct:.0f} % of the rating")
    nominal, large = nominal_volts(feeder), len(at.buses) > _LARGE_FEEDER
    loaded, generating = {d.bus for d in feeder.loads}, {d.bus for d in feeder.generators}

    def trace(buses: list[str], coloured: bool) -> Trace:
        symbols = [
            "star" if bus in generating else "triangle-down" if bus in loaded else "circle"
            for bus in buses
        ]
        fill = {"color": [values[b] for b in buses], "coloraxis": "coloraxis"} if coloured else {}
        outline = [0 if large and coloured and s == "circle" else 0.8 for s in symbols]
        return _scatter(
            [at.buses[bus] for bus in buses],
            name="Buses",
            mode="markers",
            marker={
                "symbol": symbols,
                "size": [size - 1 if symbol == "circle" else size + 1 for symbol in symbols],
                "color": style.PAPER,
                "opacity": 1,
                "line": {"color": style.MUTED, "width": outline},
            }
            | fill,
            hoverinfo="text",
            customdata=[{"bus": bus} if bus in loaded else None for bus in buses],
            hovertext=[_bus_label(b, states.get(b), nominal[b], details[b]) for b in buses],
            showlegend=False,
        )

    others = [bus for bus in at.buses if bus != feeder.source.bus]
    return [
        trace([bus for bus in others if bus in values], coloured=True),
        trace([bus for bus in others if bus not in values], coloured=False),
        *([_legend_entry("Load", "triangle-down-open")] if loaded else []),
        *([_legend_entry("Generator", "star-open")] if generating else []),
    ]


def _legend_entry(name: str, symbol: str) -> Trace:
    marker = {"symbol": symbol, "size": 10, "color": style.MUTED}
    return {"x": [None], "y": [None], "name": name, "mode": "markers", "marker": marker}


def _device_labels(feeder: Feeder) -> dict[str, list[str]]:
    labels = defaultdict(list)
    for load in feeder.loads:
        labels[load.bus].append(f"Load on phase {load.phase}: {load.p_kw:g} kW before scaling")
    for generator in feeder.generators:
        labels[generator.bus].append(f"{style.plain(generator.name)} on phase {generator.phase}")
    return labels


def _bus_label(name: str, state: BusState | None, nominal_volts: float, details: list[str]) -> str:
    lines = [f"<b>Bus {style.plain(name)}</b>"]
    if state:
        lines += [
            f"{phase}: {v_pu:.3f} pu, {in_volts(v_pu, phase, nominal_volts):,.1f} V"
            for phase, v_pu in state.v_pu.items()
        ]
        lines += [] if state.vuf_pct is None else [f"VUF {state.vuf_pct:.2f} %"]
    more = len(details) - _DEVICES_LISTED
    return "<br>".join(lines + details[:_DEVICES_LISTED] + [f"and {more} more"] * (more > 0))


def _bus_names(feeder: Feeder, at: Positions, size: int) -> Trace:
    """Each name goes below its bus, or above if the bus's units are below."""
    rise: dict[str, float] = defaultdict(float)
    for unit, point in zip(feeder.units, at.units, strict=True):
        rise[unit.bus] += (point - at.buses[unit.bus]).imag
    return _scatter(
        list(at.buses.values()),
        mode="markers+text",
        marker={"size": size + 8, "opacity": 0},  # keeps the name clear of the bus's markers
        text=[style.plain(bus) for bus in at.buses],
        textposition=["top center" if rise[bus] < 0 else "bottom center" for bus in at.buses],
        textfont={"size": 10, "color": style.MUTED},
        cliponaxis=False,
        hoverinfo="skip",
        showlegend=False,
    )


def _source(feeder: Feeder, at: Positions, size: int) -> Trace:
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


def _units(
    result: StudyResult,
    at: Positions,
    size: int,
    limits_kw: dict[str, float],
    shades: dict[str, float] | None,
) -> list[Trace]:
    """In their phase's colour, or on the colour scale by `shades`."""
    units, traces = result.scenarios[0].units, []
    lettered = len(units) <= _LETTERED_UNITS
    title = limit_title(shared_at(result.settings))
    for phase in sorted({unit.phase for unit in units}):
        own = {index: unit for index, unit in enumerate(units) if unit.phase == phase}
        fill: dict[str, Any] = {
            "color": style.phase_colour(phase),
            "line": {"color": style.PAPER, "width": 0.5},
        }
        if shades is not None:
            fill = {
                "color": [shades.get(u.name, 0) for u in own.values()],
                "coloraxis": "coloraxis",
                "line": {"color": style.INK, "width": 0.7},  # the legend fills these with black
            }
        traces.append(
            _scatter(
                [at.units[index] for index in own],
                name=f"PV on {phase}",
                showlegend=shades is None or not lettered,
                mode="markers+text" if lettered else "markers",
                marker={
                    "size": size,
                    **fill,
                    "opacity": [_PALE if unit.passive else 1 for unit in own.values()],
                    "symbol": "circle" if lettered else style.SHAPES.get(phase, "cross"),
                },
                text=[phase] * len(own),
                textfont={"color": "white", "size": size * (0.65 if len(phase) == 1 else 0.5)},
                customdata=[unit.name for unit in own.values()],
                hoverinfo="text",
                hovertext=[
                    f"<b>{style.plain(u.name)}</b><br>{u.rating_kva:g} kVA on phase {phase} of "
                    f"bus {style.plain(u.bus)}<br>"
                    + (f"{title}: {kw(limits_kw[u.name])}<br>" if u.name in limits_kw else "")
                    + "Passive: it gets no limit<br>" * u.passive
                    + (
                        f"Change {shades.get(u.name, 0):+z.2f}<br>"
                        if shades not in (None, limits_kw) and shades
                        else ""
                    )
                    + "Click to see its envelopes, move it or resize it"
                    for u in own.values()
                ],
            )
        )
    if any(unit.passive for unit in units):
        traces.append(_legend_entry("Passive (pale)", "circle") | {"opacity": _PALE})
    return traces
