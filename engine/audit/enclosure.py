"""A region that is proved to hold a power flow for every choice of one point from each set.

Solve at the centre (S°, V°) of the sets, and write V = V°(1 + δ) at each port. Then the exact
change of the currents is the linearised network's response to the drive

    d = ΔS·(1 − δ) + S·δ² / (1 + δ).

If each δ lies in a convex region, and the response to every such drive keeps each δ in its region,
Brouwer's theorem gives a solution there. `docs/margins.md` says what this assumes.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.network.case import Case
from engine.network.phasors import Linear
from engine.network.powerflow import FINE

_TABLE_SIZE = 2048  # a power of two, so that a mask wraps an index round
_SIDES = np.exp(2j * np.pi * np.arange(8) / 8)
_ROUNDS, _GROWTH, _LARGEST_DELTA, _REFINEMENTS = 60, 1.02, 0.6, 2
# Slopes are in single precision. Every rise is taken as larger by this share of its row's radius.
_ROUNDING = 1e-5


class NoProofError(Exception):
    """Its text follows "There is no proof:"."""


class Response(NamedTuple):
    """Phasors at the centre, and how each set's drive moves them: (rows,) and (rows, sets)."""

    centre: Complexes
    by_p: Complexes
    by_q: Complexes
    rest: Floats  # the most that the second-order terms move them
    radius: Floats  # the most that anything does

    def of(self, rows: Ints) -> "Response":
        return Response._make(part[rows] for part in self)


class Enclosure:
    """Raises `NoProofError` if the sets are so large that no region maps into itself."""

    def __init__(self, case: Case, sets: Complexes, generators: Complexes) -> None:
        """`sets` is (sets, vertices), and a set is the convex hull of its vertices."""
        middle = (
            sets.real.min(1) + sets.real.max(1) + 1j * (sets.imag.min(1) + sets.imag.max(1))
        ) / 2
        self._ports, self._voltage = case.inverters.ports, case.network.port_voltage
        self.current: Complexes = (
            replace(case, tolerance=FINE).flow(middle[None], generators).current[0]
        )
        if np.isnan(self.current).any():
            raise NoProofError("the power flow has no solution in the middle of the envelopes")
        voltage = self._voltage.at(self.current)
        self._currents = _response(self._voltage.matrix, voltage, self.current)

        moves = sets - middle[:, None]
        self._size, self._plain = np.abs(moves).max(axis=1), _support_table(moves)
        self._swing = self._ports @ self._size
        self._power = np.abs(voltage * self.current) + self._swing
        # The source's negative sequence is scaled by its level, which is one more product.
        self._product = np.zeros(len(voltage))
        if len(source := case.network.source_ports):
            self._product[-1] = self._power[source].prod() / 100
        self._refine(voltage)

    def response(self, phasors: Linear) -> Response:
        both = phasors.at(np.r_[self._currents, [0 * self.current, self.current]])
        by_p, by_q = np.split((both[:-2] - both[-2]).T.astype(np.complex64), 2, axis=1)
        rest = _gain(by_p, by_q) @ self._rest
        by_p, by_q = ((part @ self._ports).astype(np.complex64) for part in (by_p, by_q))
        radius = _gain(by_p, by_q) @ self._table.max(axis=1) + rest
        return Response(both[-1], by_p, by_q, rest + _ROUNDING * radius, radius * (1 + _ROUNDING))

    def rise(self, by_p: Complexes, by_q: Complexes) -> Floats:
        """The most that the drives add to the real part of these rows, but for their `rest`."""
        along, across = by_p.real.copy(), by_q.real.copy()
        entry = np.rint(np.arctan2(across, along) * (_TABLE_SIZE / (2 * np.pi))).astype(np.int32)
        entry = (entry & _TABLE_SIZE - 1) + np.arange(along.shape[1], dtype=np.int32) * _TABLE_SIZE
        sizes = np.sqrt(along**2 + across**2)
        rise: Floats = (sizes * self._table.take(entry)).sum(axis=1, dtype=float)
        return rise

    def _refine(self, voltage: Complexes) -> None:
        """First find a region by Brouwer's theorem. A solution in it lies in its image too."""
        self._set_drives(np.zeros((len(voltage), 1), complex), np.zeros(len(voltage)))
        first = self._delta_supports(voltage)
        linear = np.abs(_corners(first)).max(axis=1)
        by_p, by_q = np.split(self._voltage.matrix @ self._currents.T / voltage[:, None], 2, axis=1)
        gain, extra = _gain(by_p, by_q), np.zeros(len(voltage))
        for _ in range(_ROUNDS):
            if (delta := linear + extra).max() > _LARGEST_DELTA:
                break
            image = gain @ (self._swing * delta + self._remainder(delta))
            if (image <= extra).all():
                corners, delta = _corners(first + image[:, None]), linear + image
                for _ in range(_REFINEMENTS - 1):
                    self._set_drives(corners, delta)
                    corners = _corners(self._delta_supports(voltage))
                    delta = np.minimum(delta, np.abs(corners).max(axis=1))
                return self._set_drives(corners, delta)
            extra = _GROWTH * image + 1e-9
        raise NoProofError("the voltages swing too far, as they do near a voltage collapse")

    def _remainder(self, delta: Floats) -> Floats:
        """|S·δ² / (1 + δ)| at most, at each port."""
        remainder: Floats = self._power * delta**2 / (1 - delta) + self._product
        return remainder

    def _set_drives(self, corners: Complexes, delta: Floats) -> None:
        """The supports of ΔS·(1 − δ), for δ in the hull of its port's `corners` and within `delta`.

        A set on several ports has a δ at each, so its ΔS·δ goes with the rest.
        """
        ports = self._ports.tocsc()
        alone = np.diff(ports.indptr) == 1
        factors = 1 - alone[:, None] * corners[ports.indices[ports.indptr[:-1]]]
        shifts = np.rint(np.angle(factors) * _TABLE_SIZE / (2 * np.pi)).astype(np.intp)
        twice = np.lib.stride_tricks.sliding_window_view(np.tile(self._plain, 2), _TABLE_SIZE, 1)
        table, each = np.zeros_like(self._plain), np.arange(len(factors))
        for size, shift in zip(np.abs(factors).T.astype(np.float32), shifts.T, strict=True):
            np.maximum(table, size[:, None] * twice[each, -shift % _TABLE_SIZE], out=table)
        # Two angles are rounded to the table's, and a support changes by at most |ΔS| a radian.
        slack = 2 * np.pi / _TABLE_SIZE * self._size * np.abs(factors).max(axis=1)
        self._table = table + slack[:, None].astype(np.float32)
        self._rest = self._remainder(delta) + self._ports @ (self._size * ~alone) * delta

    def _delta_supports(self, voltage: Complexes) -> Floats:
        """How far each δ goes towards each of `_SIDES`: (ports, sides)."""
        own = self.response(self._voltage)
        turns = np.outer(_SIDES.conj(), 1 / voltage).astype(np.complex64)[:, :, None]
        rises = [self.rise(turn * own.by_p, turn * own.by_q) for turn in turns]
        supports: Floats = np.transpose(rises) + (own.rest / np.abs(voltage))[:, None]
        return supports


