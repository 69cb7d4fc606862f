"""Ranks every possible cut on one linear model, to choose those that are worth a power flow.

A candidate is a key row seen along one bearing. The slopes are those of the feeder with no load,
so they serve every moment, and a moment is ranked alike whatever batch it is in.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.audit.linear import ROUND_KINDS
from engine.audit.ranking import alike_groups, highest_of_each
from engine.network.limits import Limits
from engine.sharing.export_limits.fleet import Fleet, summed
from engine.sharing.export_limits.sets import Extent

SIDES = 24
"""A round limit is looked at along this many bearings."""

_TURNS = np.exp(2j * np.pi * np.arange(SIDES) / SIDES).astype(np.complex64)
_EVERY_THIRD_SIDE = np.arange(SIDES) % 3 == 0
_NUDGE, _THINGS_AT_ONCE, _SKETCH_SIZE = 1e-4, 64, 48
# The suns that are ranked, besides darkness: those at which these shares of the limits are reached.
_SUN_QUANTILES = (0.2, 0.6, 1)
# The most entries of a table that is kept between calls, and of one that is made and dropped.
_KEPT_ENTRIES, _ENTRIES_AT_ONCE = 1_500_000, 500_000


class Chosen(NamedTuple):
    moments: Ints
    rows: Ints  # among the key rows
    sides: Ints


class Arms(NamedTuple):
    """How far things go, for an estimate that is a product with a table."""

    lengths: Floats  # (moments, arms)
    weights: Floats  # (suns, moments, weights): the lengths, and then what followers produce
    strays: int | None  # None if every inverter acts by itself, and there is just one sun


class Reach(NamedTuple):
    """How near its ceiling a candidate must be, as a share of its row's swing, Σ|slope|·|S|."""

    peaks: float  # for a row that is not round, and the peaks of one that is
    all_round: float  # for every third side of a round row, peak or not


