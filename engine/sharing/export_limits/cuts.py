"""A cut is a limit of the network at its worst corner, as a tangent in the holders' limits."""

from dataclasses import dataclass, fields, replace

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.audit.corners import Climbs, Peaks
from engine.network.case import Case, Points
from engine.sharing.export_limits.fleet import Fleet
from engine.sharing.export_limits.moments import Moments
from engine.sharing.export_limits.sets import Extent, Sets

# Away from Q = 0 a limit has many peaks of nearly one height. So a peak must stay clear of the
# ceiling by this share of what its reactive power moves the limit.
_RESERVE_FOR_Q = 0.007
_SAME_PLACE, _SAME_HEIGHT, _HELD, _TINY = 1e-4, 1e-7, 1e-7, 1e-12
# Where curves have flattened a limit, its tangent would send every limit to zero. So it is made
# steep enough that one step takes at most this share away.
_LARGEST_STEP = 0.25
# However well the phases cancel, a cut keeps this share of its push, or it could not be met.
_LEAST_NET_PUSH = 0.05


@dataclass(frozen=True)
class Cuts:
    """At `moment[k]`, under limits x, the worst excess of `row[k]` is about offset + push @ x."""

    moment: Ints
    row: Ints
    offset: Floats
    push: Floats  # (cuts, limits), and never negative
    limits: Floats  # under which it was taken
    excess: Floats  # under those
    corner: Complexes  # (cuts, things)
    slopes: Complexes  # (cuts, things)
    current: Complexes  # (cuts, ports)
    has_heir: Bools  # whether a later cut was taken from it

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, some: Ints | Bools | slice) -> "Cuts":
        return Cuts(*(getattr(self, field.name)[some] for field in fields(self)))

    def __add__(self, other: "Cuts") -> "Cuts":
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        return Cuts(*map(np.concatenate, pairs))

    @property
    def place(self) -> tuple[Ints, Ints]:
        """In a table of (moments, rows)."""
        return self.moment, self.row

    def expected(self, limits: Floats) -> Floats:
        """The excess under the limits of each moment."""
        excess: Floats = self.offset + np.einsum("kl,kl->k", self.push, limits[self.moment])
        return excess

    def taken_under(self, limits: Floats) -> Bools:
        is_current: Bools = (self.limits == limits[self.moment]).all(axis=1)
        return is_current

    def distinct(self) -> "Cuts":
        """Climbs from several starts often end at one peak. The result is in order of moments."""
        # Heights cannot tell peaks apart, since the rule fills many of them to the same target.
        weights = np.cos(np.arange(self.corner.shape[1]) ** 2.0)
        mark = (self.corner.real + self.corner.imag) @ weights
        order = np.lexsort((mark, self.row, self.moment))
        is_new = np.ones(len(order), bool)
        is_new[1:] = (
            (np.diff(self.moment[order]) != 0)
            | (np.diff(self.row[order]) != 0)
            | (np.diff(mark[order]) > _SAME_PLACE)
            | (np.abs(np.diff(self.excess[order])) > _SAME_HEIGHT)
            | (self.limits[order[1:]] != self.limits[order[:-1]]).any(axis=1)
        )
        return self[order[is_new]]


