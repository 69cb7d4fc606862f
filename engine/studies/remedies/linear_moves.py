"""Estimates the limits after each move of a customer to another phase, on a linear model.

A move only changes which column of Z a customer's demand and inverters enter by. So one network,
with a port for every phase that a customer could take, serves all the moves. Curves, tolerances and
the sky are left out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.audit.linear import ROUND_KINDS
from engine.feeder.customers import customers
from engine.feeder.fields import Phase
from engine.feeder.schema import Load
from engine.network.case import idle_generators, port_demand
from engine.network.limits import Limits
from engine.network.powerflow import COARSE, fixed_point
from engine.sharing.allocation import NONE
from engine.sharing.export_limits.ceilings import allowed_excess
from engine.sharing.export_limits.nash import nash
from engine.sharing.export_limits.rules import BYSTANDER, Capacity, in_stages
from engine.studies.prepared import PreparedStudy
from engine.studies.remedies.trial import Trial

_SIDES = np.exp(2j * np.pi * np.arange(24) / 24)
# The model may find a broken limit this much worse, in per unit, where it is not.
_WORSE = 3e-4
# Besides the rows that set limits, so many of each kind are watched: those that demand fills most.
_FULLEST_AT_ZERO = 12
# A cut that is less full than this holds nobody back, however one home moves.
_NEARLY_EMPTY = 0.5
_ROUNDS, _MOVES_AT_ONCE = 3, 32


class Reconnection(NamedTuple):
    customer: int  # its position among the feeder's
    bus: str
    phase: Phase
    rewired: list[str]  # the buses whose rows are gone afterwards


class _Cuts(NamedTuple):
    """After one move. A cut is a watched row, seen along one bearing."""

    room: Floats
    mover: int
    push: Floats  # of the mover


class LinearMoves:
    """Each watched row's phasor is phasor + Σ by_port·conj(ΔS). Limits are each customer's."""

    def __init__(self, base: Trial, moves: Sequence[Reconnection]) -> None:
        feeder, self._moves, self._settings = base.feeder, moves, base.settings
        stubs = [Load(bus=move.bus, phase=move.phase, p_kw=0, q_kvar=0) for move in moves]
        with_stubs = feeder.model_copy(update={"loads": (*feeder.loads, *stubs)})
        prepared = PreparedStudy(with_stubs, base.settings)
        network, self._customers = prepared.network, customers(feeder)
        self._load_ports, self._new_port = np.split(network.load_ports, [len(feeder.loads)])
        self._demand = base.case.load_kva / network.base_kva
        power = -port_demand(network, np.pad(base.case.load_kva, (0, len(stubs))))
        np.add.at(power, network.generator_ports, idle_generators(network)[0])
        (current,) = fixed_point(network.sparse_port_voltage, power[None], tolerance=COARSE)

        rows = _watched_rows(base, prepared.every_limit, current)
        self._limits = limits = prepared.every_limit.take(rows)
        tangents = [
            bound.quantity.tangent(
                np.tile(current, (len(bound.places), 1)), np.arange(len(bound.places))
            )
            for bound, _ in limits.spans
        ]
        self._phasor, by_current = map(np.concatenate, zip(*tangents, strict=True))
        self._by_port = by_current / network.sparse_port_voltage.at(current).conj()
        self._bus = np.array([row.place.bus for row in limits.rows])
        self._is_source = np.char.startswith(limits.kind, "source")
        self._excess = self._at_zero(None)[1]

        is_round = np.isin(limits.kind, ROUND_KINDS)
        flat, circles = np.flatnonzero(~is_round), np.flatnonzero(is_round)
        self._row = np.r_[flat, circles.repeat(len(_SIDES))]
        along = np.where(self._is_source, 1, np.exp(1j * np.angle(self._phasor)))[flat]
        self._turn = limits.sign[self._row] * np.r_[along, np.tile(_SIDES, len(circles))].conj()

        # A passive unit's limit is its sun, and it gets all of that.
        output = base.issued.homes.unit_kw[0] / network.base_kva
        is_passive = np.array([unit.passive for unit in feeder.units])
        most = np.where(is_passive, output, base.case.inverters.most_export())
        self._now, self._low, self._most = (
            np.array([values[customer.units].sum() for customer in self._customers])
            for values in (output, output * is_passive, most)
        )
        self._has_limit = np.array([not is_passive[c.units].all() for c in self._customers])
        by_customer = [
            self._slopes(network.unit_ports[c.units]) @ most[c.units] for c in self._customers
        ]
        self._push = np.transpose(by_customer).clip(min=0) / self._most.clip(min=1e-12)
        self._least_push = BYSTANDER * self._push.max(axis=1)

    def outcomes(self) -> tuple[Floats, Floats]:
        """The total and the least limit after each move, as shares of those with none.

        They are −∞ where demand alone would break a limit, or one that it breaks would get worse.
        """
        unmoved = self._shared([None])[0]
        total, least = np.full((2, len(self._moves)), -np.inf)
        allowed = self._excess.clip(min=0) + _WORSE
        harmless = [k for k in range(len(self._moves)) if (self._at_zero(k)[1] <= allowed).all()]
        for first in range(0, len(harmless), _MOVES_AT_ONCE):
            some = harmless[first : first + _MOVES_AT_ONCE]
            limits = self._shared(some)
            total[some] = limits.sum(axis=1) / max(unmoved.sum(), 1e-12)
            least[some] = limits.min(axis=1) / max(unmoved.min(), 1e-12)
        return total, least

    def _shared(self, moves: Sequence[int | None]) -> Floats:
        """(moves, homes with a limit). Each move is a moment to the rule."""
        after, shape = [self._cuts(k) for k in moves], (len(moves), len(self._now))
        limits, chosen = np.broadcast_to(self._now, shape), [np.zeros(0, np.intp)] * len(moves)
        for _ in range(_ROUNDS):
            chosen = list(map(np.union1d, chosen, map(self._fullest, after, limits)))
            push = np.zeros((len(moves), 1 + max(map(len, chosen)), shape[1]))
            room = np.ones(push.shape[:2])
            for k, (cuts, some) in enumerate(zip(after, chosen, strict=True)):
                push[k, : len(some)], room[k, : len(some)] = self._push[some], cuts.room[some]
                push[k, : len(some), cuts.mover] = cuts.push[some]
            low, most = np.broadcast_to(self._low, shape), np.broadcast_to(self._most, shape)
            capacity = Capacity(push, room, low, most, np.ones(shape), np.full(len(moves), np.inf))
            if "nash" in self._settings.methods:
                limits = nash(capacity, self._settings.guarantee_pct / 100).limits
            else:
                limits = in_stages(capacity).limits
        return limits[:, self._has_limit]

    def _fullest(self, cuts: _Cuts, limits: Floats) -> Ints:
        """For each customer, the fullest of the cuts that it pushes."""
        moved = (cuts.push - self._push[:, cuts.mover]) * limits[cuts.mover]
        fullness = (self._push @ limits + moved) / cuts.room
        order = np.argsort(-fullness)[: max(1, np.count_nonzero(fullness > _NEARLY_EMPTY))]
        pushes = self._push[order] > self._least_push[order, None]
        pushes[:, cuts.mover] = cuts.push[order] > self._least_push[order]
        return np.unique(order[pushes.argmax(axis=0)])

    def _cuts(self, k: int | None) -> _Cuts:
        limits, (phasor, excess) = self._limits, self._at_zero(k)
        allowed = np.where(np.isinf(excess), 1e6, allowed_excess(limits, 0 * limits.value, excess))
        start = (self._turn * phasor[self._row]).real - (limits.sign * limits.value)[self._row]
        room = (allowed[self._row] - start).clip(min=1e-6)
        if k is None:
            return _Cuts(room, 0, self._push[:, 0])
        push = self._slopes(self._new_port[[k]])[:, 0].clip(min=0)
        return _Cuts(room, self._moves[k].customer, push)

    def _slopes(self, ports: Ints) -> Floats:
        """Of the cuts, in the active power at these ports."""
        slopes: Floats = (self._turn[:, None] * self._by_port[:, ports][self._row]).real
        return slopes

    def _at_zero(self, k: int | None) -> tuple[Complexes, Floats]:
        """Each row's phasor and excess with no export."""
        limits, phasor = self._limits, self._phasor
        if k is not None:
            loads = self._customers[self._moves[k].customer].loads
            old, new = (
                self._by_port[:, self._load_ports[loads]],
                self._by_port[:, self._new_port[[k]]],
            )
            phasor = phasor + (old - new) @ self._demand[loads].conj()
        value = np.where(self._is_source, phasor.real, np.abs(phasor))
        excess = limits.sign * (value - limits.value)
        if k is not None:
            excess[np.isin(self._bus, self._moves[k].rewired)] = -np.inf
        return phasor, excess


def _watched_rows(base: Trial, limits: Limits, current: Complexes) -> Ints:
    """Those that set limits or that demand fills most, and the same kinds beside them.

    So a home that moves is seen on its new phase, and by the limits that would bind next.
    """
    in_force = np.isin(limits.kind, base.case.limits.kind)
    excess, binding = limits.excess(current), base.issued.homes.row[0]
    fullest = [
        rows[np.argsort(-excess[rows])[:_FULLEST_AT_ZERO]]
        for rows in limits.split(np.arange(len(excess)))
    ]
    chosen = np.concatenate([binding[binding != NONE], *fullest])
    buses = {limits.rows[row].place.bus for row in chosen[in_force[chosen]]}
    return np.flatnonzero(in_force & [row.place.bus in buses for row in limits.rows])
