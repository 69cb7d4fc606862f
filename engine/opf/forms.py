"""Two equivalent ways to tie the network's phasors to the port currents in a Pyomo model."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from engine.arrays import Complexes
from engine.network.circuit import Circuit, SparsePhasors
from engine.network.phasors import Linear

Pair = tuple[Any, Any]
"""The variables for the real and the imaginary part of a phasor."""

# Z's terms grow as the square of the ports and Y's in step with them. They cross about here.
_MOST_DENSE_PORTS = 100


def tie_network(model: pyo.ConcreteModel, circuit: Circuit) -> "PortForm":
    """`model` has the port currents as `i_re` and `i_im`."""
    return PortForm(model) if circuit.port_count <= _MOST_DENSE_PORTS else NodalForm(model, circuit)


class PortForm:
    """x = x0 + z·I: few variables, and dense rows."""

    def __init__(self, model: pyo.ConcreteModel) -> None:
        self._model = model
        model.phasor, model.network = pyo.VarList(), pyo.ConstraintList()
        self._currents = list(zip(model.i_re.values(), model.i_im.values(), strict=True))
        self._made: dict[int, tuple[Linear, dict[int, Pair]]] = {}

    def parts(self, phasors: Linear, row: int) -> Pair:
        """The variables of one row, made on first use."""
        _, pairs = self._made.setdefault(id(phasors), (phasors, {}))
        if row not in pairs:
            offset, weights, terms = self._row(phasors, row)
            pairs[row] = self._new_pair()
            self._equate(np.append(weights, -1), [*terms, pairs[row]], -offset)
        return pairs[row]

    def start_from(self, current: Complexes) -> None:
        """Give every variable its value at these port currents: (ports,)."""
        _assign(self._currents, current)
        for phasors, pairs in self._made.values():
            _assign(pairs.values(), phasors.at(current)[list(pairs)])

    def _row(self, phasors: Linear, row: int) -> tuple[complex, Complexes, Sequence[Pair]]:
        own = phasors.take(np.array([row]))
        return complex(own.offset[0]), own.matrix[0], self._currents

    def _new_pair(self) -> Pair:
        return self._model.phasor.add(), self._model.phasor.add()

    def _equate(self, weights: Complexes, terms: Sequence[Pair], value: complex) -> None:
        """Σ weights·terms = value, as two real rows."""
        variables = [variable for pair in terms for variable in pair]
        for turned, part in ((weights.conj(), value.real), (1j * weights.conj(), value.imag)):
            coefficients = turned.view(float).tolist()
            own = [k for k, coefficient in enumerate(coefficients) if coefficient]
            row = LinearExpression(
                linear_coefs=[coefficients[k] for k in own], linear_vars=[variables[k] for k in own]
            )
            self._model.network.add(row == part)


class NodalForm(PortForm):
    """Y·ΔV = amps·I at the nodes that Kron reduction keeps: more variables, and sparse rows."""

    def __init__(self, model: pyo.ConcreteModel, circuit: Circuit) -> None:
        super().__init__(model)
        self._circuit = circuit
        self._state = [self._new_pair() for _ in range(circuit.node_count)] + self._currents
        equations = circuit.equations
        for row in range(circuit.node_count):
            weights, terms = self._terms(equations, row)
            self._equate(weights / np.abs(weights).max(), terms, 0j)

    def start_from(self, current: Complexes) -> None:
        super().start_from(current)
        _assign(self._state, self._circuit.state(current[None])[:, 0])

    def _row(self, phasors: Linear, row: int) -> tuple[complex, Complexes, Sequence[Pair]]:
        if not isinstance(phasors, SparsePhasors):
            return super()._row(phasors, row)
        return complex(phasors.offset[row]), *self._terms(phasors.weights, row)

    def _terms(self, matrix: Any, row: int) -> tuple[Complexes, list[Pair]]:
        own = slice(*matrix.indptr[row : row + 2])
        return matrix.data[own], [self._state[column] for column in matrix.indices[own].tolist()]


def _assign(pairs: Iterable[Pair], values: Complexes) -> None:
    for (real, imaginary), value in zip(pairs, values.tolist(), strict=True):
        real.set_value(value.real, skip_validation=True)
        imaginary.set_value(value.imag, skip_validation=True)
