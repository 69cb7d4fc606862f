"""The rules that turn cuts into limits. They know nothing of the network."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.sharing.allocation import NONE

_SAME = 1e-9
# A holder is a bystander to a cut if it pushes it less than this, relative to the one that pushes
# most. The second figure is the most of a cut's room that is kept for them. It comes out of the
# worst-off home's limit, and without it one service cable would stop a whole district.
BYSTANDER, _BYSTANDERS_TAKE = 0.1, 0.015


class Capacity(NamedTuple):
    """What there is to share at each moment: push @ x ≤ room, with low ≤ x ≤ most."""

    push: Floats  # (moments, cuts, limits), and never negative
    room: Floats  # (moments, cuts)
    low: Floats  # (moments, limits)
    most: Floats
    rate: Floats  # at which each limit rises, where they rise together
    best_level: Floats  # (moments,): how far they can rise together, if known; else infinite

    @property
    def left(self) -> Floats:
        """The room that the floors leave. They stand even where they overfill a cut."""
        return (self.room - times(self.push, self.low)).clip(min=0)


class Shares(NamedTuple):
    limits: Floats  # (moments, limits)
    cause: Ints  # the cut that holds each one back, or NONE


Rule = Callable[[Capacity], Shares]


def times(push: Floats, limits: Floats) -> Floats:
    """(moments, cuts, limits) and (moments, limits) → (moments, cuts)."""
    product: Floats = (push @ limits[:, :, None])[:, :, 0]
    return product


def equal(capacity: Capacity) -> Shares:
    """Limits rise together, and the first cut that fills stops them all."""
    return _rise(capacity, capacity.left, np.ones(capacity.push.shape, bool))


def in_stages(capacity: Capacity) -> Shares:
    """Methods I and II: limits rise together, and each cut that fills stops those who push it.

    A cut counts twice. A little before it is full it stops all but its bystanders, and when they
    have used the rest it stops them too.
    """
    push, left = capacity.push, capacity.left
    is_bystander = push < BYSTANDER * push.max(axis=2, keepdims=True)
    span = capacity.most - capacity.low
    aside = np.minimum(_BYSTANDERS_TAKE * left, times(push * is_bystander, span))
    aside[times(push, span) <= left] = 0
    twice = capacity._replace(push=np.concatenate([push, push], axis=1))
    stops = np.concatenate([~is_bystander & (push > 0), push > 0], axis=1)
    limits, cause = _rise(twice, np.concatenate([left - aside, left], axis=1), stops)
    return Shares(limits, np.where(cause == NONE, NONE, cause % push.shape[1]))


def level_of(capacity: Capacity, shares: Shares) -> Floats:
    """The t at which `equal` stopped, or infinity if no cut stopped it."""
    is_rising = (shares.cause != NONE) & (shares.limits > capacity.low)
    level = np.where(is_rising, shares.limits / capacity.rate, 0).max(axis=1)
    return np.where((shares.cause != NONE).any(axis=1), level, np.inf)


def _rise(capacity: Capacity, left: Floats, stops: Bools) -> Shares:
    """x = clip(rate·t, low, most) until a cut that `stops` it has used what was `left`.

    Each turn of the loop takes every moment to its next event. Limits that reach their `most` on
    the way only slow a cut down, so any number of those are passed in one turn.
    """
    push, _, low, most, rate, _ = capacity
    limits, cause = low.copy(), np.full(low.shape, NONE)
    starts, ends = low / rate, most / rate
    free, time = most > low, np.zeros(len(low))
    unfilled = times(push, most - low) > left
    while len(going := np.flatnonzero(free.any(axis=1))):
        rising = free & (starts <= time[:, None])
        speed = times(push, rate * rising)
        until_full = np.full(left.shape, np.inf)
        np.divide(left, speed, out=until_full, where=unfilled & (speed > 0))
        full = until_full.argmin(axis=1)
        fills_at = time + until_full.min(axis=1)
        next_start = np.where(free & ~rising, starts, np.inf).min(axis=1)
        time = np.minimum(fills_at, next_start)

        raised = np.where(rising, np.minimum(rate * time[:, None], most), limits)
        left = (left - times(push, raised - limits)).clip(min=0)
        limits = raised
        arrived = rising & (ends <= time[:, None] * (1 + _SAME))
        free &= ~arrived

        filled = going[(fills_at <= next_start)[going] & ~arrived[going].any(axis=1)]
        stopped = free[filled] & stops[filled, full[filled]]
        cause[filled] = np.where(stopped, full[filled, None], cause[filled])
        free[filled] &= ~stopped
        unfilled[filled, full[filled]] = False
        time[np.isinf(time)] = 0  # nothing is free at such a moment any more
    return Shares(limits, cause)
