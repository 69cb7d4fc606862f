"""Raises peaks by trying other outputs for single inverters, where curves make slopes mislead."""

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.audit.corners import Peaks, measure
from engine.network.case import Case, Points

_LEVELS = np.linspace(0, 1, 5)
# Each round tries the inverters whose slopes say least, and then this many of the best at once.
_DOUBTFUL, _AT_ONCE = 24, np.array([1, 2, 4, 8, 24])
_ROUNDS, _LEAST_GAIN = 4, 2e-6


def tried(case: Case, sets: Complexes, peaks: Peaks) -> Peaks:
    """Each inverter is tried at a few points along P, and off. `peaks` have power flows."""
    low, span = sets.real.min(axis=1), np.ptp(sets.real, axis=1)
    off = case.resting(np.zeros(len(sets), complex))
    on_axis = np.flatnonzero(((off != 0) | ~sets.imag.any(axis=1)) & (span > 0))
    levels = len(_LEVELS) + bool(off.any())
    best, own = peaks[np.arange(len(peaks.rows))], np.arange(len(peaks.rows))
    for _ in range(_ROUNDS if len(on_axis) else 0):
        here = best[own]
        which = on_axis[np.abs(here.slopes.real * span)[:, on_axis].argsort(axis=1)[:, :_DOUBTFUL]]
        values = np.dstack([low[which, None] + span[which, None] * _LEVELS, off[which]])[
            ..., :levels
        ]
        alone = np.repeat(np.eye(which.shape[1], dtype=bool), levels, axis=0)
        heights = _heights(case, here, which, alone, values.reshape(len(own), -1, 1))[0]
        gains = heights.reshape(values.shape) - here.excess[:, None, None]

        value = np.take_along_axis(values, gains.argmax(axis=2)[..., None], axis=2)[..., 0]
        rank = (-gains.max(axis=2)).argsort(axis=1).argsort(axis=1)
        jointly = (rank[:, None] < _AT_ONCE[:, None]) & (gains.max(axis=2) > 0)[:, None]
        heights, points = _heights(case, here, which, jointly, value[:, None])
        risen = np.flatnonzero(heights.max(axis=1) > here.excess + _LEAST_GAIN)
        if not len(own := own[risen]):
            break
        top = points[risen * len(_AT_ONCE) + heights[risen].argmax(axis=1)]
        new = measure(case, best.rows[own], np.zeros(len(own), complex), top.units, top)
        best.points[own], best.excess[own], best.slopes[own] = new.points, new.excess, new.slopes
    return best


def _heights(
    case: Case, peaks: Peaks, which: Ints, changed: Bools, values: Complexes
) -> tuple[Floats, Points]:
    """With the `changed` of `which` inverters at `values`. Those two are (peaks, trials, which)."""
    count, trials = len(peaks.rows), changed.shape[-2]
    start = peaks.points[np.repeat(np.arange(count), trials)]
    columns = np.repeat(which, trials, axis=0)
    present = np.take_along_axis(start.units, columns, axis=1).reshape(count, trials, -1)
    np.put_along_axis(
        start.units, columns, np.where(changed, values, present).reshape(columns.shape), 1
    )
    points = case.flow(start.units, start.generators, start.current)
    excess = case.limits.paired(points.current, np.repeat(peaks.rows, trials))
    return np.nan_to_num(excess, nan=-np.inf).reshape(count, trials), points
