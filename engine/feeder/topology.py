"""What is joined to what: buses, their conductors, and the way to the source."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from engine.feeder.schema import EARTH, PHASE_CONDUCTORS, Feeder


class Link(NamedTuple):
    """Two buses joined by a line, or by an element, which has no length."""

    from_bus: str
    to_bus: str
    length_m: float


class Route(NamedTuple):
    """The shortest way from a bus to the source."""

    parent: str | None
    distance_m: float


def links(feeder: Feeder) -> Iterator[Link]:
    for line in feeder.lines:
        yield Link(line.from_bus, line.to_bus, line.length_m)
    for element in feeder.elements:
        first, *others = (terminal.bus for terminal in element.terminals)
        yield from (Link(first, other, 0.0) for other in others if other != first)


def bus_conductors(feeder: Feeder) -> dict[str, list[int]]:
    """Each bus's conductors, earth aside. The source comes first, then buses as they appear."""
    found = {feeder.source.bus: set(PHASE_CONDUCTORS.values())}
    for nodes in (*(line.nodes for line in feeder.lines), *(e.nodes for e in feeder.elements)):
        for bus, conductor in nodes:
            found.setdefault(bus, set()).add(conductor)
    return {bus: sorted(conductors - {EARTH}) for bus, conductors in found.items()}


def three_phase_buses(feeder: Feeder) -> list[str]:
    """The buses at which VUF is defined."""
    phases = set(PHASE_CONDUCTORS.values())
    return [bus for bus, present in bus_conductors(feeder).items() if phases <= set(present)]


def routes(feeder: Feeder) -> dict[str, Route]:
    """The route of every supplied bus, nearest first, so a parent precedes its children."""
    neighbours = defaultdict(list)
    for first, second, length_m in links(feeder):
        neighbours[first].append((second, length_m))
        neighbours[second].append((first, length_m))

    found: dict[str, Route] = {}
    queue = [(0.0, feeder.source.bus, "")]
    while queue:
        distance_m, bus, parent = heapq.heappop(queue)
        if bus not in found:
            found[bus] = Route(parent or None, distance_m)
            for neighbour, length_m in neighbours[bus]:
                heapq.heappush(queue, (distance_m + length_m, neighbour, bus))
    return found
