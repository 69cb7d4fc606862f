"""Export first, as a way of sharing."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from engine.audit.search import WorstPoints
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
    Sharing,
)
from engine.sharing.anchors import zero_anchor
from engine.sharing.export_first.problem import ExportProblem
from engine.sharing.export_first.reactive import Polygons
from engine.sharing.export_first.stages import export_first


class ExportFirst(Sharing):
    robust = True

    @staticmethod
    def start(case: Case, settings: StudySettings) -> Points | NoBaseline:
        """Zero output, whatever it breaks, as long as it has a power flow."""
        found = zero_anchor(case)
        if isinstance(found, Points) or found.served < 1:
            return found
        point = case.flow(0 * found.closest.units, found.closest.generators, found.closest.current)
        return found if np.isnan(point.current).any() else point

    def _anchors(self, start: Points) -> Anchors:
        self._zero = replace(start, units=np.zeros_like(start.units))
        return Anchors(self._zero, dict.fromkeys(self.units_on, self._zero))

    def allocate(self, method: Method, progress: Progress) -> Allocation:
        caveats: list[Caveat] = ["generators_held"] if self.case.redispatchable else []
        if isinstance(self.anchors.baseline, NoBaseline):
            return Allocation([], "fast", tuple(caveats), export=ExportFacts(np.zeros(0), 0, []))

        problem, weights = self._problem, self.weights(self._zero)
        rate = problem.mean(weights)
        floor = problem.equal_limits((self.settings.floor_kw or 0) / self.case.network.base_kva)
        export, polygons, worst = export_first(
            problem.search,
            problem.ceilings(),
            rate if method == "proportional" else np.ones(len(rate)),
            floor,
            np.exp(1j * np.radians(self.angles_deg)),
            progress,
        )
        if export.leaves_room_for_q:
            caveats.append("room_left_for_q")
        phases = self.by_phase(self._zero, weights, self._ends(polygons))
        return Allocation(phases, "fast", tuple(caveats), self._by_unit(worst), self._facts)

    @cached_property
    def _problem(self) -> ExportProblem:
        return ExportProblem(self.case, self.measured, self._zero)

    @cached_property
    def _facts(self) -> ExportFacts:
        problem = self._problem
        together = problem.together_limit()
        breaks = problem.broken_by(problem.equal_limits(together))
        return ExportFacts(problem.ceilings().value, together, breaks)

    def _ends(self, polygons: Polygons) -> Ends:
        """Each unit has its share of its inverter's polygon. Rows count among those in force."""
        owner, share = self._problem.inverter_of, self._problem.share
        in_force = np.isin(self.measured.kind, self.case.limits.kind)
        row = np.append(in_force.cumsum() - 1, NONE)[polygons.row[owner].T]
        own = (polygons.steps >= polygons.own * (1 - 1e-6))[owner].T
        inverter = np.where(own, np.arange(len(owner)), NONE)
        return Ends(polygons.vertices[owner].T * share, inverter, np.where(own, NONE, row))

    def _by_unit(self, worst: WorstPoints) -> WorstPoints:
        def spread(points: Points) -> Points:
            units = points.units[:, self._problem.inverter_of] * self._problem.share
            return replace(points, units=units)

        return replace(worst, points=spread(worst.points), unsolved=spread(worst.unsolved))
