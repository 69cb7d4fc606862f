"""Which buses are supplied once the switches are set, and which of those are earthed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import TypeVar

from engine.importers.pandapower.cells import Row
from engine.importers.pandapower.net import Net
from engine.importers.pandapower.rows import GridRow, LineRow
from engine.importers.pandapower.transformer_rows import ThreeWindingRow, TwoWindingRow
from engine.importers.pandapower.windings import EARTHED, connections

_R = TypeVar("_R", bound=Row)

_SWITCH_TYPES = {LineRow: "l", TwoWindingRow: "t", ThreeWindingRow: "t3"}


class Layout:
    def __init__(self, net: Net, grids: list[GridRow]) -> None:
        self._net = net
        self._open = {(s.et, s.element, s.bus) for s in net.switches if not s.closed}
        self.couplers = [s for s in net.switches if s.et == "b" and s.closed]
        fed = [grid.bus for grid in grids]
        conductors = [self._closed(row) for row in (*net.lines, *net.impedances, *self.couplers)]
        transformers = [self._closed(row) for row in (*net.trafos, *net.trafos3w)]
        self.supplied = reached(fed, conductors + transformers)
        self.earthed = reached([*fed, *self._star_points()], conductors)

    def live(self, row: Row) -> list[int]:
        """The supplied buses that the element is connected to."""
        return [bus for bus in self._closed(row) if bus in self.supplied]

    def energised(self, rows: Iterable[_R]) -> Iterator[_R]:
        """Those with a supplied end. The others go into the report."""
        for row in rows:
            if self.live(row):
                yield row
            else:
                self._net.notes.add("dropped", "Elements with no supply", row.label)

    def _closed(self, row: Row) -> list[int]:
        """As in pandapower, a bus out of service opens a line, and takes a transformer out."""
        present = [bus for bus in row.buses if bus in self._net.buses]
        if not isinstance(row, LineRow | ThreeWindingRow) and len(present) < len(row.buses):
            return []
        kind = _SWITCH_TYPES.get(type(row))
        return [bus for bus in present if (kind, row.index, bus) not in self._open]

    def _star_points(self) -> Iterator[int]:
        for row in (*self._net.trafos, *self._net.trafos3w):
            for bus, connection in zip(row.buses, connections(row), strict=True):
                if connection in EARTHED and bus in self.live(row):
                    yield bus


def reached(starts: Iterable[int], links: Iterable[Sequence[int]]) -> set[int]:
    """The buses that can be reached from `starts`, where each link joins all of its buses."""
    neighbours = defaultdict(set)
    for link in links:
        for first, second in pairwise(link):
            neighbours[first].add(second)
            neighbours[second].add(first)
    found = set(starts)
    edge = set(found)
    while edge := {other for bus in edge for other in neighbours[bus]} - found:
        found |= edge
    return found
