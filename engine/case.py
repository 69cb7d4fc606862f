"""A network with its demand, ratings and limits: what the solvers work on, all in per unit."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.limits import Limits
from engine.network.model import Network
from engine.network.powerflow import solve_flow


@dataclass(frozen=True)
class Points:
    """A batch of solved operating points, one a row."""

    units: Complexes  # (points, units): P + jQ of each unit
    generators: Complexes  # (points, generators)
    current: Complexes  # (points, ports); NaN where the power flow has no solution

    def __getitem__(self, rows: Ints | Bools | list[int]) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __setitem__(self, rows: Ints | Bools | list[int], points: Self) -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(points, field.name)


@dataclass(frozen=True)
class Case:
    network: Network
    limits: Limits
    demand: Complexes  # (ports,)
    rating: Floats  # (units,)

    @property
    def redispatchable(self) -> bool:
        """Whether a generator is free to move, so that the units alone do not fix the flows."""
        return any(
            g.p_min_kw < g.p_max_kw or g.q_min_kvar < g.q_max_kvar
            for g in self.network.feeder.generators
        )

    def flow(
        self, units: Complexes, generators: Complexes, guess: Complexes | None = None
    ) -> Points:
        """Solve the power flow at each row of `units` and `generators`."""
        network = self.network
        power = np.tile(-self.demand, (len(units), 1))
        np.add.at(power.T, network.unit_ports, units.T)
        np.add.at(power.T, network.generator_ports, generators.T)
        return Points(units, generators, solve_flow(network, power, guess))


def build_case(network: Network, limits: Limits, load_scale: float, pv_scale: float) -> Case:
    rating = np.array([unit.rating_kva for unit in network.feeder.units]) / network.base_kva
    return Case(network, limits, port_demand(network, load_scale), pv_scale * rating)


def port_demand(network: Network, load_scale: float) -> Complexes:
    """The loads, summed at their ports: (ports,)."""
    demand = np.zeros(network.port_count, complex)
    for port, load in zip(network.load_ports, network.feeder.loads, strict=True):
        demand[port] += load_scale * complex(load.p_kw, load.q_kvar) / network.base_kva
    return demand
