"""The admittance matrix, factored once, and the quantities that are read from its solutions.

Z has a row for every voltage and current of the feeder, and is too large to write out. Sparse
solves give all rows at a few operating points, or a few rows for every operating point.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from engine.arrays import Complexes, Floats, Ints
from engine.errors import InputError
from engine.network.phasors import Phasors

# Right-hand sides in one solve. More would only take more memory.
_CHUNK = 64


def sparse_matrix(values: Any, rows: Any, columns: Any, shape: tuple[int, int]) -> sparse.csr_array:
    """Entries that share a position add up."""
    entries: Any = np.ravel(values), (np.ravel(rows), np.ravel(columns))
    return sparse.csr_array(entries, shape=shape, dtype=complex)


class Circuit:
    """Y_ff·V_f = amps·I − Y_fs·V_s, for the nodes f that neither the source s nor earth holds.

    Its state is each node's change of voltage from no load, followed by the port currents.
    """

    def __init__(
        self, admittance: sparse.csr_array, held: Ints, volts: Complexes, amps: sparse.csr_array
    ) -> None:
        """Earth is the last node. `amps` is (nodes, ports): what one per unit at a port injects."""
        self.node_count, self.port_count = amps.shape
        self._free = np.setdiff1d(np.arange(self.node_count - 1), held)
        self._amps = amps[self._free]
        try:
            self._factors: Any = splu(admittance[self._free][:, self._free].tocsc())
        except RuntimeError:
            raise InputError(
                "the admittance matrix is singular: part of the feeder has no reference to earth"
            ) from None
        self.no_load = np.zeros(self.node_count + self.port_count, complex)
        self.no_load[held] = volts
        pull = admittance[self._free] @ self.no_load[: self.node_count]
        self.no_load[self._free] = self._factors.solve(-pull)
        self._last: tuple[Complexes, Complexes] = np.zeros(0, complex), np.zeros(0, complex)

    def state(self, current: Complexes) -> Complexes:
        """(points, ports) → (nodes + ports, points). Quantities ask for the same one in turn."""
        asked, state = self._last
        if not np.array_equal(current, asked, equal_nan=True):
            state = np.zeros((len(self.no_load), len(current)), complex)
            state[self._free] = self._factors.solve(self._amps @ current.T)
            state[self.node_count :] = current.T
            self._last = current.copy(), state
        return state

    def rows_of_z(self, weights: sparse.csr_array) -> Iterator[Complexes]:
        """w·Y⁻¹·amps for each row of weights, by solving with the transpose of Y."""
        for first in range(0, weights.shape[0], _CHUNK):
            dense = weights[first : first + _CHUNK].toarray().T
            adjoint = self._factors.solve(dense[self._free], trans="T")
            yield from (self._amps.T @ adjoint + dense[self.node_count :]).T


class Probes:
    """x = weights @ state. A row of Z is worked out when it is first asked for."""

    def __init__(self, circuit: Circuit, weights: sparse.csr_array) -> None:
        self._circuit, self._weights = circuit, weights
        self.offset: Complexes = weights @ circuit.no_load
        self._z: dict[int, Complexes] = {}

    def at(self, current: Complexes) -> Complexes:
        batch = current.reshape(math.prod(current.shape[:-1]), current.shape[-1])
        change: Complexes = (self._weights @ self._circuit.state(batch)).T
        return self.offset + change.reshape(*current.shape[:-1], len(self.offset))

    def take(self, rows: Ints) -> Phasors:
        if missing := sorted(set(rows.tolist()) - self._z.keys()):
            self._z |= zip(missing, self._circuit.rows_of_z(self._weights[missing]), strict=True)
        matrix = np.array([self._z[row] for row in rows.tolist()], complex)
        return Phasors(self.offset[rows], matrix.reshape(len(rows), self._circuit.port_count))

    def combined(self, rows: Ints, weights: Complexes | Floats | complex = 1) -> "Probes":
        """New row k is Σ_j weights[k, j]·x[rows[k, j]]. The weights broadcast to rows' shape."""
        new = np.repeat(np.arange(len(rows)), rows.shape[1])
        values = np.broadcast_to(weights, rows.shape)
        return self.mixed(sparse_matrix(values, new, rows, (len(rows), len(self.offset))))

    def mixed(self, mixing: sparse.csr_array) -> "Probes":
        """mixing @ x."""
        return Probes(self._circuit, mixing @ self._weights)

    def column_norms(self, ports: Ints) -> Floats:
        """‖z‖ over all rows, for each of these ports."""
        norms = []
        for some in np.array_split(ports, range(_CHUNK, len(ports), _CHUNK)):
            current = (some[:, None] == np.arange(self._circuit.port_count)).astype(complex)
            norms.append(np.linalg.norm(self._weights @ self._circuit.state(current), axis=0))
        return np.concatenate(norms)
