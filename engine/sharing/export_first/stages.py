"""The stages in order, and the search and the proof that limits and polygons must pass."""

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.audit.corners import Peaks
from engine.audit.enclosure import NoProofError
from engine.audit.proof import proved_excess
from engine.audit.search import WorstPoints
from engine.errors import SolverError
from engine.settings import Method
from engine.sharing.allocation import Progress
from engine.sharing.export_first.problem import ExportProblem
from engine.sharing.export_first.reactive import Polygons

# Polygons that still break a limit after this many rounds are given up for the limits alone.
_POLYGON_ROUNDS, _ROUNDS = 14, 30
_PROOF_ROUNDS, _POLYGON_PROOF_ROUNDS = 12, 3
# Each round takes back this many times more than the last, for the same excess.
_FIRMER = 1.5
# The search and the cuts solve the same point to within this, and must not dispute it for ever.
_NOISE = 1e-7


class Stages:
    """The limits of one moment, the polygons around them, and `worst`: the audit that they passed.

    The limits come first, and so does their proof: polygons get only what those leave.
    """

    def __init__(
        self, problem: ExportProblem, method: Method, headings: Complexes, progress: Progress
    ) -> None:
        self._problem, self._method = problem, method
        self._headings, self._progress = headings, progress
        progress(0.2, "export limits")
        self.search = problem.search_as_assumed
        self._start()

    @property
    def sets(self) -> Complexes:
        return self.search.sets(self.polygons.corners)

    def check_limits(self, prove: bool) -> bool:
        """Lower the limits until they pass the search, and if asked the proof. Gives the latter."""
        self.worst = self._trimmed()
        if not prove:
            return False
        for rounds in range(_PROOF_ROUNDS):
            if (unproved := self._unproved()) is None:
                break
            rows, over = unproved
            if not len(rows):
                return True
            lowered = self.worst.excess[rows] - over * (0.9 + 0.2 * rounds)
            if not self.ceilings.keep_back(rows, lowered):
                break
            leaders = self._at_worst(rows[self.search.leaders(rows, over)])
            self.settling.consider(leaders.rows, leaders.points.units, may_rise=rounds == 0)
            self.polygons.narrow()
            self.worst = self._trimmed()
        self._start()  # a proof that fails must cost nothing
        self.worst = self._trimmed()
        return False

    def widen(self, prove: bool) -> None:
        """Give reactive power the room that is left, and check the whole."""
        is_proved = prove and self.check_limits(prove=True)
        around_limits = self.worst if is_proved else None
        self._progress(0.4, "reactive power")
        if not self.settling.batch.sets.share_a_sky:
            self.polygons.widen()
        self.worst = self._trimmed()
        if around_limits is not None and not self._prove_polygons():
            self.polygons.narrow()
            self.worst = around_limits

    def _start(self) -> None:
        self.settling = self._problem.settled(self._method)
        self.ceilings = self.settling.batch.ceilings
        self.polygons = Polygons(self.search, self.settling, self._headings)

    def _prove_polygons(self) -> bool:
        for rounds in range(_POLYGON_PROOF_ROUNDS + 1):
            if (unproved := self._unproved()) is None:
                return False
            rows, over = unproved
            if not len(rows) or rounds == _POLYGON_PROOF_ROUNDS:
                break
            leaders = self.search.leaders(rows, over)
            self.polygons.tighten(self._at_worst(rows[leaders]), _FIRMER**rounds * over[leaders])
            self.worst = self._trimmed()
        return not len(rows)

    def _unproved(self) -> tuple[Ints, Floats] | None:
        """The rows whose proved bounds are too high, and by how much. None if there is no hope."""
        allowed = self.ceilings.allowed[0]
        if (self.worst.excess > allowed).any():  # a floor breaks it
            return None
        try:
            over = proved_excess(self.search.case, self.sets, self.worst, allowed) - allowed
        except NoProofError:
            return None
        rows = np.flatnonzero(over > 0)
        return rows, over[rows]

    def _at_worst(self, rows: Ints) -> Peaks:
        return self.search.measure(rows, self.worst.points.units[self.worst.point_of[rows]])

    def _trimmed(self) -> WorstPoints:
        for rounds in range(1, _ROUNDS + 1):
            self._progress(1 - 0.4 / rounds, "searching for the worst case")
            if isinstance(broken := self._checked(), WorstPoints):
                return broken
            limits, ceiling = self.settling.limits.copy(), self.ceilings.value.copy()
            self.settling.consider(broken.rows, broken.points.units)
            is_stuck = (self.settling.limits == limits).all() and (
                self.ceilings.value == ceiling
            ).all()
            if is_stuck and not self.polygons.are_wide:
                break
            if self.polygons.are_wide and rounds < _POLYGON_ROUNDS:
                broken = broken[self._are_broken(broken)]
                target = self.ceilings.target[0, broken.rows].clip(max=1e6)
                over = self._counted(broken) - target
                self.polygons.tighten(broken, _FIRMER**rounds * over)
            else:
                self.polygons.narrow()
        return self._beyond_repair()

    def _beyond_repair(self) -> WorstPoints:
        """The voltage collapses under what no limit can take away, which the audit will say."""
        found = self.search.audit(self.polygons.corners, self.ceilings.value[0])
        if len(found.unsolved.units) or (found.excess <= self.ceilings.value[0] + _NOISE).all():
            return found
        raise SolverError(
            "the operator's envelopes did not pass their audit, however far they shrank"
        )

    def _checked(self) -> Peaks | WorstPoints:
        """The broken peaks of the first step that finds any, or else the whole audit."""
        search, ceiling, polygons = self.search, self.ceilings.value[0], self.polygons.corners
        peaks = search.first_peaks(polygons, ceiling)
        if not self._are_broken(peaks).any():
            peaks += search.other_peaks(polygons, ceiling, peaks)
        if not self._are_broken(peaks).any():
            peaks, found = search.every_row(polygons, ceiling, peaks)
            peaks += search.measure(np.zeros(len(found.unsolved.units), int), found.unsolved.units)
            if not self._are_broken(peaks).any():
                return found
        return peaks[self._are_broken(peaks)]

    def _counted(self, peaks: Peaks) -> Floats:
        return self.settling.batch.tangents.counted_excess(
            np.zeros(len(peaks.rows), np.intp), peaks
        )

    def _are_broken(self, peaks: Peaks) -> Bools:
        """Which peaks use more than half of the reserve, or have no power flow."""
        excess = self._counted(peaks)
        is_over: Bools = excess > self.ceilings.highest[0, peaks.rows] + _NOISE
        return is_over | np.isinf(excess)
