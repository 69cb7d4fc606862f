"""Water-filling: limits rise together, and each cut that fills stops the units that push it."""

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.sharing.allocation import NONE

_SAME = 1e-12
# A unit is a bystander to a cut if it moves it less than this, relative to the one that moves it
# most. Bystanders may take the second figure's share of its room, and are not stopped by it.
BYSTANDER, _BYSTANDERS_TAKE = 0.1, 0.015
# VUF is a circle. Once export fills it on two sides, hardly any reactive power fits. So those whom
# it stops later than their neighbours give up this share, though never more than their lead.
_LEFT_FOR_Q = 0.2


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


def set_aside(
    slopes: Complexes, margin: Floats, room: Floats, most: Floats, rating: Floats
) -> tuple[Floats, Floats]:
    """Each cut's `push` without its bystanders, and its margin less what it keeps for them.

    Without this, one customer's service cable would stop the whole district. A third of the
    budget is kept for distant units' reactive power, even if their export needs none.
    """
    push, budget = slopes.real.clip(min=0), _BYSTANDERS_TAKE * np.minimum(margin, room).clip(min=0)
    binds, order = push @ most > margin, push.argsort(axis=1)
    taken = np.take_along_axis(push * most, order, axis=1).cumsum(axis=1)
    bystander = np.empty(push.shape, bool)
    np.put_along_axis(bystander, order, taken <= budget[:, None], axis=1)
    bystander &= push <= BYSTANDER * push.max(axis=1, keepdims=True)
    for_p = (push * bystander) @ most
    push[bystander] = 0

    size = np.abs(slopes)
    for_q = (size * (size < BYSTANDER * size.max(axis=1, keepdims=True))) @ rating
    return push, margin - binds * np.maximum(for_p, np.minimum(for_q, budget / 3))


def leaving_room_for_q(
    limit: Floats, cut: Ints, slopes: Complexes, is_vuf: Bools, rate: Floats
) -> Floats:
    """The limits of `fill`, less what those that VUF stops late give up. `cut` stops each."""
    stopped = np.flatnonzero(np.append(is_vuf, False)[cut])
    level, size = (limit / rate)[stopped], np.abs(slopes[cut[stopped]])
    shares_circle = size[:, stopped] >= BYSTANDER * size.max(axis=1, keepdims=True)
    first = np.where(shares_circle, level[:, None], level).min(axis=0, initial=np.inf)
    limit = limit.copy()
    limit[stopped] = rate[stopped] * np.maximum(first, (1 - _LEFT_FOR_Q) * level)
    return limit
