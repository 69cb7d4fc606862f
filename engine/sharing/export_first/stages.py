"""The stages in order, and the search that their polygons must pass."""

import numpy as np

from engine.arrays import Complexes, Floats
from engine.audit.corners import Peaks
from engine.audit.focused import FocusedSearch
from engine.audit.search import WorstPoints
from engine.errors import SolverError
from engine.sharing.allocation import Progress
from engine.sharing.export_first.active import ActiveLimits
from engine.sharing.export_first.ceilings import Ceilings
from engine.sharing.export_first.reactive import Polygons

_ROUNDS = 30
# Each round takes back this many times more than the last, for the same excess.
_FIRMER = 1.5


def export_first(
    search: FocusedSearch,
    ceilings: Ceilings,
    rate: Floats,
    floor: Floats,
    headings: Complexes,
    progress: Progress,
) -> tuple[ActiveLimits, Polygons, WorstPoints]:
    """The export limits, the polygons around them, and the audit of those."""
    stages = [export := ActiveLimits(search, ceilings, rate, floor)]
    progress(0.2, "export limits")
    export.settle()
    if search.case.inverters.p_min.any():
        stages.append(ActiveLimits(search, ceilings, rate, np.zeros_like(floor), export))
        stages[-1].settle()
    progress(0.4, "reactive power")
    polygons = Polygons(search, ceilings, rate, headings, stages)
    polygons.settle()

    for rounds in range(1, _ROUNDS + 1):
        progress(1 - 0.4 / rounds, "searching for the worst case")
        if isinstance(broken := _checked(search, ceilings, polygons.corners), WorstPoints):
            return export, polygons, broken
        for stage in stages:
            stage.tighten(broken)
        polygons.tighten(broken, _FIRMER**rounds)
    if floor.any():  # it is so high that the voltage collapses, which the audit will say
        return export, polygons, search.audit(polygons.corners, ceilings.value)
    raise SolverError("the operator's envelopes did not pass their audit, however far they shrank")


def _checked(search: FocusedSearch, ceilings: Ceilings, polygons: Complexes) -> Peaks | WorstPoints:
    """The broken peaks of the first step that finds any, or else the whole audit."""
    peaks = search.first_peaks(polygons, ceilings.value)
    if not ceilings.passed_by(peaks).any():
        peaks += search.other_peaks(polygons, ceilings.value, peaks)
    if not ceilings.passed_by(peaks).any():
        peaks, found = search.every_row(polygons, ceilings.value, peaks)
        peaks += search.measure(np.zeros(len(found.unsolved.units), int), found.unsolved.units)
        if not ceilings.passed_by(peaks).any():
            return found
    return peaks[ceilings.passed_by(peaks)]
