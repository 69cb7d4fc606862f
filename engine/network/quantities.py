"""The real quantities that limits bound, each stated once for the tracer and for the solver."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.network.phasors import Linear

Expression = Any
"""A number or a Pyomo expression."""

Rectangular = Callable[[Linear, int], tuple[Expression, Expression]]
"""Gives the real and imaginary part of one row of phasors."""


class Quantity(Protocol):
    def at(self, current: Complexes) -> Floats:
        """The value of every row: (..., ports) → (..., rows)."""

    def take(self, rows: Ints) -> "Quantity":
        """Some of the rows, written out so that they are quick to evaluate."""

    def gradient(self, current: Complexes, rows: Ints) -> Complexes:
        """c such that row `rows[k]` changes by Re(Σ c[k]·dI) at `current[k]`: (n, ports)."""

    def surplus(self, parts: Rectangular, row: int, bound: float) -> Expression:
        """A quadratic with the sign of value − bound, and about that size near the bound."""


@dataclass(frozen=True)
class Magnitude:
    """|x|: a voltage or a current."""

    x: Linear

    def at(self, current: Complexes) -> Floats:
        return np.abs(self.x.at(current))

    def take(self, rows: Ints) -> "Magnitude":
        return Magnitude(self.x.take(rows))

    def gradient(self, current: Complexes, rows: Ints) -> Complexes:
        x = self.x.take(rows)
        turn: Complexes = np.exp(-1j * np.angle(x.paired(current)))
        return turn[:, None] * x.matrix

    def surplus(self, parts: Rectangular, row: int, bound: float) -> Expression:
        return (_squared(*parts(self.x, row)) - bound**2) / (2 * bound)


@dataclass(frozen=True)
class Ratio:
    """|x| / |y|: negative- over positive-sequence voltage is the VUF."""

    x: Linear
    y: Linear

    def at(self, current: Complexes) -> Floats:
        return np.abs(self.x.at(current)) / np.abs(self.y.at(current))

    def take(self, rows: Ints) -> "Ratio":
        return Ratio(self.x.take(rows), self.y.take(rows))

    def gradient(self, current: Complexes, rows: Ints) -> Complexes:
        x, y = (np.abs(part.take(rows).paired(current))[:, None] for part in (self.x, self.y))
        dx, dy = (Magnitude(phasors).gradient(current, rows) for phasors in (self.x, self.y))
        slope: Complexes = (dx - x / y * dy) / y
        return slope

    def surplus(self, parts: Rectangular, row: int, bound: float) -> Expression:
        x, y = parts(self.x, row), parts(self.y, row)
        return (_squared(*x) - bound**2 * _squared(*y)) / (2 * bound)


@dataclass(frozen=True)
class RealPart:
    """Re(x): the source's active or reactive power."""

    x: Linear

    def at(self, current: Complexes) -> Floats:
        return self.x.at(current).real

    def take(self, rows: Ints) -> "RealPart":
        return RealPart(self.x.take(rows))

    def gradient(self, current: Complexes, rows: Ints) -> Complexes:
        return self.x.take(rows).matrix

    def surplus(self, parts: Rectangular, row: int, bound: float) -> Expression:
        return parts(self.x, row)[0] - bound


def _squared(real: Expression, imaginary: Expression) -> Expression:
    return real * real + imaginary * imaginary
