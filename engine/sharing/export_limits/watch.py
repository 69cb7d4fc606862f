"""Keeps each moment's cuts true to the AC power flow, and its ceilings true to the cuts."""

from dataclasses import replace

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.audit.corners import Peaks
from engine.audit.linear import ROUND_KINDS
from engine.audit.ranking import highest_of_each
from engine.network.case import Points
from engine.sharing.export_limits.candidates import SIDES, Arms, Chosen, Reach
from engine.sharing.export_limits.ceilings import Ceilings
from engine.sharing.export_limits.cuts import Cuts, Tangents
from engine.sharing.export_limits.model import ExportModel
from engine.sharing.export_limits.moments import Moments
from engine.sharing.export_limits.sets import Extent, Sets

# How far off a linear model may be, as a share of Σ|slope|·|change|. More costs power flows, and
# less misses cuts. Curves begin to act away from the point that the model was taken at.
_DOUBT, _DOUBT_WITH_CURVES = 0.12, 0.6
# A circle that is nearly filled all round has its peaks wherever the power flow bends most. It
# counts as such within this share of the doubt.
_ALL_ROUND = 1 / 3
# The first guess takes only what is overfilled, and in each round only so many cuts, and one more
# for every few limits. More of them make the guess no better, and the rule slower.
_OVERFILLED, _LINEAR_CUTS, _LIMITS_A_CUT = Reach(-0.01, -np.inf), 8, 8
# Candidates are ranked again once a limit has moved by the first share. After the second, a peak
# may have appeared where a climb found none.
_MOVED, _FAR = 0.01, 0.05
# A round row can have a higher peak just beside the one that a climb ends at.
_SIDEWAYS = np.radians([-22, -10, 10, 22])
# As shares of a row's room: a cut this near its target counts as full, and a climb that cannot
# come this near is given up.
_NEARLY_FULL, _WORTH_A_CLIMB = 0.005, 0.02
# A row that is worse at another's peak is climbed too, and so on, this many times in a round.
_HANDOVERS = 2
_ENTRIES_AT_ONCE, _SAME = 1_000_000, 1e-7


