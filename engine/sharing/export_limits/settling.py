"""Settles limits on the AC power flow: cuts, a rule, and moments as an axis of every array.

1. Solve each moment with no export, which gives each row's room and allowance.
2. Share out the cuts of a linear model, for a first guess.
3. Solve the power flow at the worst corner of each cut that may be full, and take its tangent.
   Add the cuts that now look fullest, and any row that is worse at those corners.
4. Apply the rule, and go back to 3 until the limits stay as they are and no cut is overfilled.

So the limits that come out are always ones that step 3 has checked.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.errors import SolverError
from engine.sharing.allocation import NONE
from engine.sharing.export_limits.cuts import Cuts
from engine.sharing.export_limits.rules import Capacity, Rule, Shares, equal, in_stages, level_of
from engine.sharing.export_limits.unavoidable import collapses_anyway
from engine.sharing.export_limits.watch import Watch

RETREAT = 0.85
"""Where the voltage collapses, the largest limits are cut to this share."""

_LINEAR_ROUNDS = 3
# After the free rounds limits may only fall, so that the rounds come to an end. Each of those
# takes back this many times more than the last, for the same excess.
_FREE_ROUNDS, _FREE_ROUNDS_UNDER_ONE_SKY, _ROUNDS, _FIRMER = 8, 12, 80, 1.3
# Limits have settled when the rule would change each, and their mean, by less than these shares.
_SETTLED_EACH, _SETTLED_ON_AVERAGE = 0.01, 4e-4
_TINY, _LEAST_RETREAT = 1e-6, 1e-4


class Settling:
    """The limits of some moments, and what holds each back. All are (moments, limits)."""

    def __init__(self, watch: Watch, rule: Rule, weights: Floats | None = None) -> None:
        """`weights` is (moments, holders), for a rule that raises limits in proportion to them."""
        self.watch, self.batch, self._moments = watch, watch.batch, watch.batch.moments
        self.limits: Floats = self._moments.most.copy()
        self.row: Ints = np.full(self.limits.shape, NONE)
        """The row that holds each back, or NONE if its rating or a voltage collapse does."""
        self.push_ratio: Floats = np.zeros(self.limits.shape)
        """How hard each pushes that row, beside the typical one of those that push it."""
        self._most = self.limits.copy()
        self.rate: Floats = np.ones(self.limits.shape)
        if weights is not None:
            self.rate = np.tile(weights, self.limits.shape[1] // weights.shape[1])
        self._best_level: Floats = np.full(len(self.limits), np.inf)

        # Under one sky a cut holds only near its point, and equal limits are a safe start.
        self._rule: Rule = equal if self.batch.sets.share_a_sky else in_stages
        going = np.arange(len(self.limits))
        for _ in range(_LINEAR_ROUNDS):
            going = watch.add_linear_cuts(going, self.limits)
            self._apply(going)
        watch.drop_linear_cuts()
        if self._rule is equal:
            self.settle()
        self._rule = rule
        self.settle()

    def settle(self, may_rise: bool = True) -> None:
        going = np.arange(len(self.limits))
        free_rounds = _FREE_ROUNDS
        if self.batch.sets.share_a_sky and self._rule is not equal:
            free_rounds = _FREE_ROUNDS_UNDER_ONE_SKY
        for rounds in range(0 if may_rise else free_rounds, _ROUNDS):
            retreating = self._retreat(
                self.watch.check(going, self.limits, self._rule is not equal)
            )
            overfilled = self.watch.cuts.moment[self.watch.overfilled(self.limits)]
            is_unsafe = np.isin(going, np.r_[overfilled, retreating])
            if rounds < free_rounds:
                checked = self.limits[going]
                self._apply(going)
                is_settled = ~is_unsafe & _alike(self.limits[going], checked)
                self.limits[going[is_settled]] = checked[is_settled]
                going = going[~is_settled]
            else:
                going = going[is_unsafe]
                self._apply(going, firmness=_FIRMER ** (rounds - free_rounds))
            if not len(going):
                return
            if self._rule is not equal:  # whose cuts the rule itself starts from
                self.watch.keep_only(going)
        raise SolverError("the export limits did not settle")

    def consider(self, rows: Ints, corners: Complexes, may_rise: bool = False) -> None:
        """For a single moment: a search has found these rows too high at these points."""
        if len(self._retreat(self.watch.consider(rows, corners, self.limits))):
            self._apply(np.zeros(1, np.intp), firmness=1)
        self.settle(may_rise)

    def _retreat(self, unsolved: Cuts) -> Ints:
        """These corners have no power flow. Gives the moments whose limits can give way."""
        if not len(unsolved):
            return unsolved.moment
        which, fleet = unsolved.moment, self.batch.fleet
        limits, low = self.limits[which], self._moments.low[which]
        output = np.abs(unsolved.corner[:, : fleet.count].real)
        in_play = self.batch.tangents.per_limit(output, unsolved.corner, limits, which) > 0
        in_play &= limits > low + _TINY
        largest = (limits * in_play).max(axis=1, keepdims=True)
        # A collapse that the floors alone cause cannot be mended, so nothing may add to it.
        largest[collapses_anyway(self.batch, unsolved)] = 0
        most = np.where(in_play, np.maximum(low, RETREAT * largest - _LEAST_RETREAT), np.inf)
        np.minimum.at(self._most, which, most)
        return which[in_play.any(axis=1)]

    def _apply(self, going: Ints, firmness: float | None = None) -> None:
        """With a `firmness`, limits only fall, and by that many times what a cut is over."""
        if not len(going):
            return
        cuts, most = self.watch.cuts, self._most[going]
        if self._rule is equal:
            cuts = self.batch.tangents.as_one(cuts)
        if firmness is not None:
            cuts, most = self._firmer(cuts, firmness), np.minimum(most, self.limits[going])
        room = self.batch.ceilings.target[cuts.place] - cuts.offset
        can_bind = np.einsum("kl,kl->k", cuts.push, self._most[cuts.moment]) > room
        chosen = np.flatnonzero(can_bind & np.isin(cuts.moment, going))

        # Each moment's cuts go side by side, and empty ones fill the rest.
        place = np.searchsorted(going, cuts.moment[chosen])
        rank = np.arange(len(chosen)) - np.searchsorted(place, place)
        shape = len(going), rank.max(initial=0) + 1
        pushes, rooms, rows = (
            np.zeros((*shape, most.shape[1])),
            np.ones(shape),
            np.full(shape, NONE),
        )
        pushes[place, rank], rooms[place, rank] = cuts.push[chosen], room[chosen]
        rows[place, rank] = cuts.row[chosen]

        low, rate, best_level = self._moments.low[going], self.rate[going], self._best_level[going]
        capacity = Capacity(pushes, rooms, low, most, rate, best_level)
        shares = self._rule(capacity)
        if self._rule is equal:
            self._best_level[going] = level_of(capacity, shares)
        if firmness is None:  # or else those that stay as they were keep their causes
            self.row[going], self.push_ratio[going] = NONE, 0
        self._record(going, pushes, rows, shares)

    def _firmer(self, cuts: Cuts, firmness: float) -> Cuts:
        target = self.batch.ceilings.target[cuts.place]
        over = np.where(self.watch.overfilled(self.limits), cuts.excess - target, 0)
        # At a curve's kink, slopes can point to nobody. Then all who are in play give way.
        within_reach = cuts.expected(self.limits) - cuts.expected(self._moments.low)
        is_stalled = within_reach < over / 10
        sizes = np.abs(cuts.slopes * cuts.corner.real)[:, : self.batch.fleet.count]
        sizes *= is_stalled[:, None]
        more = self.batch.tangents.per_limit(sizes, cuts.corner, cuts.limits, cuts.moment)
        offset = cuts.offset - (more * cuts.limits).sum(axis=1) + (firmness - 1) * over
        return replace(cuts, push=cuts.push + more, offset=offset)

    def _record(self, going: Ints, push: Floats, rows: Ints, shares: Shares) -> None:
        self.limits[going] = shares.limits
        place, limit = np.nonzero(shares.cause != NONE)
        cut = shares.cause[place, limit]
        typical = _typical(push[:, :, : self.batch.fleet.holder_count])
        self.row[going[place], limit] = rows[place, cut]
        self.push_ratio[going[place], limit] = push[place, cut, limit] / typical[place, cut]


def _alike(new: Floats, old: Floats) -> Bools:
    change = (new - old) / (old + _TINY / _SETTLED_ON_AVERAGE)
    moved = (change != 0).sum(axis=1).clip(min=1)
    each = np.abs(change).max(axis=1) <= _SETTLED_EACH
    alike: Bools = each & (np.abs(change.sum(axis=1)) <= _SETTLED_ON_AVERAGE * moved)
    return alike


def _typical(push: Floats) -> Floats:
    """The median push of those who push each cut at all: (..., holders) → (...).

    It is infinite where there are not two of them to compare.
    """
    ordered = np.sort(push, axis=-1)
    count = (ordered > 1e-3 * ordered[..., -1:]).sum(axis=-1, keepdims=True).clip(min=1)
    middle = np.concatenate([-((count + 1) // 2), -(count // 2) - 1], axis=-1)
    median = np.take_along_axis(ordered, middle, axis=-1).mean(axis=-1)
    return np.where(count[..., 0] > 1, median, np.inf)
