"""Walks along rays by power flow, to find where each first leaves the limits."""

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.case import Case, Points

# A ray may rise this far above its start's excess: more than the power flow's rounding, so
# that a limit which the start sits on does not stop a ray that runs along it.
_NOISE = 1e-10
# The longest stride between checks, in mean unit ratings.
_STRIDE = 0.5
# The excess that stands for a power flow with no solution.
_NO_SOLUTION = 1.0


class Segments:
    """The stretches start.units + α·velocity of a batch of rays, with generators held still."""

    def __init__(self, case: Case, start: Points, velocity: Complexes) -> None:
        self._case, self._start, self._velocity = case, start, velocity
        self._guess = start.current.copy()
        self._start_excess = case.limits.excess(start.current)
        self.allowance = self._start_excess.max(axis=1, initial=0) + _NOISE

    def at(self, alpha: Floats, rays: Ints) -> Points:
        """The power flow at α on each of `rays`, warm-started from that ray's last one."""
        units = self._start.units[rays] + alpha[:, None] * self._velocity[rays]
        points = self._case.flow(units, self._start.generators[rays], self._guess[rays])
        self._guess[rays] = points.current
        return points

    def excess(self, alpha: Floats, rays: Ints) -> Floats:
        """Every limit's excess over the allowance: (rays, rows)."""
        excess = self._case.limits.excess(self.at(alpha, rays).current)
        excess -= self.allowance[rays, None]
        return np.where(np.isnan(excess), _NO_SOLUTION, excess)

    def worst(self, alpha: Floats, rays: Ints) -> Floats:
        """Positive exactly where a ray is outside the limits: (rays,)."""
        worst: Floats = self.excess(alpha, rays).max(axis=1, initial=-1)
        return worst

    def bracket(self, reach: Floats) -> tuple[Floats, Floats]:
        """An α inside the limits and one outside, around each ray's first crossing.

        Both equal `reach` on a ray that never crosses. A ray can leave the limits and return,
        so a feasible end is not enough. Each stride is checked at its middle and end, and
        wherever a parabola through those checks says that a limit may peak between them.
        """
        stride = _STRIDE * self._case.rating.mean() / np.abs(self._velocity).max(axis=1)
        inside, outside = np.zeros_like(reach), reach.copy()
        rays, near = np.arange(len(reach)), self._start_excess - self.allowance[:, None]
        while len(rays):
            low = inside[rays]
            high = np.minimum(low + stride[rays], reach[rays])
            middle, far = self.excess((low + high) / 2, rays), self.excess(high, rays)

            crossed = np.where((far > 0).any(axis=1), high, np.inf)
            crossed = np.where((middle > 0).any(axis=1), (low + high) / 2, crossed)
            peak = low + _suspect_peak(near, middle, far) * (high - low)
            probed = np.flatnonzero(peak < np.minimum(crossed, high))
            gaps = probed[self.worst(peak[probed], rays[probed]) > 0]
            crossed[gaps] = peak[gaps]

            clear = np.isinf(crossed)
            outside[rays[~clear]], inside[rays[clear]] = crossed[~clear], high[clear]
            unfinished = clear & (high < reach[rays])
            rays, near = rays[unfinished], far[unfinished]
        return inside, outside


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
