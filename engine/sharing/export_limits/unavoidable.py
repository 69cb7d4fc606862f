"""What no limit can take away, and how the ceilings make way for it.

Passive inverters, tolerances and curves move the network even with no export. Floors and, at the
meter, homes' own use come on top. What those break cannot be mended, only made no worse.
"""

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.audit.corners import Peaks
from engine.audit.ranking import highest_of_each
from engine.sharing.export_limits.batch import ENTRIES_AT_ONCE, NEARLY_FULL, Batch
from engine.sharing.export_limits.cuts import Cuts
from engine.sharing.export_limits.sets import Extent


def find_worst_at_zero(batch: Batch, which: Ints, rows: Ints, corners: Complexes) -> None:
    """Climbs these rows from these corners, and then the rows that are worst at their peaks."""
    start = batch.points(which, corners)
    for _ in range(2):
        if not len(which):
            return
        aim = batch.ceilings.eased[which, rows]
        peaks = batch.tangents.climb(rows, start, batch.moments.no_export(which), aim)
        batch.ceilings.revise(*_highest(batch, which, peaks.points.current))
        positions, rows = _worst_of_each_kind(batch, which, peaks)
        which, start = which[positions], peaks.points[positions]


def make_way(batch: Batch, cuts: Cuts) -> None:
    """Solves the corners of the cuts that may be beyond help, with no export and at the floors."""
    moments, ceilings = batch.moments, batch.ceilings
    is_suspect = cuts.excess > ceilings.highest[cuts.place]
    if not (batch.case.curves or batch.sets.share_a_sky):  # then the tangent can tell
        at_floor = cuts.expected(moments.low)
        at_floor += batch.doubt * (cuts.excess - at_floor)
        is_suspect &= at_floor > ceilings.target[cuts.place]
    if batch.moves_at_zero:  # where there is an allowance, it counts from the very worst
        is_full = cuts.excess > batch.below_target(cuts.place, NEARLY_FULL)
        is_suspect |= is_full & (ceilings.allowed[cuts.place] > ceilings.eased[cuts.place])
    which, corners = cuts.moment[is_suspect], cuts.corner[is_suspect]
    if not len(which):
        return

    def highest_within(extent: Extent) -> tuple[Ints, Floats]:
        return _highest(batch, which, _current_within(batch, which, corners, extent))

    if batch.moves_at_zero:
        ceilings.revise(*highest_within(moments.no_export(which)))
    if moments.low.any() or moments.own_use.any():
        ceilings.lift(*highest_within(moments.extent(moments.low[which], which)))


def collapses_anyway(batch: Batch, unsolved: Cuts) -> Bools:
    """Which of these corners have no power flow even with every limit at its floor."""
    which, moments = unsolved.moment, batch.moments
    floors = moments.extent(moments.low[which], which)
    return np.isnan(_current_within(batch, which, unsolved.corner, floors)[:, 0])


def _current_within(batch: Batch, which: Ints, corners: Complexes, extent: Extent) -> Complexes:
    start = batch.points(which, batch.sets.clipped(corners, extent))
    return batch.case.flow(start.units, start.generators, start.current).current


def _worst_of_each_kind(batch: Batch, which: Ints, peaks: Peaks) -> tuple[Ints, Ints]:
    """For each moment and broken kind, the peak at which a key row is worst, and that row."""
    key_limits, positions, rows = batch.model.key_limits, [], []
    over = key_limits.excess(peaks.points.current) - batch.ceilings.eased[:, batch.key][which]
    for _, span in key_limits.spans:
        heights = np.nan_to_num(over[:, span].max(axis=1), nan=-1, neginf=-1)
        worst = highest_of_each(which, heights)
        worst = worst[heights[worst] > 0]
        positions.append(worst)
        rows.append(batch.key[span.start + over[worst, span].argmax(axis=1)])
    return np.concatenate(positions), np.concatenate(rows)


def _highest(batch: Batch, which: Ints, current: Complexes) -> tuple[Ints, Floats]:
    """The moments among these, and each row's highest excess over each one's solved points."""
    moments = np.unique(which)
    highest = np.full((len(moments), len(batch.rows)), -1e6)
    order, size = np.argsort(which), 1 + ENTRIES_AT_ONCE // len(batch.rows)
    for first in range(0, len(order), size):
        some = order[first : first + size]
        distinct, starts = np.unique(which[some], return_index=True)
        excess = np.fmax.reduceat(batch.case.limits.excess(current[some]), starts)
        place = np.searchsorted(moments, distinct)
        highest[place] = np.fmax(highest[place], excess)
    return moments, highest
