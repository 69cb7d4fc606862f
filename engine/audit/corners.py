"""Climbs to the operating point at which a limit is worst, with each unit free in its polygon."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.audit.linear import support
from engine.network.case import Case, Points

_MAX_STEPS = 12
# A limit that bends upward can gain more than its slopes promise.
_HOPE = 5
_LEAST_GAIN = 1e-5
# Searches times units times vertices at once, which bounds the memory.
_ENTRIES = 4_000_000


@dataclass(frozen=True)
class Peaks:
    """Where each climb ends. Its excess is infinite if the power flow has no solution there."""

    points: Points
    excess: Floats
    slopes: Complexes  # (climbs, units)
    rows: Ints

    def __getitem__(self, some: Ints | Bools) -> "Peaks":
        return Peaks(*(part[some] for part in vars(self).values()))

    def __add__(self, other: "Peaks") -> "Peaks":
        return Peaks(
            Points.joined([self.points, other.points]),
            np.r_[self.excess, other.excess],
            np.r_[self.slopes, other.slopes],
            np.r_[self.rows, other.rows],
        )


def best_corners(slopes: Complexes, polygons: Complexes) -> Complexes:
    """Each unit's vertex that is highest by each set of slopes: (n, units)."""
    if polygons.shape[1] == 2:
        return np.where((slopes * np.diff(polygons).T).real > 0, polygons[:, 1], polygons[:, 0])
    size = max(1, _ENTRIES // polygons.size)
    parts = np.array_split(slopes, range(size, len(slopes), size))
    choice = np.concatenate([support(part, polygons).argmax(axis=2).T for part in parts])
    corners: Complexes = polygons[np.arange(len(polygons)), choice]
    return corners


def measure(case: Case, rows: Ints, bearing: Complexes, units: Complexes, near: Points) -> Peaks:
    """Row `rows[k]` at `units[k]`, by AC power flow. `near[k]` gives its generators and a guess.

    A `bearing` other than zero holds the direction along which a row's phasor counts.
    """
    points = case.flow(units, near.generators, near.current)
    solved = np.flatnonzero(~np.isnan(points.current[:, 0]))
    excess, slopes, found = np.full(len(rows), np.inf), np.zeros_like(units), points[solved]
    excess[solved], gradient = case.limits.tangent(found.current, rows[solved], bearing[solved])
    slopes[solved] = case.slopes(found, gradient)
    return Peaks(points, excess, slopes, rows)


def climb(
    case: Case,
    anchor: Points,
    polygons: Complexes,
    rows: Ints,
    start: Complexes,
    bearing: Complexes | None = None,
    convex: bool = False,
    aim: Floats | None = None,
) -> Peaks:
    """From `start[k]`, go to the corner that the AC slopes of `rows[k]` point to, until it settles.

    If the polygons are `convex`, a climb may also stop between corners: losses bend a voltage so
    that it can peak in the middle of an edge. A climb gives up once `aim[k]` is well out of reach.
    """
    distinct, rows = np.unique(rows, return_inverse=True)
    case = replace(case, limits=case.limits.take(distinct))
    bearing = np.zeros(len(rows), complex) if bearing is None else bearing

    def at(own: Ints, units: Complexes, near: Points) -> Peaks:
        return measure(case, rows[own], bearing[own], units, near)

    def keep_if_higher(own: Ints, new: Peaks) -> Ints:
        higher = new.excess > best.excess[own]
        own = own[higher]
        best.points[own] = new.points[higher]
        best.excess[own], best.slopes[own] = new.excess[higher], new.slopes[higher]
        return own

    own = np.arange(len(rows))
    best = at(own, start.copy(), anchor[[0] * len(own)])
    for _ in range(_MAX_STEPS):
        move = best_corners(best.slopes[own], polygons) - best.points.units[own]
        promise = (best.slopes[own] * move).real.sum(axis=1)
        goes_on = promise > case.tolerance.climb_pu
        if aim is not None:
            goes_on &= best.excess[own] + _HOPE * promise > aim[own]
        own, move, promise = (a[goes_on] for a in (own, move, promise))
        if not len(own):
            break
        here, before = best.points[own], best.excess.copy()
        corner = at(own, here.units + move, here)
        risen = keep_if_higher(own, corner)
        at_corner = (corner.slopes * move).real.sum(axis=1)
        if convex and len(over := np.flatnonzero(at_corner < 0)):
            share = (promise / (promise - at_corner))[over, None]
            between = at(own[over], here.units[over] + share * move[over], here[over])
            risen = np.union1d(risen, keep_if_higher(own[over], between))
        own = risen
        if case.curves:  # along a kink, the slopes go on promising what no step gives
            own = own[best.excess[own] > before[own] + _LEAST_GAIN]
    return replace(best, rows=distinct[rows])
