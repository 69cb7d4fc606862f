"""What each inverter can do, whatever the network. A point is the complex number P + jQ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from engine.arrays import Bools, Complexes, Floats

# A unit this near its circle, relative to its rating, is on it: Ipopt stops just inside.
_ON_EDGE = 1e-8
# A heading with less P in it than this runs along the Q axis.
_ALONG_Q = 1e-12


@dataclass(frozen=True)
class Inverters:
    """P² + Q² ≤ rating², and p_min ≤ P ≤ p_max. All are (units,).

    Each unit is an inverter of its own, until `joined` makes the phases of one move together.
    """

    rating: Floats
    p_min: Floats  # zero for units that cannot import, else −∞
    p_max: Floats  # the power available if that caps the envelope, else ∞
    available: Floats  # from the sun, or ∞
    ports: sparse.csr_array  # (ports, units): the share of its power that enters at each port

    def reach(self, start: Complexes, heading: Complexes) -> tuple[Floats, Bools]:
        """How far each unit can go along headings of length one, and if a bound on P ends it.

        The last axis of `start` and of the results is the units'.
        """
        outward = (start * heading.conj()).real
        room = self.rating**2 - np.abs(start) ** 2
        room = np.where(room > 2 * _ON_EDGE * self.rating**2, room, 0)
        to_circle = np.sqrt(outward**2 + room) - outward

        gap = np.where(heading.real > 0, self.p_max - start.real, start.real - self.p_min)
        gap, speed = np.where(gap > _ON_EDGE * self.rating, gap, 0), np.abs(heading.real)
        to_bound = np.divide(gap, speed, out=np.full(gap.shape, np.inf), where=speed > _ALONG_Q)
        return np.minimum(to_circle, to_bound), to_bound < to_circle

    def joined(self, shares: sparse.csr_array) -> "Inverters":
        """`shares` is (units, inverters): each unit's part of its inverter's power."""
        whole = (shares > 0).T
        return Inverters(
            whole @ self.rating,
            whole @ self.p_min,
            whole @ self.p_max,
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
