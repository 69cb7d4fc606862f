"""The paper's rays, as a way of sharing."""

from functools import cached_property

from engine.network.case import Points
from engine.settings import Method, Solver
from engine.sharing.allocation import Allocation, Anchors, Caveat, Progress, Sharing
from engine.sharing.anchors import phase_anchor
from engine.sharing.rays.screening import Screening
from engine.sharing.rays.sweep import Tracer, sweep


class Rays(Sharing):
    robust = False

    def _anchors(self, start: Points) -> Anchors:
        phases = {
            phase: phase_anchor(self.case, start, units, self.settings)
            for phase, units in self.units_on.items()
        }
        return Anchors(start, phases)

    def allocate(self, method: Method, progress: Progress) -> Allocation:
        solver: Solver = "ipopt" if method == "utilitarian" else self.settings.solver
        caveats: list[Caveat] = []
        if self.case.redispatchable and self.settings.audit:
            caveats.append("generators_held")
        if self.case.redispatchable and solver == "fast":
            solver = "ipopt"
            caveats.append("traced_by_ipopt")

        anchored = [
            (self.units_on[phase], anchor)
            for phase, anchor in self.anchors.phases.items()
            if isinstance(anchor, Points)
        ]
        if not anchored:
            return Allocation([], solver, tuple(caveats))
        tracer = self._tracer(method, solver)
        phases = sweep(self.case, tracer, method, anchored, self.angles_deg, progress)
        return Allocation(phases, solver, tuple(caveats))

    def _tracer(self, method: Method, solver: Solver) -> Tracer:
        if solver == "fast":
            return self._screening
        from engine.sharing.rays.ipopt import IpoptSolver  # only now, as in `cheapest_anchor`
        from engine.sharing.rays.utilitarian import Utilitarian

        return (Utilitarian if method == "utilitarian" else IpoptSolver)(self.case)

    @cached_property
    def _screening(self) -> Screening:
        return Screening(self.case)
