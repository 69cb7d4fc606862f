"""Proved bounds on every limit, when each unit may be anywhere in its own set."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.audit.enclosure import Enclosure, NoProofError, Response
from engine.audit.search import WorstPoints
from engine.network.case import Case
from engine.network.limits import Bound
from engine.network.quantities import Quantity, Ratio, RealPart, ScaledRealPart

# A magnitude is bounded along this many bearings: few at first, and more where that is not enough.
_NARROW_FANS, _WIDE_FANS = (1, 7), (12, 64)
_ENTRIES_AT_ONCE = 500_000
# For the tolerance of the power flow at the centre.
_ROUNDING = 1e-9


def proved_excess(case: Case, sets: Complexes, found: WorstPoints, ceiling: Floats) -> Floats:
    """An excess that each row cannot pass. Raises `NoProofError`.

    A bound is tightened only while it is above its ceiling, or its kind's worst that was `found`.
    """
    if case.curves:
        raise NoProofError("inverters follow curves")
    if len(found.unsolved.units):
        raise NoProofError("the voltage can collapse")
    limits, enclosure, excess = case.limits, Enclosure(case, sets, found.points.generators[:1]), []
    for bound, allowed, reached in zip(
        limits.bounds, limits.split(ceiling), limits.split(found.excess), strict=True
    ):
        own = allowed.clip(max=reached.max(initial=-1))
        count = 1 + len(own) * case.network.port_count // _ENTRIES_AT_ONCE
        for rows in filter(len, np.array_split(np.arange(len(own)), count)):
            wanted = bound.sign * bound.value[rows] + own[rows]
            highest = _highest(enclosure, bound, bound.quantity.select(rows), wanted)
            excess.append(highest - bound.sign * bound.value[rows] + _ROUNDING)
    return np.concatenate(excess)


def _highest(enclosure: Enclosure, bound: Bound, quantity: Quantity, wanted: Floats) -> Floats:
    """A bound on sign·quantity."""
    x = enclosure.response(quantity.x)
    size = np.abs(x.centre)
    if isinstance(quantity, RealPart):
        highest = _along(enclosure, x, np.full(len(size), bound.sign + 0j))
        if isinstance(quantity, ScaledRealPart):
            y = enclosure.response(quantity.y)
            highest += (size + x.radius) * (np.abs(y.centre - 1) + y.radius)
        return highest
    if isinstance(quantity, Ratio):
        return _ratio(enclosure, x, enclosure.response(quantity.y), wanted)
    if bound.sign > 0:
        return _refined(size + x.radius, wanted, x, lambda k, fan: _size(enclosure, x.of(k), fan))

    def negated_lowest(k: Ints, fan: int) -> Floats:
        """|x| is at least its part along any bearing."""
        own = x.of(k)
        lowest: Floats = np.min([_along(enclosure, own, -b) for b in _bearings(own, fan)[0]], 0)
        return lowest

    return _refined(x.radius - size, wanted, x, negated_lowest)


def _ratio(enclosure: Enclosure, x: Response, y: Response, wanted: Floats) -> Floats:
    """|x / y| ≤ c + (|x| − c·|y|) / |y| for any c. Taking the two together keeps their link."""
    least, most = np.abs(y.centre) - y.radius, np.abs(y.centre) + y.radius
    if (least <= 0).any():
        raise NoProofError("the voltages swing too far, as they do near a voltage collapse")
    crude = (np.abs(x.centre) + x.radius) / least
    c = wanted.clip(0, crude)
    weight = -c * np.exp(-1j * np.angle(y.centre))

    def highest(k: Ints, fan: int) -> Floats:
        over = _size(enclosure, x.of(k), fan, (weight[k], y.of(k)))
        value: Floats = c[k] + over / np.where(over > 0, least[k], most[k])
        return value

    return _refined(crude, wanted, x, highest)


def _refined(
    crude: Floats, wanted: Floats, x: Response, closer: Callable[[Ints, int], Floats]
) -> Floats:
    highest, is_wide = crude.astype(float), x.radius > np.abs(x.centre) / 4
    for fans, own in ((_NARROW_FANS, ~is_wide), (_WIDE_FANS, is_wide)):
        for fan in fans:
            if len(rows := np.flatnonzero(own & (highest > wanted))):
                highest[rows] = np.minimum(highest[rows], closer(rows, fan))
    return highest


def _size(
    enclosure: Enclosure, x: Response, fan: int, plus: tuple[Complexes, Response] | None = None
) -> Floats:
    """A bound on |x| + Re(weight·y). One bearing is within the spacing of x's own."""
    bearings, spacing = _bearings(x, fan)
    highest: Floats = np.max([_along(enclosure, x, b / np.cos(spacing), plus) for b in bearings], 0)
    return highest


def _bearings(x: Response, fan: int) -> tuple[Complexes, Floats]:
    """Spread over the angles that x can have, (fan, rows), and how far x can be from one."""
    size = np.abs(x.centre)
    sine = np.divide(x.radius, size, out=np.ones(len(size)), where=x.radius < size)
    spacing = np.where(sine < 1, np.arcsin(sine), np.pi) / fan
    angles = np.angle(x.centre) + np.outer(np.arange(1 - fan, fan, 2), spacing)
    return np.exp(1j * angles), spacing


def _along(
    enclosure: Enclosure,
    x: Response,
    bearing: Complexes,
    plus: tuple[Complexes, Response] | None = None,
) -> Floats:
    """A bound on Re(conj(bearing)·x + weight·y)."""
    terms = [(bearing.conj(), x), *filter(None, [plus])]
    factors = [weight.astype(np.complex64)[:, None] for weight, _ in terms]
    by_p = np.add.reduce([f * own.by_p for f, (_, own) in zip(factors, terms, strict=True)])
    by_q = np.add.reduce([f * own.by_q for f, (_, own) in zip(factors, terms, strict=True)])
    fixed = sum((weight * own.centre).real + np.abs(weight) * own.rest for weight, own in terms)
    return fixed + enclosure.rise(by_p, by_q)
