"""A search like `search.py`'s that spends its power flows on the rows near their ceilings.

A row's ceiling is the excess that it may reach: zero as a rule, more if demand alone breaks it,
and infinite for a limit that is only measured. The polygons are convex, and hold zero output.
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
from engine.network.powerflow import COARSE

# How far off, as a share of a row's swing, the linear model may be; and a first climb.
_LINEAR_ERROR, _OTHER_PEAKS = 0.12, 0.04
# A second peak of a row is of interest if it is within this share of its swing of the first.
_AS_HIGH = 0.003
# Curves begin to act away from the anchor, where the linear model knows nothing of them.
_ERROR_WITH_CURVES, _TRIED = 1.0, 3
_SAMPLES, _SIDEWAYS_DEG = 60, (4, 15, 55)
_POINTS_AT_ONCE, _EVERY_NTH_SIDE = 32, 4
# Sideways climbs times inverters. A large feeder climbs only the best few starts of each peak.
_EFFORT, _LEAST_CLIMBED = 60_000, 3


class FocusedSearch:
    def __init__(self, case: Case, anchor: Points, given: Complexes) -> None:
        """`given` is (sets, 2): the ends of each given set, which is a segment."""
        self.case, self.anchor, self.given = replace(case, tolerance=COARSE), anchor, given
        self._last: dict[tuple[bytes, bytes], Peaks] = {}
        self.count = len(case.rating) - len(given)
        self._off = case.resting(np.zeros(len(case.rating), complex))
        self.moves_at_zero = bool(len(given) or self._off.any())
        self.key_rows, self.key_limits = key_rows(case.network, case.limits)
        self.ranking = Ranking(Linearisation(replace(case, limits=self.key_limits), anchor))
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

    def switched(self, units: Complexes) -> Complexes:
        """The part of these points that says how far each of the polygons' inverters is off."""
        part: Complexes = 1j * (units.imag * (self._off != 0))[:, : self.count]
        return part

    def estimate(self, polygons: Complexes) -> Floats:
        return self.ranking.estimate(self.sets(polygons))

    def first_peaks(self, polygons: Complexes, ceiling: Floats) -> Peaks:
        """Climb each group's highest row that may reach its ceiling, and each kind's highest."""
        if (asked := (polygons.tobytes(), ceiling.tobytes())) not in self._last:
            self._last = {asked: self._first_peaks(polygons, ceiling)}
        return self._last[asked]

    def _first_peaks(self, polygons: Complexes, ceiling: Floats) -> Peaks:
        ranking, sets = self.ranking, self.sets(polygons)
        errors = (_ERROR_WITH_CURVES,) * 2 if self.case.curves else (_LINEAR_ERROR, _OTHER_PEAKS)
        estimate = ranking.estimate(sets)
        height = estimate - ceiling[self.key_rows, None]
        swing = ranking.swing(sets)
        near = height > -errors[0] * swing[:, None]
        # A circle that is filled all round has its peaks wherever the power flow bends most.
        all_round = (np.arange(SIDES) % _EVERY_NTH_SIDE == 0) & (
            height > -errors[1] * swing[:, None]
        )
        rows, sides = ranking.leaders(height, near & ranking.peaks(estimate) | all_round)
        top = highest_of_each(self._kind[self.key_rows], estimate.max(axis=1))
        chosen = Candidates(np.r_[rows, top], np.r_[sides, estimate[top].argmax(axis=1)])
        aim = (ceiling[self.key_rows] - _OTHER_PEAKS * swing)[rows]
        start = best_corners(ranking.slopes(chosen), sets)
        aim = np.r_[aim, np.full(len(top), -np.inf)]
        return self._climb_from(polygons, self.key_rows[chosen.rows], start, aim)

    def _with_trials(self, polygons: Complexes, ceiling: Floats, peaks: Peaks) -> Peaks:
        """The few that are nearest to their ceilings are raised by trials too."""
        height = (peaks.excess - ceiling[peaks.rows].clip(max=1e6)) / self._swing(polygons)[
            peaks.rows
        ].clip(min=1e-12)
        order = np.unique(-height.round(4), return_index=True)[1]
        near = order[np.isfinite(height[order]) & (height[order] > -_OTHER_PEAKS)][:_TRIED]
        return peaks + tried(self.case, self.sets(polygons), peaks[near]) if len(near) else peaks

    def other_peaks(self, polygons: Complexes, ceiling: Floats, first: Peaks) -> Peaks:
        """Try corners to either side of the peaks near their ceilings, and climb from the best."""
        near = first[self._near(polygons, ceiling, first)]
        turns = sideways_turns(self.case, _SIDEWAYS_DEG)
        slopes = (near.slopes[:, None] * turns).reshape(-1, len(self.case.rating))
        start = near.points[np.repeat(np.arange(len(near.rows)), len(turns))]
        corners = best_corners(slopes, self.sets(polygons))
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
        samples = sample_points(self.case, self.anchor, self.sets(polygons), _SAMPLES)
        near = self._near(polygons, ceiling, peaks)
        found = worst_points(self.case, peaks.rows, peaks.excess, peaks.points, samples, near)
        height, group = found.excess - ceiling, self.ranking.group[self._key_of]
        close = np.flatnonzero(height > -_OTHER_PEAKS * self._swing(polygons))
        rows = np.union1d(
            close[highest_of_each(group[close], height[close])],
            highest_of_each(self._kind, found.excess),
        )
        more = self._climb_from(polygons, rows, found.points.units[found.point_of[rows]])
        return more, found.with_peaks(more)

    def audit(self, polygons: Complexes, ceiling: Floats) -> WorstPoints:
        first = self.first_peaks(polygons, ceiling)
        peaks = first + self.other_peaks(polygons, ceiling, first)
        return self.every_row(polygons, ceiling, peaks)[1]

    def worst_of_each_kind(self, polygons: Complexes, ceiling: Floats) -> Peaks:
        """Those that pass their ceilings. Once the highest rows do, the rest are not climbed."""
        peaks = self.first_peaks(polygons, np.where(ceiling > 0, ceiling, np.inf))
        if not (peaks.excess > ceiling[peaks.rows] + TOLERANCE).any():
            peaks = self.first_peaks(polygons, ceiling)
        height = peaks.excess - ceiling[peaks.rows].clip(max=1e6)
        worst = highest_of_each(self._kind[peaks.rows], height)
        return peaks[worst[height[worst] > TOLERANCE]]

    def climb(self, polygons: Complexes, rows: Ints, slopes: Complexes) -> Peaks:
        """From the corners that these slopes point to."""
        return self._climb_from(polygons, rows, best_corners(slopes, self.sets(polygons)))

    def measure(self, rows: Ints, units: Complexes) -> Peaks:
        follow = np.zeros(len(rows), complex)
        return measure(self.case, rows, follow, units, self.anchor[[0] * len(rows)])

    def clipped(self, peaks: Peaks, low: Floats | float, high: Floats | float) -> Complexes:
        """Their points, with the polygons' inverters between these on the P axis."""
        units = peaks.points.units.copy()
        units[:, : self.count] = units[:, : self.count].real.clip(low, high) + self.switched(units)
        return units

    def highest_at(self, units: Complexes) -> Floats:
        """Each row's highest excess over those of these points that have a power flow."""
        units = np.unique(units, axis=0)
        start = self.anchor[[0] * len(units)]
        current = self.case.flow(units, start.generators, start.current).current
        batches = np.array_split(current, 1 + len(current) // _POINTS_AT_ONCE)
        highest = (np.fmax.reduce(self.case.limits.excess(some)) for some in batches)
        excess: Floats = np.fmax.reduce([self.at_anchor, *highest])
        return excess

    def _climb_from(
        self, polygons: Complexes, rows: Ints, start: Complexes, aim: Floats | None = None
    ) -> Peaks:
        return climb(self.case, self.anchor, self.sets(polygons), rows, start, convex=True, aim=aim)

    def _swing(self, polygons: Complexes) -> Floats:
        swing: Floats = self.ranking.swing(self.sets(polygons))[self._key_of]
        return swing

    def _near(self, polygons: Complexes, ceiling: Floats, peaks: Peaks) -> Ints:
        """The distinct peaks that are near their ceilings, or the highest of their kind."""
        rows = peaks.rows
        near: Bools = peaks.excess > (ceiling - _OTHER_PEAKS * self._swing(polygons))[rows]
        near[highest_of_each(self._kind[rows], peaks.excess)] = True
        distinct = np.unique(np.c_[rows, peaks.excess.round(6)], axis=0, return_index=True)[1]
        return distinct[near[distinct]]
