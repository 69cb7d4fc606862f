"""Walks along rays by power flow, to find where each first leaves the limits."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.network.case import Case, Points

# A ray may rise this far above its start's excess: more than the power flow's rounding, so
# that a limit which the start sits on does not stop a ray that runs along it.
_NOISE = 1e-10
# The longest stride between checks, in mean unit ratings.
_STRIDE = 0.5
# The excess that stands for a power flow with no solution.
_NO_SOLUTION = 1.0


class Bracket(NamedTuple):
    """An α on each side of each ray's first crossing. Both are its reach if it never crosses."""

    inside: Floats
    inside_excess: Floats
    outside: Floats
    outside_excess: Floats


class Segments:
    """The stretches start.units + min(α, room)·velocity of a batch of rays.

    `room` is the α at which each unit meets its circle. Generators are held still.
    """

    def __init__(self, case: Case, start: Points, velocity: Complexes, room: Floats) -> None:
        self._case, self._start, self._velocity, self._room = case, start, velocity, room
        self._last_alpha, self._last_current = np.zeros(len(room)), start.current.copy()
        self._trend = np.zeros_like(start.current)
        self.allowance = case.limits.excess(start.current).max(axis=1, initial=0) + _NOISE

    def at(self, alpha: Floats, rays: Ints) -> Points:
        """The power flow at α on each of `rays`, warm-started from that ray's last two."""
        along = np.minimum(alpha[:, None], self._room[rays])
        units = self._start.units[rays] + along * self._velocity[rays]
        ahead = (alpha - self._last_alpha[rays])[:, None]
        guess = self._last_current[rays] + ahead * self._trend[rays]
        points = self._case.flow(units, self._start.generators[rays], guess)

        moved = np.flatnonzero((np.abs(ahead[:, 0]) > _NOISE) & ~np.isnan(points.current[:, 0]))
        own, current = rays[moved], points.current[moved]
        self._trend[own] = (current - self._last_current[own]) / ahead[moved]
        self._last_alpha[own], self._last_current[own] = alpha[moved], current
        return points

    def excess(self, alpha: Floats, rays: Ints) -> Floats:
        """Each limit's excess over the allowance, and last that of having a solution at all."""
        return self._excess(self.at(alpha, rays).current, self.allowance[rays])

    def _excess(self, current: Complexes, allowance: Floats) -> Floats:
        excess = np.full((len(current), len(self._case.limits.rows) + 1), -1.0)
        excess[:, :-1] = self._case.limits.excess(current) - allowance[:, None]
        excess[np.isnan(current[:, 0])] = _NO_SOLUTION
        return excess

    def bracket(self, reach: Floats) -> Bracket:
        """A ray can leave the limits and return, so a feasible end is not enough.

        Each stride is checked at its middle and end, and wherever a parabola through those
        checks says that a limit may peak between them.
        """
        stride = _STRIDE * self._case.rating.mean() / np.abs(self._velocity).max(axis=1)
        at_start = self._excess(self._start.current, self.allowance)
        found = Bracket(np.zeros_like(reach), at_start, reach.copy(), at_start.copy())

        def record(rays: Ints, alpha: Floats, excess: Floats) -> None:
            out = (excess > 0).any(axis=1) & (alpha <= found.outside[rays])
            found.outside[rays[out]], found.outside_excess[rays[out]] = alpha[out], excess[out]

        rays = np.arange(len(reach))
        while len(rays):
            low, near = found.inside[rays], found.inside_excess[rays]
            high = np.minimum(low + stride[rays], reach[rays])
            record(rays, (low + high) / 2, middle := self.excess((low + high) / 2, rays))
            record(rays, high, far := self.excess(high, rays))
            peak = low + _suspect_peak(near, middle, far) * (high - low)
            if len(checked := np.flatnonzero(peak < np.minimum(found.outside[rays], high))):
                record(rays[checked], peak[checked], self.excess(peak[checked], rays[checked]))

            clear = ~(found.outside_excess[rays] > 0).any(axis=1)
            found.inside[rays[clear]], found.inside_excess[rays[clear]] = high[clear], far[clear]
            rays = rays[clear & (high < reach[rays])]
        return found


def _suspect_peak(near: Floats, middle: Floats, far: Floats) -> Floats:
    """Where in a stride, from 0 to 1, a row may peak above its limit; 1 if none does.

    Fits g(t) = near + slope·t − bulge·t² to each row. All inputs are (rays, rows).
    """
    bulge = 4 * middle - 2 * (near + far)
    # The parabola rises at most bulge/4 above its higher end; twice that covers its own error.
    rays, rows = np.nonzero((bulge > 0) & (np.maximum(near, far) + bulge / 2 > 0))
    start, bulge = near[rays, rows], bulge[rays, rows]
    peak = (far[rays, rows] - start + bulge) / (2 * bulge)
    height = start + bulge * peak**2
    inner = np.flatnonzero((peak > 0) & (peak < 1))
    highest_last = inner[np.argsort(height[inner])]

    fraction = np.ones(len(near))
    fraction[rays[highest_last]] = peak[highest_last]
    return fraction
