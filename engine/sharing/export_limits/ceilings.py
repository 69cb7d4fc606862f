"""How far past its limit each row may end."""

import numpy as np

from engine.arrays import Floats, Ints
from engine.network.limits import BROKEN, LimitKind, Limits

# What export may add to a kind of limit that demand alone breaks: in per unit, and for the other
# kinds as a share of the limit. With none, a neighbour just inside its limit would stop everyone.
_ALLOWANCE: dict[LimitKind, float] = {"v_min": 0.002, "v_max": 0.002, "vuf": 0.0005}
_ALLOWED_SHARE = 0.01
# Shares of the room. A curve's kinks make small peaks that a search can step over.
_RESERVE, _RESERVE_WITH_CURVES = 0.001, 0.003


def allowed_excess(limits: Limits, eased: Floats, at_zero: Floats) -> Floats:
    """`eased` as a rule, and more for each kind that is broken with no export: (..., rows)."""
    allowed = np.array(np.broadcast_to(eased, at_zero.shape))
    for bound, rows in limits.spans:
        start = at_zero[..., rows]
        is_broken = (start > allowed[..., rows] + BROKEN).any(axis=-1, keepdims=True)
        if is_broken.any():
            allowance = _ALLOWANCE.get(bound.kind, _ALLOWED_SHARE * np.abs(bound.value).clip(min=1))
            raised = np.maximum(allowed[..., rows], start + allowance)
            allowed[..., rows] = np.where(is_broken, raised, allowed[..., rows])
    return allowed


class Ceilings:
    """The excess that each row may reach at each moment. Every table is (moments, rows)."""

    def __init__(self, limits: Limits, eased: Floats, at_zero: Floats, has_curves: bool) -> None:
        """`eased` is how far each row's limit is moved out: infinitely, if it is not in force."""
        self._limits, self.eased = limits, np.broadcast_to(eased, at_zero.shape)
        self._reserve_share = _RESERVE_WITH_CURVES if has_curves else _RESERVE
        self.at_zero = np.array(at_zero, order="C")
        """The worst excess that has been found with no export."""
        self.allowed = allowed_excess(limits, self.eased, self.at_zero)
        """What the result is judged by."""
        self.value = self.allowed.copy()
        """What is allowed, raised where a floor takes more and lowered to make room for a proof."""
        self.target = np.empty_like(self.value)
        """What the rule aims at: the value, less a reserve for what a search may miss."""
        self.highest = np.empty_like(self.value)
        """What a worst case may reach: it may use half of the reserve."""
        self._at_floor = np.full_like(self.value, -1e6)
        self._kept_back = np.zeros_like(self.value)
        self._update(np.arange(len(at_zero)))

    @property
    def room(self) -> Floats:
        return (self.value - self.at_zero).clip(min=0)

    def revise(self, moments: Ints, at_zero: Floats) -> None:
        """With no export, these moments turn out to reach this far."""
        self.at_zero[moments] = np.maximum(self.at_zero[moments], at_zero)
        self.allowed[moments] = allowed_excess(
            self._limits, self.eased[moments], self.at_zero[moments]
        )
        self._update(moments)

    def lift(self, moments: Ints, at_floor: Floats) -> None:
        """The floors alone reach this far. That cannot be mended, only made no worse."""
        self._at_floor[moments] = np.maximum(self._at_floor[moments], at_floor)
        self._update(moments)

    def keep_back(self, rows: Ints, value: Floats) -> bool:
        """Lower these rows' ceilings to make room for a proof, if zero output leaves them any."""
        if (value <= np.maximum(self.at_zero, self._at_floor)[:, rows]).any():
            return False
        self._kept_back[:, rows] += (self.value[:, rows] - value).clip(min=0)
        self._update(np.arange(len(self.value)))
        return True

    def _update(self, moments: Ints) -> None:
        at_zero, at_floor = self.at_zero[moments], self._at_floor[moments]
        lifted = at_floor + self._reserve(at_floor - at_zero)
        value = np.maximum(self.allowed[moments] - self._kept_back[moments], lifted)
        reserve = self._reserve(value - at_zero)
        self.value[moments] = value
        self.target[moments] = np.maximum(value - reserve, at_zero)
        self.highest[moments] = np.maximum(value - reserve / 2, at_zero) + BROKEN

    def _reserve(self, room: Floats) -> Floats:
        """A share of the room, or up to a hundredth of it where it is tight."""
        room = room.clip(0, 1e3)
        reserve: Floats = np.clip(3e-5, room * self._reserve_share, room / 100)
        return reserve
