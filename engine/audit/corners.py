"""Climbs to the operating point at which a limit is worst, with each unit free in its polygon."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.audit.linear import support
from engine.network.case import Case, Points

_MAX_STEPS = 12
# A limit that bends upward can gain more than its slopes promise.
_HOPE = 5
_STEPS_WITH_CURVES, _LEAST_GAIN_WITH_CURVES = 5, 1e-5
# Searches times units times vertices at once, which bounds the memory.
_ENTRIES = 4_000_000

Corners = Callable[[Ints, Complexes], Complexes]
"""Given some climbs' numbers and their slopes, the highest point that each may go to."""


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
    first = replace(anchor[[0] * len(rows)], units=start.copy())
    climbs = Climbs(
        case, lambda _, slopes: best_corners(slopes, polygons), rows, first, bearing, aim
    )
    return climbs.home_in() if case.curves else climbs.by_corners(convex)


class Climbs:
    """A batch of them, and the best point of each so far. `own` are those that still go on."""

    def __init__(
        self,
        case: Case,
        corners: Corners,
        rows: Ints,
        start: Points,
        bearing: Complexes | None = None,
        aim: Floats | None = None,
    ) -> None:
        """The currents of `start` are only a guess."""
        distinct, self._rows = np.unique(rows, return_inverse=True)
        self._case, self._corners = replace(case, limits=case.limits.take(distinct)), corners
        self._bearing = np.zeros(len(rows), complex) if bearing is None else bearing
        self._aim = aim
        self._every: Ints = np.arange(len(rows))
        self._best = replace(self._at(self._every, start.units, start), rows=rows)

    def by_corners(self, convex: bool) -> Peaks:
        own, best = self._every, self._best
        for _ in range(_MAX_STEPS):
            move = self._corners(own, best.slopes[own]) - best.points.units[own]
            promise = (best.slopes[own] * move).real.sum(axis=1)
            goes_on = self._worth_it(own, promise, self._case.tolerance.climb_pu)
            own, move, promise = own[goes_on], move[goes_on], promise[goes_on]
            if not len(own):
                break
            here = best.points[own]
            corner = self._at(own, here.units + move, here)
            risen = self._keep_if_higher(own, corner)
            at_corner = (corner.slopes * move).real.sum(axis=1)
            if convex and len(over := np.flatnonzero(at_corner < 0)):
                share = (promise / (promise - at_corner))[over, None]
                between = self._at(own[over], here.units[over] + share * move[over], here[over])
                risen = np.union1d(risen, self._keep_if_higher(own[over], between))
            own = risen
        return best

    def home_in(self) -> Peaks:
        """A curve's kink can put a peak anywhere, so a unit halves its step whenever it turns."""
        own, here = self._every, self._best[self._every]
        longest, last = np.full(here.slopes.shape, np.inf), 0 * here.slopes
        for _ in range(_STEPS_WITH_CURVES):
            move = self._corners(own, here.slopes) - here.points.units
            longest = np.where((move * last.conj()).real < 0, np.abs(last) / 2, longest)
            move *= np.minimum(1, longest / np.abs(move).clip(min=1e-12))
            promise = (here.slopes * move).real.sum(axis=1)
            goes_on = self._worth_it(own, promise, _LEAST_GAIN_WITH_CURVES)
            own, last, longest = own[goes_on], move[goes_on], longest[goes_on]
            if not len(own):
                break
            points = here.points[goes_on]
            self._keep_if_higher(own, here := self._at(own, points.units + last, points))
        return self._best

    def _at(self, own: Ints, units: Complexes, near: Points) -> Peaks:
        return measure(self._case, self._rows[own], self._bearing[own], units, near)

    def _worth_it(self, own: Ints, promise: Floats, least: float) -> Bools:
        if self._aim is None:
            return promise > least
        return (promise > least) & (self._best.excess[own] + _HOPE * promise > self._aim[own])

    def _keep_if_higher(self, own: Ints, new: Peaks) -> Ints:
        best, higher = self._best, new.excess > self._best.excess[own]
        own = own[higher]
        best.points[own] = new.points[higher]
        best.excess[own], best.slopes[own] = new.excess[higher], new.slopes[higher]
        return own
