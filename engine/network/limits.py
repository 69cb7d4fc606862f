"""The network's limits, as one table of rows over the port currents."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Complexes, Floats, Ints
from engine.network.quantities import (
    Expression,
    Quantity,
    Rectangular,
)

LimitKind = Literal[
    "v_min",
    "v_max",
    "vuf",
    "thermal",
    "source_p_min",
    "source_p_max",
    "source_q_min",
    "source_q_max",
]

# Both are in per unit, with VUF as a fraction and a current as a share of its rating.
BROKEN = 1e-8
"""A limit is broken when its excess is above this."""
ACTIVE = -1e-7
"""A limit is active when its excess is above this."""


# What `tightened` keeps back, as a share of each bound.
_ROOM = {"v_min": 0.01, "v_max": 0.01, "vuf": 0.2, "thermal": 0.2}


class Place(NamedTuple):
    """Where a limit applies. A thermal limit is at one end of a line or element: its `branch`."""

    bus: str
    phase: str | None = None
    branch: str | None = None
    base_volts: float | None = None  # of a voltage that is to be told in volts


@dataclass(frozen=True)
class Bound:
    """One kind of limit: sign·(quantity − value) ≤ 0 at each of the quantity's rows."""

    kind: LimitKind
    sign: Literal[1, -1]
    value: Floats  # at each row
    quantity: Quantity
    places: Sequence[Place]  # of each row
    display_scale: float  # from per unit to the unit that users see


class Row(NamedTuple):
    """One limit at one place."""

    bound: Bound
    position: int
    place: Place

    @property
    def value(self) -> float:
        return float(self.bound.value[self.position])

    def excess(self, parts: Rectangular) -> Expression:
        """The row for a solver: a quadratic that is at most zero within the limit."""
        return self.bound.sign * self.bound.quantity.surplus(parts, self.position, self.value)


class _Rows:
    """Every row in turn. Each is made when it is asked for, since few of them ever are."""

    def __init__(self, bounds: Sequence[Bound], starts: list[int]) -> None:
        self._bounds, self._starts = bounds, starts

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, number: SupportsIndex) -> Row:
        row = range(len(self))[number]
        index = bisect_right(self._starts, row) - 1
        bound, position = self._bounds[index], row - self._starts[index]
        return Row(bound, position, bound.places[position])

    def __iter__(self) -> Iterator[Row]:
        return (Row(b, k, place) for b in self._bounds for k, place in enumerate(b.places))


class Limits:
    """All limits of one scenario. A row's excess is how far past its bound it is."""

    def __init__(self, bounds: Sequence[Bound]) -> None:
        self.bounds = bounds
        self._starts = np.cumsum([0, *(len(bound.places) for bound in bounds)])
        self.rows = _Rows(bounds, self._starts.tolist())
        spans = zip(bounds, map(slice, self._starts, self._starts[1:]), strict=True)
        self.spans = [(bound, rows) for bound, rows in spans if bound.places]
        """Each bound that has rows, and where they are."""
        self.sign: Floats = self.per_row(lambda bound: bound.sign)
        self.kind: NDArray[np.str_] = self.per_row(lambda bound: bound.kind)
        self.value: Floats = np.concatenate([bound.value for bound in bounds])

    def excess(self, current: Complexes) -> Floats:
        """(..., ports) → (..., rows). NaN where the power flow has no solution."""
        quantities = {id(bound.quantity): bound.quantity for bound, _ in self.spans}
        values = {key: quantity.at(current) for key, quantity in quantities.items()}
        # Row after row in memory, which is how the values come from a sparse product.
        excess = np.empty((*current.shape[:-1], len(self.rows)), order="F")
        for bound, rows in self.spans:
            value = values[id(bound.quantity)]
            if bound.sign > 0:
                np.subtract(value, bound.value, out=excess[..., rows])
            else:
                np.subtract(bound.value, value, out=excess[..., rows])
        return excess

    def take(self, rows: Ints) -> "Limits":
        """Some of the rows, in rising order, written out so that they are quick to evaluate."""
        return self._subset(rows, Quantity.take)

    def select(self, rows: Ints) -> "Limits":
        """The same for many rows, which would be too large to write out."""
        return self._subset(rows, Quantity.select)

    def _subset(self, rows: Ints, part: Callable[[Quantity, Ints], Quantity]) -> "Limits":
        own = np.split(rows, np.searchsorted(rows, self._starts[1:-1]))
        return Limits(
            [
                replace(
                    bound,
                    value=bound.value[ks - start],
                    quantity=part(bound.quantity, ks - start),
                    places=[bound.places[k] for k in (ks - start).tolist()],
                )
                for bound, start, ks in zip(self.bounds, self._starts, own, strict=False)
            ]
        )

    def without(self, *kinds: LimitKind) -> "Limits":
        return Limits([bound for bound in self.bounds if bound.kind not in kinds])

    def tightened(self) -> "Limits":
        """With some room kept back, for a point that units must be able to move around."""
        return Limits(
            [
                replace(b, value=b.value - b.sign * _ROOM.get(b.kind, 0) * abs(b.value))
                for b in self.bounds
            ]
        )

    def met(self, current: Complexes) -> bool:
        return bool(np.all(self.excess(current) <= BROKEN))

    def phasors(self, current: Complexes) -> Complexes:
        """What each row takes the magnitude or the real part of: (..., ports) → (..., rows)."""
        return np.concatenate([bound.quantity.phasor(current) for bound in self.bounds], axis=-1)

    def tangent(
        self, current: Complexes, rows: Ints, bearing: Complexes | None = None
    ) -> tuple[Floats, Complexes]:
        """The excess of `rows[k]` at `current[k]`, and c such that it changes by Re(Σ c[k]·dI).

        A `bearing` other than zero takes the phasor's part in that direction for its magnitude.
        """
        excess, gradient = np.empty(len(rows)), np.empty_like(current)
        for bound, span in self.spans:
            if not len(own := np.flatnonzero((rows >= span.start) & (rows < span.stop))):
                continue
            phasor, slope = bound.quantity.tangent(current[own], rows[own] - span.start)
            along = bound.quantity.bearing(phasor)
            if bearing is not None:
                along = np.where(bearing[own] == 0, along, bearing[own])
            excess[own] = bound.sign * ((along.conj() * phasor).real - self.value[rows[own]])
            gradient[own] = bound.sign * along.conj()[:, None] * slope
        return excess, gradient

    def paired_phasors(self, current: Complexes, rows: Ints) -> Complexes:
        """The phasor of `rows[k]` at `current[k]`."""
        phasors = np.empty(len(rows), complex)
        for bound, span in self.spans:
            some = np.flatnonzero((rows >= span.start) & (rows < span.stop))
            phasors[some] = bound.quantity.tangent(current[some], rows[some] - span.start)[0]
        return phasors

    def paired(self, current: Complexes, rows: Ints) -> Floats:
        """The excess of `rows[k]` at `current[k]`."""
        distinct, own = np.unique(rows, return_inverse=True)
        excess: Floats = self.take(distinct).excess(current)[np.arange(len(rows)), own]
        return excess

    def gradient(self, current: Complexes, rows: Ints) -> Complexes:
        return self.tangent(current, rows)[1]

    def per_row(self, of: Callable[[Bound], object]) -> NDArray[Any]:
        return np.repeat(np.array([of(bound) for bound in self.bounds]), np.diff(self._starts))

    def split(self, values: NDArray[Any]) -> list[NDArray[Any]]:
        """A value a row, in one piece for each bound."""
        return np.split(values, self._starts[1:-1])
