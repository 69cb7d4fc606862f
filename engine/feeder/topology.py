"""What is joined to what: buses, their conductors, and the way to the source."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from engine.feeder.memo import once_per_feeder
from engine.feeder.schema import EARTH, NEUTRAL, PHASE_CONDUCTORS, Device, Feeder

Node = tuple[str, int]
"""A bus and a conductor."""

USUAL_WIRING = PHASE_CONDUCTORS | {"n": NEUTRAL}


class Link(NamedTuple):
    """Two buses joined by a line, or by an element, which has no length."""

    from_bus: str
    to_bus: str
    length_m: float


class Route(NamedTuple):
    """The shortest way from a bus to the source. A bus that the grid feeds has no parent."""

    parent: str | None
    distance_m: float


def links(feeder: Feeder) -> Iterator[Link]:
    for line in feeder.lines:
        yield Link(line.from_bus, line.to_bus, line.length_m)
    for element in (*feeder.elements, *feeder.source.infeeds):
        buses = [end.bus for end in element.terminals if any(end.conductors)]
        yield from (Link(buses[0], other, 0.0) for other in buses if other != buses[0])


def supply_nodes(feeder: Feeder) -> list[Node]:
    """The nodes that the grid is connected to."""
    source = feeder.source
    if source.infeeds:
        return [node for infeed in source.infeeds for node in infeed.nodes]
    return [(source.bus, conductor) for conductor in PHASE_CONDUCTORS.values()]


@once_per_feeder
def bus_conductors(feeder: Feeder) -> dict[str, list[int]]:
    """Each bus's conductors, earth aside. The source comes first, then buses as they appear."""
    found: dict[str, set[int]] = defaultdict(set)
    branches = [*(line.nodes for line in feeder.lines), *(e.nodes for e in feeder.elements)]
    for nodes in (supply_nodes(feeder), *branches):
        for bus, conductor in nodes:
            found[bus].add(conductor)
    return {bus: sorted(conductors - {EARTH}) for bus, conductors in found.items()}


@once_per_feeder
def bus_wiring(feeder: Feeder) -> dict[str, dict[str, int]]:
    """The conductor of each of a, b, c and n that a bus has."""
    given = {b.name: b.wiring.model_dump(exclude_none=True) for b in feeder.buses if b.wiring}
    return {
        bus: {role: c for role, c in given.get(bus, USUAL_WIRING).items() if c in present}
        for bus, present in bus_conductors(feeder).items()
    }


def port_conductors(wiring: dict[str, int], phase: str) -> tuple[int, int]:
    """Phase to phase, or phase to neutral where the bus has one, or phase to earth."""
    ends = [*(wiring[letter] for letter in phase), wiring.get("n", EARTH)]
    return ends[0], ends[1]


def device_port(wiring: dict[str, dict[str, int]], device: Device) -> tuple[Node, Node]:
    first, second = device.conductors or port_conductors(wiring[device.bus], device.phase)
    return (device.bus, first), (device.bus, second)


@once_per_feeder
def three_phase_buses(feeder: Feeder) -> list[str]:
    """The buses at which VUF is defined."""
    return [bus for bus, roles in bus_wiring(feeder).items() if set(PHASE_CONDUCTORS) <= set(roles)]


@once_per_feeder
def routes(feeder: Feeder) -> dict[str, Route]:
    """The route of every supplied bus, nearest first, so a parent precedes its children."""
    neighbours = defaultdict(list)
    for first, second, length_m in links(feeder):
        neighbours[first].append((second, length_m))
        neighbours[second].append((first, length_m))

    found: dict[str, Route] = {}
    fed = {feeder.source.bus, *(infeed.terminals[0].bus for infeed in feeder.source.infeeds)}
    queue = sorted((0.0, bus, "") for bus in fed)
    while queue:
        distance_m, bus, parent = heapq.heappop(queue)
        if bus not in found:
            found[bus] = Route(parent or None, distance_m)
            for neighbour, length_m in neighbours[bus]:
                heapq.heappush(queue, (distance_m + length_m, neighbour, bus))
    return found


@once_per_feeder
def nominal_volts(feeder: Feeder) -> dict[str, float]:
    """Each bus's nominal voltage, line to line: its own, or that of the bus that feeds it."""
    given = {bus.name: bus.nominal_volts for bus in feeder.buses}
    nominal: dict[str, float] = {}
    for bus, (parent, _) in routes(feeder).items():
        inherited = feeder.source.nominal_volts if parent is None else nominal[parent]
        nominal[bus] = given.get(bus) or inherited
    return nominal


def split_phase_buses(feeder: Feeder) -> set[str]:
    """Those with the two legs of a 120/240 V service."""
    nominal = nominal_volts(feeder)
    return {
        bus
        for bus, roles in bus_wiring(feeder).items()
        if len(roles.keys() - {"n"}) == 2 and is_120_volts(nominal.get(bus, 0))
    }


def is_120_volts(nominal_volts: float) -> bool:
    return 110 <= nominal_volts / math.sqrt(3) <= 128


def customer_level_buses(feeder: Feeder) -> set[str]:
    """The buses at a voltage level that has a load, a unit or a generator: where limits apply."""
    nominal = nominal_volts(feeder)
    levels = {nominal[device.bus] for device in feeder.devices} or set(nominal.values())
    return {bus for bus, volts in nominal.items() if volts in levels}


def customer_volts(feeder: Feeder) -> float:
    """One per unit where most customers are: to neutral, unless they have none."""
    nominal, between_phases = customer_level(feeder)
    return in_volts(1, "ab" if between_phases else "a", nominal)


def customer_level(feeder: Feeder) -> tuple[float, bool]:
    """Where most customers are: the nominal voltage, and whether it is measured between phases."""
    nominal = nominal_volts(feeder)
    paired = {bus.name for bus in feeder.buses if bus.between_phases}
    buses = [device.bus for device in feeder.devices] or [feeder.source.bus]
    return Counter((nominal[bus], bus in paired) for bus in buses).most_common(1)[0][0]


def in_volts(v_pu: float, phase: str, nominal_volts: float) -> float:
    """A voltage to neutral, or between two phases."""
    return v_pu * nominal_volts / (1 if len(phase) == 2 else math.sqrt(3))
