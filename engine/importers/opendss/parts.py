"""A compiled circuit's parts, as OpenDSS holds them: nodes, admittances and ratings."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Complexes
from engine.errors import InputError
from engine.feeder.topology import Node
from engine.importers.opendss.objects import Objects
from engine.importers.opendss.simulator import Simulator, as_complex, as_names

TRANSFORMERS = ("transformer", "autotrans")
_BRANCH_CLASSES = ("line", *TRANSFORMERS, "reactor", "capacitor", "fault", "gictransformer")
_METRES = {
    "mi": 1609.344,
    "kft": 304.8,
    "km": 1e3,
    "m": 1.0,
    "ft": 0.3048,
    "in": 0.0254,
    "cm": 0.01,
    "mm": 0.001,
}


@dataclass
class Part:
    """An element's admittance, over its terminals' nodes in order."""

    kind: str
    name: str
    terminals: list[list[Node]]
    siemens: Complexes
    closed: list[bool]  # a node each
    ratings_a: list[float | None] = field(default_factory=list)  # a terminal each
    wire_ratings_a: list[float] = field(default_factory=list)  # where a line's wires differ
    rating_assumed: bool = False
    length_m: float | None = None  # None for a line whose length has no unit
    length: float = 0.0
    code: str = ""

    @property
    def label(self) -> str:
        return f"{self.kind}.{self.name}"

    @property
    def nodes(self) -> list[Node]:
        return [node for terminal in self.terminals for node in terminal]

    def wires(self) -> list[int]:
        """The conductors that run from the first terminal to the second, closed at both."""
        if self.kind in TRANSFORMERS or len(self.terminals) != 2:
            return []
        size = len(self.terminals[0])
        closed = (k for k in range(size) if self.closed[k] and self.closed[size + k])
        return [k for k in closed if self.siemens[k, size + k]]


def enabled(simulator: Simulator, *kinds: str) -> Iterator[tuple[str, str]]:
    """Each enabled element of these classes, made the active one."""
    for kind in kinds:
        for name in simulator.names(kind):
            if simulator.select(kind, name).Enabled():
                yield kind, name


def terminals(simulator: Simulator) -> list[list[Node]]:
    """The active element's nodes."""
    element = simulator.api.CktElement
    buses = [bus.partition(".")[0].lower() for bus in as_names(element.BusNames())]
    rows = np.reshape(element.NodeOrder(), (len(buses), -1)).tolist()
    return [[(bus, conductor) for conductor in row] for bus, row in zip(buses, rows, strict=True)]


def closed_conductors(simulator: Simulator) -> list[bool]:
    """For each of the active element's nodes."""
    element = simulator.api.CktElement
    size = element.NumConductors()
    return [
        not (opened and element.IsOpen(terminal, conductor))
        for terminal in range(1, element.NumTerminals() + 1)
        for opened in [element.IsOpen(terminal, 0)]
        for conductor in range(1, size + 1)
    ]


def read_part(simulator: Simulator, kind: str, name: str) -> Part:
    """The active element."""
    element, ends = simulator.api.CktElement, terminals(simulator)
    if kind == "autotrans":  # its series winding ends on the other winding's bus
        half = len(ends[0]) // 2
        ends[0][half:] = ends[1][:half]
    size = sum(map(len, ends))
    siemens = as_complex(element.YPrim())
    if siemens.size != size**2 or not np.isfinite(siemens).all():
        raise InputError(f"{kind}.{name}: its impedance is zero, or is not a number")
    return Part(kind, name, ends, siemens.reshape(size, size).T, closed_conductors(simulator))


def read_branches(simulator: Simulator, objects: Objects) -> list[Part]:
    parts = []
    for kind, name in enabled(simulator, *_BRANCH_CLASSES):
        parts.append(part := read_part(simulator, kind, name))
        if kind == "line":
            _add_line_data(part, simulator, objects)
    return parts


def _add_line_data(line: Part, simulator: Simulator, objects: Objects) -> None:
    code = simulator.text("linecode")
    line.code, line.length = code or simulator.text("geometry"), simulator.number("length")
    # OpenDSS forgets a line's unit when it is then given an impedance.
    units = [simulator.text("units"), objects.given("line", line.name, "units")]
    units.append(objects.given("linecode", code, "units"))
    line.length_m = next((line.length * _METRES[unit] for unit in units if unit in _METRES), None)
