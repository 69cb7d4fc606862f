"""Which nodes have a voltage of their own, and which of them are one and the same conductor."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from engine.feeder.schema import EARTH
from engine.feeder.topology import Node
from engine.importers.graph import groups
from engine.importers.opendss.parts import Part


def wire_ends(parts: Iterable[Part]) -> Iterator[tuple[Node, Node]]:
    """The two ends of each wire of the lines and other series elements."""
    for part in parts:
        yield from ((part.terminals[0][k], part.terminals[1][k]) for k in part.wires())


def supplied_nodes(sources: Sequence[Part], branches: Sequence[Part]) -> list[Node]:
    """The nodes joined to a source, and on their buses those joined to earth, such as neutrals.

    A wire that is only coupled to its neighbours floats, and earth carries no supply onwards.
    """
    pairs = list(wire_ends(branches))
    for part in branches:
        if part.kind != "line" and not part.wires():
            nodes = part.nodes
            coupled = np.argwhere(part.siemens).tolist()
            pairs += [(nodes[j], nodes[k]) for j, k in coupled if part.closed[j] and part.closed[k]]
    off_earth = [pair for pair in pairs if EARTH not in (pair[0][1], pair[1][1])]

    fed = [n for part in sources for n, on in zip(part.nodes, part.closed, strict=True) if on]
    reached = groups(off_earth, (node for node in fed if node[1] != EARTH))
    earthed = [end for pair in pairs for end, other in (pair, pair[::-1]) if other[1] == EARTH]
    buses = {bus for bus, _ in reached}
    neutrals = groups(off_earth, (n for n in earthed if n[0] in buses and n[1] != EARTH))
    return list(reached | neutrals)
