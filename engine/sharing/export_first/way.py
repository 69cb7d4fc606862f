"""Export first, as a way of sharing."""

from dataclasses import replace

import numpy as np

from engine.errors import SolverError
from engine.network.case import Case, NoBaseline, Points
from engine.settings import Method, StudySettings
from engine.sharing.allocation import (
    NONE,
    Allocation,
    Anchors,
    Caveat,
    Ends,
    ExportFacts,
    Progress,
    Searched,
    Sharing,
)
from engine.sharing.anchors import zero_anchor
from engine.sharing.export_first.problem import Breaches, ExportProblem
from engine.sharing.export_first.reactive import Polygons
from engine.sharing.export_first.stages import Stages
from engine.sharing.export_first.sweeps import sweeps
from engine.sharing.export_limits.homes import home_limits


class ExportFirst(Sharing):
    robust = True
    problem: ExportProblem
    """To be set before `allocate`, unless there is no baseline."""
    _together: tuple[float, Breaches] | None = None

    @staticmethod
    def start(case: Case, settings: StudySettings) -> Points | NoBaseline:
        """Zero output, whatever it breaks, as long as it has a power flow."""
        found = zero_anchor(replace(case, curves=None))
        if isinstance(found, NoBaseline) and found.served < 1:
            return found
        if isinstance(found, Points) and not case.curves:
            return found
        near = found if isinstance(found, Points) else found.closest
        point = case.flow(case.resting(0 * near.units), near.generators, near.current)
        if not np.isnan(point.current).any():
            return replace(point, units=0 * point.units)
        if case.curves:
            raise SolverError("the inverters' curves do not settle, even with no export")
        return found

    def _anchors(self, start: Points) -> Anchors:
        self._zero = replace(start, units=np.zeros_like(start.units))
        return Anchors(self._zero, dict.fromkeys(self.units_on, self._zero))

    def allocate(self, method: Method, progress: Progress) -> Allocation:
        caveats: tuple[Caveat, ...] = ("generators_held",) if self.case.redispatchable else ()
        if isinstance(self.anchors.baseline, NoBaseline):
            return Allocation([], "fast", caveats, export=ExportFacts(None, 0, [], []))

        problem = self.problem
        stages = Stages(problem, method, np.exp(1j * np.radians(self.angles_deg)), progress)
        stages.widen(self.settings.prove)
        whole, worst, ceilings = stages.search.case, stages.worst, stages.ceilings
        if self._together is None:
            limit = problem.together_limit(ceilings)
            self._together = limit, problem.broken_by_equal_limit(limit, ceilings)

        # The verdict and what demand alone breaks are both read from the final ceilings.
        searched = Searched(
            whole, stages.sets, worst, ceilings.allowed[0], problem.by_unit, problem.deviation
        )
        sets = stages.settling.batch.sets
        facts = ExportFacts(
            home_limits(stages.settling),
            *self._together,
            problem.broken_at_zero(ceilings),
            sweeps(whole, worst.points, stages.sets),
            strays=sets.strays if sets.share_a_sky else None,
        )
        phases = self.by_phase(self._zero, self.weights(self._zero), self._ends(stages.polygons))
        return Allocation(phases, "fast", caveats, searched, facts)

    def _ends(self, polygons: Polygons) -> Ends:
        """Each unit has its share of its inverter's polygon. Rows count among those in force."""
        fleet = self.problem.fleet
        owner = fleet.inverter_of.clip(max=fleet.count - 1)  # a passive unit's is never read
        in_force = np.isin(self.measured.kind, self.case.limits.kind)
        row = np.append(in_force.cumsum() - 1, NONE)[polygons.row[owner].T]
        at_rating = (polygons.steps >= polygons.rated * (1 - 1e-6))[owner].T
        inverter = np.where(at_rating, np.arange(len(owner)), NONE)
        power = polygons.vertices[owner].T * fleet.share
        return Ends(power, inverter, np.where(at_rating, NONE, row))
