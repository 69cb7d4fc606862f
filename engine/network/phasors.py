"""Phasors that are linear in the port currents, and symmetrical components."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Complexes, Floats, Ints

_W = np.exp(2j * np.pi / 3)
POSITIVE_SEQUENCE: Complexes = np.array([1, _W, _W**2]) / 3
NEGATIVE_SEQUENCE: Complexes = np.array([1, _W**2, _W]) / 3


@dataclass(frozen=True)
class Phasors:
    """x = offset + matrix @ I. Every voltage and current of a linear network has this form."""

    offset: Complexes  # (rows,)
    matrix: Complexes  # (rows, ports)

    def at(self, current: Complexes) -> Complexes:
        """(..., ports) → (..., rows)."""
        return self.offset + current @ self.matrix.T

    def paired(self, current: Complexes, rows: Ints) -> Complexes:
        """Row `rows[k]` at `current[k]`: (n, ports), (n,) → (n,)."""
        values: Complexes = self.offset[rows] + np.einsum("kp,kp->k", self.matrix[rows], current)
        return values

    def combined(self, rows: Ints, weights: Complexes | Floats) -> "Phasors":
        """New row k is Σ_j weights[k, j]·x[rows[k, j]]. The weights broadcast to rows' shape."""
        spread = np.broadcast_to(weights, rows.shape)
        return Phasors(
            np.einsum("kj,kj->k", spread, self.offset[rows]),
            np.einsum("kj,kjp->kp", spread, self.matrix[rows]),
        )
