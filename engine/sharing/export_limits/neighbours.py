"""Looks beside each peak for a higher one: of another row, or of the same at another bearing."""

import numpy as np

from engine.arrays import Complexes, Ints
from engine.audit.linear import ROUND_KINDS
from engine.audit.ranking import highest_of_each
from engine.sharing.export_limits.batch import ENTRIES_AT_ONCE, WORTH_A_CLIMB, Batch
from engine.sharing.export_limits.cuts import Cuts

_SIDEWAYS = np.radians([-22, -10, 10, 22])
_LEAST_GAIN, _SAME = 1e-6, 1e-7


def higher_bearings(batch: Batch, cuts: Cuts) -> tuple[Ints, Complexes]:
    """The round cuts that their own slopes say are higher at a bearing nearby, and where."""
    limits = batch.case.limits
    is_full = cuts.excess > batch.below_target(cuts.place, WORTH_A_CLIMB)
    positions = np.flatnonzero(is_full & np.isin(limits.kind[cuts.row], ROUND_KINDS))
    each, angles = positions.repeat(len(_SIDEWAYS)), np.tile(_SIDEWAYS, len(positions))
    slopes = cuts.slopes[each] * np.exp(1j * angles)[:, None]
    slopes = np.where(batch.fleet.off != 0, slopes.real, slopes)  # being off has no bearing
    corners = batch.sets.corners(slopes, batch.moments.extent(cuts.limits[each], cuts.moment[each]))

    magnitude = cuts.excess[each] + limits.value[cuts.row[each]]
    rise = (slopes * (corners - cuts.corner[each])).real.sum(axis=1)
    gain = rise - magnitude * (1 - np.cos(angles))
    best = highest_of_each(each, gain)
    best = best[gain[best] > _LEAST_GAIN]
    return each[best], corners[best]


def worse_rows(batch: Batch, cuts: Cuts, overfilled: Cuts) -> tuple[Ints, Ints]:
    """The cuts at whose corners a row passes its ceiling, and the row that passes it furthest.

    One corner is enough for a row, and none is needed if an `overfilled` cut of it is as high.
    """
    # An allowance gives each row a ceiling of its own, so that any of them can be the worst.
    if batch.has_allowance.any():
        swept, numbers = batch.case.limits, np.arange(len(batch.rows))
    else:
        swept, numbers = batch.model.key_limits, batch.key
    highest = batch.ceilings.highest
    rows, heights = np.zeros(len(cuts), np.intp), np.zeros(len(cuts))
    of_swept, size = highest[:, numbers], 1 + ENTRIES_AT_ONCE // len(numbers)
    for first in range(0, len(cuts), size):
        some = slice(first, first + size)
        height = swept.excess(cuts.current[some]) - of_swept[cuts.moment[some]]
        rows[some], heights[some] = numbers[height.argmax(axis=1)], height.max(axis=1)
    positions = np.flatnonzero(heights > 0)

    known_heights = overfilled.excess - highest[overfilled.place] + _SAME
    moments = np.r_[overfilled.moment, cuts.moment[positions]]
    labels = moments * len(batch.rows) + np.r_[overfilled.row, rows[positions]]
    best = highest_of_each(labels, np.r_[known_heights, heights[positions]]) - len(overfilled)
    positions = positions[best[best >= 0]]
    return positions, rows[positions]
