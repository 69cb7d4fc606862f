"""The stretches of line that are worth reinforcing, and the cable to do it with."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from engine.feeder.schema import Cable, Feeder, Line
from engine.feeder.topology import nominal_volts, routes
from engine.network.limits import Row

# A stretch ends at a fork where at least this share of the export that it carries turns off.
_MAIN_FORK = 0.3
# Shorter lines are switches and busbars: they are not reinforced, and their "cable" is no cable.
_SHORTEST_M, _LEAST_IN_USE_M, _LEAST_OHM_PER_KM = 1, 10, 0.02


class Stretch(NamedTuple):
    """Lines of one cable, end to end, away from the source."""

    lines: tuple[int, ...]
    buses: tuple[str, ...]
    length_m: float


def likeliest_stretches(feeder: Feeder, binding: Sequence[Row], count: int) -> list[Stretch]:
    """Those that add most to the limits that stop homes, and the one that adds most for its length.

    A line adds its resistance times the export through it. One whose rating binds comes first.
    """
    route, cables = routes(feeder), {cable.name: cable for cable in feeder.cables}
    feeds: dict[str, list[int]] = defaultdict(list)
    for k, line in enumerate(feeder.lines):
        for near, far in ((line.from_bus, line.to_bus), (line.to_bus, line.from_bus)):
            feeds[far] += [k] * (route[far].parent == near)
    through: dict[str, float] = defaultdict(float)
    for unit in feeder.units:
        through[unit.bus] += unit.rating_kva
    for bus, (parent, _) in reversed(route.items()):
        through[parent or ""] += through[bus]

    def ohm_kva(bus: str) -> float:
        lines = (feeder.lines[k] for k in feeds[bus][:1])
        return sum(_ohm_per_km(cables[own.cable]) * own.length_m for own in lines) * through[bus]

    score: dict[Stretch, float] = defaultdict(float)
    for (kind, stop), homes in Counter((row.bound.kind, row.place) for row in binding).items():
        rated = [own for own in feeder.lines if _name(own) == stop.branch]
        far = max(
            (b for own in rated for b in (own.from_bus, own.to_bus)),
            key=lambda b: route[b].distance_m,
            default=stop.bus,
        )
        path = _path(feeder, far)
        whole = sum(map(ohm_kva, path)) or 1
        for stretch in _stretches(feeder, path, feeds, through):
            if kind != "thermal":
                score[stretch] += homes * sum(map(ohm_kva, stretch.buses[1:])) / whole
            elif rated and far in stretch.buses[1:]:
                score[stretch] += homes
    ranked = sorted(
        (own for own in score if own.length_m >= _SHORTEST_M), key=lambda own: -score[own]
    )
    by_metre = sorted(ranked[: 3 * count], key=lambda own: -score[own] / own.length_m)
    return list(dict.fromkeys([*ranked[: count - 1], *by_metre[:1], *ranked]))[:count]


def best_cable(feeder: Feeder, line: Line) -> str | None:
    """The least resistive that the feeder uses for such a line, if it is clearly better."""
    nominal, cables = nominal_volts(feeder), {cable.name: cable for cable in feeder.cables}
    in_use: dict[str, float] = defaultdict(float)
    for own in feeder.lines:
        if _form(own, nominal) == _form(line, nominal):
            in_use[own.cable] += own.length_m
    ohm = {name: _ohm_per_km(cables[name]) for name, m in in_use.items() if m >= _LEAST_IN_USE_M}
    best = min(
        (name for name in ohm if ohm[name] >= _LEAST_OHM_PER_KM), key=ohm.__getitem__, default=None
    )
    return best if best and ohm[best] < 0.9 * _ohm_per_km(cables[line.cable]) else None


def _path(feeder: Feeder, bus: str) -> list[str]:
    """From the source, which is left out."""
    route, path = routes(feeder), []
    while parent := route[bus].parent:
        path.append(bus)
        bus = parent
    return path[::-1]


def _stretches(
    feeder: Feeder, path: list[str], feeds: dict[str, list[int]], through: dict[str, float]
) -> list[Stretch]:
    parents = {bus: routes(feeder)[bus].parent or "" for bus in path}
    forks = np.cumsum([through[bus] < (1 - _MAIN_FORK) * through[parents[bus]] for bus in path])
    kinds = [
        (fork, *(feeder.lines[k].cable for k in feeds[bus]))
        for bus, fork in zip(path, forks, strict=True)
    ]
    stretches = []
    for _, run in groupby(zip(kinds, path, strict=True), lambda pair: pair[0]):
        buses = [bus for _, bus in run]
        if lines := tuple(k for bus in buses for k in feeds[bus]):
            length_m = sum(feeder.lines[k].length_m for k in lines)
            stretches.append(Stretch(lines, (parents[buses[0]], *buses), length_m))
    return stretches


def _form(line: Line, nominal: dict[str, float]) -> tuple[object, ...]:
    """A matrix is in the order of its conductors, so the neutral must be in the same place."""
    return nominal[line.from_bus], tuple(conductor in (1, 2, 3) for conductor in line.conductors)


def _name(line: Line) -> str:
    return line.name or f"{line.from_bus}-{line.to_bus}"


def _ohm_per_km(cable: Cable) -> float:
    """What one phase's current meets."""
    if cable.r_ohm_per_km:
        return float(np.diag(cable.r_ohm_per_km).mean())
    return (2 * (cable.r1_ohm_per_km or 0) + (cable.r0_ohm_per_km or 0)) / 3
