"""Robust envelopes: any choice of one point from each polygon meets every limit."""

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.audit.corners import best_corners
from engine.audit.focused import FocusedSearch
from engine.audit.ranking import Candidates
from engine.audit.search import WorstPoints
from engine.errors import SolverError
from engine.network.case import Case, Points
from engine.network.limits import BROKEN
from engine.sharing.allocation import NONE, Ends
from engine.sharing.robust.cuts import RESERVE, Cuts
from engine.sharing.robust.growth import grow

_LINEAR_ROUNDS, _CORRECTIONS, _AUDITS, _SHRINKS = 8, 3, 5, 60
# Each round watches at most this many more rows of a kind, from stretches of the feeder apart.
_NEW_ROWS = 12
# Polygons that would shrink by less than this are shrunk, and not grown again.
_CLOSE_ENOUGH = 0.995
# Where the voltage collapses, the longest steps are cut to this share.
_RETREAT = 0.8


class _Polygons:
    """The polygons as they stand: each unit's step along each ray, and the cut that ends it."""

    def __init__(self, case: Case, anchor: Points, headings: Complexes, rate: Floats) -> None:
        self._centre, self._headings, self._rate = anchor.units.T, headings, rate
        self._own = case.inverters.reach(anchor.units, headings[:, None])[0].T
        self._reach = self.steps = self._own
        self._cause = np.full(self._own.shape, NONE)

    @property
    def vertices(self) -> Complexes:
        return self._centre + self.steps * self._headings

    def grow(self, cuts: Cuts) -> None:
        limits = cuts.for_growth(self.vertices)
        self.steps, self._cause = grow(*limits, self._headings, self._reach, self._rate)

    def retreat(self) -> None:
        self._reach = self._reach.clip(max=_RETREAT * self.steps.max())
        self._cause[self.steps > self._reach] = NONE
        self.steps = np.minimum(self.steps, self._reach)

    def ends(self, cuts: Cuts, culprit: int) -> Ends:
        """`culprit` is the row that they were last shrunk for."""
        uncut = self._cause == NONE
        own = uncut & (self.steps >= _CLOSE_ENOUGH**2 * self._own)
        limit = np.append(cuts.rows, NONE)[self._cause]
        limit[uncut & ~own & (self._reach == self._own)] = culprit
        inverter = np.where(own, np.arange(len(self._rate))[:, None], NONE)
        return Ends(self.vertices.T, inverter.T, limit.T)


def robust_envelopes(
    search: FocusedSearch, headings: Complexes, rate: Floats
) -> tuple[Ends, WorstPoints]:
    """Every unit's vertices, as (rays, units), and the audit they passed.

    `search` must rank every row, since any row may become a cut. `rate` is (units,).
    """
    case, anchor = search.case, search.anchor
    polygons = _Polygons(case, anchor, headings, rate)
    cuts = Cuts(case, anchor, search.ranking.linear)

    # First the linear model alone, which shows the limits that matter.
    for _ in range(_LINEAR_ROUNDS):
        rows = _broken_on_linear_model(search, polygons.vertices, cuts.rows)
        if not len(rows):
            break
        cuts.add_rows(rows)
        cuts.choose_bystanders(polygons.vertices)
        polygons.grow(cuts)

    # Then the AC power flow corrects the cuts, and the audit finds what they miss.
    for audits in range(1, _AUDITS + 1):
        cuts.choose_bystanders(polygons.vertices)
        for _ in range(_CORRECTIONS if len(cuts.rows) else 0):
            while not cuts.correct(polygons.vertices):
                polygons.retreat()
            polygons.grow(cuts)
        found = search.extremes(polygons.vertices, ceiling=0)
        if len(found.unsolved.units):
            polygons.retreat()
        elif _safe_scale(search.at_anchor, found) > _CLOSE_ENOUGH or audits == _AUDITS:
            break
        cuts.add_rows(_worst_new_rows(case, found.excess, cuts.rows))
        rows = _worst_new_rows(case, found.excess, np.zeros(0, np.intp))
        cuts.add_peaks(rows, found.points.units[found.point_of[rows]], found.excess[rows])

    # Whatever is left is taken out of every step alike.
    culprit = NONE
    for _ in range(_SHRINKS):
        if (scale := _safe_scale(search.at_anchor, found)) == 1:
            return polygons.ends(cuts, culprit), found
        polygons.steps, culprit = scale * polygons.steps, int(found.excess.argmax())
        found = search.extremes(polygons.vertices, ceiling=0)
    raise SolverError("the robust envelopes did not pass their audit, however far they were shrunk")


def _safe_scale(at_anchor: Floats, found: WorstPoints) -> float:
    """What to multiply every step by, to keep each limit's reserve. One if half of it is kept."""
    room = -at_anchor.clip(max=0)
    short = found.excess > BROKEN - RESERVE / 2 * room
    scale = (1 - RESERVE) * room[short] / (room + found.excess)[short]
    return max(0.5, float(scale.min(initial=_RETREAT if len(found.unsolved.units) else 1)))


def _broken_on_linear_model(search: FocusedSearch, vertices: Complexes, known: Ints) -> Ints:
    """The worst such rows that are not like a known one."""
    estimate = search.estimate(vertices)
    rows = _worst_new_rows(search.case, estimate.max(axis=1), known)
    # The estimate rounds each slope's direction, so a row that is just full can seem broken.
    # A round row brings dozens of cuts, so it is taken only if its exact slopes agree. Taking
    # them all doubled the time for a town of 150 units.
    chosen = Candidates(rows, estimate[rows].argmax(axis=1))
    slopes = search.ranking.slopes(chosen)
    moves = best_corners(slopes, vertices) - search.anchor.units
    excess = search.ranking.at_anchor[chosen] + (slopes * moves).real.sum(axis=1)
    needless: Bools = search.ranking.linear.is_round[rows] & (excess <= 0)
    return rows[~needless]


def _worst_new_rows(case: Case, excess: Floats, known: Ints) -> Ints:
    """The worst broken row of each stretch of each kind's rows, unless it is like a known one."""
    excess = np.where(np.isin(excess.round(9), excess[known].round(9)), 0, excess)
    worst = [
        stretch[excess[stretch].round(12).argmax()]
        for rows in case.limits.split(np.arange(len(excess)))
        for stretch in np.array_split(rows, _NEW_ROWS)
        if len(stretch)
    ]
    return np.array([row for row in worst if excess[row] > 0], np.intp)
