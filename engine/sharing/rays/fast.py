"""The `fast` solver. Once α is chosen every injection is fixed, so a stage is a root search."""

import numpy as np

from engine.arrays import Complexes, Floats
from engine.errors import SolverError
from engine.network.case import Case, Points
from engine.sharing.rays.scan import Bracket, Segments

_ALPHA_TOLERANCE = 1e-9
# A point this near its limit is on it, as far as the power flow can tell.
_ON_LIMIT = 2e-11
_MAX_STEPS = 200


class FastSolver:
    passes_circles = True

    def __init__(self, case: Case) -> None:
        self._case = case

    def advance(
        self, start: Points, velocity: Complexes, room: Floats, reach: Floats
    ) -> tuple[Floats, Points]:
        """Bracket each ray's first crossing, close in on it, and keep the feasible end."""
        segments = Segments(self._case, start, velocity, room)
        alpha = _close_in(segments, segments.bracket(reach))
        return alpha, segments.at(alpha, np.arange(len(alpha)))


def _close_in(segments: Segments, bracket: Bracket) -> Floats:
    """The secant method on each broken row, kept within the bracket.

    Each row is smooth, whereas the worst of all rows has corners and flat stretches, on which a
    scalar root finder falls back to bisection.
    """
    low, high = bracket.inside.copy(), bracket.outside.copy()
    rays = np.flatnonzero(low < high)
    broken = bracket.outside_excess[rays] > 0
    before, now = (
        (low[rays], bracket.inside_excess[rays]),
        (high[rays], bracket.outside_excess[rays]),
    )
    stride = np.full((2, len(rays)), np.inf)  # of the last two steps
    for _ in range(_MAX_STEPS):
        if not len(rays):
            return low
        with np.errstate(all="ignore"):
            slope = (now[1] - before[1]) / (now[0] - before[0])[:, None]
            roots = now[0][:, None] - (now[1] + _ON_LIMIT / 2) / slope
        usable = broken & (slope > 0) & (roots > low[rays, None]) & (roots < high[rays, None])
        alpha = roots.min(axis=1, where=usable, initial=np.inf)
        # As in Brent's method, bisect unless the steps are shrinking quickly.
        slow = ~(np.abs(alpha - now[0]) < stride[0] / 2)
        alpha[slow] = (low + high)[rays[slow]] / 2

        excess = segments.excess(alpha, rays)
        outside = (excess > 0).any(axis=1)
        high[rays[outside]], low[rays[~outside]] = alpha[outside], alpha[~outside]
        broken[outside] = excess[outside] > 0
        arrived = ~outside & (broken & (excess > -_ON_LIMIT)).any(axis=1)

        on = ~arrived & (high[rays] - low[rays] > _ALPHA_TOLERANCE)
        stride = np.array([stride[1], np.abs(alpha - now[0])])[:, on]
        before, now = (now[0][on], now[1][on]), (alpha[on], excess[on])
        rays, broken = rays[on], broken[on]
    raise SolverError("the search along a ray did not converge")
