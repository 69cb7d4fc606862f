"""The `ipopt` solver: the paper's nonlinear program, once for each ray and stage."""

import numpy as np
import pyomo.environ as pyo

from engine.arrays import Complexes, Floats
from engine.errors import SolverError
from engine.network.case import Case, Points
from engine.opf.model import FeasibleSet
from engine.settings import Method
from engine.sharing.allocation import Ends
from engine.sharing.rays.scan import Segments
from engine.sharing.rays.stages import trace_rays


class IpoptSolver:
    batch_size = 1
    passes_circles = False

    def __init__(self, case: Case) -> None:
        self._case = case
        self._opf = FeasibleSet(case)
        self._ray_program()

    def _ray_program(self) -> None:
        """max α, with P = P̂ + α·rate·cos θ and Q = Q̂ + α·rate·sin θ for every unit.

        A unit that is frozen or on another phase has rate zero. On a ray, the inverters' circles
        come down to an upper bound on α.
        """
        m, units = self._opf.model, range(len(self._case.rating))
        m.alpha = pyo.Var(bounds=(0, None))
        for name in ("p_start", "q_start", "p_rate", "q_rate"):
            m.add_component(name, pyo.Param(units, mutable=True, initialize=0.0))
        m.ray = pyo.ConstraintList()
        for u in units:
            m.ray.add(m.p_unit[u] - m.p_start[u] - m.p_rate[u] * m.alpha == 0)
            m.ray.add(m.q_unit[u] - m.q_start[u] - m.q_rate[u] * m.alpha == 0)
        m.headroom = pyo.Objective(expr=m.alpha, sense=pyo.maximize)

    def trace(self, method: Method, start: Points, heading: Complexes, rate: Floats) -> Ends:
        return trace_rays(self._case, self, method, start, heading, rate)[0]

    def advance(
        self, start: Points, velocity: Complexes, room: Floats, reach: Floats
    ) -> tuple[Floats, Points]:
        """Solve the program of a batch's only ray."""
        m, segments = self._opf.model, Segments(self._case, start, velocity, room)
        if not self._case.redispatchable:
            # Ipopt could jump an infeasible gap, but the first crossing counts.
            reach = segments.bracket(reach).outside
        for u, (power, rate) in enumerate(zip(start.units[0], velocity[0], strict=True)):
            m.p_start[u], m.q_start[u] = float(power.real), float(power.imag)
            m.p_rate[u], m.q_rate[u] = float(rate.real), float(rate.imag)
        m.alpha.bounds, m.alpha.value = (0, float(reach[0])), 0
        self._opf.allow(float(segments.allowance[0]))

        if not (outcome := self._opf.solve(start)).solved:
            raise SolverError(f"Ipopt did not finish a ray: {outcome.message}")
        return np.array([m.alpha.value]), self._opf.solution()