class Candidates:
    """Each key row's phasor changes by Σ by_thing·conj(ΔS), with ΔS the things' powers.

    An *arm* is one way in which a thing can go from zero: an inverter has one for export and one
    for import, and a given set one to each end.
    """

    def __init__(self, fleet: Fleet, key_limits: Limits) -> None:
        self._fleet, self._limits = fleet, key_limits
        self.is_round: Bools = np.isin(key_limits.kind, ROUND_KINDS)
        self._radius = np.where(self.is_round, key_limits.value, 0)
        self._by_thing = self._turned_slopes()
        self._group = self._groups()
        self._tables: dict[tuple[bool, int | None], Floats] = {}

        things = np.arange(self._by_thing.shape[1])
        two_way = things if fleet.most_import.any() else things[fleet.count :]
        self._thing_of: Ints = np.r_[things, two_way]
        heading = np.ones(len(things), np.complex64)
        if unknown := fleet.case.uncertainty:  # a load is taken at its nominal power factor
            loads = fleet.case.network.feeder.loads
            ends = unknown.ends(np.array([complex(load.p_kw, load.q_kvar) for load in loads]))
            heading[-len(ends) :] = np.exp(1j * np.angle(ends))
        self._heading = np.r_[heading, -heading[two_way]]
        q_per_p = np.pad(fleet.q_per_p, (0, len(things) - fleet.count))
        self._q_per_p = q_per_p[self._thing_of].astype(np.float32)

    def slopes(self, chosen: Chosen) -> Complexes:
        """(candidates, things)."""
        slopes: Complexes = self._by_thing[chosen.rows].conj() * _TURNS[chosen.sides, None]
        return slopes.astype(complex)

    def starts(self, current: Complexes) -> Complexes:
        """What each row's estimate starts from, at these points: a phasor, or else the excess."""
        return np.where(self.is_round, self._limits.phasors(current), self._limits.excess(current))

    def at_start(self, starts: Complexes, chosen: Chosen) -> Floats:
        """The excess of each candidate, with every thing at zero."""
        along = (starts[chosen.moments, chosen.rows] * _TURNS[chosen.sides].conj()).real
        excess: Floats = along - self._radius[chosen.rows]
        return excess

    def side_at(self, current: Complexes, rows: Ints) -> Ints:
        """The side that is nearest to the phasor of `rows[k]` at `current[k]`."""
        turns = np.angle(self._limits.paired_phasors(current, rows)) / (2 * np.pi)
        return np.where(self.is_round[rows], np.rint(SIDES * turns).astype(np.intp) % SIDES, 0)

    def fullest(
        self, starts: Complexes, ceiling: Floats, arms: Arms, reach: Reach, most: int | None
    ) -> Chosen:
        """Of each group of rows that are alike, side by side, the fullest if it is within reach.

        `starts` and `ceiling` are (moments, rows). Each moment gets only its `most` fullest.
        """
        swing = self._swing(arms.lengths)
        room = (ceiling + self._radius).astype(np.float32)
        nearest = np.where(self.is_round, np.abs(starts), starts.real)
        in_reach = (nearest + (1 + reach.peaks + self._q_per_p.max()) * swing > room).any(axis=0)

        found = [(*np.zeros((3, 0), np.intp), np.zeros(0, np.float32))]
        for rows, table in self._pushes(in_reach, arms.strays):
            turns, start = _TURNS[: table.shape[1]], starts[:, rows, None].astype(np.complex64)
            rises = arms.weights @ table.reshape(-1, table.shape[2]).T
            height = rises.max(axis=0).reshape(len(starts), len(rows), len(turns))
            height += start.view(np.float32) @ np.stack([turns.real, turns.imag])
            height -= room[:, rows, None]
            height /= swing[:, rows, None]
            height[~_within(reach, height)] = -np.inf

            _, firsts, group = np.unique(self._group[rows], return_index=True, return_inverse=True)
            best = np.maximum.reduceat(height, firsts, axis=1).clip(min=-1e30)
            moments, places, sides = np.nonzero(height == best[:, group])
            found.append((moments, rows[places], sides, height[moments, places, sides]))
        moments, rows, sides, heights = map(np.concatenate, zip(*found, strict=True))

        label = (moments * len(self._group) + self._group[rows]) * SIDES + sides
        leaders = highest_of_each(label, heights)
        if most is not None:
            leaders = leaders[np.lexsort((-heights[leaders], moments[leaders]))]
            rank = np.arange(len(leaders)) - np.searchsorted(moments[leaders], moments[leaders])
            leaders = leaders[rank < most]
        return Chosen(moments[leaders], rows[leaders], sides[leaders])

    def arms(self, extent: Extent, strays: int | None = None) -> Arms:
        """With `strays`, only so many inverters act by themselves. The rest follow the sun."""
        fleet = self._fleet
        bottom = [extent.bottom] if fleet.most_import.any() else []
        first, second = np.abs(extent.given[..., 0]), np.abs(extent.given[..., 1])
        lengths = np.concatenate([extent.top, first, *bottom, second], axis=1).astype(np.float32)
        if strays is None:
            return Arms(lengths, lengths[None], None)
        full_at = (extent.top / fleet.rating.clip(min=1e-300)).clip(max=1)
        suns = np.quantile(full_at, _SUN_QUANTILES, axis=1)
        suns = np.concatenate([0 * suns[:1], suns])[:, :, None]
        followed = np.minimum(extent.top, suns * fleet.rating).astype(np.float32)
        weights = np.concatenate([np.tile(lengths, (len(suns), 1, 1)), followed], axis=2)
        return Arms(lengths, weights, strays)

    def _swing(self, lengths: Floats) -> Floats:
        """Σ|slope|·|S| of each row: (moments, arms) → (moments, rows)."""
        by_thing = summed(lengths, self._thing_of, self._by_thing.shape[1]).astype(np.float32)
        parts = np.array_split(self._by_thing, 1 + self._by_thing.size // _ENTRIES_AT_ONCE)
        swing: Floats = np.concatenate([by_thing @ np.abs(part).T for part in parts], axis=1)
        return swing.clip(min=1e-12)

    def _pushes(self, wanted: Bools, strays: int | None) -> Iterator[tuple[Ints, Floats]]:
        """Rows, group by group, and their table: (rows, sides, weights)."""
        for is_round, sides in ((False, 1), (True, SIDES)):
            family = np.flatnonzero(self.is_round == is_round)
            family = family[np.argsort(self._group[family], kind="stable")]
            rows, per_row = family[wanted[family]], sides * len(self._thing_of)
            if len(family) * per_row > _KEPT_ENTRIES:
                for some in np.array_split(rows, 1 + len(rows) * per_row // _ENTRIES_AT_ONCE):
                    if len(some):
                        yield some, self._table(some, sides, strays)
            elif len(rows):
                if (is_round, strays) not in self._tables:
                    self._tables[is_round, strays] = self._table(family, sides, strays)
                yield rows, self._tables[is_round, strays][wanted[family]]

    def _table(self, rows: Ints, sides: int, strays: int | None) -> Floats:
        """How far each arm raises each row at most, and then each inverter that follows the sun.

        The strays are taken to be those that move the row most, whatever their limits.
        """
        slopes = self._by_thing[rows][:, self._thing_of].conj() * self._heading
        parts, turns = np.stack([slopes.real, slopes.imag], axis=1), _TURNS[:sides]
        push: Floats = np.c_[turns.real, -turns.imag] @ parts
        if self._q_per_p.any():
            push += np.abs(np.c_[turns.imag, turns.real] @ parts) * self._q_per_p
        if strays is None:
            np.maximum(push, 0, out=push)
            return push

        count = self._fleet.count
        size = np.abs(push[:, :, :count]) * ~self._fleet.always_strays
        least = np.partition(size, -strays, axis=2)[:, :, [-strays]] if strays else np.inf
        follows = (size < least) & ~self._fleet.always_strays
        followers = push[:, :, :count] * follows
        np.maximum(push, 0, out=push)
        push[:, :, :count] *= ~follows
        return np.concatenate([push, followers], axis=2)

    def _turned_slopes(self) -> Complexes:
        """(rows, things). A row that is not round is turned, so its excess is the real part."""
        network, limits = self._fleet.case.network, self._limits
        ports = self._fleet.case.inverters.ports.tocsc()
        no_load = limits.phasors(np.zeros(network.port_count, complex))
        bearings = [bound.quantity.bearing(no_load[rows]) for bound, rows in limits.spans]
        turn = np.where(self.is_round, 1, limits.sign * np.concatenate(bearings).conj())
        slopes = np.empty((len(no_load), ports.shape[1]), np.complex64)
        for first in range(0, ports.shape[1], _THINGS_AT_ONCE):
            some = slice(first, first + _THINGS_AT_ONCE)
            current = _NUDGE * ports[:, some].toarray().T / network.port_voltage.offset.conj()
            slopes[:, some] = ((limits.phasors(current) - no_load) * (turn / _NUDGE)).T
        return slopes

    def _groups(self) -> Ints:
        """A random sketch of each row's slopes keeps their cosines, and is quicker to compare."""
        parts = self._by_thing.view(np.float32)
        if parts.shape[1] > _SKETCH_SIZE:
            random = np.random.default_rng(0).standard_normal((parts.shape[1], _SKETCH_SIZE))
            parts = parts @ random.astype(np.float32)
        return alike_groups(self._limits, parts)


def _within(reach: Reach, height: Floats) -> Bools:
    """`height` is (moments, rows, sides): how far past its ceiling, as a share of its swing."""
    near = height > -reach.peaks
    if height.shape[2] == 1:
        return near
    near &= (height >= np.roll(height, 1, axis=2)) & (height > np.roll(height, -1, axis=2))
    if np.isfinite(reach.all_round):
        near |= _EVERY_THIRD_SIDE & (height > -reach.all_round)
    return near
