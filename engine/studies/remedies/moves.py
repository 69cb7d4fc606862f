"""Ranks every move of a customer to another phase, on a linear model of the limits.

A move only changes which column of Z a customer's demand and inverters enter by. So one network,
with a port for every phase that a customer could take, serves all the moves.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.audit.linear import ROUND_KINDS
from engine.feeder.changes import PhaseMove, other_phases, service_line
from engine.feeder.customers import Customer, customers
from engine.feeder.fields import Phase
from engine.feeder.moments import Moment
from engine.feeder.schema import Feeder, Load
from engine.network.case import idle_generators
from engine.network.key_rows import key_rows
from engine.sharing.export_first.ceilings import allowed_excess
from engine.sharing.export_first.filling import fill, leaving_room_for_q, set_aside
from engine.sharing.export_first.problem import ExportProblem
from engine.studies.prepared import PreparedStudy
from engine.studies.remedies.trial import Trial

_SIDES = np.exp(2j * np.pi * np.arange(24) / 24)
# Only this many moves are shared out in full: those that most relieve the cuts that bind.
_FILLED, _NEW_CUTS, _ROUNDS = 120, 6, 5
# The linear model may take this share off the worst-off home where the full study takes nothing.
_DOUBT, _WORSE = 0.01, 3e-4


class Move(NamedTuple):
    customer: Customer
    phase: Phase
    service: list[str]  # the buses of its service line, if that has to be reconnected

    @property
    def change(self) -> PhaseMove:
        return PhaseMove(customer=self.customer.name, phase=self.phase)


def every_move(feeder: Feeder) -> list[Move]:
    return [
        Move(customer, phase, service_line(feeder, customer))
        for customer in customers(feeder)
        for phase in other_phases(feeder, customer)
    ]


def likeliest_moves(base: Trial, moves: Sequence[Move], count: int) -> list[Move]:
    """Those that promise most in total, and a few that promise most for the worst-off."""
    if len(moves) <= count:
        return list(moves)
    model = _LinearModel(base, moves)
    if not model.solved:
        return list(moves[:count])
    relief = np.array([model.relief(k) for k in range(len(moves))])
    if not len(
        tried := np.argsort(-relief, kind="stable")[: min(_FILLED, np.isfinite(relief).sum())]
    ):
        return []
    total, least = np.transpose([model.outcome(k) for k in tried])
    fair = least >= (1 - _DOUBT) * model.least
    by_total, by_least = np.lexsort((-total, ~fair)), np.lexsort((-total, -least.round(3)))
    chosen = dict.fromkeys([*by_least[: count // 4], *by_total])
    return [moves[tried[k]] for k in list(chosen)[:count]]


class _LinearModel:
    """Each key row's phasor is phasor + Σ by_port·conj(ΔS). Curves and tolerances are left out.

    A cut is a row, seen along one bearing. Its last axis is the inverters'.
    """

    def __init__(self, base: Trial, moves: Sequence[Move]) -> None:
        feeder, self._moves = base.feeder, moves
        stubs = [
            Load(bus=(move.service or [move.customer.bus])[-1], phase=move.phase, p_kw=0, q_kvar=0)
            for move in moves
        ]
        plain = base.prepared.settings.model_copy(update={"inverter_curve": "none"})
        prepared = PreparedStudy(
            feeder.model_copy(update={"loads": (*feeder.loads, *stubs)}), plain
        )
        moment = Moment(np.pad(base.moment.demand_kva, (0, len(stubs))), base.moment.available_kw)
        self._case = case = prepared.case(moment, with_vuf=plain.vuf != "off")
        network = case.network
        current = case.flow(
            np.zeros((1, len(case.rating)), complex), idle_generators(network)
        ).current
        self.solved = not np.isnan(current).any()
        if not self.solved:
            return

        self._limits = limits = key_rows(network, case.limits)[1]
        tangents = [
            b.quantity.tangent(np.repeat(current, len(b.places), 0), np.arange(len(b.places)))
            for b in limits.bounds
        ]
        self._phasor, by_current = map(np.concatenate, zip(*tangents, strict=True))
        self._by_port = by_current / network.port_voltage.at(current).conj()
        self._new_port = network.load_ports[len(feeder.loads) :]
        self._bus = np.array([row.place.bus for row in limits.rows])
        self._is_source = np.char.startswith(limits.kind, "source")

        is_round = np.isin(limits.kind, ROUND_KINDS)
        flat, rounds = np.flatnonzero(~is_round), np.flatnonzero(is_round)
        self._row = np.r_[flat, rounds.repeat(len(_SIDES))]
        along = np.where(self._is_source, 1, np.exp(1j * np.angle(self._phasor)))[flat]
        self._turn = limits.sign[self._row] * np.r_[along, np.tile(_SIDES, len(rounds))].conj()

        problem = ExportProblem(
            base.case,
            base.case.limits,
            base.case.flow(np.zeros((1, len(case.rating)), complex), idle_generators(network)),
        )
        self._owner, self._share, self._count = problem.inverter_of, problem.share, problem.count
        own = problem.search.case.inverters
        self._most, self._rating = own.most_export()[: self._count], own.rating[: self._count]
        self._passive = problem.search.given[: self._owner.max() + 1 - self._count, 0].real
        weights = np.array([unit.weight or 0 for unit in base.scenario.units])
        by_weight = base.scenario.method == "proportional"
        self._rate = problem.mean(weights) if by_weight else np.ones(self._count)
        self._home = np.zeros(self._count, np.intp)
        for k, customer in enumerate(customers(feeder)):
            inverters = self._owner[customer.units]
            self._home[inverters[inverters < self._count]] = k

        self._slopes = np.zeros((len(self._row), self._owner.max() + 1), complex)
        np.add.at(self._slopes.T, self._owner, (self._columns(network.unit_ports) * self._share).T)
        self._push = self._slopes.real.clip(min=0)
        self._excess = self._moved(None)[1]
        self._known: Ints = np.zeros(0, np.intp)
        self._limit, self._known, self._binding = self._shared(None)
        self.least = self._figures(self._limit)[1]

    def relief(self, k: int) -> float:
        """How far a move lowers the cuts that bind now, each as a share of what fills it.

        It is −∞ if demand alone would break a limit, or one that it breaks would get worse.
        """
        cuts, slopes = self._binding, self._slopes[self._binding]
        if (self._moved(k)[1] > self._excess.clip(min=0) + _WORSE).any():
            return -np.inf
        margin, _, inverters, column = self._after(k, cuts)
        before = slopes.real.clip(min=0)[:, : self._count] @ self._limit
        slopes[:, inverters] = column[:, None]
        after = slopes.real.clip(min=0)[:, : self._count] @ self._limit
        return float(((margin - after) / before.clip(min=1e-9)).clip(-1, 1).sum())

    def outcome(self, k: int) -> tuple[float, float]:
        """The total and the least export limit after a move."""
        return self._figures(self._shared(k)[0])

    def _figures(self, limit: Floats) -> tuple[float, float]:
        return limit.sum(), np.bincount(self._home, limit)[np.unique(self._home)].min()

    def _columns(self, ports: Ints, cuts: Ints | slice = slice(None)) -> Complexes:
        """The cuts' slopes in the power at these ports."""
        columns: Complexes = (
            self._turn[cuts, None] * self._by_port[:, ports][self._row[cuts]]
        ).conj()
        return columns

    def _moved(self, k: int | None) -> tuple[Complexes, Floats]:
        """Each row's phasor and excess with no export. Those of a rewired service line are gone."""
        case, limits, phasor = self._case, self._limits, self._phasor
        if k is not None:
            loads = self._moves[k].customer.loads
            left = self._by_port[:, case.network.load_ports[loads]]
            demand = case.load_kva[loads].conj() / case.network.base_kva
            phasor = phasor + (left - self._by_port[:, self._new_port[[k]]]) @ demand
        excess = limits.sign * (
            np.where(self._is_source, phasor.real, np.abs(phasor)) - limits.value
        )
        if k is not None and (service := self._moves[k].service):
            excess[np.isin(self._bus, service[:-1])] = -np.inf
        return phasor, excess

    def _after(
        self, k: int | None, cuts: Ints | slice = slice(None)
    ) -> tuple[Floats, Floats, Ints, Complexes]:
        """The cuts' margins and their rows' room; the inverters that move, and their new slopes."""
        limits, (phasor, excess) = self._limits, self._moved(k)
        inverters = np.unique(self._owner[[] if k is None else self._moves[k].customer.units])
        port = self._new_port[[k or 0]]
        allowed = np.where(np.isinf(excess), 1e6, allowed_excess(limits, limits, excess))
        rows = self._row[cuts]
        offset = (self._turn[cuts] * phasor[rows]).real - (limits.sign * limits.value)[rows]
        margin = allowed[rows] - offset - self._push[cuts, self._count :] @ self._passive
        return margin, (allowed - excess)[rows], inverters, self._columns(port, cuts)[:, 0]

    def _shared(self, k: int | None) -> tuple[Floats, Ints, Ints]:
        """The limits, the cuts that were needed to find them, and those that bind."""
        margin, room, inverters, column = self._after(k)
        count, cuts = self._count, self._known
        passive, inverters = inverters[inverters >= count], inverters[inverters < count]
        change = column.real.clip(min=0)[:, None]
        margin -= (change - self._push[:, passive]) @ self._passive[passive - count]
        change = change - self._push[:, inverters]
        for _ in range(_ROUNDS if k is not None else 10 * _ROUNDS):
            slopes = self._slopes[cuts, :count]
            slopes[:, inverters] = column[cuts, None]
            push, left = set_aside(slopes, margin[cuts], room[cuts], self._most, self._rating)
            filled, cut = fill(push, left, self._rate, 0 * self._rate, self._most)
            is_vuf: Bools = self._limits.kind[self._row[cuts]] == "vuf"
            limit, binding = (
                leaving_room_for_q(filled, cut, slopes, is_vuf, self._rate),
                cuts[cut[cut >= 0]],
            )
            used = (self._push[:, :count] @ limit + change @ limit[inverters]) / margin.clip(
                min=1e-9
            )
            used[cuts] = 0
            if not len(over := np.flatnonzero(used > 1.002)):
                break
            order = over[np.argsort(-used[over])]
            cuts = np.r_[
                cuts, order[np.unique(np.geomspace(1, len(order), _NEW_CUTS).astype(int)) - 1]
            ]
        return limit, cuts, np.unique(binding)