def _response(z: Complexes, voltage: Complexes, current: Complexes) -> Complexes:
    """ΔI for a drive of 1 at each port, then for j, from ΔI + I·conj(Z·ΔI / V) = conj(d / V)."""
    k, inverse = (current / voltage.conj())[:, None] * z.conj(), np.diag(1 / voltage.conj())
    system = np.eye(2 * len(z)) + np.block([[k.real, k.imag], [k.imag, -k.real]])
    drives = np.block([[inverse.real, inverse.imag], [inverse.imag, -inverse.real]])
    real, imaginary = np.split(np.linalg.solve(system, drives), 2)
    return np.ascontiguousarray((real + 1j * imaginary).T)


def _gain(by_p: Complexes, by_q: Complexes) -> Floats:
    """The most that a drive of size one moves a phasor, whichever way it points."""
    gain: Floats = (np.abs(by_p + 1j * by_q) + np.abs(by_p - 1j * by_q)) / 2
    return gain


def _support_table(moves: Complexes) -> Floats:
    """max (cos θ·P + sin θ·Q) over each set's vertices: (sets, angles)."""
    angles = 2 * np.pi * np.arange(_TABLE_SIZE) / _TABLE_SIZE
    directions = np.stack([np.cos(angles), np.sin(angles)]).astype(np.float32)
    table = np.zeros((len(moves), _TABLE_SIZE), np.float32)
    for vertex in np.stack([moves.real.T, moves.imag.T], axis=2).astype(np.float32):
        np.maximum(table, vertex @ directions, out=table)
    return table


def _corners(supports: Floats) -> Complexes:
    """Where the line of each side meets the next one's."""
    turn = _SIDES[1]
    across = (np.roll(supports, -1, axis=1) - supports * turn.real) / turn.imag
    corners: Complexes = _SIDES * (supports + 1j * across)
    return corners
