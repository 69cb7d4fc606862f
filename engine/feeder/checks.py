"""Checks across a feeder's tables: names, references and connections."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from unicodedata import normalize

from engine.feeder.memo import once_per_feeder
from engine.feeder.schema import EARTH, PHASE_CONDUCTORS, Feeder
from engine.feeder.topology import (
    Node,
    bus_conductors,
    bus_wiring,
    routes,
    supply_nodes,
    three_phase_buses,
)

MAX_BUSES, MAX_UNITS = 50_000, 2_000

_EARTH_NODE = ("", EARTH)


@once_per_feeder
def feeder_faults(feeder: Feeder) -> list[str]:
    """Everything that stops the feeder from being one supplied network."""
    return size_faults(len(bus_conductors(feeder)), len(feeder.units)) or [
        *_repeated_names(feeder),
        *_look_alike_buses(feeder),
        *_cable_faults(feeder),
        *(list(_islands(feeder)) or _loose_conductors(feeder)),
        *_unknown_places(feeder),
        *_unknown_profiles(feeder),
        *_unknown_curves(feeder),
        *(
            f"limits, vuf_buses: {fault}"
            for fault in watched_bus_faults(feeder, feeder.limits.vuf_buses or ())
        ),
    ]


def size_faults(buses: int, units: int) -> list[str]:
    """Readers ask this as soon as they can count, so that a huge file is refused quickly."""
    sizes = (("buses", buses, MAX_BUSES), ("units", units, MAX_UNITS))
    return [
        f"the feeder has {count:,} {what}; the most that can be opened is {most:,}"
        for what, count, most in sizes
        if count > most
    ]


def watched_bus_faults(feeder: Feeder, buses: Sequence[str]) -> Iterator[str]:
    """Why any of these buses cannot carry a VUF limit."""
    known, three_phase = bus_conductors(feeder), set(three_phase_buses(feeder))
    for bus in buses:
        if bus not in known:
            yield f'bus "{bus}" is not in the feeder'
        elif bus not in three_phase:
            yield f'bus "{bus}" has fewer than three phases, so it has no VUF'


def _repeated_names(feeder: Feeder) -> Iterator[str]:
    tables = ("buses", "cables", "lines", "elements", "loads", "units", "generators", "profiles")
    for table in (*tables, "curves"):
        first_row: dict[str, int] = {}
        for row, record in enumerate(getattr(feeder, table), 1):
            if record.name is not None and first_row.setdefault(record.name, row) != row:
                earlier = first_row[record.name]
                yield f'{table}, row {row}: name "{record.name}" is taken by row {earlier}'


def _look_alike_buses(feeder: Feeder) -> Iterator[str]:
    """In a mesh, such a typo would pass for a new bus and cut a line in silence."""
    first_spelling: dict[str, str] = {}
    for bus in bus_conductors(feeder):
        if (first := first_spelling.setdefault(normalize("NFKC", bus).casefold(), bus)) != bus:
            yield f'buses "{first}" and "{bus}" differ only in letter case or Unicode form'


def _cable_faults(feeder: Feeder) -> Iterator[str]:
    cables = {cable.name: cable for cable in feeder.cables}
    for row, line in enumerate(feeder.lines, 1):
        place, wires = f'lines, row {row}: cable "{line.cable}"', len(line.conductors)
        if (cable := cables.get(line.cable)) is None:
            yield f"{place} is not in cables"
        elif cable.r_ohm_per_km is None:
            if wires > len(PHASE_CONDUCTORS):
                yield f"{place} has sequence values, which cannot describe {wires} conductors"
        elif len(cable.r_ohm_per_km) != wires:
            yield f"{place} has {len(cable.r_ohm_per_km)} conductors, but the line has {wires}"


def _islands(feeder: Feeder) -> Iterator[str]:
    supplied = routes(feeder)
    if len(supplied) == 1 and feeder.lines:
        yield f'source: bus "{feeder.source.bus}" is not on any line'
        return
    for row, line in enumerate(feeder.lines, 1):
        if line.to_bus not in supplied:
            yield f'lines, row {row}: to_bus "{line.to_bus}" is not connected to the source'
    for row, element in enumerate(feeder.elements, 1):
        if (bus := element.terminals[0].bus) not in supplied:
            yield f'elements, row {row}: bus "{bus}" is not connected to the source'


def _loose_conductors(feeder: Feeder) -> Iterator[str]:
    """Conductors whose voltage nothing sets: a phase with no supply, a neutral with no earth."""
    wires = _wires(feeder)
    supplied, wiring = _reach(wires, supply_nodes(feeder)), bus_wiring(feeder)
    earthed = _reach(wires, wires[_EARTH_NODE] + _element_nodes(feeder))
    for bus, conductors in bus_conductors(feeder).items():
        phases = {conductor for role, conductor in wiring[bus].items() if role != "n"}
        for conductor in conductors:
            if conductor in phases:
                if (bus, conductor) not in supplied:
                    yield f'bus "{bus}": conductor {conductor} is not connected to the source'
            elif (bus, conductor) not in earthed and (bus, conductor) not in supplied:
                yield f'bus "{bus}": conductor {conductor} is not earthed anywhere'


def _element_nodes(feeder: Feeder) -> list[Node]:
    return [node for element in feeder.elements for node in element.nodes]


def _wires(feeder: Feeder) -> dict[Node, list[Node]]:
    """The nodes next to each node. Wires lead out of earth but not into it."""
    pairs: list[tuple[Node, Node]] = []
    for line in feeder.lines:
        nodes, count = line.nodes, len(line.conductors)
        pairs += zip(nodes[:count], nodes[count:], strict=True)
    for element in feeder.elements:
        for node, g, b in zip(element.nodes, element.g_siemens, element.b_siemens, strict=True):
            pairs += [(node, other) for k, other in enumerate(element.nodes) if g[k] or b[k]]

    wires = defaultdict(list)
    for pair in pairs:
        for start, end in (pair, pair[::-1]):
            if end[1] != EARTH:
                wires[_EARTH_NODE if start[1] == EARTH else start].append(end)
    return wires


def _reach(wires: dict[Node, list[Node]], starts: Iterable[Node]) -> set[Node]:
    found: set[Node] = set()
    stack = list(starts)
    while stack:
        if (node := stack.pop()) not in found:
            found.add(node)
            stack += wires.get(node, [])
    return found


def _unknown_places(feeder: Feeder) -> Iterator[str]:
    conductors, wiring = bus_conductors(feeder), bus_wiring(feeder)
    for row, bus in enumerate(feeder.buses, 1):
        if bus.name not in conductors:
            yield f'buses, row {row}: bus "{bus.name}" is not on any line'
        elif bus.wiring:
            for role, conductor in bus.wiring.model_dump(exclude_none=True).items():
                if role not in wiring[bus.name]:
                    yield f'buses, row {row}: bus "{bus.name}" has no conductor {conductor}'
    for table in ("loads", "units", "generators"):
        for row, device in enumerate(getattr(feeder, table), 1):
            place = f'{table}, row {row}: bus "{device.bus}"'
            if device.bus not in conductors:
                yield f"{place} is not on any line"
            elif device.conductors:
                missing = set(device.conductors) - {EARTH, *conductors[device.bus]}
                yield from (f"{place} has no conductor {number}" for number in sorted(missing))
            else:
                absent = (phase for phase in device.phase if phase not in wiring[device.bus])
                yield from (f"{place} has no phase {phase}" for phase in absent)


def _unknown_profiles(feeder: Feeder) -> Iterator[str]:
    known = {None, *(profile.name for profile in feeder.profiles)}
    for table in ("loads", "units"):
        for row, device in enumerate(getattr(feeder, table), 1):
            if device.profile not in known:
                yield f'{table}, row {row}: profile "{device.profile}" is not in profiles'


def _unknown_curves(feeder: Feeder) -> Iterator[str]:
    known = {None, *(curve.name for curve in feeder.curves)}
    for row, unit in enumerate(feeder.units, 1):
        if unit.curve not in known:
            yield f'units, row {row}: curve "{unit.curve}" is not in curves'
