"""Phasors that are linear in the port currents, and symmetrical components."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from engine.arrays import Complexes, Ints

_W = np.exp(2j * np.pi / 3)
POSITIVE_SEQUENCE: Complexes = np.array([1, _W, _W**2]) / 3
NEGATIVE_SEQUENCE: Complexes = np.array([1, _W**2, _W]) / 3


class Linear(Protocol):
    """Voltages or currents of a linear network: x = x0 + Z·I, a row each."""

    def at(self, current: Complexes) -> Complexes:
        """(..., ports) → (..., rows)."""

    def take(self, rows: Ints) -> "Phasors":
        """Some of the rows, with their part of Z written out."""

    def select(self, rows: Ints) -> "Linear":
        """Some of the rows, in no more memory than they take now."""


@dataclass(frozen=True)
class Phasors:
    offset: Complexes  # (rows,)
    matrix: Complexes  # (rows, ports)

    def at(self, current: Complexes) -> Complexes:
        values = current @ self.matrix.T
        values += self.offset
        return values

    def take(self, rows: Ints) -> "Phasors":
        return Phasors(self.offset[rows], self.matrix[rows])

    select = take

    def paired(self, current: Complexes) -> Complexes:
        """Row k at `current[k]`: (rows, ports) → (rows,)."""
        values: Complexes = self.offset + np.einsum("kp,kp->k", self.matrix, current)
        return values
