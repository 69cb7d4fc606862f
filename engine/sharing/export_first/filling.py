"""Water-filling: limits rise together, and each cut that fills stops the units that push it."""

import numpy as np

from engine.arrays import Floats, Ints
from engine.sharing.allocation import NONE

_SAME = 1e-12


def fill(
    push: Floats, margin: Floats, rate: Floats, low: Floats, high: Floats
) -> tuple[Floats, Ints]:
    """Each unit's limit x, and the cut that stops it or NONE.

    x = clip(rate·t, low, high) until a cut that the unit pushes has push @ x = margin.
    `push` is (cuts, units), and not negative.
    """
    x, cause, free, time = low.copy(), np.full(len(rate), NONE), high > low, 0.0
    cuts = np.flatnonzero(push @ high > margin)
    by_unit, left = np.ascontiguousarray(push[cuts].T), margin[cuts] - push[cuts] @ low
    starts, ends = low / rate, high / rate
    rising, speed, unfilled = np.zeros(len(x), bool), np.zeros(len(cuts)), np.ones(len(cuts), bool)
    while free.any():
        # The next event: a cut fills, or a unit begins to rise or reaches its end.
        now = free & (starts <= time)
        if (now != rising).any():
            speed, rising = (rate * now) @ by_unit, now
        until_full = np.full(len(cuts), np.inf)
        np.divide(left.clip(min=0), speed, out=until_full, where=unfilled & (speed > 0))
        turn = np.where(rising, ends, starts)[free].min()
        then = min(turn, time + until_full.min(initial=np.inf))
        left -= speed * (then - time)
        x[rising] = np.minimum(rate * then, high)[rising]
        free &= ends > then * (1 + _SAME)
        if then < turn:
            full = until_full.argmin()
            stopped = free & (by_unit[:, full] > 0)
            cause[stopped], free[stopped], unfilled[full] = cuts[full], False, False
        time = then
    return np.where((cause == NONE) & (high > low), high, x), cause
