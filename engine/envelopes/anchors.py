"""Where each phase's rays start, under the assumption made about the other phases."""

import numpy as np

from engine.arrays import Ints
from engine.case import Case, Points
from engine.opf.baseline import NoBaseline, solve_baseline
from engine.settings import OtherPhases


def phase_anchor(
    case: Case, baseline: Points, units: Ints, other_phases: OtherPhases
) -> Points | NoBaseline:
    """The baseline, with every unit but `units` moved as the assumption says.

    If that breaks a limit, `units` are dispatched again with the others pinned.
    """
    if other_phases == "baseline":
        return baseline
    others = np.setdiff1d(np.arange(len(case.rating)), units)
    power = baseline.units.copy()
    power[0, others] = case.rating[others] if other_phases == "nominal" else 0
    start = case.flow(power, baseline.generators)
    if case.limits.met(start.current):
        return start
    return solve_baseline(case, {int(unit): complex(power[0, unit]) for unit in others})
