"""The rules that turn cuts into limits. They know nothing of the network."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats, Ints
from engine.sharing.allocation import NONE

_SAME = 1e-9
BYSTANDER = 0.1
"""A bystander to a cut pushes it less than this share of what the hardest pusher does."""

# Bystanders stop in tiers. For those below each share of the largest push, up to this share of the
# cut's room is kept. It comes out of the worst-off home's limit, and without it one service cable
# would stop a whole district.
_TIERS = ((BYSTANDER, 0.015), (0.01, 0.013), (0.001, 0.007), (0, 0))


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
    everyone = np.zeros((*capacity.room.shape, 1))
    return _rise(capacity, least_push=everyone, aside=everyone)


def in_stages(capacity: Capacity) -> Shares:
    """Methods I and II: limits rise together, and each cut that fills stops those who push it.

    A little before it is full it stops all but its bystanders, who may use the rest.
    """
    push, span = capacity.push, capacity.most - capacity.low
    of_largest, of_room = np.transpose(_TIERS)
    least_push = (push.max(axis=2, keepdims=True) * of_largest).clip(min=1e-300)
    wanted = [
        times(push * (push < least[..., None]), span) for least in np.moveaxis(least_push, 2, 0)
    ]
    aside = np.minimum(capacity.left[..., None] * of_room, np.stack(wanted, axis=2))
    return _rise(capacity, least_push, aside)


def level_of(capacity: Capacity, shares: Shares) -> Floats:
    """The t at which `equal` stopped, or infinity if no cut stopped it."""
    is_rising = (shares.cause != NONE) & (shares.limits > capacity.low)
    level = np.where(is_rising, shares.limits / capacity.rate, 0).max(axis=1)
    return np.where((shares.cause != NONE).any(axis=1), level, np.inf)


def _rise(capacity: Capacity, least_push: Floats, aside: Floats) -> Shares:
    """x = clip(rate·t, low, most), until a cut stops it. The last two are (moments, cuts, tiers).

    When a cut has only a tier's `aside` left, it stops those who push it by `least_push` or more.
    Each turn of the loop takes every moment to its next event. Limits that reach their `most` on
    the way only slow a cut down, so any number of those are passed in one turn.
    """
    push, _, low, most, rate, _ = capacity
    limits, cause, left = low.copy(), np.full(low.shape, NONE), capacity.left
    starts, ends = low / rate, most / rate
    free, time, tiers = most > low, np.zeros(len(low)), aside.shape[2]
    tier = np.where(times(push, most - low) > left, 0, tiers)
    while len(going := np.flatnonzero(free.any(axis=1))):
        rising = free & (starts <= time[:, None])
        speed = times(push, rate * rising)
        kept = np.take_along_axis(aside, tier.clip(max=tiers - 1)[..., None], axis=2)[..., 0]
        until_full = np.full(left.shape, np.inf)
        is_filling = (tier < tiers) & (speed > 0)
        np.divide((left - kept).clip(min=0), speed, out=until_full, where=is_filling)
        fills_at = time + until_full.min(axis=1)
        next_start = np.where(free & ~rising, starts, np.inf).min(axis=1)
        time = np.minimum(fills_at, next_start)

        raised = np.where(rising, np.minimum(rate * time[:, None], most), limits)
        left, limits = left - times(push, raised - limits), raised
        arrived = rising & (ends <= time[:, None] * (1 + _SAME))
        free &= ~arrived

        filled = going[(fills_at <= next_start)[going] & ~arrived[going].any(axis=1)]
        cut = until_full[filled].argmin(axis=1)
        pushes = push[filled, cut] >= least_push[filled, cut, tier[filled, cut]][:, None]
        cause[filled] = np.where(free[filled] & pushes, cut[:, None], cause[filled])
        free[filled] &= ~pushes
        tier[filled, cut] += 1
        time[np.isinf(time)] = 0  # nothing is free at such a moment any more
    return Shares(limits, cause)
