"""A network with its demand, ratings and limits: what the solvers work on, all in per unit."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from scipy import sparse

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.feeder.moments import Moment
from engine.network.curves import Curves, build_curves
from engine.network.inverters import Inverters
from engine.network.limits import Limits
from engine.network.model import Network
from engine.network.powerflow import FINE, Tolerance, power_gradient, solve_flow
from engine.network.uncertainty import Deviation, Uncertainty, build_uncertainty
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
    passive: tuple[int, ...] = ()  # the units that get no envelope
    curves: Curves | None = None
    uncertainty: Uncertainty | None = None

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
        power = self._port_power(units, generators)
        if len(network.source_ports):  # the upstream unbalance is a share of the source's level
            power[:, -1] *= 1 + power[:, -2].real / 100
        if self.curves:
            current = self.curves.flow(power, units, guess, self.tolerance)
        else:
            current = solve_flow(network, power, guess, self.tolerance)
        return Points(units, generators, current)

    def _port_power(self, units: Complexes, generators: Complexes) -> Complexes:
        power = self.inverters.onto(-self.demand, units)
        np.add.at(power.T, self.network.generator_ports, generators.T)
        return power

    def slopes(self, points: Points, gradient: Complexes) -> Complexes:
        """A gradient in the currents as slopes in the units: (points, ports) → (points, units)."""
        network, current, through_curves = self.network, points.current, None
        if self.curves:
            by_port, through_curves = self.curves.slopes(
                points.units, current, gradient, self.tolerance
            )
        else:
            by_port = power_gradient(network, current, gradient, self.tolerance)
        if len(network.source_ports):
            level = 100 + current[:, -2].real
            by_port[:, -2] += by_port[:, -1] * current[:, -1].conj() / level
            by_port[:, -1] *= level / 100
        slopes: Complexes = by_port @ self.inverters.ports
        return slopes if through_curves is None else slopes + through_curves

    def delivered(self, points: Points) -> Complexes:
        """What the units produce, which curves may make other than their set points."""
        if not (curves := self.curves):
            return points.units
        asked = curves.asked(points.units)
        voltage = curves.sensed(curves.voltage.at(points.current))
        change = np.nan_to_num(curves.power(asked, voltage) - asked)
        delivered: Complexes = points.units + change @ (curves.command > 0)
        return delivered

    def resting(self, units: Complexes) -> Complexes:
        """The same set points, with each unit that can switch off doing so at zero output."""
        return (
            np.where(units == 0, self.curves.off_points(self.rating), units)
            if self.curves
            else units
        )

    def with_demand(self, load_kva: Complexes) -> Self:
        return replace(self, demand=port_demand(self.network, load_kva), load_kva=load_kva)

    def deviating(self, by: Deviation) -> "Case":
        """With demand and the source at one point of their tolerances."""
        load_kva = self.load_kva * (1 + by.load_pct / 100)
        demand = port_demand(self.network, load_kva)
        if len(self.network.source_ports):
            demand[-2:] = -np.conj([by.level_pct, by.negative_pct])
        return replace(self, demand=demand, load_kva=load_kva, uncertainty=None)


class ManyMoments(Case):
    """A case whose points each have a demand of their own, so that moments share one batch.

    A point's `generators` then hold all the power that stays fixed at each port, demand included.
    """

    def _port_power(self, units: Complexes, generators: Complexes) -> Complexes:
        power: Complexes = generators + (self.inverters.ports @ units.T).T
        return power

    def slopes(self, points: Points, gradient: Complexes) -> Complexes:
        """Each to the same relative accuracy, whatever else is in the batch."""
        size = np.abs(gradient).max(axis=1, keepdims=True, initial=1e-30)
        slopes: Complexes = size * super().slopes(points, gradient / size)
        return slopes


def build_case(network: Network, limits: Limits, settings: StudySettings, moment: Moment) -> Case:
    load_kva = settings.load_scale * moment.demand_kva
    inverters = _inverters(network, settings, moment.available_kw)
    case = Case(network, limits, port_demand(network, load_kva), load_kva, inverters)
    if settings.mode == "paper":
        return case
    return replace(
        case,
        passive=tuple(k for k, unit in enumerate(network.feeder.units) if unit.passive),
        curves=build_curves(network, inverters, settings.inverter_curve),
        uncertainty=build_uncertainty(network, settings),
    )


def _inverters(network: Network, settings: StudySettings, available_kw: Floats) -> Inverters:
    scale, units = settings.pv_scale / network.base_kva, network.feeder.units

    def bound(name: str, default: float) -> Floats:
        values = (getattr(unit, name) for unit in units)
        return np.array([default if value is None else scale * value for value in values], float)

    available = available_kw * scale if scale else available_kw
    p_max, each = bound("p_max_kw", np.inf), np.arange(len(units))
    return Inverters(
        rating=scale * np.array([unit.rating_kva for unit in units]),
        p_min=np.zeros(len(units)) if settings.no_import else bound("p_min_kw", -np.inf),
        # An operator's limit is the network's, so the sun does not cap it.
        p_max=np.minimum(p_max, available) if settings.mode == "paper" else p_max,
        q_min=bound("q_min_kvar", -np.inf),
        q_max=bound("q_max_kvar", np.inf),
        available=available,
        ports=sparse.csr_array(
            (np.ones(len(each)), (network.unit_ports, each)), shape=(network.port_count, len(each))
        ),
    )


def port_demand(network: Network, demand_kva: Complexes) -> Complexes:
    """The loads, summed at their ports: (..., loads) → (..., ports)."""
    demand = np.zeros((*demand_kva.shape[:-1], network.port_count), complex)
    np.add.at(demand.T, network.load_ports, demand_kva.T / network.base_kva)
    return demand


def idle_generators(network: Network) -> Complexes:
    """Each generator as near zero as its bounds allow: (1, generators)."""
    idle = [
        complex(np.clip(0, g.p_min_kw, g.p_max_kw), np.clip(0, g.q_min_kvar, g.q_max_kvar))
        for g in network.feeder.generators
    ]
    return np.array([[power / network.base_kva for power in idle]], complex)
