"""Where each inverter may be under given limits, and the corner of that which is worst for a row.

A slope g stands for a change of Re(g·ΔS). Everything here has a row for each set of slopes.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.sharing.export_limits.fleet import Fleet

# Strays are chosen at up to this many suns, and each choice is then tried at every sun. More of
# them take longer, and on the published feeders find nothing worse.
_TRIAL_SUNS = 10
# Corners times suns times inverters at once, which bounds the memory.
_ENTRIES = 500_000


class Extent(NamedTuple):
    """How far things may go. The first axis is the moments', or the corners'."""

    top: Floats  # (n, controlled): the most that each inverter may produce
    bottom: Floats  # (n, controlled): the most that it may absorb
    given: Complexes  # (n, others, 2): the ends of each passive inverter's or tolerance's segment

    def of(self, rows: Ints | slice) -> "Extent":
        return Extent(self.top[rows], self.bottom[rows], self.given[rows])


class Sets:
    """An inverter may be anywhere from −bottom to top, with |Q| within its power factor.

    Unless every home is independent, they share one sky s: each produces min(top, s·rating), but
    for those that stray.
    """

    def __init__(self, fleet: Fleet, independent_pct: float) -> None:
        self._fleet = fleet
        self.strays = ceil(len(fleet.homes) * independent_pct / 100 - 1e-9)
        followers = np.unique(fleet.home_of[~fleet.always_strays])
        self.share_a_sky = self.strays < len(followers)

    def corners(self, slopes: Complexes, extent: Extent, independent: bool = False) -> Complexes:
        """The point that the slopes put highest: (n, things). `independent` ignores the sky."""
        count = self._fleet.count
        controlled = self.free_corners(slopes[:, :count], extent)
        if self.share_a_sky and not independent:
            size = max(1, _ENTRIES // (_TRIAL_SUNS * count))
            for start in range(0, len(slopes), size):
                some = slice(start, start + size)
                controlled[some] = self._under_one_sky(
                    slopes[some, :count], extent.top[some], controlled[some]
                )
        if not extent.given.shape[1]:
            return controlled
        first, second = extent.given[..., 0], extent.given[..., 1]
        given = _higher(slopes[:, count:], first, second)
        can_be_off = self._fleet.off[count:] != 0
        if can_be_off.any():
            off = np.where(can_be_off, self._fleet.off[count:], given)
            given = _higher(slopes[:, count:], given, off)
        return np.concatenate([controlled, given], axis=1)

    def free_corners(self, slopes: Complexes, extent: Extent) -> Complexes:
        """Of the controlled inverters, if each acts by itself."""
        lean = self._lean(slopes)
        corners = _higher(slopes, self._idle(slopes), extent.top * (1 + lean))
        if self._fleet.most_import.any():
            corners = _higher(slopes, corners, extent.bottom * (lean - 1))
        return corners

    def switched(self, points: Complexes) -> Complexes:
        """The part of the controlled inverters' points that says how far each is off."""
        count = self._fleet.count
        part: Complexes = 1j * (points[:, :count].imag * (self._fleet.off[:count] != 0))
        return part

    def output(self, points: Complexes) -> Complexes:
        """The rest of those points: their P, and the Q that they choose."""
        return points[:, : self._fleet.count] - self.switched(points)

    def rescaled(self, points: Complexes, before: Extent, after: Extent) -> Complexes:
        """Each inverter as far along its new set as it was along its old one."""
        exports = points[:, : self._fleet.count].real > 0
        old = np.where(exports, before.top, before.bottom)
        new = np.where(exports, after.top, after.bottom)
        controlled = self.output(points) * (new / old.clip(min=1e-300)) + self.switched(points)
        return np.concatenate([controlled, points[:, self._fleet.count :]], axis=1)

    def clipped(self, points: Complexes, extent: Extent) -> Complexes:
        """The nearest points within the extent, and within the power factor."""
        fleet, count = self._fleet, self._fleet.count
        p = points[:, :count].real.clip(-extent.bottom, extent.top)
        most_q = np.abs(p) * fleet.q_per_p
        q = self.output(points).imag.clip(-most_q, most_q)
        return np.concatenate([p + 1j * q + self.switched(points), points[:, count:]], axis=1)

    def _lean(self, slopes: Complexes) -> Complexes:
        """The jQ for each unit of |P| that raises the row."""
        lean: Complexes = -1j * (np.sign(slopes.imag) * self._fleet.q_per_p)
        return lean

    def _idle(self, slopes: Complexes) -> Complexes:
        """With no output: on, or off where that is worse."""
        off = self._fleet.off[: self._fleet.count]
        return _higher(slopes, 0 * off, off) if off.any() else 0 * off

    def _under_one_sky(self, slopes: Complexes, top: Floats, free: Complexes) -> Complexes:
        """`free` is where each inverter would go if it strayed.

        Between two suns at which an inverter reaches its limit, the row is convex in the sun. So
        the worst is at one of those, or in the dark.
        """
        fleet, heading = self._fleet, 1 + self._lean(slopes)
        per_kw = (slopes * heading).real * ~fleet.always_strays
        as_stray = (slopes * free).real * ~fleet.always_strays
        full_at = top / fleet.rating.clip(min=1e-300)
        order = full_at.argsort(axis=1)
        suns = np.pad(np.take_along_axis(full_at, order, axis=1), [(0, 0), (1, 0)])

        def output(sun: Floats) -> Floats:
            """(n, suns) → (n, suns, inverters)."""
            return np.minimum(top[:, None], sun[..., None] * fleet.rating)

        def strays_at(sun: Floats) -> Bools:
            return self._strays(as_stray[:, None] - per_kw[:, None] * output(sun))

        trials = np.unique(np.linspace(0, fleet.count, _TRIAL_SUNS).round().astype(int))
        strays = strays_at(suns[:, trials if self.strays else trials[:1]])

        # For each choice of strays, the row at every sun: those that are full, and the rest.
        following = np.take_along_axis(per_kw[:, None] * ~strays, order[:, None], axis=2)
        when_full = following * np.take_along_axis(top, order, axis=1)[:, None]
        per_sun = following * fleet.rating[order][:, None]
        still_rising = per_sun.sum(axis=2, keepdims=True) - per_sun.cumsum(axis=2)
        by_followers = when_full.cumsum(axis=2) + still_rising * suns[:, None, 1:]
        height = np.pad(by_followers, [(0, 0), (0, 0), (1, 0)])
        height += (as_stray[:, None] * strays).sum(axis=2, keepdims=True)

        sun = np.take_along_axis(suns, height.max(axis=1).argmax(axis=1)[:, None], axis=1)
        followed = np.where(sun > 0, output(sun)[:, 0] * heading, self._idle(slopes))
        return np.where(strays_at(sun)[:, 0] | fleet.always_strays, free, followed)

    def _strays(self, gain: Floats) -> Bools:
        """The inverters of the homes that gain most by straying: (..., inverters)."""
        fleet = self._fleet
        by_home = fleet.by_home(gain)
        chosen = np.zeros(by_home.shape, bool)
        if self.strays:
            best = np.argpartition(by_home, -self.strays, axis=-1)[..., -self.strays :]
            np.put_along_axis(chosen, best, True, axis=-1)
        return chosen[..., fleet.home_of]


def _higher(slopes: Complexes, first: Complexes, second: Complexes) -> Complexes:
    return np.where((slopes * (second - first)).real > 0, second, first)
