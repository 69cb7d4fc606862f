"""Every limit, linearised at one operating point in the units' powers.

A slope g stands for a change of Re(g·ΔS) = Re(g)·ΔP − Im(g)·ΔQ.
"""

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.network.case import Case, Points

ROUND_KINDS = ("vuf", "thermal")
"""Their phasors can point any way, so such a limit is a circle. The others are nearly lines."""

_LEAST_NUDGE, _NUDGE_OVER_TOLERANCE = 1e-4, 1e5
_UNITS_AT_ONCE = 32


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
        nudge = max(_LEAST_NUDGE, _NUDGE_OVER_TOLERANCE * case.tolerance.voltage_pu)
        for slopes, step in ((self._by_p, nudge), (self._by_q, 1j * nudge)):
            for some in np.array_split(
                np.arange(count), range(_UNITS_AT_ONCE, count, _UNITS_AT_ONCE)
            ):
                start = point[[0] * len(some)]
                nudged = start.units + step * np.eye(count)[some]
                current = case.flow(nudged, start.generators, start.current).current
                slopes[:, some] = np.nan_to_num(limits.phasors(current) - self.phasor).T / nudge

    def slopes(self, rows: Ints, bearing: Complexes) -> Complexes:
        """Of the excess of `rows[k]`, taken along `bearing[k]`: (n, units)."""
        turn = (self.limits.sign[rows] * bearing.conj())[:, None].astype(np.complex64)
        by_p, by_q = (turn * self._by_p[rows]).real, (turn * self._by_q[rows]).real
        slopes: Complexes = by_p - 1j * by_q
        return slopes

    def along(self, rows: Ints, bearing: Complexes) -> Floats:
        """The excess at the point itself, taken along these bearings."""
        value: Floats = (bearing.conj() * self.phasor[rows]).real - self.limits.value[rows]
        return self.limits.sign[rows] * value
