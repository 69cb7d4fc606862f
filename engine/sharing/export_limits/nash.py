"""Nash's rule: the limits whose product is largest, with a guarantee for the worst-off."""

import numpy as np

from engine.arrays import Floats
from engine.sharing.allocation import NONE
from engine.sharing.export_limits.rules import Capacity, Shares, equal, level_of, times

_MOST_STEPS, _GAP = 60, 1e-6
# A step stops this far on the way to a bound, and aims to shrink the gap by the second factor.
_TO_BOUND, _SHRINK = 0.995, 0.02
# A limit this near to its rating, as a share of it, is at it. The method itself never gets there.
_AT_RATING = 1e-4


def nash(capacity: Capacity, guarantee: float) -> Shares:
    """Maximise Σ log x over the cuts, with each x at least this share of the best equal limit.

    A limit's cause is the cut that makes up most of its price, which is Σ multiplier·push.
    """
    push, most = capacity.push, capacity.most
    level = np.minimum(level_of(capacity, equal(capacity)), capacity.best_level)
    fits = np.isinf(level)[:, None]
    promised = np.where(fits, most, guarantee * np.where(fits, 0, level[:, None]))
    low = promised.clip(capacity.low, most)
    left = capacity._replace(low=low).left

    # With x = low + span·z for z in [0, 1], and each cut over its room, no entry is above one.
    scaled = push / left.clip(min=1e-30)[:, :, None]
    alone = 1 / scaled.max(axis=1).clip(min=1e-30)
    span = np.minimum(most - low, alone)
    span[span < 1e-12] = 0
    offset = low / span.clip(min=1e-12)
    part, multiplier = _maximise_logs(scaled * span[:, None], offset + (span == 0))

    limits = low + span * part
    at_rating = limits >= most * (1 - _AT_RATING)
    dearest = (scaled * multiplier[:, :, None]).argmax(axis=1)
    cause = np.where(alone < 1e-12, scaled.argmax(axis=1), dearest)
    return Shares(np.where(at_rating, most, limits), np.where(at_rating, NONE, cause))


def _maximise_logs(rows: Floats, offset: Floats) -> tuple[Floats, Floats]:
    """Maximise Σ log(offset + z), with rows @ z ≤ 1 and 0 ≤ z ≤ 1. Gives z and the multipliers.

    A primal–dual interior point method, on all moments at once. With the price
    w = rowsᵀ·y + u − l, it solves w·(offset + z) = 1 as the products y·slack, u·(1 − z) and l·z
    go to zero. Each step solves one system with a row for each cut.
    """
    count, cuts, size = rows.shape
    z = np.repeat(0.5 / rows.sum(axis=2).max(axis=1).clip(min=1)[:, None], size, axis=1)
    slack = 1 - times(rows, z)
    y, upper, lower = 1 / slack, 1 / (1 - z), 1 / z
    price = 1 / (offset + z)
    diagonal = np.arange(cuts)
    best_z, best_y, going = z.copy(), y.copy(), np.arange(count)
    for _ in range(_MOST_STEPS):
        gap = ((y * slack).sum(1) + (upper * (1 - z) + lower * z).sum(1)) / (cuts + 2 * size)
        best_z[going], best_y[going] = z, y
        if (gap < _GAP).any():
            on = gap >= _GAP
            going, rows, offset, gap = going[on], rows[on], offset[on], gap[on]
            z, slack, price, y, upper, lower = (a[on] for a in (z, slack, price, y, upper, lower))
        if not len(going):
            break

        aim, total, to_one = _SHRINK * gap[:, None], offset + z, 1 - z
        give = 1 / (price / total + upper / to_one + lower / z)
        pull = 1 / total - aim / to_one + aim / z - (y[:, None] @ rows)[:, 0]
        system = (rows * give[:, None]) @ rows.transpose(0, 2, 1)
        system[:, diagonal, diagonal] += slack / y
        wanted = times(rows, give * pull) + aim / y - slack
        d_y = np.linalg.solve(system, wanted[:, :, None])[:, :, 0]
        d_z = give * (pull - (d_y[:, None] @ rows)[:, 0])
        d_slack = -times(rows, d_z)
        d_price = (1 - price * d_z) / total - price
        d_upper = (aim + upper * d_z) / to_one - upper
        d_lower = (aim - lower * d_z) / z - lower

        primal = _longest_step((z, d_z), (to_one, -d_z), (slack, d_slack))
        dual = _longest_step((y, d_y), (upper, d_upper), (lower, d_lower), (price, d_price))
        z, slack = z + primal * d_z, slack + primal * d_slack
        y, price = y + dual * d_y, price + dual * d_price
        upper, lower = upper + dual * d_upper, lower + dual * d_lower
    return best_z, best_y


def _longest_step(*moves: tuple[Floats, Floats]) -> Floats:
    """The share of its change, up to all of it, that keeps every value above zero: (moments, 1)."""
    fastest_fall = -np.min([(change / value).min(axis=1) for value, change in moves], axis=0)
    step: Floats = _TO_BOUND / fastest_fall.clip(min=_TO_BOUND)[:, None]
    return step
