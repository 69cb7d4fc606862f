"""The admittance matrix, factored once, and the quantities that are read from its solutions.

Z has a row for every voltage and current of the feeder, and is too large to write out. But each
of those is a sum of a few terms of one short state, which follows from the port currents.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from engine.arrays import Complexes, Floats, Ints
from engine.errors import InputError
from engine.network.kron import extension, junctions
from engine.network.phasors import Phasors

# Right-hand sides in one solve. More would only take more memory.
_CHUNK = 64
# Up to this many entries, a product with the state's own Z is quicker than a sparse solve.
_DENSE_ENTRIES = 2_500_000


def sparse_matrix(values: Any, rows: Any, columns: Any, shape: tuple[int, int]) -> sparse.csr_array:
    """Entries that share a position add up."""
    entries: Any = np.ravel(values), (np.ravel(rows), np.ravel(columns))
    return sparse.csr_array(entries, shape=shape, dtype=complex)


class Circuit:
    """Y·ΔV = amps·I, over the nodes that Kron reduction keeps and the source does not hold.

    Its state is those nodes' change of voltage from no load, followed by the port currents.
    """

    def __init__(
        self,
        admittance: sparse.csr_array,
        bus_of: Ints,
        held: Ints,
        volts: Complexes,
        amps: sparse.csr_array,
        changes: Sequence[Complexes] = (),
    ) -> None:
        """Earth is the last node. `amps` is (nodes, ports): what one per unit at a port injects.

        The last ports inject nothing, but each adds one of these `changes` to the held `volts`.
        """
        live, live_amps = admittance[:-1, :-1], amps[:-1]
        self.kept = kept = junctions(live, bus_of, np.r_[held, live_amps.nonzero()[0]])
        is_held = np.isin(np.flatnonzero(kept), held)
        free = np.flatnonzero(kept)[~is_held]
        try:
            spread = extension(live, kept)
            reduced = live[free] @ spread
            self._admittance, self._amps = reduced[:, ~is_held], amps[free]
            self._factors: Any = splu(self._admittance.tocsc())
        except RuntimeError:
            raise InputError(
                "the admittance matrix is singular: part of the feeder has no reference to earth"
            ) from None
        self.node_count, self.port_count = self._amps.shape
        self._last: tuple[bytes | None, Complexes] = None, np.zeros((0, 0), complex)

        def with_no_load(held_volts: Complexes) -> Complexes:
            no_load = np.zeros(len(is_held), complex)
            no_load[is_held] = held_volts[np.argsort(held)]
            no_load[~is_held] = self._factors.solve(-(reduced @ no_load))
            return np.append(spread @ no_load, 0)

        weights: Any = spread[:, ~is_held]
        # Earth gets an empty row, and the port currents get empty columns.
        weights.resize((amps.shape[0], self.node_count + self.port_count - len(changes)))
        if changes:
            columns = sparse.csr_array(np.transpose([with_no_load(own) for own in changes]))
            weights = sparse.hstack([weights, columns], format="csr")
        self.node_volts = SparsePhasors(self, with_no_load(volts), weights)
        """To earth, in volts: a row a node."""

        ports = sparse.eye_array(self.port_count, weights.shape[1], k=self.node_count, format="csr")
        drawn = self.node_volts.mixed(admittance[held])
        self.supplied_amps = SparsePhasors(self, drawn.offset, drawn.weights - amps[held] @ ports)
        """A row for each held node."""

    @property
    def equations(self) -> sparse.csr_array:
        """A, with A·state = 0: a row a node."""
        return sparse.hstack([self._admittance, -self._amps], format="csr")

    def state(self, current: Complexes) -> Complexes:
        """(points, ports) → (nodes + ports, points). Quantities ask for the same one in turn."""
        asked, state = self._last
        if len(current) != state.shape[1] or current.tobytes() != asked:
            state = np.empty((self.node_count + self.port_count, len(current)), complex)
            state[: self.node_count] = (
                self._factors.solve(self._amps @ current.T)
                if self._z is None
                else self._z @ current.T
            )
            state[self.node_count :] = current.T
            self._last = current.tobytes(), state
        return state

    def rows_of_z(self, weights: sparse.csr_array) -> Complexes:
        """w·[Y⁻¹·amps; 1] for each row w of weights: (rows, ports)."""
        on_nodes = weights[:, : self.node_count]
        z: Complexes = weights[:, self.node_count :].toarray().astype(complex, copy=False)
        if self._z is not None:
            z += on_nodes @ self._z
            return z
        for first in range(0, len(z), _CHUNK):
            some = slice(first, first + _CHUNK)
            adjoint = self._factors.solve(on_nodes[some].toarray().T, trans="T")
            z[some] += (self._amps.T @ adjoint).T
        return z

    @cached_property
    def _z(self) -> Complexes | None:
        if self.node_count * self.port_count > _DENSE_ENTRIES:
            return None
        return np.ascontiguousarray(self._factors.solve(self._amps.toarray()))


class SparsePhasors:
    """x = offset + weights @ state. A row of Z is worked out when it is first asked for."""

    def __init__(self, circuit: Circuit, offset: Complexes, weights: sparse.csr_array) -> None:
        self.circuit, self.offset, self.weights = circuit, offset, weights
        self._z: dict[int, Complexes] = {}

    def at(self, current: Complexes) -> Complexes:
        batch = current.reshape(math.prod(current.shape[:-1]), current.shape[-1])
        values: Complexes = (self.weights @ self.circuit.state(batch)).T
        values += self.offset
        return values.reshape(*current.shape[:-1], len(self.offset))

    def take(self, rows: Ints) -> Phasors:
        if missing := sorted(set(rows.tolist()) - self._z.keys()):
            self._z |= zip(missing, self.circuit.rows_of_z(self.weights[missing]), strict=True)
        matrix = np.array([self._z[row] for row in rows.tolist()], complex)
        return Phasors(self.offset[rows], matrix.reshape(len(rows), self.circuit.port_count))

    def select(self, rows: Ints) -> "SparsePhasors":
        return self.combined(rows[:, None])

    def combined(self, rows: Ints, weights: Complexes | Floats | complex = 1) -> "SparsePhasors":
        """New row k is Σ_j weights[k, j]·x[rows[k, j]]. The weights broadcast to rows' shape."""
        new = np.repeat(np.arange(len(rows)), rows.shape[1])
        values = np.broadcast_to(weights, rows.shape)
        return self.mixed(sparse_matrix(values, new, rows, (len(rows), len(self.offset))))

    def mixed(self, mixing: sparse.csr_array) -> "SparsePhasors":
        """mixing @ x."""
        return SparsePhasors(self.circuit, mixing @ self.offset, mixing @ self.weights)

    def with_ones(self, count: int) -> "SparsePhasors":
        """And this many more rows, which are always one."""
        weights: Any = self.weights.copy()
        weights.resize((len(self.offset) + count, weights.shape[1]))
        return SparsePhasors(self.circuit, np.r_[self.offset, np.ones(count)], weights)

    @cached_property
    def column_norms(self) -> Floats:
        """‖z‖ over all rows, for each port's column of Z."""
        count, norms = self.circuit.port_count, []
        for first in range(0, count, _CHUNK):
            current = np.eye(min(_CHUNK, count - first), count, first, complex)
            norms.append(np.linalg.norm(self.weights @ self.circuit.state(current), axis=0))
        return np.concatenate(norms)
