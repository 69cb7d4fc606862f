"""The worst case of every limit, when each inverter may be anywhere in its own polygon.

It is a search on a model that is not convex, and so no proof. It spends its power flows on the
rows near their ceilings. In turn it:
1. ranks the rows by their linearised worst case;
2. climbs the AC power flow for those that may reach their ceilings, from the linear worst corner;
3. climbs again for those that come near, from corners to either side, where other peaks lie;
4. checks every row at those peaks and at seeded samples, and climbs the rows that stand out.

A row's ceiling is the excess that it may reach: zero as a rule, more if demand alone breaks it,
and infinite for a limit that is only measured. Each polygon holds its inverter's anchor.
After the inverters that are given polygons, a case may have others whose sets are *given*.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.audit.corners import Peaks, best_corners, climb, measure
from engine.audit.linear import Linearisation
from engine.audit.ranking import SIDES, Candidates, Ranking, highest_of_each
from engine.audit.search import TOLERANCE, WorstPoints, worst_points
from engine.audit.starts import sample_points, sideways_turns
from engine.audit.trials import tried
from engine.network.case import Case, Points
from engine.network.key_rows import key_rows
from engine.network.powerflow import COARSE, Tolerance

# How far off, as a share of a row's swing, the linear model may be; and a first climb.
_LINEAR_ERROR, _OTHER_PEAKS = 0.12, 0.04
# A second peak of a row is of interest if it is within this share of its swing of the first.
_AS_HIGH = 0.003
# Curves begin to act away from the anchor, where the linear model knows nothing of them.
_ERROR_WITH_CURVES, _TRIED = 1.0, 3
_SAMPLES, _SIDEWAYS_DEG = 60, (4, 15, 55)
_EVERY_NTH_SIDE = 4
# Further climbs times inverters. A large feeder climbs only the best few starts of each peak.
_EFFORT, _LEAST_CLIMBED = 60_000, 3
# Polygons that move a voltage by a tenth or more can be worst at a row that the model ranks low.
_ERROR_FAR_OUT = 1.0
# A row is climbed again from this many of the samples, as far as the effort allows. Starting from
# 16 missed peaks of nw2 and of small feeders with large inverters, by up to 2e-3 pu.
_START_SAMPLES, _BEST_SAMPLES = 300, 40
_NO_SETS: Complexes = np.zeros((0, 2), complex)


class FocusedSearch:
    def __init__(
        self,
        case: Case,
        anchor: Points,
        given: Complexes = _NO_SETS,
        *,
        convex: bool = True,
        tolerance: Tolerance = COARSE,
        rank_every_row: bool = False,
    ) -> None:
        """`given` is (sets, 2): the ends of each given set, which is a segment.

        Unless the polygons are `convex`, a climb moves only to their vertices. As a rule, only
        the key rows are linearised and ranked. With `rank_every_row`, all rows count as key rows.
        """
        self.case, self.anchor, self.given = replace(case, tolerance=tolerance), anchor, given
        self._convex = convex
        self._last: dict[tuple[bytes, bytes], Peaks] = {}
        self.count = len(case.rating) - len(given)
        self._off = case.resting(np.zeros(len(case.rating), complex))
        if rank_every_row:
            self.key_rows, self.key_limits = np.arange(len(case.limits.rows)), case.limits
        else:
            self.key_rows, self.key_limits = key_rows(case.network, case.limits)
        self.ranking = Ranking(Linearisation(replace(self.case, limits=self.key_limits), anchor))
        self.at_anchor = case.limits.excess(anchor.current[0])
        self._kind = np.unique(case.limits.kind, return_inverse=True)[1]
        # A row that is not a key row goes with the one before it.
        before = np.searchsorted(self.key_rows, np.arange(len(self.at_anchor)), side="right") - 1
        self._key_of = before.clip(min=0)

    def sets(self, polygons: Complexes) -> Complexes:
        """The polygons, and then the given sets. Being off is one more vertex."""
        given = np.pad(self.given, [(0, 0), (0, polygons.shape[1] - 2)], mode="wrap")
        sets = np.concatenate([polygons, given])
        if self._off.any():
            return np.concatenate(
                [sets, np.where(self._off, self._off, sets[:, 0])[:, None]], axis=1
            )
        return sets

    def corners(self, polygons: Complexes, slopes: Complexes) -> Complexes:
        """The points that these slopes put highest."""
        return best_corners(slopes, self.sets(polygons))

    def leaders(self, rows: Ints, height: Floats) -> Ints:
        """The position of the highest of these rows in each group of neighbours."""
        return highest_of_each(self.ranking.group[self._key_of[rows]], height)

    def estimate(self, polygons: Complexes) -> Floats:
        return self.ranking.estimate(self._moves(polygons))

    def first_peaks(self, polygons: Complexes, ceiling: Floats) -> Peaks:
        """Climb each group's highest row that may reach its ceiling, and each kind's highest."""
        if (asked := (polygons.tobytes(), ceiling.tobytes())) not in self._last:
            self._last = {asked: self._first_peaks(polygons, ceiling)}
        return self._last[asked]

    def _first_peaks(
        self, polygons: Complexes, ceiling: Floats, linear_error: float = _LINEAR_ERROR
    ) -> Peaks:
        ranking, moves = self.ranking, self._moves(polygons)
        errors = (_ERROR_WITH_CURVES,) * 2 if self.case.curves else (linear_error, _OTHER_PEAKS)
        estimate = ranking.estimate(moves)
        height = estimate - ceiling[self.key_rows, None]
        swing = ranking.swing(moves)
        near = height > -errors[0] * swing[:, None]
        # A circle that is filled all round has its peaks wherever the power flow bends most.
        all_round = (np.arange(SIDES) % _EVERY_NTH_SIDE == 0) & (
            height > -errors[1] * swing[:, None]
        )
        rows, sides = ranking.leaders(height, near & ranking.peaks(estimate) | all_round)
        top = highest_of_each(self._kind[self.key_rows], estimate.max(axis=1))
        chosen = Candidates(np.r_[rows, top], np.r_[sides, estimate[top].argmax(axis=1)])
        aim = (ceiling[self.key_rows] - _OTHER_PEAKS * swing)[rows]
        start = self.corners(polygons, ranking.slopes(chosen))
        aim = np.r_[aim, np.full(len(top), -np.inf)]
        return self._climb_from(polygons, self.key_rows[chosen.rows], start, aim)

    def _with_trials(self, polygons: Complexes, ceiling: Floats, peaks: Peaks) -> Peaks:
        """The few that are nearest to their ceilings are raised by trials too."""
        height = (peaks.excess - ceiling[peaks.rows].clip(max=1e6)) / self._swing(polygons)[
            peaks.rows
        ].clip(min=1e-12)
        order = np.unique(-height.round(4), return_index=True)[1]
        near = order[np.isfinite(height[order]) & (height[order] > -_OTHER_PEAKS)][:_TRIED]
        return peaks + self._tried(polygons, peaks[near]) if len(near) else peaks

    def other_peaks(self, polygons: Complexes, ceiling: Floats, first: Peaks) -> Peaks:
        """Try corners to either side of the peaks near their ceilings, and climb from the best."""
        near = first[self._near(polygons, ceiling, first)]
        turns = sideways_turns(self.case, _SIDEWAYS_DEG)
        slopes = (near.slopes[:, None] * turns).reshape(-1, len(self.case.rating))
        start = near.points[np.repeat(np.arange(len(near.rows)), len(turns))]
        corners = self.corners(polygons, slopes)
        points = self.case.flow(corners, start.generators, start.current)
        rows = np.repeat(near.rows, len(turns))
        excess = np.nan_to_num(self.case.limits.paired(points.current, rows), nan=np.inf)
        count = max(_LEAST_CLIMBED, _EFFORT // (near.slopes.size or 1))
        is_new = np.zeros(len(rows), bool)
        is_new[np.unique(np.c_[rows, excess.round(7)], axis=0, return_index=True)[1]] = True
        is_new &= ~(np.abs(excess - np.repeat(near.excess, len(turns)).clip(max=1e6)) < 1e-7)
        best = np.argsort(-np.where(is_new, excess, -np.inf).reshape(-1, len(turns)), axis=1)
        chosen = (best[:, :count] + len(turns) * np.arange(len(best))[:, None]).ravel()
        chosen = chosen[is_new[chosen]]
        aim = (near.excess - _AS_HIGH * self._swing(polygons)[near.rows])[chosen // len(turns)]
        others = self._climb_from(polygons, rows[chosen], points.units[chosen], aim)
        return self._with_trials(polygons, ceiling, others + near) if self.case.curves else others

    def every_row(
        self, polygons: Complexes, ceiling: Floats, peaks: Peaks
    ) -> tuple[Peaks, WorstPoints]:
        """Check all rows at the highest peaks and at samples, and climb those that stand out."""
        samples = self._samples(polygons, _SAMPLES)
        near = self._near(polygons, ceiling, peaks)
        found = worst_points(self.case, peaks.rows, peaks.excess, peaks.points, samples, near)
        height = found.excess - ceiling
        close = np.flatnonzero(height > -_OTHER_PEAKS * self._swing(polygons))
        rows = np.union1d(
            close[self.leaders(close, height[close])],
            highest_of_each(self._kind, found.excess),
        )
        more = self._climb_from(polygons, rows, found.points.units[found.point_of[rows]])
        return more, found.with_peaks(more)

    def audit(self, polygons: Complexes, ceiling: Floats) -> WorstPoints:
        first = self.first_peaks(polygons, ceiling)
        peaks = first + self.other_peaks(polygons, ceiling, first)
        return self.every_row(polygons, ceiling, peaks)[1]

    def extremes(self, polygons: Complexes, ceiling: float = np.inf) -> WorstPoints:
        """An audit that seeks the very worst of each kind, however far from its limit that is.

        Each kind's worst so far serves as its ceiling, unless `ceiling` is lower.
        """
        estimated = self._highest_of_kind(self.key_rows, self.estimate(polygons).max(axis=1))
        first = self._first_peaks(polygons, estimated.clip(max=ceiling), _ERROR_FAR_OUT)
        reached = self._highest_of_kind(first.rows, first.excess).clip(max=ceiling)
        peaks = first + self._peaks_from_samples(polygons, reached, first)
        reached = self._highest_of_kind(peaks.rows, peaks.excess).clip(max=ceiling)
        peaks += self.other_peaks(polygons, reached, peaks)
        return self.every_row(polygons, reached, peaks)[1]

    def _peaks_from_samples(self, polygons: Complexes, ceiling: Floats, first: Peaks) -> Peaks:
        """The highest peak of each row near its ceiling, from the samples that are worst for it."""
        rows = np.unique(first.rows[self._near(polygons, ceiling, first)])
        samples = self._samples(polygons, _START_SAMPLES)
        # A sample with no power flow comes first, so that the collapse is reported.
        excess = np.nan_to_num(self.case.limits.take(rows).excess(samples.current), nan=np.inf)
        affordable = _EFFORT // max(1, len(rows) * len(self.case.rating))
        count = np.clip(affordable, _LEAST_CLIMBED, _BEST_SAMPLES)
        worst = np.argsort(-excess, axis=0)[:count]
        peaks = self._climb_from(polygons, np.tile(rows, count), samples.units[worst.ravel()])
        return peaks[highest_of_each(peaks.rows, peaks.excess)]

    def worst_of_each_kind(self, polygons: Complexes, ceiling: Floats) -> Peaks:
        """Those that pass their ceilings. Once the highest rows do, the rest are not climbed."""
        peaks = self.first_peaks(polygons, np.where(ceiling > 0, ceiling, np.inf))
        if not (peaks.excess > ceiling[peaks.rows] + TOLERANCE).any():
            peaks = self.first_peaks(polygons, ceiling)
        height = peaks.excess - ceiling[peaks.rows].clip(max=1e6)
        worst = highest_of_each(self._kind[peaks.rows], height)
        return peaks[worst[height[worst] > TOLERANCE]]

    def measure(self, rows: Ints, units: Complexes) -> Peaks:
        follow = np.zeros(len(rows), complex)
        return measure(self.case, rows, follow, units, self.anchor[[0] * len(rows)])

    def _samples(self, polygons: Complexes, count: int) -> Points:
        return sample_points(self.case, self.anchor, self.sets(polygons), count)

    def _tried(self, polygons: Complexes, peaks: Peaks) -> Peaks:
        return tried(self.case, self.sets(polygons), peaks)

    def _climb_from(
        self, polygons: Complexes, rows: Ints, start: Complexes, aim: Floats | None = None
    ) -> Peaks:
        sets = self.sets(polygons)
        return climb(self.case, self.anchor, sets, rows, start, convex=self._convex, aim=aim)

    def _moves(self, polygons: Complexes) -> Complexes:
        """The sets as seen from the anchor, where the linear model is taken."""
        return self.sets(polygons) - self.anchor.units.T

    def _highest_of_kind(self, rows: Ints, excess: Floats) -> Floats:
        """For every row, the highest finite `excess` among those `rows` that are of its kind."""
        highest = np.full(self._kind.max() + 1, -np.inf)
        solved = np.isfinite(excess)
        np.maximum.at(highest, self._kind[rows[solved]], excess[solved])
        # Where every climb of a kind ends in a collapse, the anchor is all that is known.
        return np.maximum(highest[self._kind], self.at_anchor)

    def _swing(self, polygons: Complexes) -> Floats:
        swing: Floats = self.ranking.swing(self._moves(polygons))[self._key_of]
        return swing

    def _near(self, polygons: Complexes, ceiling: Floats, peaks: Peaks) -> Ints:
        """The distinct peaks that are near their ceilings, or the highest of their kind."""
        rows = peaks.rows
        near: Bools = peaks.excess > (ceiling - _OTHER_PEAKS * self._swing(polygons))[rows]
        near[highest_of_each(self._kind[rows], peaks.excess)] = True
        distinct = np.unique(np.c_[rows, peaks.excess.round(6)], axis=0, return_index=True)[1]
        return distinct[near[distinct]]
