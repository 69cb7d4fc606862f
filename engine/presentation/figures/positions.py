"""Where buses and units go in the feeder graph. A position is the complex number x + jy."""

import cmath
from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from engine.feeder.schema import Feeder
from engine.feeder.topology import routes

Key = TypeVar("Key", bound=Hashable)

# How far a unit is drawn from its bus on a map, as a share of the map's size. Less in a crowd.
_UNIT_OFFSET = 0.09


@dataclass(frozen=True)
class Positions:
    buses: dict[str, complex]
    units: list[complex]
    to_scale: bool


def feeder_positions(feeder: Feeder) -> Positions:
    """The feeder's own coordinates where it has some, else a tidy tree."""
    parents = {bus: route.parent for bus, route in routes(feeder).items()}
    known = {b.name: complex(b.x, b.y) for b in feeder.buses if b.x is not None and b.y is not None}
    if len(set(known.values())) > 1:
        buses = _completed(known, parents)
        return Positions(buses, _beside_buses(feeder, buses, parents), to_scale=True)

    # Units are leaves of the tree, so they get room of their own. Their keys are their indices.
    # An unseen root, with a name that no bus has, keeps separately fed parts apart.
    tree: dict[str | int, str | int | None] = {"": None}
    tree.update((bus, parent or "") for bus, parent in parents.items())
    tree.update(enumerate(unit.bus for unit in feeder.units))
    placed = {key: point - 1 for key, point in tidy_tree(tree).items()}
    units = [placed[index] for index in range(len(feeder.units))]
    return Positions({bus: placed[bus] for bus in parents}, units, to_scale=False)


def tidy_tree(parents: Mapping[Key, Key | None]) -> dict[Key, complex]:
    """Lay a tree out from left to right, a column a level. Parents must precede their children.

    As in a single-line diagram, a node's longest branch runs straight on. The others are packed
    above or below it, as near as they fit. Branches keep their order in every column, so no
    two edges cross.
    """
    children: dict[Key | None, list[Key]] = defaultdict(list)
    for node, parent in parents.items():
        children[parent].append(node)

    # A branch's outline is its lowest and highest row in each of its columns.
    outlines: dict[Key, list[tuple[int, int]]] = {}
    shift: dict[Key, int] = {}
    for node in reversed(list(parents)):
        packed: list[tuple[int, int]] = []
        for child in sorted(children[node], key=lambda branch: -len(outlines[branch])):
            shift[child] = _pack(packed, outlines.pop(child))
        outlines[node] = [(0, 0), *packed]

    placed: dict[Key, complex] = {}
    for node, parent in parents.items():
        placed[node] = 0j if parent is None else placed[parent] + complex(1, shift[node])
    return placed


def _pack(packed: list[tuple[int, int]], branch: list[tuple[int, int]]) -> int:
    """Add a branch, no longer than those packed, on the nearer side. Returns its shift in rows."""
    if not packed:
        packed += branch
        return 0
    columns = list(zip(packed, branch, strict=False))
    above = max(taken[1] - own[0] for taken, own in columns) + 1
    below = min(taken[0] - own[1] for taken, own in columns) - 1
    shift = above if above <= -below else below
    packed[: len(branch)] = [
        (min(taken[0], own[0] + shift), max(taken[1], own[1] + shift)) for taken, own in columns
    ]
    return shift


def _completed(known: dict[str, complex], parents: dict[str, str | None]) -> dict[str, complex]:
    """Buses with no coordinates go just beside their nearest neighbour that has some."""
    placed, nudge = dict(known), _size(known) * min(_UNIT_OFFSET / 2, 0.5 / len(parents) ** 0.5)
    for bus, parent in reversed(parents.items()):
        if parent is not None and parent not in placed and bus in placed:
            placed[parent] = placed[bus] - nudge
    for count, (bus, parent) in enumerate(parents.items()):
        if bus not in placed:
            beside = placed[parent] if parent else next(iter(known.values()))
            placed[bus] = beside + cmath.rect(nudge, 2.4 * count)  # the golden angle
    return placed


def _beside_buses(
    feeder: Feeder, buses: dict[str, complex], parents: dict[str, str | None]
) -> list[complex]:
    """Each bus's units fan out in the widest gap between its lines."""
    bearings: dict[str, list[float]] = defaultdict(list)
    for bus, parent in parents.items():
        if parent is not None:
            bearings[bus].append(cmath.phase(buses[parent] - buses[bus]))
            bearings[parent].append(cmath.phase(buses[bus] - buses[parent]))
    at_bus: dict[str, list[int]] = defaultdict(list)
    for index, unit in enumerate(feeder.units):
        at_bus[unit.bus].append(index)

    placed, offset = {}, _size(buses) * min(_UNIT_OFFSET, 0.25 / len(feeder.units) ** 0.5)
    for bus, indices in at_bus.items():
        starts = sorted(bearings[bus]) or [0]
        ends = [*starts[1:], starts[0] + cmath.tau]
        width, start = max((end - start, start) for start, end in zip(starts, ends, strict=True))
        for count, index in enumerate(indices, 1):
            placed[index] = buses[bus] + cmath.rect(
                offset, start + width * count / (len(indices) + 1)
            )
    return [placed[index] for index in range(len(feeder.units))]


def _size(points: dict[str, complex]) -> float:
    xs, ys = [p.real for p in points.values()], [p.imag for p in points.values()]
    return max(max(xs) - min(xs), max(ys) - min(ys))
