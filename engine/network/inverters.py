"""What each inverter can do, whatever the network. A point is the complex number P + jQ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from engine.arrays import Bools, Complexes, Floats

# A unit this near its circle, relative to its rating, is on it: Ipopt stops just inside.
_ON_EDGE = 1e-8
# A heading with less of P or Q in it than this runs along the other axis.
_ACROSS = 1e-12


@dataclass(frozen=True)
class Inverters:
    """P² + Q² ≤ rating², p_min ≤ P ≤ p_max and q_min ≤ Q ≤ q_max. All are (units,).

    Each unit is an inverter of its own, until `joined` makes the phases of one move together.
    """

    rating: Floats
    p_min: Floats  # zero for units that cannot import. A bound that does not apply is infinite
    p_max: Floats  # at most the power available, if that caps the envelope
    q_min: Floats
    q_max: Floats
    available: Floats  # from the sun, or ∞
    ports: sparse.csr_array  # (ports, units): the share of its power that enters at each port

    def reach(self, start: Complexes, heading: Complexes) -> tuple[Floats, Bools]:
        """How far each unit can go along headings of length one, and if a bound ends it.

        The last axis of `start` and of the results is the units'.
        """
        outward = (start * heading.conj()).real
        room = self.rating**2 - np.abs(start) ** 2
        room = np.where(room > 2 * _ON_EDGE * self.rating**2, room, 0)
        to_circle = np.sqrt(outward**2 + room) - outward

        to_bound = np.minimum(
            self._to_bound(start.real, heading.real, self.p_min, self.p_max),
            self._to_bound(start.imag, heading.imag, self.q_min, self.q_max),
        )
        return np.minimum(to_circle, to_bound), to_bound < to_circle

    def _to_bound(self, start: Floats, speed: Floats, low: Floats, high: Floats) -> Floats:
        gap = np.where(speed > 0, high - start, start - low)
        gap, speed = np.where(gap > _ON_EDGE * self.rating, gap, 0), np.abs(speed)
        steps: Floats = np.divide(gap, speed, out=np.full(gap.shape, np.inf), where=speed > _ACROSS)
        return steps

    def joined(self, shares: sparse.csr_array) -> "Inverters":
        """`shares` is (units, inverters): each unit's part of its inverter's power."""
        whole, parts = (shares > 0).T, shares.tocoo()

        def tightest(bound: Floats) -> Floats:
            size = np.full(whole.shape[0], np.inf)
            np.minimum.at(size, parts.col, np.abs(bound[parts.row]) / parts.data)
            return size

        return Inverters(
            whole @ self.rating,
            -tightest(self.p_min),
            tightest(self.p_max),
            -tightest(self.q_min),
            tightest(self.q_max),
            whole @ self.available,
            self.ports @ shares,
        )

    def onto(self, base: Complexes, units: Complexes) -> Complexes:
        """The power at each port: (ports,) and (points, units) → (points, ports)."""
        terms = np.concatenate([np.tile(base[:, None], len(units)), units.T])
        return np.ascontiguousarray((self._sums @ terms).T)

    @cached_property
    def _sums(self) -> sparse.csr_array:
        identity = sparse.eye_array(self.ports.shape[0])
        return sparse.csr_array(sparse.hstack([identity, self.ports])).sorted_indices()

    def most_export(self) -> Floats:
        return np.minimum(self.rating, self.p_max)

    def most_import(self) -> Floats:
        return np.minimum(self.rating, -self.p_min)
