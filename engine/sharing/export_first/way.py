"""Export first, as a way of sharing."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from engine.errors import SolverError
from engine.network.case import Case, NoBaseline, Points
from engine.network.limits import Row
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
from engine.sharing.export_first.problem import ExportProblem
from engine.sharing.export_first.reactive import Polygons
from engine.sharing.export_first.stages import Stages
from engine.sharing.export_first.sweeps import sweeps


class ExportFirst(Sharing):
    robust = True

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
        caveats: list[Caveat] = ["generators_held"] if self.case.redispatchable else []
        if isinstance(self.anchors.baseline, NoBaseline):
            return Allocation([], "fast", tuple(caveats), export=ExportFacts(0, [], []))

        problem, weights = self._problem, self.weights(self._zero)
        rate = problem.mean(weights) if method == "proportional" else np.ones(problem.count)
        floor = problem.equal_limits((self.settings.floor_kw or 0) / self.case.network.base_kva)
        headings = np.exp(1j * np.radians(self.angles_deg))

        def staged() -> Stages:
            return Stages(problem.search, problem.ceilings(), rate, floor, headings, progress)

        stages = staged()
        if self.settings.prove and not stages.prove(progress):
            stages = staged()
        if stages.export.leaves_room_for_q:
            caveats.append("room_left_for_q")

        whole, worst = problem.search.case, stages.worst
        searched = Searched(
            whole, stages.sets, worst, stages.ceilings.allowed, problem.by_unit, problem.deviation
        )
        facts = ExportFacts(
            *self._together, problem.broken_at_zero(), sweeps(whole, worst.points, stages.sets)
        )
        phases = self.by_phase(self._zero, weights, self._ends(stages.polygons))
        return Allocation(phases, "fast", tuple(caveats), searched, facts)

    @cached_property
    def _problem(self) -> ExportProblem:
        return ExportProblem(self.case, self.measured, self._zero)

    @cached_property
    def _together(self) -> tuple[float, list[tuple[Row, float]]]:
        limit = self._problem.together_limit()
        return limit, self._problem.broken_by(self._problem.equal_limits(limit))

    def _ends(self, polygons: Polygons) -> Ends:
        """Each unit has its share of its inverter's polygon. Rows count among those in force."""
        problem = self._problem
        owner = problem.inverter_of.clip(max=problem.count - 1)  # a passive unit's is never read
        in_force = np.isin(self.measured.kind, self.case.limits.kind)
        row = np.append(in_force.cumsum() - 1, NONE)[polygons.row[owner].T]
        own = (polygons.steps >= polygons.own * (1 - 1e-6))[owner].T
        inverter = np.where(own, np.arange(len(owner)), NONE)
        return Ends(polygons.vertices[owner].T * problem.share, inverter, np.where(own, NONE, row))
