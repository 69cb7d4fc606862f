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
from engine.feeder.schema import Feeder, Load
from engine.network.case import idle_generators, port_demand
from engine.network.limits import Limits
from engine.network.powerflow import COARSE, fixed_point
from engine.results.customers import limited_homes
from engine.sharing.allocation import NONE
from engine.sharing.export_limits.ceilings import allowed_excess
from engine.sharing.export_limits.rules import BYSTANDER
from engine.studies.prepared import PreparedStudy
from engine.studies.remedies.trial import Trial

_SIDES = np.exp(2j * np.pi * np.arange(24) / 24)
# The linear model may take this share off the worst-off home where the real limits lose nothing,
# and may find a broken limit this much worse, in per unit, where it is not.
_DOUBT, _WORSE = 0.01, 3e-4
# Besides the rows that set limits, so many of each kind are watched: those that demand fills most.
_FULLEST_AT_ZERO = 12
# A cut that is less full than this holds nobody back, however one home moves.
_NEARLY_EMPTY = 0.4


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
    total, least = np.transpose([model.outcome(k) for k in range(len(moves))])
    fair = least >= (1 - _DOUBT) * base.issued.totals().least_export_kw
    by_total, by_least = np.lexsort((-total, ~fair)), np.lexsort((-total, -least.round(3)))
    chosen = [
        k for k in dict.fromkeys([*by_least[: count // 4], *by_total]) if np.isfinite(total[k])
    ]
    return [moves[k] for k in chosen[:count]]


class _LinearModel:
    """Each watched row's phasor is phasor + Σ by_port·conj(ΔS). Curves and tolerances are left out.

    A cut is such a row, seen along one bearing. A home's limit is taken to change with the room
    over the use of the fullest cut that it pushes.
    """

    def __init__(self, base: Trial, moves: Sequence[Move]) -> None:
        feeder, self._moves, homes = base.feeder, moves, base.issued.homes
        stubs = [
            Load(bus=(move.service or [move.customer.bus])[-1], phase=move.phase, p_kw=0, q_kvar=0)
            for move in moves
        ]
        with_stubs = feeder.model_copy(update={"loads": (*feeder.loads, *stubs)})
        prepared = PreparedStudy(with_stubs, base.settings)
        network = prepared.network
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

        is_round = np.isin(limits.kind, ROUND_KINDS)
        flat, circles = np.flatnonzero(~is_round), np.flatnonzero(is_round)
        self._row = np.r_[flat, circles.repeat(len(_SIDES))]
        along = np.where(self._is_source, 1, np.exp(1j * np.angle(self._phasor)))[flat]
        self._turn = limits.sign[self._row] * np.r_[along, np.tile(_SIDES, len(circles))].conj()

        # What each customer's inverters add to each cut, at their present limits.
        every = customers(feeder)
        self._index = {customer.name: k for k, customer in enumerate(every)}
        output = homes.unit_kw[0] / network.base_kva
        self._output = np.array([output[customer.units].sum() for customer in every])
        self._used = np.transpose(
            [
                (self._slopes(network.unit_ports[c.units]) @ output[c.units]).clip(min=0)
                for c in every
            ]
        )
        per_kw = self._used / self._output.clip(min=1e-12)
        self._least_push = BYSTANDER * per_kw.max(axis=1)
        self._pushes: Bools = per_kw > self._least_push[:, None]
        self._in_all = self._used.sum(axis=1)

        self._limited = np.array([self._index[home.name] for home in limited_homes(feeder)])
        self._limit_kw = homes.generation_kw[0]
        fleet = base.prepared.export_model.fleet
        self._most_kw = fleet.by_home(fleet.most_export) * network.base_kva
        self._excess = self._at_zero(None)[1]
        headroom = self._headroom(None)
        self._before = np.where(homes.held_back[0], headroom, headroom.clip(max=1))

    def outcome(self, k: int) -> tuple[float, float]:
        """The total and the least limit after a move. They are −∞ if demand would break more."""
        if (self._at_zero(k)[1] > self._excess.clip(min=0) + _WORSE).any():
            return -np.inf, -np.inf
        limits_kw = np.minimum(self._limit_kw * self._headroom(k) / self._before, self._most_kw)
        return limits_kw.sum(), limits_kw.min()

    def _slopes(self, ports: Ints) -> Floats:
        """Of the cuts, in the active power at these ports."""
        slopes: Floats = (self._turn[:, None] * self._by_port[:, ports][self._row]).real
        return slopes

    def _at_zero(self, k: int | None) -> tuple[Complexes, Floats]:
        """Each row's phasor and excess with no export. Those of a rewired service line are gone."""
        limits, phasor = self._limits, self._phasor
        if k is not None:
            loads = self._moves[k].customer.loads
            change = (
                self._by_port[:, self._load_ports[loads]] - self._by_port[:, self._new_port[[k]]]
            )
            phasor = phasor + change @ self._demand[loads].conj()
        value = np.where(self._is_source, phasor.real, np.abs(phasor))
        excess = limits.sign * (value - limits.value)
        if k is not None:
            excess[np.isin(self._bus, self._moves[k].service[:-1])] = -np.inf
        return phasor, excess

    def _headroom(self, k: int | None) -> Floats:
        """For each home with a limit, the least room over use among the cuts that it pushes."""
        limits, (phasor, excess) = self._limits, self._at_zero(k)
        allowed = np.where(np.isinf(excess), 1e6, allowed_excess(limits, 0 * limits.value, excess))
        start = (self._turn * phasor[self._row]).real - (limits.sign * limits.value)[self._row]
        room, used, pushes = (allowed[self._row] - start).clip(min=1e-6), self._in_all, self._pushes
        if k is not None:
            mover = self._index[self._moves[k].customer.name]
            push = self._slopes(self._new_port[[k]])[:, 0].clip(min=0)
            used = used - self._used[:, mover] + push * self._output[mover]
            pushes = pushes.copy()
            pushes[:, mover] = push > self._least_push
        fullness = used / room
        telling = np.flatnonzero(fullness > _NEARLY_EMPTY)
        fullest = (pushes[telling] * fullness[telling, None]).max(axis=0, initial=_NEARLY_EMPTY)
        headroom: Floats = 1 / fullest[self._limited]
        return headroom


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
