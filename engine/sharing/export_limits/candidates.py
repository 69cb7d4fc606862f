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
from engine.sharing.export_limits.fleet import Fleet
from engine.sharing.export_limits.sets import Extent

SIDES = 24
"""A round limit is looked at along this many bearings."""

_TURNS = np.exp(2j * np.pi * np.arange(SIDES) / SIDES).astype(np.complex64)
# A circle that is nearly filled all round has its peaks wherever the power flow bends most. So
# every few sides count too, if they are within this share of their swing of the ceiling.
_EVERY_NTH_SIDE, _ALL_ROUND = 3, 0.04
_NUDGE, _THINGS_AT_ONCE = 1e-4, 64
# The most entries of a table that is kept between calls, and of one that is made and dropped.
_KEPT_ENTRIES, _ENTRIES_AT_ONCE = 8_000_000, 2_000_000
_SKETCH_SIZE = 48


class Chosen(NamedTuple):
    moments: Ints  # positions in the arrays that were ranked
    rows: Ints  # among the key rows
    sides: Ints


class Candidates:
    """Each key row's phasor changes by Σ by_thing·conj(ΔS), with ΔS the things' powers."""

    def __init__(self, fleet: Fleet, key_limits: Limits) -> None:
        self._fleet, self._limits = fleet, key_limits
        self.is_round: Bools = np.isin(key_limits.kind, ROUND_KINDS)
        self._by_thing = self._turned_slopes()
        self._size = np.abs(self._by_thing)
        self._group = self._groups()
        self._tables: dict[bool, Floats] = {}

        # An arm is one way in which a thing can go from zero. A load's is at its usual angle.
        things = np.arange(self._by_thing.shape[1])
        both_ways = things[0 if fleet.most_import.any() else fleet.count :]
        self._arm_of: Ints = np.r_[things[: fleet.count], things[fleet.count :], both_ways]
        heading = np.ones(len(things), np.complex64)
        if unknown := fleet.case.uncertainty:
            ends = unknown.ends(np.array([complex(d.p_kw, d.q_kvar) for d in self._loads]))
            heading[-len(ends) :] = np.exp(1j * np.angle(ends))
        self._heading = np.r_[heading, -heading[both_ways]]
        self._q_per_p = np.pad(fleet.q_per_p, (0, len(things) - fleet.count))[self._arm_of]

    @property
    def _loads(self) -> tuple:  # type: ignore[type-arg]
        return self._fleet.case.network.feeder.loads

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
        return along - np.where(self.is_round, self._limits.value, 0)[chosen.rows]

    def fullest(
        self, starts: Complexes, ceiling: Floats, extent: Extent, doubt: float, all_round: bool
    ) -> Chosen:
        """Of each group of rows that are alike, the fullest, if it may reach its ceiling.

        A row's *swing* is Σ|slope|·|S|, and its estimate may be off by `doubt` times that. A round
        limit is taken at its peaks, or with `all_round` at every few sides.
        """
        arms = self._arm_lengths(extent)
        swing = (
            arms @ self._size[:, self._arm_of].T if self._has_two_arms else arms @ self._size.T
        ).clip(min=1e-12)
        circle = np.where(self.is_round, self._limits.value, 0)
        room = (ceiling + circle).astype(np.float32)
        nearest = np.where(self.is_round, np.abs(starts), starts.real)
        in_reach = (nearest + (1 + doubt + self._q_per_p.max()) * swing > room).any(axis=0)

        found = []
        for rows, table in self._pushes(in_reach):
            sides = table.shape[1]
            height = (arms @ table.reshape(-1, table.shape[2]).T).reshape(len(arms), -1, sides)
            start = starts[:, rows].astype(np.complex64)
            height += (
                (start.real - room[:, rows])[..., None]
                if sides == 1
                else (
                    start.real[..., None] * _TURNS.real
                    + start.imag[..., None] * _TURNS.imag
                    - room[:, rows, None]
                )
            )
            height /= swing[:, rows, None]
            moments, places, chosen_sides = np.nonzero(_eligible(height, doubt, all_round))
            found.append(
                (moments, rows[places], chosen_sides, height[moments, places, chosen_sides])
            )
        if not found:
            return Chosen(*np.zeros((3, 0), np.intp))
        moments, rows, sides_of, heights = map(np.concatenate, zip(*found, strict=True))
        label = (moments * len(self._group) + self._group[rows]) * SIDES + sides_of
        leaders = highest_of_each(label, heights)
        return Chosen(moments[leaders], rows[leaders], sides_of[leaders])

    @property
    def _has_two_arms(self) -> bool:
        return len(self._arm_of) > self._by_thing.shape[1]

    def _arm_lengths(self, extent: Extent) -> Floats:
        bottom = [extent.bottom] if self._fleet.most_import.any() else []
        first, second = np.abs(extent.given[..., 0]), np.abs(extent.given[..., 1])
        return np.concatenate([extent.top, first, *bottom, second], axis=1).astype(np.float32)

    def _pushes(self, wanted: Bools) -> Iterator[tuple[Ints, Floats]]:
        """Rows, and how far each arm raises them at most: (rows, sides, arms)."""
        for is_round, sides in ((False, 1), (True, SIDES)):
            family = np.flatnonzero(self.is_round == is_round)
            per_row = sides * len(self._arm_of)
            if len(family) * per_row <= _KEPT_ENTRIES:
                if is_round not in self._tables:
                    self._tables[is_round] = self._table(family, sides)
                if wanted[family].any():
                    yield family[wanted[family]], self._tables[is_round][wanted[family]]
                continue
            rows, size = family[wanted[family]], max(1, _ENTRIES_AT_ONCE // per_row)
            for first in range(0, len(rows), size):
                yield rows[first : first + size], self._table(rows[first : first + size], sides)

    def _table(self, rows: Ints, sides: int) -> Floats:
        slopes = self._by_thing[rows][:, self._arm_of].conj() * self._heading
        parts = np.stack([slopes.real, slopes.imag], axis=1)
        turns = _TURNS[:sides]
        push: Floats = np.c_[turns.real, -turns.imag] @ parts
        if self._q_per_p.any():
            push += np.abs(np.c_[turns.imag, turns.real] @ parts) * self._q_per_p.astype(np.float32)
        return np.maximum(push, 0, out=push)

    def _turned_slopes(self) -> Complexes:
        """(rows, things). A row that is not round is turned, so that its excess is the real part."""
        network, limits = self._fleet.case.network, self._limits
        ports = self._fleet.case.inverters.ports.tocsc()
        no_load = limits.phasors(np.zeros(network.port_count, complex))
        bearings = (b.quantity.bearing(no_load[rows]) for b, rows in limits.spans)
        turn = np.where(self.is_round, 1, limits.sign * np.concatenate([*bearings]).conj())
        slopes = np.empty((len(no_load), ports.shape[1]), np.complex64)
        for first in range(0, ports.shape[1], _THINGS_AT_ONCE):
            some = slice(first, first + _THINGS_AT_ONCE)
            current = _NUDGE * ports[:, some].toarray().T / network.port_voltage.offset.conj()
            slopes[:, some] = ((limits.phasors(current) - no_load) * (turn / _NUDGE)).T
        return slopes

    def _groups(self) -> Ints:
        parts = self._by_thing.view(np.float32)
        if parts.shape[1] > _SKETCH_SIZE:
            random = np.random.default_rng(0).standard_normal((parts.shape[1], _SKETCH_SIZE))
            parts = parts @ random.astype(np.float32)
        return alike_groups(self._limits, parts)


def _eligible(height: Floats, doubt: float, all_round: bool) -> Bools:
    """`height` is (moments, rows, sides): how far past its ceiling, as a share of its swing."""
    near = height > -doubt
    if height.shape[2] == 1:
        return near
    every_few = np.arange(SIDES) % _EVERY_NTH_SIDE == 0
    if all_round:
        return near & every_few
    is_peak = (height >= np.roll(height, 1, axis=2)) & (height > np.roll(height, -1, axis=2))
    eligible: Bools = (near & is_peak) | (every_few & (height > -doubt * _ALL_ROUND / 0.12))
    return eligible
