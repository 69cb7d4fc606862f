"""Audits a finished scenario."""

from dataclasses import replace

import numpy as np

from engine.audit.linear import Linearisation
from engine.audit.search import WorstPoints, search
from engine.network.case import Case
from engine.network.limits import Limits
from engine.results.audits import describe_audit
from engine.results.schema import Baseline, Scenario


def audited(
    scenario: Scenario, case: Case, every_limit: Limits, found: WorstPoints | None = None
) -> Scenario:
    """`case` has the limits in force. A unit with no envelope stays at zero.

    `found` is an earlier search of these polygons under `case`. It serves if no limit is off.
    """
    if not (scenario.feasible and scenario.baseline):
        return scenario
    whole = replace(case, limits=every_limit)
    if found is None or len(case.limits.rows) < len(every_limit.rows):
        found = _search(scenario, scenario.baseline, whole)
    in_force = {bound.kind for bound in case.limits.bounds}
    return scenario.model_copy(
        update={"audit": describe_audit(whole, found, in_force, scenario.units)}
    )


def _search(scenario: Scenario, baseline: Baseline, case: Case) -> WorstPoints:
    base_kva, rays = case.network.base_kva, max(len(unit.vertices) for unit in scenario.units)
    polygons = np.array([unit.vertices or [(0, 0)] * rays for unit in scenario.units]) @ [1, 1j]
    anchors = np.array([[complex(*unit.anchor or (0, 0)) for unit in scenario.units]])
    generators = np.array([[complex(g.p_kw, g.q_kvar) for g in baseline.generators]])
    anchor = case.flow(anchors / base_kva, generators / base_kva)
    return search(case, anchor, Linearisation(case, anchor), polygons / base_kva, scenario.robust)
