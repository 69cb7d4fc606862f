"""A network with its demand, ratings and limits: what the solvers work on, all in per unit."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy import sparse

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.feeder.moments import Moment
from engine.network.inverters import Inverters
from engine.network.limits import Limits
from engine.network.model import Network
from engine.network.powerflow import FINE, Tolerance, solve_flow
from engine.settings import StudySettings


@dataclass(frozen=True)
class Points:
    """A batch of solved operating points, one a row."""

    units: Complexes  # (points, units): P + jQ of each unit
    generators: Complexes  # (points, generators)
    current: Complexes  # (points, ports); NaN where the power flow has no solution

    def __getitem__(self, rows: Ints | Bools | list[int] | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, batches: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(b, f.name) for b in batches]) for f in fields(cls)))

    def __setitem__(self, rows: Ints | Bools | list[int], points: Self) -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(points, field.name)


@dataclass(frozen=True)
class NoBaseline:
    """No dispatch meets the limits."""

    closest: Points  # the dispatch that breaks them least
    served: float = 1.0  # of demand and pinned output: below one, the voltage collapses


@dataclass(frozen=True)
class Case:
    network: Network
    limits: Limits
    demand: Complexes  # (ports,)
    load_kva: Complexes  # (loads,): the same demand, load by load
    inverters: Inverters
    tolerance: Tolerance = FINE

    @property
    def rating(self) -> Floats:
        return self.inverters.rating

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
        power = self.inverters.onto(-self.demand, units)
        np.add.at(power.T, network.generator_ports, generators.T)
        return Points(units, generators, solve_flow(network, power, guess, self.tolerance))


def build_case(network: Network, limits: Limits, settings: StudySettings, moment: Moment) -> Case:
    scale = settings.pv_scale / network.base_kva
    rating = scale * np.array([unit.rating_kva for unit in network.feeder.units])
    p_min = np.full(len(rating), 0 if settings.no_import else -np.inf)
    available = moment.available_kw * scale if scale else moment.available_kw
    # An operator's limit is the network's, so the sun does not cap it.
    p_max = available if settings.mode == "paper" else np.full(len(rating), np.inf)
    units = np.arange(len(rating))
    ports = sparse.csr_array(
        (np.ones(len(units)), (network.unit_ports, units)), shape=(network.port_count, len(units))
    )
    load_kva = settings.load_scale * moment.demand_kva
    demand = port_demand(network, load_kva)
    return Case(
        network, limits, demand, load_kva, Inverters(rating, p_min, p_max, available, ports)
    )


def port_demand(network: Network, demand_kva: Complexes) -> Complexes:
    """The loads, summed at their ports: (loads,) → (ports,)."""
    demand = np.zeros(network.port_count, complex)
    np.add.at(demand, network.load_ports, demand_kva / network.base_kva)
    return demand


def idle_generators(network: Network) -> Complexes:
    """Each generator as near zero as its bounds allow: (1, generators)."""
    idle = [
        complex(np.clip(0, g.p_min_kw, g.p_max_kw), np.clip(0, g.q_min_kvar, g.q_max_kvar))
        for g in network.feeder.generators
    ]
    return np.array([[power / network.base_kva for power in idle]], complex)