class Watch:
    """`cuts` are in order of their moments. Methods take the limits of every moment."""

    def __init__(
        self,
        model: ExportModel,
        sets: Sets,
        moments: Moments,
        eased: Floats,
        every_row: bool,
    ) -> None:
        """`eased` is how far each row's limit is moved out, at each moment or at all of them.

        Only the key rows have ceilings, unless `every_row` is asked for, as an audit needs.
        """
        self.model, self.sets, self.moments = model, sets, moments
        self.at_rest = at_rest = model.at_rest(moments.fixed)
        self.has_power_flow: Bools = ~np.isnan(at_rest.current[:, 0])
        self._case = model.case if every_row else replace(model.case, limits=model.key_limits)
        self._key = model.key_rows if every_row else np.arange(len(model.key_rows))
        self.rows: Ints = np.arange(len(model.case.limits.rows)) if every_row else model.key_rows
        """The number that each row has among all of the feeder's."""
        self.tangents = Tangents(self._case, model.fleet, sets, moments)
        self._is_round = np.isin(self._case.limits.kind, ROUND_KINDS)
        has_curves = bool(self._case.curves)
        self._doubt = _DOUBT_WITH_CURVES if has_curves else _DOUBT
        self._reach = Reach(self._doubt, self._doubt * _ALL_ROUND)
        self._strays = sets.strays if sets.share_a_sky else None
        self._moves_at_zero = bool(moments.given.size or model.fleet.off.any())

        self._starts = model.candidates.starts(at_rest.current)
        at_zero = self._case.limits.excess(at_rest.current)
        self.ceilings = Ceilings(self._case.limits, eased, at_zero, has_curves)
        self._tried = np.zeros((len(moments), len(self._key), SIDES), bool)
        self._tried_under, self._ranked_under = moments.most.copy(), moments.most.copy()
        self.cuts = self._linear_cuts(Chosen(*np.zeros((3, 0), np.intp)), moments.most)
        if self._moves_at_zero:
            self._find_worst_at_zero()

    @property
    def has_allowance(self) -> Bools:
        """Which moments break a limit with no export."""
        broken: Bools = (self.ceilings.allowed > self.ceilings.eased).any(axis=1)
        return broken

    def add_linear_cuts(self, going: Ints, limits: Floats) -> Ints:
        """Those that the linear model finds overfilled. Gives the moments that got any."""
        arms = self.model.candidates.arms(self.moments.extent(limits[going], going), self._strays)
        most = _LINEAR_CUTS + limits.shape[1] // _LIMITS_A_CUT
        chosen = self._propose(going, arms, _OVERFILLED, most)
        self.cuts = (self.cuts + self._linear_cuts(chosen, limits)).distinct()
        return np.unique(chosen.moments)

    def start_afresh(self) -> None:
        self.cuts = self.cuts[:0]
        self._tried[:] = False
        self._ranked_under[:] = -1

    def keep_only(self, going: Ints) -> None:
        """The other moments have settled, and their cuts would only be copied about."""
        is_needed = np.isin(self.cuts.moment, going)
        if not is_needed.all():
            self.cuts = self.cuts[is_needed]

    def check(self, going: Ints, limits: Floats, keep_old: bool) -> Cuts:
        """Bring the cuts of these moments up to date. Gives those that have no power flow."""
        is_stale = np.isin(self.cuts.moment, going) & self._may_be_full(limits)
        self._forget_far_tries(limits)
        old, self.cuts = self.cuts[is_stale], self.cuts[~is_stale]
        has_moved = np.abs(limits - self._ranked_under) > _MOVED * limits
        moved = going[has_moved[going].any(axis=1)]
        self._ranked_under[moved] = limits[moved]
        arms = self.model.candidates.arms(self.moments.extent(limits[moved], moved), self._strays)
        new = self._propose(moved, arms, self._reach)
        extent = self.moments.extent(limits[new.moments], new.moments)
        corners = self.sets.corners(self.model.candidates.slopes(new), extent)

        which = np.r_[old.moment, new.moments]
        start = Points(
            np.r_[self.tangents.restarts(old, limits), corners],
            self.moments.fixed[which],
            np.r_[old.current, self.at_rest.current[new.moments]],
        )
        peaks = self._climb(which, np.r_[old.row, self._key[new.rows]], start, limits)

        if keep_old:
            # A tangent that lies below the new peak is still a true bound, from another side.
            # Without those, the rule would swing between the two sides.
            gain = peaks.excess[: len(old)] - old.expected(limits)
            still_true = old[(gain > 10 * _SAME) & np.isfinite(gain)]
            self.cuts += replace(still_true, has_heir=np.ones(len(still_true), bool))
        return self._take(which, peaks, limits)

    def consider(self, rows: Ints, corners: Complexes, limits: Floats) -> Cuts:
        """As `check` for a single moment, but of these rows, from as near these points as may be."""
        which = np.zeros(len(rows), np.intp)
        start = self._near(
            which, self.sets.clipped(corners, self.moments.extent(limits[which], which))
        )
        return self._take(which, self._climb(which, rows, start, limits), limits)

    def overfilled(self, limits: Floats) -> Bools:
        """Which cuts the power flow finds past their ceilings, under these limits."""
        cuts = self.cuts
        is_over: Bools = cuts.taken_under(limits) & (
            cuts.excess > self.ceilings.highest[cuts.place]
        )
        return is_over

    def _propose(self, going: Ints, arms: Arms, reach: Reach, most: int | None = None) -> Chosen:
        """The candidates that look fullest, but for those that have been tried."""
        ceiling = self.ceilings.target[going][:, self._key]
        chosen = self.model.candidates.fullest(self._starts[going], ceiling, arms, reach, most)
        place = going[chosen.moments], chosen.rows, chosen.sides
        is_new = ~self._tried[place]
        self._tried[place] = True
        return Chosen(*(part[is_new] for part in place))

    def _forget_far_tries(self, limits: Floats) -> None:
        """At moments whose limits have moved far, only the sides beside a cut count as tried."""
        is_far = (np.abs(limits - self._tried_under) > _FAR * limits).any(axis=1)
        self._tried[is_far], self._tried_under[is_far] = False, limits[is_far]
        cuts = self.cuts
        rows = np.searchsorted(self._key, cuts.row).clip(max=len(self._key) - 1)
        marks = np.flatnonzero(is_far[cuts.moment] & ~cuts.has_heir & (self._key[rows] == cuts.row))
        sides = self.model.candidates.side_at(cuts.current[marks], rows[marks])
        for beside in (-1, 0, 1):
            self._tried[cuts.moment[marks], rows[marks], (sides + beside) % SIDES] = True

    def _linear_cuts(self, chosen: Chosen, limits: Floats) -> Cuts:
        candidates, which = self.model.candidates, chosen.moments
        slopes, limits = candidates.slopes(chosen), limits[which]
        slopes = np.where(self.model.fleet.off != 0, slopes.real, slopes)  # it knows no curves
        corners = self.sets.corners(slopes, self.moments.extent(limits, which))
        excess = candidates.at_start(self._starts, chosen) + (slopes * corners).real.sum(axis=1)
        peaks = Peaks(self._near(which, corners), excess, slopes, self._key[chosen.rows])
        return self.tangents.cuts(which, peaks, limits, excess)

    def _find_worst_at_zero(self) -> None:
        """Passive inverters, tolerances and curves move the network even with no export."""
        every = np.arange(len(self.moments))
        chosen = self._propose(
            every, self.model.candidates.arms(self.moments.no_export(every)), self._reach
        )
        self.start_afresh()
        which, rows = chosen.moments, self._key[chosen.rows]
        corners = self.sets.corners(
            self.model.candidates.slopes(chosen), self.moments.no_export(which)
        )
        start = self._near(which, corners)
        for _ in range(2):  # and then the row that is worst at each peak
            if not len(which):
                return
            aim = self.ceilings.eased[which, rows]
            peaks = self.tangents.climb(rows, start, self.moments.no_export(which), aim)
            self.ceilings.revise(*self._highest(which, peaks.points.current))
            positions, rows = self._worst_of_each_kind(which, peaks)
            which, start = which[positions], peaks.points[positions]

    def _worst_of_each_kind(self, which: Ints, peaks: Peaks) -> tuple[Ints, Ints]:
        """For each moment and broken kind, the peak where a key row is worst, and that row."""
        positions, rows = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
        key_limits = self.model.key_limits
        over = key_limits.excess(peaks.points.current) - self.ceilings.eased[:, self._key][which]
        for _, span in key_limits.spans:
            heights = np.nan_to_num(over[:, span].max(axis=1), nan=-1, neginf=-1)
            worst = highest_of_each(which, heights)
            worst = worst[heights[worst] > 0]
            positions.append(worst)
            rows.append(self._key[span.start + over[worst, span].argmax(axis=1)])
        return np.concatenate(positions), np.concatenate(rows)

    def _may_be_full(self, limits: Floats) -> Bools:
        """The cuts whose limits have changed since, so that they may be at their targets."""
        cuts, fleet = self.cuts, self.model.fleet
        ways = limits.shape[1] // fleet.holder_count
        size = np.tile(fleet.by_holder(np.abs(cuts.slopes[:, : fleet.count])), ways)
        moved = np.abs(limits[cuts.moment] - cuts.limits)
        doubt = np.where(cuts.has_heir, 0, 1 if self.sets.share_a_sky else 2 * self._doubt)
        highest = cuts.expected(limits) + doubt * (size * moved).sum(axis=1)
        may_be_full: Bools = moved.any(axis=1) & (highest > self._below(cuts.place, _NEARLY_FULL))
        return may_be_full

    def _below(self, place: tuple[Ints, Ints], share: float) -> Floats:
        """The targets, less this share of their room."""
        target = self.ceilings.target[place].clip(max=1e6)
        below: Floats = target - share * (target - self.ceilings.at_zero[place])
        return below

    def _near(self, which: Ints, corners: Complexes) -> Points:
        """Points to solve, with their moments' flows at rest as a guess."""
        return Points(corners, self.moments.fixed[which], self.at_rest.current[which])

    def _climb(self, which: Ints, rows: Ints, start: Points, limits: Floats) -> Peaks:
        if not len(rows):
            return Peaks(start, np.zeros(0), start.units, rows)
        STATS["climbs"] += len(rows)
        extent = self.moments.extent(limits[which], which)
        return self.tangents.climb(rows, start, extent, self._below((which, rows), _WORTH_A_CLIMB))

    def _take(self, which: Ints, peaks: Peaks, limits: Floats, handovers: int = _HANDOVERS) -> Cuts:
        """Cuts at these peaks, and of any rows that are worse there. Gives the unsolved."""
        target = self.ceilings.target[which, peaks.rows]
        solved = np.isfinite(peaks.excess)
        finite = replace(peaks, excess=np.where(solved, peaks.excess, 0))
        cuts = self.tangents.cuts(which, finite, limits[which], target)
        unsolved, cuts = cuts[~solved], cuts[solved].distinct()
        self._make_way(cuts)
        self.cuts = (self.cuts + cuts).distinct()

        if not handovers:
            return unsolved
        cuts = cuts[cuts.excess > self._below(cuts.place, self._doubt)]
        positions, rows = self._worse_rows(cuts, limits)
        beside, corners = self._sideways(cuts)
        start = np.r_[cuts.corner[positions], corners]
        positions, rows = np.r_[positions, beside], np.r_[rows, cuts.row[beside]]
        if not len(rows):
            return unsolved
        which = cuts.moment[positions]
        points = Points(start, self.moments.fixed[which], cuts.current[positions])
        peaks = self._climb(which, rows, points, limits)
        return unsolved + self._take(which, peaks, limits, handovers - 1)

    def _sideways(self, cuts: Cuts) -> tuple[Ints, Complexes]:
        """The round cuts that their own slopes say are higher at a bearing nearby, and where."""
        is_full = cuts.excess > self._below(cuts.place, _WORTH_A_CLIMB)
        positions = np.flatnonzero(is_full & self._is_round[cuts.row])
        each, angles = positions.repeat(len(_SIDEWAYS)), np.tile(_SIDEWAYS, len(positions))
        slopes = cuts.slopes[each] * np.exp(1j * angles)[:, None]
        slopes = np.where(self.model.fleet.off != 0, slopes.real, slopes)
        corners = self.sets.corners(
            slopes, self.moments.extent(cuts.limits[each], cuts.moment[each])
        )
        size = cuts.excess[each] + self._case.limits.value[cuts.row[each]]
        gain = (slopes * (corners - cuts.corner[each])).real.sum(axis=1) - size * (
            1 - np.cos(angles)
        )
        best = highest_of_each(each, gain)
        best = best[gain[best] > 10 * _SAME]
        return each[best], corners[best]

    def _worse_rows(self, cuts: Cuts, limits: Floats) -> tuple[Ints, Ints]:
        """The cuts at whose corners a row is further past its ceiling, and those rows."""
        # An allowance gives each row a ceiling of its own, so that any of them can be the worst.
        if self.has_allowance.any():
            swept, numbers = self._case.limits, np.arange(len(self.rows))
        else:
            swept, numbers = self.model.key_limits, self._key
        rows, heights = np.zeros(len(cuts), np.intp), np.zeros(len(cuts))
        highest, size = self.ceilings.highest[:, numbers], 1 + _ENTRIES_AT_ONCE // len(numbers)
        for first in range(0, len(cuts), size):
            some = slice(first, first + size)
            height = swept.excess(cuts.current[some]) - highest[cuts.moment[some]]
            rows[some], heights[some] = numbers[height.argmax(axis=1)], height.max(axis=1)
        positions = np.flatnonzero(heights > 0)

        # One start is enough for a row, and none is needed if it has a cut that is as high.
        known = self.cuts[self.overfilled(limits)]
        known_heights = known.excess - self.ceilings.highest[known.place] + _SAME
        places = np.r_[known.moment, cuts.moment[positions]], np.r_[known.row, rows[positions]]
        labels = np.ravel_multi_index(places, self.ceilings.highest.shape)
        best = highest_of_each(labels, np.r_[known_heights, heights[positions]]) - len(known)
        positions = positions[best[best >= 0]]
        return positions, rows[positions]

    def _make_way(self, cuts: Cuts) -> None:
        """What zero output or the floors alone break cannot be mended, only made no worse."""
        moments, ceilings = self.moments, self.ceilings
        is_suspect = cuts.excess > ceilings.highest[cuts.place]
        if not (self._case.curves or self.sets.share_a_sky):  # then the tangent can tell
            at_floor = cuts.expected(moments.low)
            is_suspect &= (
                at_floor + self._doubt * (cuts.excess - at_floor) > ceilings.target[cuts.place]
            )
        if self._moves_at_zero:  # where there is an allowance, it counts from the very worst
            is_full = cuts.excess > self._below(cuts.place, _NEARLY_FULL)
            is_suspect |= is_full & (ceilings.allowed[cuts.place] > ceilings.eased[cuts.place])
        which, corners = cuts.moment[is_suspect], cuts.corner[is_suspect]
        if not len(which):
            return
        if self._moves_at_zero:
            ceilings.revise(*self._highest_within(which, corners, moments.no_export(which)))
        if moments.low.any() or moments.own_use.any():
            floors = moments.extent(moments.low[which], which)
            ceilings.lift(*self._highest_within(which, corners, floors))

    def _highest_within(
        self, which: Ints, corners: Complexes, extent: Extent
    ) -> tuple[Ints, Floats]:
        near = self._near(which, self.sets.clipped(corners, extent))
        return self._highest(
            which, self._case.flow(near.units, near.generators, near.current).current
        )

    def _highest(self, which: Ints, current: Complexes) -> tuple[Ints, Floats]:
        """The moments among these, and each row's highest excess over each one's points."""
        limits, moments = self._case.limits, np.unique(which)
        highest = np.full((len(moments), len(limits.rows)), -1e6)
        order, size = np.argsort(which), 1 + _ENTRIES_AT_ONCE // len(limits.rows)
        for first in range(0, len(order), size):
            some = order[first : first + size]
            distinct, starts = np.unique(which[some], return_index=True)
            excess = np.fmax.reduceat(limits.excess(current[some]), starts)
            place = np.searchsorted(moments, distinct)
            highest[place] = np.fmax(highest[place], excess)
        return moments, highest


STATS = {"rounds": 0, "climbs": 0}
