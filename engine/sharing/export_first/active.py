"""The first stage: how far each inverter may go along P, with Q at zero."""

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.audit.corners import Peaks
from engine.audit.focused import FocusedSearch
from engine.audit.ranking import Candidates
from engine.errors import SolverError
from engine.sharing.allocation import NONE
from engine.sharing.export_first.ceilings import Ceilings
from engine.sharing.export_first.cuts import Cuts, linear_cuts, tangent_cuts
from engine.sharing.export_first.filling import fill, leaving_room_for_q, set_aside

_LINEAR_ROUNDS, _NEWTON_STEPS = 6, 2
# Curves have kinks, so with them the steps go on until no limit moves by more than this share.
_MOST_NEWTON_STEPS, _SETTLED = 8, 0.002
# After the first few searches limits may only fall, so that the rounds come to an end.
_FREE_ROUNDS, _ROUNDS = 3, 60
# A cut that is filled less than this is not worth a power flow.
_IN_PLAY = 0.75
# Where the voltage collapses, the largest limits are cut to this share.
RETREAT = 0.85
_STEP_BACK = 0.96


class ActiveLimits:
    """Each inverter's limit in one direction, and the cuts that set them."""

    def __init__(
        self,
        search: FocusedSearch,
        ceilings: Ceilings,
        rate: Floats,
        floor: Floats,
        export: "ActiveLimits | None" = None,
    ) -> None:
        """Limits on export; or, once `export` has had its share, on import."""
        self._search, self._ceilings, self._rate, self._export = search, ceilings, rate, export
        self.sign, self._floor = -1 if export else 1, floor
        inverters = search.case.inverters
        self.own = (inverters.most_import() if export else inverters.most_export())[: len(rate)]
        self.limit: Floats = self.own.copy()
        self._most: Floats = self.limit
        self._filled: Floats = self.limit
        self.cuts = linear_cuts(search, Candidates(*np.zeros((2, 0), np.intp)), self.segments)
        self.cut: Ints = np.full(len(rate), NONE)  # that stops each inverter

    @property
    def segments(self) -> Complexes:
        """(inverters, 2): the two ends of each one's set."""
        other = self._export.limit if self._export else 0 * self.limit
        return np.stack([self.sign * self.limit, other], axis=1).astype(complex)

    @property
    def leaves_room_for_q(self) -> bool:
        return bool((self.limit < 0.99 * self._filled).any())

    @property
    def row(self) -> Ints:
        """That stops each inverter, or NONE."""
        return np.append(self.cuts.rows, NONE)[self.cut]

    def settle(self) -> None:
        """First on the linear model; then Newton's method on the power flow, and a search."""
        self._follow_linear_model()
        for rounds in range(_ROUNDS):
            if is_free := rounds < _FREE_ROUNDS:
                self._newton()
            peaks = self._search.first_peaks(self.segments, self._ceilings.value)
            if not self._add_broken(peaks, may_rise=is_free):
                return
        raise SolverError("the export limits did not settle")

    def tighten(self, broken: Peaks) -> None:
        """These rows are broken somewhere in the polygons. They may be at Q = 0 too."""
        peaks = self._search.climb(self.segments, broken.rows, broken.slopes)
        ends = np.sort(self.segments.real).T
        if self._search.case.curves:  # the peak need not be at a corner
            peaks += self._search.measure(broken.rows, self._search.clipped(broken, *ends))
        collapsed = broken[np.isinf(broken.excess)]
        peaks += self._search.measure(collapsed.rows, self._search.clipped(collapsed, *ends))
        self._add_broken(peaks, may_rise=False)

    def _follow_linear_model(self) -> None:
        ranking, key_rows = self._search.ranking, self._search.key_rows
        known = np.zeros(ranking.at_anchor.shape, bool)
        for _ in range(_LINEAR_ROUNDS):
            estimate = self._search.estimate(self.segments)
            height = estimate - self._ceilings.value[key_rows, None]
            broken = height > 0.02 * self._ceilings.room[key_rows, None].clip(max=1)
            new = ranking.leaders(height, broken & ranking.peaks(estimate) & ~known)
            if not len(new.rows):
                return
            known[new] = True
            self.cuts += linear_cuts(self._search, new, self.segments)
            self._fill(may_rise=True)

    def _newton(self) -> None:
        for steps in range(1, _MOST_NEWTON_STEPS + 1):
            before = self.limit
            self._retake_tangents()
            moving = self._search.case.curves and not np.allclose(self.limit, before, _SETTLED)
            if steps >= _NEWTON_STEPS and not moving:
                return

    def _retake_tangents(self) -> None:
        """At each cut's own worst corner, by power flow."""
        search, cuts = self._search, self.cuts
        corners = cuts.points(self.segments)
        taken = (cuts.slopes * corners[:, : search.count]).real.sum(axis=1)
        own = np.flatnonzero(taken > _IN_PLAY * (self._ceilings.target[cuts.rows] - cuts.offset))
        peaks = search.measure(cuts.rows[own], corners[own])
        own, peaks = own[solved := np.isfinite(peaks.excess)], peaks[solved]
        self._make_way(peaks)
        cuts[own] = self._tangents(peaks)
        self._fill(may_rise=True)

    def _add_broken(self, peaks: Peaks, may_rise: bool) -> bool:
        if collapses := bool(np.isinf(peaks.excess).any()):
            if (self.limit <= self._floor).all():
                return False
            self._most = np.maximum(self._floor, self._most.clip(max=RETREAT * self.limit.max()))
            peaks = peaks[np.isfinite(peaks.excess)]
        if self._export and self._ceilings.passed_by(peaks).any():  # it may be export's doing
            self._export.tighten(peaks[self._ceilings.passed_by(peaks)])
        self._make_way(peaks[self._ceilings.passed_by(peaks)])
        broken = peaks[self._ceilings.passed_by(peaks)]
        if changed := collapses or len(broken.rows) > 0:
            self.cuts += self._tangents(broken)
            before = self.limit
            self._fill(may_rise)
            if self._search.case.curves and not may_rise and np.allclose(self.limit, before, 1e-4):
                self._step_back(broken)
        return changed

    def _step_back(self, broken: Peaks) -> None:
        """At a curve's kink, slopes can point to nobody. Then all who are in play give way."""
        used = (self.sign * broken.points.units[:, : len(self.limit)].real > 0).any(axis=0)
        self._filled = np.where(
            used, np.maximum(self._floor, _STEP_BACK * self.limit), self._filled
        )
        self.cut = np.where(used & (self.cut == NONE), len(self.cuts.rows) - 1, self.cut)
        self._fill(may_rise=False)

    def _make_way(self, peaks: Peaks) -> None:
        """What the given sets or the floor alone break cannot be mended, only made no worse."""
        search, ceilings = self._search, self._ceilings
        if search.moves_at_zero and len(peaks.rows):
            suspect = self._tangents(peaks).offset > ceilings.target[peaks.rows]
            alone = peaks[ceilings.passed_by(peaks) if search.case.curves else suspect]
            if len(alone.rows):
                ceilings.revise(search.highest_at(search.clipped(alone, 0, 0)))
        if self._floor.any() and len(peaks.rows):
            ceilings.lift(search.highest_at(search.clipped(peaks, 0, self._floor)))

    def _tangents(self, peaks: Peaks) -> Cuts:
        return tangent_cuts(self._search, peaks, self.segments, self._ceilings.over(peaks))

    def _fill(self, may_rise: bool) -> None:
        high = self._most if may_rise else np.minimum(self._most, self._filled)
        margin = self._ceilings.target[self.cuts.rows] - self.cuts.offset
        if self._export:
            margin -= self.cuts.slopes.real.clip(min=0) @ self._export.limit
        inverters, count, rows = self._search.case.inverters, len(self.limit), self.cuts.rows
        slopes, room, before = self.sign * self.cuts.slopes, self._ceilings.room[rows], self.cut
        push, left = set_aside(slopes, margin, room, self._most, inverters.rating[:count])
        self._filled, self.cut = fill(push, left, self._rate, self._floor, high)
        if not may_rise:
            self.cut = np.where((self.cut == NONE) & (high < self._most), before, self.cut)
        limit = self._filled
        if (inverters.q_min < inverters.q_max)[:count].any():
            is_vuf = self._search.case.limits.kind[rows] == "vuf"
            limit = leaving_room_for_q(limit, self.cut, slopes, is_vuf, self._rate)
        limit = np.maximum(limit, self._floor)
        self.limit = limit if may_rise else np.minimum(limit, self.limit)
