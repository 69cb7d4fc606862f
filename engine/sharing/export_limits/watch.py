"""Keeps each moment's cuts true to the AC power flow."""

from dataclasses import replace

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.audit.corners import Peaks
from engine.network.case import Points
from engine.sharing.export_limits.batch import NEARLY_FULL, WORTH_A_CLIMB, Batch
from engine.sharing.export_limits.cuts import Cuts
from engine.sharing.export_limits.neighbours import higher_bearings, worse_rows
from engine.sharing.export_limits.proposals import Proposals
from engine.sharing.export_limits.unavoidable import find_worst_at_zero, make_way

# What is higher beside a peak is climbed too, and so on, this many times in a round.
_HANDOVERS = 2
_LEAST_GAIN = 1e-6


class Watch:
    """`cuts` are in order of their moments. Methods take the limits of every moment."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self._proposals = batch, Proposals(batch)
        self.cuts = self._proposals.linear_cuts(np.zeros(0, np.intp), batch.moments.most)
        if batch.moves_at_zero:
            find_worst_at_zero(batch, *self._proposals.with_no_export())

    def add_linear_cuts(self, going: Ints, limits: Floats) -> Ints:
        """For a first guess. Gives the moments that got any."""
        new = self._proposals.linear_cuts(going, limits)
        self.cuts = (self.cuts + new).distinct()
        return np.unique(new.moment)

    def drop_linear_cuts(self) -> None:
        self.cuts = self.cuts[:0]
        self._proposals.forget()

    def keep_only(self, going: Ints) -> None:
        """The other moments have settled, and their cuts would only be copied about."""
        is_needed = np.isin(self.cuts.moment, going)
        if not is_needed.all():
            self.cuts = self.cuts[is_needed]

    def check(self, going: Ints, limits: Floats, keep_old: bool) -> Cuts:
        """Bring the cuts of these moments up to date. Gives those that have no power flow."""
        batch = self.batch
        which, rows, corners = self._proposals.new(going, limits, self.cuts)
        is_stale = np.isin(self.cuts.moment, going) & self._may_be_full(limits)
        old, self.cuts = self.cuts[is_stale], self.cuts[~is_stale]
        again = batch.points(old.moment, batch.tangents.restarts(old, limits), old.current)
        start = Points.joined([again, batch.points(which, corners)])
        which = np.r_[old.moment, which]
        peaks = self._climb(which, np.r_[old.row, rows], start, limits)

        if keep_old:
            # A tangent that lies below the new peak is still a true bound, from another side.
            # Without those, the rule would swing between the two sides.
            gain = peaks.excess[: len(old)] - old.expected(limits)
            still_true = old[(gain > _LEAST_GAIN) & np.isfinite(gain)]
            self.cuts += replace(still_true, has_heir=np.ones(len(still_true), bool))
        return self._take(which, peaks, limits)

    def consider(self, rows: Ints, corners: Complexes, limits: Floats) -> Cuts:
        """As `check` for a single moment, but of these rows, and from beside these points."""
        batch, which = self.batch, np.zeros(len(rows), np.intp)
        within = batch.sets.clipped(corners, batch.moments.extent(limits[which], which))
        peaks = self._climb(which, rows, batch.points(which, within), limits)
        return self._take(which, peaks, limits)

    def overfilled(self, limits: Floats) -> Bools:
        """Which cuts the power flow finds past their ceilings, under these limits."""
        cuts, highest = self.cuts, self.batch.ceilings.highest
        is_over: Bools = cuts.taken_under(limits) & (cuts.excess > highest[cuts.place])
        return is_over

    def _may_be_full(self, limits: Floats) -> Bools:
        """The cuts whose limits have changed since, so that they may be at their targets."""
        cuts, batch, fleet = self.cuts, self.batch, self.batch.fleet
        ways = limits.shape[1] // fleet.holder_count
        size = np.tile(fleet.by_holder(np.abs(cuts.slopes[:, : fleet.count])), ways)
        moved = np.abs(limits[cuts.moment] - cuts.limits)
        # Under one sky the worst corner can change altogether. An heir watches for its parent.
        doubt = np.where(cuts.has_heir, 0, 1 if batch.sets.share_a_sky else 2 * batch.doubt)
        highest = cuts.expected(limits) + doubt * (size * moved).sum(axis=1)
        is_near = highest > batch.below_target(cuts.place, NEARLY_FULL)
        may_be_full: Bools = is_near & moved.any(axis=1)
        return may_be_full

    def _climb(self, which: Ints, rows: Ints, start: Points, limits: Floats) -> Peaks:
        if not len(rows):
            return Peaks(start, np.zeros(0), start.units, rows)
        batch = self.batch
        aim = batch.below_target((which, rows), WORTH_A_CLIMB)
        return batch.tangents.climb(rows, start, batch.moments.extent(limits[which], which), aim)

    def _take(self, which: Ints, peaks: Peaks, limits: Floats, handovers: int = _HANDOVERS) -> Cuts:
        """Cuts at these peaks, and at any that are higher beside them. Gives the unsolved."""
        batch, solved = self.batch, np.isfinite(peaks.excess)
        finite = replace(peaks, excess=np.where(solved, peaks.excess, 0))
        target = batch.ceilings.target[which, peaks.rows]
        cuts = batch.tangents.cuts(which, finite, limits[which], target)
        unsolved, cuts = cuts[~solved], cuts[solved].distinct()
        make_way(batch, cuts)
        self.cuts = (self.cuts + cuts).distinct()
        if not handovers:
            return unsolved

        cuts = cuts[cuts.excess > batch.below_target(cuts.place, batch.doubt)]
        at_worse, other_rows = worse_rows(batch, cuts, self.cuts[self.overfilled(limits)])
        at_higher, other_corners = higher_bearings(batch, cuts)
        sources, rows = cuts[np.r_[at_worse, at_higher]], np.r_[other_rows, cuts.row[at_higher]]
        if not len(rows):
            return unsolved
        corners = np.r_[cuts.corner[at_worse], other_corners]
        start = batch.points(sources.moment, corners, sources.current)
        peaks = self._climb(sources.moment, rows, start, limits)
        return unsolved + self._take(sources.moment, peaks, limits, handovers - 1)
