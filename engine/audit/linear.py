"""Every limit, linearised at one operating point in the units' powers.

A slope g stands for a change of Re(g·ΔS) = Re(g)·ΔP − Im(g)·ΔQ.
"""

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.network.case import Case, Points

ROUND_KINDS = ("vuf", "thermal")
"""Their phasors can point any way, so such a limit is a circle. The others are nearly lines."""

_NUDGE = 1e-4
_BEARINGS = np.exp(2j * np.pi * np.arange(12) / 12)
_TABLE_SIZE = 256  # a power of two, so that a mask wraps an index round
_ROWS_AT_ONCE, _UNITS_AT_ONCE = 2048, 32


def support(slopes: Complexes, polygons: Complexes) -> Floats:
    """Re(g·v) at each vertex: (n, units) and (units, vertices) → (units, n, vertices)."""
    pairs = np.stack([slopes.real.T, -slopes.imag.T], axis=2)
    values: Floats = pairs @ np.stack([polygons.real, polygons.imag], axis=1)
    return values


class Linearisation:
    """Each row's phasor is phasor + Σ by_p·ΔP + by_q·ΔQ, by finite differences of power flows."""

    def __init__(self, case: Case, point: Points) -> None:
        limits, count = case.limits, len(case.rating)
        self.limits, self.phasor = limits, limits.phasors(point.current[0])
        self.excess = limits.excess(point.current[0])
        self.is_round = np.isin(limits.kind, ROUND_KINDS)
        self.bearing = np.concatenate(
            [
                b.quantity.bearing(own)
                for b, own in zip(limits.bounds, limits.split(self.phasor), strict=True)
            ]
        )
        # These are the largest arrays of a study. The power flow has the last word on precision.
        self._by_p, self._by_q = np.empty((2, len(self.phasor), count), np.complex64)
        for slopes, step in ((self._by_p, _NUDGE), (self._by_q, 1j * _NUDGE)):
            for some in np.array_split(
                np.arange(count), range(_UNITS_AT_ONCE, count, _UNITS_AT_ONCE)
            ):
                start = point[[0] * len(some)]
                nudged = start.units + step * np.eye(count)[some]
                current = case.flow(nudged, start.generators, start.current).current
                slopes[:, some] = np.nan_to_num(limits.phasors(current) - self.phasor).T / _NUDGE

    def slopes(self, rows: Ints, bearing: Complexes) -> Complexes:
        """Of the excess of `rows[k]`, taken along `bearing[k]`: (n, units)."""
        by_p, by_q = self._derivatives(rows, bearing)
        slopes: Complexes = by_p - 1j * by_q
        return slopes

    def _derivatives(self, rows: Ints, bearing: Complexes) -> tuple[Floats, Floats]:
        turn = (self.limits.sign[rows] * bearing.conj())[:, None].astype(np.complex64)
        # Copies lie close in memory, where arctan2 is several times quicker.
        return (turn * self._by_p[rows]).real.copy(), (turn * self._by_q[rows]).real.copy()

    def along(self, rows: Ints, bearing: Complexes) -> Floats:
        """The excess at the point itself, taken along these bearings."""
        value: Floats = (bearing.conj() * self.phasor[rows]).real - self.limits.value[rows]
        return self.limits.sign[rows] * value

    def worst(self, moves: Complexes) -> tuple[Floats, Complexes]:
        """Each row's highest excess and its bearing, when each unit may make any of its moves.

        It is an estimate, for ranking the rows. `moves` is (units, vertices).
        """
        angles = np.exp(2j * np.pi * np.arange(_TABLE_SIZE) / _TABLE_SIZE)
        table = support(np.tile(angles[:, None], len(moves)), moves).max(axis=2).astype(np.float32)
        first = np.arange(len(moves)) * _TABLE_SIZE

        def estimate(rows: Ints, bearing: Complexes) -> Floats:
            by_p, by_q = self._derivatives(rows, bearing)
            entry = np.rint(np.arctan2(-by_q, by_p) * (_TABLE_SIZE / (2 * np.pi))).astype(np.intp)
            furthest = table.take(first + (entry & _TABLE_SIZE - 1))
            rise: Floats = (np.sqrt(by_p**2 + by_q**2) * furthest).sum(axis=1)
            return self.along(rows, bearing) + rise

        worst, bearing = np.empty(len(self.phasor)), self.bearing.copy()
        every = np.arange(len(worst))
        for rows in np.array_split(every, range(_ROWS_AT_ONCE, len(every), _ROWS_AT_ONCE)):
            worst[rows] = estimate(rows, bearing[rows])
            rows = rows[self.is_round[rows]]
            for turn in _BEARINGS[1:]:
                trial = estimate(rows, turned := self.bearing[rows] * turn)
                better = trial > worst[rows]
                worst[rows[better]], bearing[rows[better]] = trial[better], turned[better]
        return worst, bearing
