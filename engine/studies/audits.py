"""Audits a finished scenario: the worst that a search finds, and the bounds that are proved."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.audit.enclosure import NoProofError
from engine.audit.focused import FocusedSearch
from engine.audit.proof import proved_excess
from engine.network.case import Case
from engine.network.limits import Limits
from engine.network.powerflow import FINE
from engine.results.audits import describe_audit
from engine.results.schema import Baseline, Scenario
from engine.sharing.allocation import Searched

# At three times this, the bounds take longer than the rest of the study.
_MOST_UNITS_BOUNDED = 500


def audited(
    scenario: Scenario,
    case: Case,
    every_limit: Limits,
    searched: Searched | None = None,
    with_bounds: bool = True,
    prove: bool = False,
) -> Scenario:
    """`case` has the limits in force. A unit with no envelope stays at zero.

    A search that is done already serves, if it covers every limit.
    """
    if not (scenario.feasible and scenario.baseline):
        return scenario
    if searched is None or len(searched.ceiling) < len(every_limit.rows):
        ceiling = np.where(np.isin(every_limit.kind, case.limits.kind), 0, np.inf)
        searched = _search(scenario, scenario.baseline, replace(case, limits=every_limit), ceiling)
    bounds: Floats | str = "it was not asked for"
    if scenario.strays is not None:
        bounds = "homes are taken to follow the sun together"
    elif prove or (with_bounds and len(scenario.units) <= _MOST_UNITS_BOUNDED):
        bounds = _bounds(searched)
    return scenario.model_copy(update={"audit": describe_audit(searched, bounds, scenario.units)})


def _search(scenario: Scenario, baseline: Baseline, case: Case, ceiling: Floats) -> Searched:
    base_kva, rays = case.network.base_kva, max(len(unit.vertices) for unit in scenario.units)
    polygons = np.array([unit.vertices or [(0, 0)] * rays for unit in scenario.units]) @ [1, 1j]
    anchors = np.array([[complex(*unit.anchor or (0, 0)) for unit in scenario.units]])
    generators = np.array([[complex(g.p_kw, g.q_kvar) for g in baseline.generators]])
    anchor, sets = case.flow(anchors / base_kva, generators / base_kva), polygons / base_kva
    search = FocusedSearch(case, anchor, convex=scenario.robust, tolerance=FINE)
    return Searched(case, sets, search.extremes(sets), ceiling)


def _bounds(searched: Searched) -> Floats | str:
    """Each row's proved excess, or why there is none."""
    try:
        return proved_excess(searched.case, searched.sets, searched.worst, searched.ceiling)
    except NoProofError as reason:
        return str(reason)
