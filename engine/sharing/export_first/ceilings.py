"""How far past its limit each row may end."""

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.audit.corners import Peaks
from engine.audit.focused import FocusedSearch
from engine.network.limits import BROKEN, LimitKind, Limits

# What export may add to a kind of limit that demand alone breaks: in per unit, and for the other
# kinds as a share of the limit. With none, a neighbour just inside its limit would stop everyone.
_ALLOWANCE: dict[LimitKind, float] = {"v_min": 0.002, "v_max": 0.002, "vuf": 0.0005}
_ALLOWED_SHARE = 0.01
# Shares of the room. A curve's kinks make small peaks that a search can step over.
_RESERVE, _RESERVE_WITH_CURVES = 0.001, 0.003
# Away from Q = 0 a limit has many peaks of nearly one height. So a peak must stay clear of the
# ceiling by this share of what its reactive power moves the limit.
_RESERVE_FOR_Q = 0.007


def allowed_excess(measured: Limits, in_force: Limits, at_zero: Floats) -> Floats:
    """Zero as a rule, and infinite for a limit that is measured but not in force."""
    allowed, kinds = np.zeros(len(at_zero)), {bound.kind for bound in in_force.bounds}
    for bound, own, start in zip(
        measured.bounds, measured.split(allowed), measured.split(at_zero), strict=True
    ):
        if bound.kind not in kinds:
            own[:] = np.inf
        elif (start > BROKEN).any():
            share = _ALLOWED_SHARE * np.abs(bound.value).clip(min=1)
            own[:] = (start + _ALLOWANCE.get(bound.kind, share)).clip(min=0)
    return allowed


class Ceilings:
    """The excess that growth lets each row reach: what is allowed, moved for a floor or a proof."""

    def __init__(self, search: FocusedSearch, in_force: Limits, at_zero: Floats) -> None:
        """`at_zero` is each row's worst excess with every polygon's inverter at zero."""
        self._measured, self._in_force, self._search = search.case.limits, in_force, search
        self._reserve_share = _RESERVE_WITH_CURVES if search.case.curves else _RESERVE
        self._at_zero, self._kept_back = at_zero, np.zeros(len(at_zero))
        self.allowed = allowed_excess(self._measured, self._in_force, self._at_zero)
        """What the result is judged by."""
        self._lifted = self.value = self.allowed

    @property
    def room(self) -> Floats:
        return (self.value - self._at_zero).clip(min=0)

    @property
    def target(self) -> Floats:
        """What growth aims at."""
        return self._at_zero + self.room - self._reserve(self.room)

    def over(self, peaks: Peaks) -> Floats:
        """How far each peak is above its target, with room for the peaks around it."""
        count, units = self._search.count, peaks.points.units
        q = (units[:, :count] - self._search.switched(units)).imag
        reactive = np.abs(peaks.slopes[:, :count] * q).sum(axis=1)
        target = self.target[peaks.rows].clip(max=1e6)
        over: Floats = peaks.excess + _RESERVE_FOR_Q * reactive - target
        return over

    def passed_by(self, peaks: Peaks) -> Bools:
        """Which peaks use more than half of the reserve, or have no power flow."""
        return self.over(peaks) > self._reserve(self.room[peaks.rows]) / 2 + BROKEN

    def lift(self, excess: Floats) -> None:
        """Make these the rows' targets, where they are higher: a floor has taken that much."""
        self._lifted = np.maximum(self._lifted, excess + self._reserve(excess - self._at_zero))
        self.value = self._lifted - self._kept_back

    def revise(self, at_zero: Floats) -> None:
        """The given sets alone turn out to reach this far."""
        self._at_zero = np.maximum(self._at_zero, at_zero)
        self.allowed = allowed_excess(self._measured, self._in_force, self._at_zero)
        self._lifted = np.maximum(self._lifted, self.allowed)
        self.value = self._lifted - self._kept_back

    def keep_back(self, rows: Ints, value: Floats) -> bool:
        """Lower these rows' ceilings to make room for a proof, if zero output leaves them any."""
        if (value <= self._at_zero[rows]).any():
            return False
        self._kept_back[rows] = np.maximum(self._kept_back[rows], self._lifted[rows] - value)
        self.value = self._lifted - self._kept_back
        return True

    def _reserve(self, room: Floats) -> Floats:
        """Kept back for what a search may miss: a share of the room, or more where it is tight."""
        room = room.clip(0, 1e3)
        reserve: Floats = np.clip(3e-5, room * self._reserve_share, room / 100)
        return reserve
