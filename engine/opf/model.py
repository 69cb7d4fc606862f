"""The paper's feasible set as a Pyomo model, in rectangular coordinates and per unit.

The port currents are the state, and each voltage that a constraint needs is a variable tied to
them. Limit rows join the model only once a solution breaks them, so its size follows the number
of customers and not the number of buses.
"""

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo

from engine.arrays import Complexes
from engine.network.case import Case, Points
from engine.opf.bridge import Bridge, Outcome
from engine.opf.forms import tie_network

# The least excess that brings a row into the model. It is this small because a ray may graze a
# limit, and there a tiny excess is worth a long step.
_ROUNDING = 1e-11
# Rows whose gradients have a larger cosine than this are alike: mending one mends the others.
_ALIKE = 0.99


class FeasibleSet:
    """Power balance, generator bounds and limits. Callers add an objective to `model`."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.model = pyo.ConcreteModel()
        self._bridge = Bridge(self.model)
        self._enforced: set[int] = set()
        self._variables()
        self.form = tie_network(self.model, case.network.sparse_port_voltage.circuit)
        self._power_balance()
        self._generator_bounds()

    def _variables(self) -> None:
        m, network = self.model, self.case.network
        ports, units = range(network.port_count), range(len(network.unit_ports))
        generators = range(len(network.generator_ports))
        m.i_re, m.i_im = pyo.Var(ports), pyo.Var(ports)
        m.p_unit, m.q_unit = pyo.Var(units), pyo.Var(units)
        m.p_generator, m.q_generator = pyo.Var(generators), pyo.Var(generators)
        m.limits = pyo.ConstraintList()
        # These two are held still, except to explain a case that has no solution.
        m.served = pyo.Var(bounds=(1, 1), initialize=1)
        m.slack = pyo.Var([bound.kind for bound in self.case.limits.bounds], bounds=(0, 0))

    def _power_balance(self) -> None:
        """S_generators + S_units − S_demand = V·conj(I) at each port."""
        m, network = self.model, self.case.network
        p = [-demand * m.served for demand in self.case.demand.real.tolist()]
        q = [-demand * m.served for demand in self.case.demand.imag.tolist()]
        for ports, p_device, q_device in (
            (network.unit_ports, m.p_unit, m.q_unit),
            (network.generator_ports, m.p_generator, m.q_generator),
        ):
            for k, port in enumerate(ports):
                p[port] += p_device[k]
                q[port] += q_device[k]

        m.power_balance = pyo.ConstraintList()
        for port in range(network.port_count):
            v_re, v_im = self.form.parts(network.sparse_port_voltage, port)
            m.power_balance.add(v_re * m.i_re[port] + v_im * m.i_im[port] - p[port] == 0)
            m.power_balance.add(v_im * m.i_re[port] - v_re * m.i_im[port] - q[port] == 0)

    def _generator_bounds(self) -> None:
        """P_min ≤ P ≤ P_max and Q_min ≤ Q ≤ Q_max."""
        m, base_kva = self.model, self.case.network.base_kva
        for k, g in enumerate(self.case.network.feeder.generators):
            m.p_generator[k].bounds = g.p_min_kw / base_kva, g.p_max_kw / base_kva
            m.q_generator[k].bounds = g.q_min_kvar / base_kva, g.q_max_kvar / base_kva

    def _enforce(self, index: int) -> None:
        """One row of the limits."""
        row = self.case.limits.rows[index]
        self.model.limits.add(row.excess(self.form.parts) - self.model.slack[row.bound.kind] <= 0)
        self._enforced.add(index)

    def solve(
        self, start: Points, *, within_limits: bool = True, max_iterations: int = 500
    ) -> Outcome:
        """Solve from one operating point, adding broken limits until none is left."""
        while True:
            self._start_from(start)
            outcome = self._bridge.solve(max_iterations)
            if not (outcome.solved and within_limits and (rows := self._worst_broken_rows())):
                return outcome
            for row in rows:
                self._enforce(row)

    def allow(self, excess: float) -> None:
        """A ray may start on a limit. A little excess leaves Ipopt an interior to work in."""
        self.model.slack.setlb(excess)
        self.model.slack.setub(excess)

    def solution(self) -> Points:
        """The model's operating point, as a batch of one."""
        m = self.model
        return Points(
            _read(m.p_unit, m.q_unit), _read(m.p_generator, m.q_generator), _read(m.i_re, m.i_im)
        )

    def _start_from(self, start: Points) -> None:
        m = self.model
        _write(m.p_unit, m.q_unit, start.units)
        _write(m.p_generator, m.q_generator, start.generators)
        self.form.start_from(start.current[0])

    def _worst_broken_rows(self) -> list[int]:
        """Of the broken rows that are not yet in the model, the worst of each set of alike ones."""
        limits, current = self.case.limits, self.solution().current
        excess = limits.excess(current[0])
        # Rows in the model take up the slack, so a new row matters only if it is worse than they.
        allowed: dict[str, float] = defaultdict(float)
        for index in self._enforced:
            kind = limits.rows[index].bound.kind
            allowed[kind] = max(allowed[kind], excess[index])

        ranked = np.argsort(-excess)[: np.count_nonzero(excess > 0)]
        taken_up = np.array([allowed[limits.rows[k].bound.kind] for k in ranked])
        rows = ranked[excess[ranked] > taken_up + _ROUNDING]
        slopes = limits.gradient(np.repeat(current, len(rows), axis=0), rows)
        slopes /= np.linalg.norm(slopes, axis=1, keepdims=True).clip(min=_ROUNDING)
        worst = []
        while len(rows):
            worst.append(int(rows[0]))
            unlike = 1 + np.flatnonzero((slopes[1:] @ slopes[0].conj()).real < _ALIKE)
            rows, slopes = rows[unlike], slopes[unlike]
        return worst


def _read(real: pyo.Var, imaginary: pyo.Var) -> Complexes:
    return np.array([[complex(real[k].value, imaginary[k].value) for k in real]], complex)


def _write(real: pyo.Var, imaginary: pyo.Var, values: Complexes) -> None:
    for k, value in enumerate(values[0].tolist()):
        real[k].set_value(value.real, skip_validation=True)
        imaginary[k].set_value(value.imag, skip_validation=True)
