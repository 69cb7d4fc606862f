"""How far past its limit each row may end."""

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.audit.corners import Peaks
from engine.network.limits import BROKEN, LimitKind, Limits

# What export may add to a kind of limit that demand alone breaks: in per unit, and for the other
# kinds as a share of the limit. With none, a neighbour just inside its limit would stop everyone.
_ALLOWANCE: dict[LimitKind, float] = {"v_min": 0.002, "v_max": 0.002, "vuf": 0.0005}
_ALLOWED_SHARE = 0.01
# The share of a row's room that is kept back, for what a search may miss.
_RESERVE = 1e-3


class Ceilings:
    """Zero as a rule, and infinite for a limit that is measured but not in force."""

    def __init__(self, measured: Limits, in_force: Limits, at_zero: Floats) -> None:
        self._at_zero, self.value = at_zero, np.zeros(len(at_zero))
        kinds = {bound.kind for bound in in_force.bounds}
        for bound, own, start in zip(
            measured.bounds, measured.split(self.value), measured.split(at_zero), strict=True
        ):
            if bound.kind not in kinds:
                own[:] = np.inf
            elif (start > BROKEN).any():
                share = _ALLOWED_SHARE * np.abs(bound.value).clip(min=1)
                own[:] = (start + _ALLOWANCE.get(bound.kind, share)).clip(min=0)

    @property
    def room(self) -> Floats:
        return (self.value - self._at_zero).clip(min=0)

    @property
    def target(self) -> Floats:
        """What growth aims at."""
        return self._at_zero + (1 - _RESERVE) * self.room

    def passed_by(self, peaks: Peaks) -> Bools:
        """Which peaks leave less than half of the reserve, or have no power flow."""
        accepted = self._at_zero + (1 - _RESERVE / 2) * self.room + BROKEN
        return np.isinf(peaks.excess) | (peaks.excess > accepted[peaks.rows])

    def lift(self, rows: Ints, excess: Floats) -> None:
        """Make these the rows' targets, where they are higher: a floor has taken that much."""
        start = self._at_zero[rows]
        np.maximum.at(self.value, rows, start + (excess - start) / (1 - _RESERVE))
