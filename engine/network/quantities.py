"""The real quantities that limits bound, each stated once for the tracer, solver and audit.

Each is the magnitude or the real part of a phasor that depends on the port currents.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.network.phasors import Linear

Expression = Any
"""A number or a Pyomo expression."""

Rectangular = Callable[[Linear, int], tuple[Expression, Expression]]
"""Gives the real and imaginary part of one row of phasors."""


@dataclass(frozen=True)
class Quantity(ABC):
    x: Linear

    def phasor(self, current: Complexes) -> Complexes:
        """Every row's: (..., ports) → (..., rows)."""
        return self.x.at(current)

    def tangent(self, current: Complexes, rows: Ints) -> tuple[Complexes, Complexes]:
        """The phasor of row `rows[k]` at `current[k]`, and its derivative: (n,) and (n, ports)."""
        x = self.x.take(rows)
        return x.paired(current), x.matrix

    def at(self, current: Complexes) -> Floats:
        return np.abs(self.phasor(current))

    def bearing(self, phasor: Complexes) -> Complexes:
        """The direction in which the phasor raises the quantity."""
        bearing: Complexes = np.exp(1j * np.angle(phasor))
        return bearing

    def take(self, rows: Ints) -> Self:
        """Some of the rows, written out so that they are quick to evaluate."""
        return type(self)(*(part.take(rows) for part in vars(self).values()))

    def select(self, rows: Ints) -> Self:
        """The same for many rows, which would be too large to write out."""
        return type(self)(*(part.select(rows) for part in vars(self).values()))

    @abstractmethod
    def surplus(self, parts: Rectangular, row: int, bound: float) -> Expression:
        """A quadratic with the sign of value − bound, and about that size near the bound."""


@dataclass(frozen=True)
class Magnitude(Quantity):
    """|x|: a voltage or a current."""

    def surplus(self, parts: Rectangular, row: int, bound: float) -> Expression:
        return (_squared(*parts(self.x, row)) - bound**2) / (2 * bound)


@dataclass(frozen=True)
class Ratio(Quantity):
    """|x / y|: negative- over positive-sequence voltage is the VUF."""

    y: Linear

    def phasor(self, current: Complexes) -> Complexes:
        with np.errstate(invalid="ignore"):  # NaN stands for a power flow with no solution
            return self.x.at(current) / self.y.at(current)

    def tangent(self, current: Complexes, rows: Ints) -> tuple[Complexes, Complexes]:
        x, y = self.x.take(rows), self.y.take(rows)
        below = y.paired(current)
        ratio = x.paired(current) / below
        return ratio, (x.matrix - ratio[:, None] * y.matrix) / below[:, None]

    def surplus(self, parts: Rectangular, row: int, bound: float) -> Expression:
        x, y = parts(self.x, row), parts(self.y, row)
        return (_squared(*x) - bound**2 * _squared(*y)) / (2 * bound)


@dataclass(frozen=True)
class RealPart(Quantity):
    """Re(x): the source's active or reactive power."""

    def at(self, current: Complexes) -> Floats:
        return self.phasor(current).real

    def bearing(self, phasor: Complexes) -> Complexes:
        return np.ones_like(phasor)

    def surplus(self, parts: Rectangular, row: int, bound: float) -> Expression:
        return parts(self.x, row)[0] - bound


@dataclass(frozen=True)
class ScaledRealPart(RealPart):
    """Re(x·conj(y)): the same, when the source's voltage is y times what x took it to be."""

    y: Linear

    def phasor(self, current: Complexes) -> Complexes:
        return self.x.at(current) * self.y.at(current).conj()

    def tangent(self, current: Complexes, rows: Ints) -> tuple[Complexes, Complexes]:
        x, y = self.x.take(rows), self.y.take(rows)
        at_x, at_y = x.paired(current), y.paired(current)
        slope = at_y.conj()[:, None] * x.matrix + at_x.conj()[:, None] * y.matrix
        return at_x * at_y.conj(), slope


def _squared(real: Expression, imaginary: Expression) -> Expression:
    return real * real + imaginary * imaginary
