"""Where each inverter may be under given limits, and the corner of that which is worst for a row.

A slope g stands for a change of Re(g·ΔS). Everything here has a row for each set of slopes.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.sharing.export_limits.fleet import Fleet

# Strays are chosen at this many suns, and each choice is then tried at every sun. The time goes
# with their number, so only an audit takes the second figure.
_TRIAL_SUNS, _THOROUGH_TRIAL_SUNS = 3, 24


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

    def __init__(self, fleet: Fleet, independent_pct: float, thorough: bool = False) -> None:
        self._fleet = fleet
        self.strays = ceil(len(fleet.homes) * independent_pct / 100 - 1e-9)
        followers = np.unique(fleet.home_of[~fleet.always_strays])
        self.share_a_sky = self.strays < len(followers)
        count = (_THOROUGH_TRIAL_SUNS if thorough else _TRIAL_SUNS) if self.strays else 1
        self._trials = np.unique(np.linspace(0, fleet.count, count).round().astype(int))
        self._tie_breaker = 1e-14 * np.arange(len(fleet.homes))

    def corners(self, slopes: Complexes, extent: Extent) -> Complexes:
        """The point that the slopes put highest: (n, things)."""
        count = self._fleet.count
        controlled = self.free_corners(slopes[:, :count], extent)
        if self.share_a_sky:
            controlled = self._under_one_sky(slopes[:, :count], extent.top, controlled)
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
        fleet = self._fleet
        if not (fleet.q_per_p.any() or fleet.most_import.any() or fleet.off.any()):
            return (extent.top * (slopes.real > 0)).astype(complex)  # the same, but quicker
        lean = self._lean(slopes)
        corners = _higher(slopes, self._idle(slopes), extent.top * (1 + lean))
        if fleet.most_import.any():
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
        top = np.minimum(top, fleet.rating)  # no sun is brighter than the rating
        per_kw = (slopes * heading).real * ~fleet.always_strays
        as_stray = (slopes * free).real * ~fleet.always_strays
        full_at = top / fleet.rating.clip(min=1e-300)
        each, order = np.arange(len(top))[:, None], full_at.argsort(axis=1)
        suns = np.concatenate([np.zeros((len(top), 1)), full_at[each, order]], axis=1)
        when_full, per_sun = (per_kw * top)[each, order], (per_kw * fleet.rating)[each, order]

        def strays_at(sun: Floats) -> Bools:
            return self._strays(as_stray - per_kw * np.minimum(top, sun * fleet.rating))

        # For each choice of strays, the row at every sun: those that are full, and the rest.
        highest = np.full(suns.shape, -np.inf)
        for trial in self._trials:
            strays = strays_at(suns[:, [trial]])
            follows = ~strays[each, order]
            passed = (per_sun * follows).cumsum(axis=1)
            height = np.zeros(suns.shape)
            height[:, 1:] = (when_full * follows).cumsum(axis=1)
            height[:, 1:] += (passed[:, -1:] - passed) * suns[:, 1:]
            height += np.einsum("ki,ki->k", as_stray, strays)[:, None]
            np.maximum(highest, height, out=highest)

        sun = suns[each, highest.argmax(axis=1)[:, None]]
        followed = np.minimum(top, sun * fleet.rating) * heading
        followed = np.where(sun > 0, followed, self._idle(slopes))
        return np.where(strays_at(sun) | fleet.always_strays, free, followed)

    def _strays(self, gain: Floats) -> Bools:
        """The inverters of the homes that gain most by straying: (n, inverters)."""
        if not self.strays:
            return np.zeros(gain.shape, bool)
        by_home = self._fleet.by_home(gain) + self._tie_breaker
        least = np.partition(by_home, -self.strays, axis=1)[:, [-self.strays]]
        chosen: Bools = (by_home >= least)[:, self._fleet.home_of]
        return chosen


def _higher(slopes: Complexes, first: Complexes, second: Complexes) -> Complexes:
    return np.where((slopes * (second - first)).real > 0, second, first)