class Tangents:
    """Finds worst corners on the AC power flow, and takes cuts there.

    Its arguments have a row for each corner, and `which` gives each one's moment.
    """

    def __init__(self, case: Case, fleet: Fleet, sets: Sets, moments: Moments) -> None:
        self._case, self._fleet, self._sets, self._moments = case, fleet, sets, moments

    def climb(self, rows: Ints, start: Points, extent: Extent, aim: Floats) -> Peaks:
        """To the worst of each row within the extent, unless its `aim` is well out of reach."""

        def corners(some: Ints, slopes: Complexes) -> Complexes:
            return self._sets.corners(slopes, extent.of(some))

        climbs = Climbs(self._case, corners, rows, start, aim=aim)
        has_curves = bool(self._case.curves)
        if self._sets.share_a_sky:
            # What lies between two such corners is not under one sky. With curves it is tried even
            # so, as a stand-in for the peaks at their kinks.
            return climbs.by_corners(convex=has_curves)
        return climbs.home_in() if has_curves else climbs.by_corners(convex=True)

    def restarts(self, cuts: Cuts, limits: Floats) -> Complexes:
        """Where to climb from, now that each moment has these limits."""
        extent = self._moments.extent(limits[cuts.moment], cuts.moment)
        if self._case.curves and not self._sets.share_a_sky:  # a peak need not be at a corner
            then = self._moments.extent(cuts.limits, cuts.moment)
            return self._sets.rescaled(cuts.corner, then, extent)
        return self._sets.corners(cuts.slopes, extent)

    def counted_excess(self, which: Ints, peaks: Peaks) -> Floats:
        """With a reserve for the peaks around each, from the Q that a limit could take away."""
        fleet, q = self._fleet, np.abs(self._sets.output(peaks.points.units).imag)
        if not q.any():
            return peaks.excess
        at_floor = self._moments.extent(self._moments.low[which], which).top * fleet.q_per_p
        moved = np.abs(peaks.slopes[:, : fleet.count]) * (q - at_floor).clip(min=0)
        excess: Floats = peaks.excess + _RESERVE_FOR_Q * moved.sum(axis=1)
        return excess

    def cuts(self, which: Ints, peaks: Peaks, limits: Floats, target: Floats) -> Cuts:
        """At peaks that have a power flow, or at those of the linear model."""
        excess, points = self.counted_excess(which, peaks), peaks.points
        corner = points.units
        if self._sets.share_a_sky:
            # Any home that pushes may come to stray, or the worst sun may change. So each is
            # charged in full for a higher limit, and nobody is credited for one.
            extent = self._moments.extent(limits, which)
            corner = self._sets.free_corners(peaks.slopes[:, : self._fleet.count], extent)
        worth = self._worth(peaks.slopes, corner).clip(min=0)
        unused: Floats = np.zeros(len(which))
        if self._case.curves:
            worth, unused = self._with_curves(points, corner, worth, excess - target)
        push = self.per_limit(worth, corner, limits, which)
        return Cuts(
            moment=which,
            row=peaks.rows,
            offset=excess + unused - (push * limits).sum(axis=1),
            push=push,
            limits=limits,
            excess=excess,
            corner=points.units,
            slopes=peaks.slopes,
            current=points.current,
            has_heir=np.zeros(len(which), bool),
        )

    def as_one(self, cuts: Cuts) -> Cuts:
        """For limits that all rise together, where those who relieve a cut do count."""
        net = self._worth(cuts.slopes, cuts.corner).sum(axis=1)
        gross = (cuts.push * self._moments.totals(cuts.limits, cuts.moment)).sum(axis=1)
        factor = (net / gross.clip(min=_TINY)).clip(_LEAST_NET_PUSH, 1)
        taken = (cuts.push * cuts.limits).sum(axis=1)
        offset = cuts.offset + (1 - factor) * taken
        return replace(cuts, push=cuts.push * factor[:, None], offset=offset)

    def per_limit(self, worth: Floats, corner: Complexes, limits: Floats, which: Ints) -> Floats:
        """What the inverters add to a row, for each unit of the limit that they are at."""
        fleet, totals = self._fleet, self._moments.totals(limits, which)
        if not fleet.most_import.any():
            return fleet.by_holder(worth) / totals
        exports = corner[:, : fleet.count].real > 0
        by_way = [fleet.by_holder(worth * exports), fleet.by_holder(worth * ~exports)]
        return np.concatenate(by_way, axis=1) / totals

    def _worth(self, slopes: Complexes, corner: Complexes) -> Floats:
        """What each controlled inverter's output adds to the row."""
        worth: Floats = (slopes[:, : self._fleet.count] * self._sets.output(corner)).real
        return worth

    def _with_curves(
        self, points: Points, corner: Complexes, worth: Floats, over: Floats
    ) -> tuple[Floats, Floats]:
        """Their worth, and the part of it that lies above what curves let them produce.

        An inverter that is held below its set point has no part in a cut that is met. To meet one
        that is over, it must go below its power.
        """
        count = self._fleet.count
        delivered = self._case.delivered(points)[:, :count].real
        held = np.abs(points.units[:, :count].real - delivered) > _HELD
        worth = np.where(held & (over <= 0)[:, None], 0, worth)
        asked = corner[:, :count].real
        reached = np.divide(delivered, asked, out=np.ones_like(asked), where=held & (asked != 0))
        used = (worth * reached).sum(axis=1)
        steeper = np.where(used > _TINY, over / (_LARGEST_STEP * used + _TINY), 1).clip(min=1)
        return worth * steeper[:, None], steeper * (worth.sum(axis=1) - used)
