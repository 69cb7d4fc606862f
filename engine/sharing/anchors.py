"""Where rays start: for the feeder as a whole, and for each phase."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from engine.arrays import Ints
from engine.network.case import Case, NoBaseline, Points, idle_generators
from engine.network.limits import ACTIVE
from engine.settings import StudySettings


def cheapest_anchor(case: Case, pinned: Mapping[int, complex] | None = None) -> Points | NoBaseline:
    # Pyomo and Ipopt take half a second to import, and the page's own process never needs them.
    from engine.opf.baseline import solve_baseline

    return solve_baseline(case, pinned)


def zero_anchor(case: Case) -> Points | NoBaseline:
    """Every unit at zero. Ipopt is needed only to dispatch generators, or to explain a collapse."""
    off = np.zeros((1, len(case.rating)), complex)
    point = case.flow(off, idle_generators(case.network))
    if case.redispatchable or np.isnan(point.current).any():
        return cheapest_anchor(case, dict.fromkeys(range(off.size), 0j))
    return point if case.limits.met(point.current) else NoBaseline(point)


def roomy_anchor(case: Case, baseline: Points) -> Points:
    """The baseline, or if that sits on a limit, the cheapest dispatch that stays clear of all.

    Around a point on a limit, no unit could move that way unless the others moved back.
    """
    if case.limits.excess(baseline.current).max(initial=-1) < ACTIVE:
        return baseline
    inside = cheapest_anchor(replace(case, limits=case.limits.tightened()))
    point = inside.closest if isinstance(inside, NoBaseline) else inside
    return point if case.limits.met(point.current) else baseline


def phase_anchor(
    case: Case, baseline: Points, units: Ints, settings: StudySettings
) -> Points | NoBaseline:
    """The baseline, with every unit but `units` moved as the settings assume.

    If that breaks a limit, `units` are dispatched again with the others pinned, unless their
    rays must start at zero.
    """
    if settings.other_phases == "baseline":
        return baseline
    others = np.setdiff1d(np.arange(len(case.rating)), units)
    power = baseline.units.copy()
    power[0, others] = (
        case.inverters.most_export()[others] if settings.other_phases == "nominal" else 0
    )
    start = case.flow(power, baseline.generators)
    if case.limits.met(start.current):
        return start
    pinned = np.arange(len(case.rating)) if settings.anchor == "zero" else others
    return cheapest_anchor(case, {int(unit): complex(power[0, unit]) for unit in pinned})
