"""Audits a finished scenario."""

from dataclasses import replace

import numpy as np

from engine.audit.linear import Linearisation
from engine.audit.search import WorstPoints, search
from engine.network.case import Case
from engine.network.limits import Limits
from engine.results.audits import describe_audit
from engine.results.schema import Baseline, Scenario
from engine.sharing.allocation import Allocation


def audited(
    scenario: Scenario, case: Case, every_limit: Limits, allocation: Allocation | None = None
) -> Scenario:
    """`case` has the limits in force. A unit with no envelope stays at zero.

    The allocation's own audit serves, if it has one that covers every limit.
    """
    if not (scenario.feasible and scenario.baseline):
        return scenario
    whole = replace(case, limits=every_limit)
    found = allocation.worst if allocation else None
    if found is None or len(found.excess) < len(every_limit.rows):
        found = _search(scenario, scenario.baseline, whole)
    ceiling = np.where(np.isin(every_limit.kind, case.limits.kind), 0, np.inf)
    if allocation and allocation.export:
        ceiling = allocation.export.ceiling
    return scenario.model_copy(
        update={"audit": describe_audit(whole, found, ceiling, scenario.units)}
    )


def _search(scenario: Scenario, baseline: Baseline, case: Case) -> WorstPoints:
    base_kva, rays = case.network.base_kva, max(len(unit.vertices) for unit in scenario.units)
    polygons = np.array([unit.vertices or [(0, 0)] * rays for unit in scenario.units]) @ [1, 1j]
    anchors = np.array([[complex(*unit.anchor or (0, 0)) for unit in scenario.units]])
    generators = np.array([[complex(g.p_kw, g.q_kvar) for g in baseline.generators]])
    anchor = case.flow(anchors / base_kva, generators / base_kva)
    return search(case, anchor, Linearisation(case, anchor), polygons / base_kva, scenario.robust)
