"""The utilitarian allocation: on each ray, the largest sum of steps, however it is shared."""

import numpy as np
import pyomo.environ as pyo

from engine.arrays import Complexes, Floats
from engine.errors import SolverError
from engine.network.case import Case, Points
from engine.opf.model import FeasibleSet
from engine.settings import Method
from engine.sharing.allocation import NONE, Ends
from engine.sharing.rays.stages import STEP_TOLERANCE, active_limits

# Ipopt stops this far short of a bound that is only weakly active.
_NEAR_BOUND = 1e-5
_NOISE = 1e-10


class Utilitarian:
    batch_size = 1

    def __init__(self, case: Case) -> None:
        """max Σ α_u, with P = P̂ + α_u·cos θ and Q = Q̂ + α_u·sin θ, within the circles."""
        self._case, self._opf = case, FeasibleSet(case)
        m, units = self._opf.model, range(len(case.rating))
        m.alpha = pyo.Var(units)
        m.p_start, m.q_start = (pyo.Param(units, mutable=True, initialize=0.0) for _ in "pq")
        m.cos, m.sin = (pyo.Param(mutable=True, initialize=0.0) for _ in "pq")
        m.ray = pyo.ConstraintList()
        for u in units:
            m.ray.add(m.p_unit[u] - m.p_start[u] - m.cos * m.alpha[u] == 0)
            m.ray.add(m.q_unit[u] - m.q_start[u] - m.sin * m.alpha[u] == 0)
        m.total = pyo.Objective(expr=sum(m.alpha.values()), sense=pyo.maximize)

    def trace(self, method: Method, start: Points, heading: Complexes, rate: Floats) -> Ends:
        """Solve the program of a batch's only ray, unless every unit can go as far as it likes."""
        case = self._case
        reach = case.inverters.reach(start.units, heading[:, None])[0] * (rate > 0)
        reach[reach < STEP_TOLERANCE] = 0
        end = case.flow(start.units + reach * heading[:, None], start.generators, start.current)
        if reach.any() and not case.limits.met(end.current):
            end = self._solve(start, complex(heading[0]), reach[0])

        own = np.abs(end.units - start.units) > reach - _NEAR_BOUND
        every_row = np.ones((1, len(case.limits.rows)), bool)
        worsened, tightest, _ = active_limits(case, end.current, heading, every_row)
        limit = np.where(worsened == NONE, tightest[:, None], worsened)
        return Ends(end.units, np.where(own, np.arange(own.size), NONE), np.where(own, NONE, limit))

    def _solve(self, start: Points, heading: complex, reach: Floats) -> Points:
        m = self._opf.model
        m.cos.value, m.sin.value = heading.real, heading.imag
        for u, (power, most) in enumerate(
            zip(start.units[0].tolist(), reach.tolist(), strict=True)
        ):
            m.p_start[u], m.q_start[u] = power.real, power.imag
            m.alpha[u].bounds, m.alpha[u].value = (0, most), 0
        self._opf.allow(float(self._case.limits.excess(start.current).max(initial=0)) + _NOISE)
        if not (outcome := self._opf.solve(start)).solved:
            raise SolverError(f"Ipopt did not finish a utilitarian ray: {outcome.message}")
        return self._opf.solution()
