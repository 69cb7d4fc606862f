"""Every move of a customer to another phase, and those that are worth trying."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.feeder.changes import PhaseMove, other_phases, service_line
from engine.feeder.customers import Customer, customers
from engine.feeder.fields import Phase
from engine.feeder.schema import Feeder
from engine.studies.remedies.linear_moves import LinearMoves, Reconnection
from engine.studies.remedies.trial import Trial

# The linear model may take this share off the worst-off home where the real limits lose nothing.
_DOUBT = 0.01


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
    position = {customer.name: k for k, customer in enumerate(customers(base.feeder))}
    reconnections = [
        Reconnection(position[home.name], (service or [home.bus])[-1], phase, service[:-1])
        for home, phase, service in moves
    ]
    total, least = LinearMoves(base, reconnections).outcomes()
    is_unfair = least < 1 - _DOUBT
    by_total, by_least = np.lexsort((-total, is_unfair)), np.lexsort((-total, -least.round(3)))
    ranked = dict.fromkeys([*by_least[: count // 4], *by_total])
    return [moves[k] for k in ranked if np.isfinite(total[k])][:count]
