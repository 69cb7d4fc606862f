"""The stages in order, and the search and the proof that their polygons must pass."""

import numpy as np

from engine.arrays import Complexes, Floats
from engine.audit.corners import Peaks
from engine.audit.enclosure import NoProofError
from engine.audit.focused import FocusedSearch
from engine.audit.proof import proved_excess
from engine.audit.search import WorstPoints
from engine.errors import SolverError
from engine.sharing.allocation import Progress
from engine.sharing.export_first.active import ActiveLimits
from engine.sharing.export_first.ceilings import Ceilings
from engine.sharing.export_first.reactive import Polygons

_ROUNDS, _PROOF_ROUNDS = 30, 12
# Each round takes back this many times more than the last, for the same excess.
_FIRMER = 1.5


class Stages:
    """The export limits, the polygons around them, and `worst`: the audit that they passed."""

    def __init__(
        self,
        search: FocusedSearch,
        ceilings: Ceilings,
        rate: Floats,
        floor: Floats,
        headings: Complexes,
        progress: Progress,
    ) -> None:
        self.search, self.ceilings, self._has_floor = search, ceilings, floor.any()
        self.export = ActiveLimits(search, ceilings, rate, floor)
        self._active = [self.export]
        progress(0.2, "export limits")
        self.export.settle()
        if search.case.inverters.p_min[: search.count].any():
            self._active.append(ActiveLimits(search, ceilings, rate, 0 * floor, self.export))
            self._active[-1].settle()
        progress(0.4, "reactive power")
        self.polygons = Polygons(search, ceilings, rate, headings, self._active)
        self.polygons.settle()
        self.worst = self._trimmed(progress)

    @property
    def sets(self) -> Complexes:
        return self.search.sets(self.polygons.corners)

    def prove(self, progress: Progress) -> bool:
        """Trim until the proved bounds meet the ceilings. False if they cannot."""
        search, ceilings = self.search, self.ceilings
        for rounds in range(_PROOF_ROUNDS):
            try:
                bounds = proved_excess(search.case, self.sets, self.worst, ceilings.allowed)
            except NoProofError:
                return False
            if not len(rows := np.flatnonzero(bounds > ceilings.allowed)):
                return True
            over = (bounds - ceilings.allowed)[rows]
            if not ceilings.keep_back(rows, self.worst.excess[rows] - over * (0.9 + 0.2 * rounds)):
                return False
            self.worst = self._trimmed(progress)
        return False

    def _trimmed(self, progress: Progress) -> WorstPoints:
        for rounds in range(1, _ROUNDS + 1):
            progress(1 - 0.4 / rounds, "searching for the worst case")
            if isinstance(broken := self._checked(), WorstPoints):
                return broken
            for stage in self._active:
                stage.tighten(broken)
            self.polygons.tighten(broken, _FIRMER**rounds)
        if self._has_floor:  # it is so high that the voltage collapses, which the audit will say
            return self.search.audit(self.polygons.corners, self.ceilings.value)
        raise SolverError(
            "the operator's envelopes did not pass their audit, however far they shrank"
        )

    def _checked(self) -> Peaks | WorstPoints:
        """The broken peaks of the first step that finds any, or else the whole audit."""
        search, ceilings, polygons = self.search, self.ceilings, self.polygons.corners
        peaks = search.first_peaks(polygons, ceilings.value)
        if not ceilings.passed_by(peaks).any():
            peaks += search.other_peaks(polygons, ceilings.value, peaks)
        if not ceilings.passed_by(peaks).any():
            peaks, found = search.every_row(polygons, ceilings.value, peaks)
            peaks += search.measure(np.zeros(len(found.unsolved.units), int), found.unsolved.units)
            if not ceilings.passed_by(peaks).any():
                return found
        return peaks[ceilings.passed_by(peaks)]
