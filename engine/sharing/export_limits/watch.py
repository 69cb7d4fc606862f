"""Keeps each moment's cuts true to the AC power flow, and its ceilings true to the cuts."""

from dataclasses import replace

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.audit.corners import Peaks
from engine.audit.ranking import highest_of_each
from engine.network.case import Points
from engine.sharing.export_limits.candidates import SIDES, Chosen
from engine.sharing.export_limits.ceilings import Ceilings
from engine.sharing.export_limits.cuts import Cuts, Tangents
from engine.sharing.export_limits.model import ExportModel
from engine.sharing.export_limits.moments import Moments
from engine.sharing.export_limits.sets import Extent, Sets

# How far off a linear model may be, as a share of Σ|slope|·|change|. More costs power flows, and
# less misses cuts. Curves begin to act away from the point that the model was taken at.
_DOUBT, _DOUBT_WITH_CURVES = 0.12, 0.6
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
        at_rest: Points,
        eased: Floats,
        every_row: bool,
    ) -> None:
        """`eased` is how far each row's limit is moved out, at each moment or at all of them.

        Only the key rows have ceilings, unless `every_row` is asked for, as an audit needs.
        """
        self.model, self.sets, self.moments, self._at_rest = model, sets, moments, at_rest
        self._case = model.case if every_row else replace(model.case, limits=model.key_limits)
        self._key = model.key_rows if every_row else np.arange(len(model.key_rows))
        self.rows: Ints = np.arange(len(model.case.limits.rows)) if every_row else model.key_rows
        """The number that each row has among all of the feeder's."""
        self.tangents = Tangents(self._case, model.fleet, sets, moments)
        has_curves = bool(self._case.curves)
        self._doubt = _DOUBT_WITH_CURVES if has_curves else _DOUBT
        self._moves_at_zero = bool(moments.given.size or model.fleet.off.any())

        self._starts = model.candidates.starts(at_rest.current)
        at_zero = self._case.limits.excess(at_rest.current)
        self.ceilings = Ceilings(self._case.limits, eased, at_zero, has_curves)
        self._tried = np.zeros((len(moments), len(self._key), SIDES), bool)
        self.cuts = self._linear_cuts(Chosen(*np.zeros((3, 0), np.intp)), moments.most)
        if self._moves_at_zero:
            self._find_worst_at_zero()

    def add_linear_cuts(self, limits: Floats) -> Ints:
        """Those that the linear model finds overfilled. Gives the moments that got any."""
        every = np.arange(len(limits))
        chosen = self._propose(every, self.moments.extent(limits, every), doubt=-0.01)
        self.cuts = (self.cuts + self._linear_cuts(chosen, limits)).distinct()
        return np.unique(chosen.moments)

    def start_afresh(self) -> None:
        self.cuts = self.cuts[:0]
        self._tried[:] = False

    def check(self, going: Ints, limits: Floats) -> Cuts:
        """Bring the cuts of these moments up to date. Gives those that have no power flow."""
        is_stale = np.isin(self.cuts.moment, going) & self._may_be_full(limits)
        old, self.cuts = self.cuts[is_stale], self.cuts[~is_stale]
        new = self._propose(going, self.moments.extent(limits[going], going), self._doubt)
        extent = self.moments.extent(limits[new.moments], new.moments)
        corners = self.sets.corners(self.model.candidates.slopes(new), extent)

        which = np.r_[old.moment, new.moments]
        start = Points(
            np.r_[self.tangents.restarts(old, limits), corners],
            self.moments.fixed[which],
            np.r_[old.current, self._at_rest.current[new.moments]],
        )
        peaks = self._climb(which, np.r_[old.row, self._key[new.rows]], start, limits)

        # A tangent that lies below the new peak is still a true bound, from another side. Without
        # those, the rule would swing between the two sides.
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

    def _propose(self, going: Ints, extent: Extent, doubt: float) -> Chosen:
        """The candidates that look fullest, but for those that have been tried."""
        ceiling = self.ceilings.target[going][:, self._key]
        all_round = self.sets.share_a_sky and doubt > 0
        starts = self._starts[going]
        chosen = self.model.candidates.fullest(starts, ceiling, extent, doubt, all_round)
        place = going[chosen.moments], chosen.rows, chosen.sides
        is_new = ~self._tried[place]
        self._tried[place] = True
        return Chosen(*(part[is_new] for part in place))

    def _linear_cuts(self, chosen: Chosen, limits: Floats) -> Cuts:
        candidates, which = self.model.candidates, chosen.moments
        slopes, limits = candidates.slopes(chosen), limits[which]
        slopes = np.where(self.model.fleet.off != 0, slopes.real, slopes)  # it knows no curves
        corners = self.sets.corners(slopes, self.moments.extent(limits, which), independent=True)
        excess = candidates.at_start(self._starts, chosen) + (slopes * corners).real.sum(axis=1)
        peaks = Peaks(self._near(which, corners), excess, slopes, self._key[chosen.rows])
        return self.tangents.cuts(which, peaks, limits, excess)

    def _find_worst_at_zero(self) -> None:
        """Passive inverters, tolerances and curves move the network even with no export."""
        every = np.arange(len(self.moments))
        chosen = self._propose(every, self.moments.no_export(every), self._doubt)
        self.start_afresh()
        which, rows = chosen.moments, self._key[chosen.rows]
        if len(which):
            extent = self.moments.no_export(which)
            corners = self.sets.corners(self.model.candidates.slopes(chosen), extent)
            aim = self.ceilings.eased[which, rows]
            peaks = self.tangents.climb(rows, self._near(which, corners), extent, aim)
            self.ceilings.revise(*self._highest(which, peaks.points.current))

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
        target = self.ceilings.target[place]
        below: Floats = target - share * (target - self.ceilings.at_zero[place])
        return below

    def _near(self, which: Ints, corners: Complexes) -> Points:
        """Points to solve, with their moments' flows at rest as a guess."""
        return Points(corners, self.moments.fixed[which], self._at_rest.current[which])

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
        finite = replace(peaks, excess=np.where(solved, peaks.excess, target))
        cuts = self.tangents.cuts(which, finite, limits[which], target)
        unsolved, cuts = cuts[~solved], cuts[solved].distinct()
        self._make_way(cuts)
        self.cuts = (self.cuts + cuts).distinct()

        positions, rows = self._worse_rows(cuts, limits)
        if not (len(rows) and handovers):
            return unsolved
        which = cuts.moment[positions]
        start = Points(cuts.corner[positions], self.moments.fixed[which], cuts.current[positions])
        peaks = self._climb(which, rows, start, limits)
        return unsolved + self._take(which, peaks, limits, handovers - 1)

    def _worse_rows(self, cuts: Cuts, limits: Floats) -> tuple[Ints, Ints]:
        """The cuts at whose corners another key row is further past its ceiling, and those rows."""
        rows, heights = np.zeros(len(cuts), np.intp), np.zeros(len(cuts))
        highest, size = self.ceilings.highest[:, self._key], 1 + _ENTRIES_AT_ONCE // len(self._key)
        for first in range(0, len(cuts), size):
            some = slice(first, first + size)
            height = self.model.key_limits.excess(cuts.current[some]) - highest[cuts.moment[some]]
            rows[some], heights[some] = self._key[height.argmax(axis=1)], height.max(axis=1)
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
