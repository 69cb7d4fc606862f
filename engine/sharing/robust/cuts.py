"""The linear limits that robust envelopes grow within, and their correction by AC power flow."""

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.audit.corners import Peaks, best_corners, climb, measure
from engine.audit.linear import Linearisation
from engine.network.case import Case, Points

# A round limit is a polygon of this many sides, inside its circle, with a corner at the anchor.
_SIDES = 36
_SIDE_BEARINGS = np.exp(2j * np.pi * (np.arange(_SIDES) + 0.5) / _SIDES)
# The share of a limit's room that is kept back, for what the audit's search may miss.
RESERVE = 1e-3
# A cut leaves alone the units that move it less than this, relative to the one that moves it
# most, as long as together they take no more than the second figure's share of its room.
_BYSTANDER, _BYSTANDERS_TAKE = 0.1, 0.3
# A cut that is filled less than this is not worth correcting.
_IN_PLAY = 0.7
_STEPS_BACK = 2


class Cuts:
    """Cut k is Σ_u Re(slopes[k, u]·ΔS_u) ≤ room[k], less what is kept back."""

    def __init__(self, case: Case, anchor: Points, linear: Linearisation) -> None:
        self._case, self._anchor, self._linear = case, anchor, linear
        count = len(case.rating)
        self.rows: Ints = np.zeros(0, np.intp)
        self._bearing: Complexes = np.zeros(0, complex)  # zero for a cut that follows its phasor
        self._slopes: Complexes = np.zeros((0, count), complex)
        self._room: Floats = np.zeros(0)  # by these slopes, from the anchor to the limit
        self._bound: Bools = np.zeros((0, count), bool)  # the units that are no bystanders

    def add_rows(self, rows: Ints) -> None:
        """As they are at the anchor."""
        linear = self._linear
        flat, round_ = rows[~linear.is_round[rows]], rows[linear.is_round[rows]]
        rows = np.r_[flat, np.repeat(round_, _SIDES)]
        bearing = (
            linear.bearing[rows] * np.r_[np.ones(len(flat)), np.tile(_SIDE_BEARINGS, len(round_))]
        )
        slopes, room = linear.slopes(rows, bearing), -linear.along(rows, bearing)
        self._append(rows, bearing * linear.is_round[rows], slopes, room)

    def add_peaks(self, rows: Ints, units: Complexes, excess: Floats) -> None:
        """A tangent where the way from the anchor to each of these broken points crosses its limit.

        Limits bend, so that one limit can need several cuts.
        """
        anchor, follow = self._anchor[[0] * len(rows)], np.zeros(len(rows), complex)
        room = -self._linear.excess[rows].clip(max=-1e-12)
        for _ in range(_STEPS_BACK):
            share = room / (room + excess).clip(min=room)
            units = anchor.units + share[:, None] * (units - anchor.units)
            peaks = measure(self._case, rows, follow, units, anchor)
            excess = peaks.excess
        solved = np.isfinite(excess)
        self._append(
            rows[solved], follow[solved], peaks.slopes[solved], self._room_by(peaks)[solved]
        )

    def _append(self, rows: Ints, bearing: Complexes, slopes: Complexes, room: Floats) -> None:
        self.rows, self._bearing = np.r_[self.rows, rows], np.r_[self._bearing, bearing]
        self._slopes, self._room = np.r_[self._slopes, slopes], np.r_[self._room, room]
        self._bound = np.r_[self._bound, np.ones(slopes.shape, bool)]

    def correct(self, polygons: Complexes) -> bool:
        """Set each cut against the AC power flow at its own worst point of these polygons.

        Changes nothing, and returns False, if one of those points has no power flow.
        """
        corners = best_corners(self._slopes, polygons)
        own = np.flatnonzero(self._rises(corners).sum(axis=1) > _IN_PLAY * self._room)
        rows, bearing = self.rows[own], self._bearing[own]
        peaks = climb(self._case, self._anchor, polygons, rows, corners[own], bearing, convex=True)
        if np.isinf(peaks.excess).any():
            return False

        # A side of a round limit is short and nearly straight, so it is simply taken again.
        side = bearing != 0
        self._slopes[own[side]], self._room[own[side]] = (
            peaks.slopes[side],
            self._room_by(peaks)[side],
        )
        spare = np.where(side, 0, RESERVE * self._linear.excess[rows] - peaks.excess)
        self._room[own] += spare.clip(min=0)

        broken = np.flatnonzero(~side & (peaks.excess > 0))
        _, distinct = np.unique(
            np.c_[rows, peaks.excess.round(7)][broken], axis=0, return_index=True
        )
        new = broken[distinct]
        self.add_peaks(rows[new], peaks.points.units[new], peaks.excess[new])
        return True

    def choose_bystanders(self, polygons: Complexes) -> None:
        """Without this, one customer's service cable would bound all the others' envelopes."""
        size = np.abs(self._slopes)
        order = size.argsort(axis=1)
        rises = np.take_along_axis(self._rises(best_corners(self._slopes, polygons)), order, axis=1)
        affordable = np.empty(size.shape, bool)
        within = rises.cumsum(axis=1) <= _BYSTANDERS_TAKE * self._room[:, None].clip(min=0)
        np.put_along_axis(affordable, order, within, axis=1)
        self._bound = ~(affordable & (size < _BYSTANDER * size.max(axis=1, keepdims=True)))

    def for_growth(self, polygons: Complexes) -> tuple[Complexes, Floats]:
        """The slopes and margins, once bystanders have what they take in these polygons."""
        taken = (self._rises(best_corners(self._slopes, polygons)) * ~self._bound).sum(axis=1)
        inscribed = (1 - np.cos(np.pi / _SIDES)) * self._case.limits.value[self.rows]
        kept_back = inscribed * (self._bearing != 0) - RESERVE * self._linear.excess[self.rows]
        return self._slopes * self._bound, (self._room - taken - kept_back).clip(min=0)

    def _rises(self, units: Complexes) -> Floats:
        return (self._slopes * (units - self._anchor.units)).real

    def _room_by(self, peaks: Peaks) -> Floats:
        rise: Floats = (peaks.slopes * (peaks.points.units - self._anchor.units)).real.sum(axis=1)
        return rise - peaks.excess
