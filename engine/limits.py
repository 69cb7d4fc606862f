"""The network's limits, as one table of rows over the port currents."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.feeder.schema import PHASE_CONDUCTORS, FeederLimits
from engine.network.circuit import Probes
from engine.network.loading import rated_currents
from engine.network.model import Network
from engine.network.quantities import (
    Expression,
    Magnitude,
    Quantity,
    Ratio,
    RealPart,
    Rectangular,
)

LimitKind = Literal[
    "v_min",
    "v_max",
    "vuf",
    "thermal",
    "source_p_min",
    "source_p_max",
    "source_q_min",
    "source_q_max",
]

# Both are in per unit, with VUF as a fraction and a current as a share of its rating.
BROKEN = 1e-8
"""A limit is broken when its excess is above this."""
ACTIVE = -1e-7
"""A limit is active when its excess is above this."""


class Place(NamedTuple):
    """Where a limit applies. A thermal limit is at one end of a line or element: its `branch`."""

    bus: str
    phase: str | None = None
    branch: str | None = None


@dataclass(frozen=True)
class Bound:
    """One kind of limit: sign·(quantity − value) ≤ 0 at each of the quantity's rows."""

    kind: LimitKind
    sign: Literal[1, -1]
    value: float
    quantity: Quantity
    places: Sequence[Place]  # of each row
    display_scale: float  # from per unit to the unit that users see


class Row(NamedTuple):
    """One limit at one place."""

    bound: Bound
    position: int
    place: Place

    def excess(self, parts: Rectangular) -> Expression:
        """The row for a solver: a quadratic that is at most zero within the limit."""
        return self.bound.sign * self.bound.quantity.surplus(parts, self.position, self.bound.value)


class Limits:
    """All limits of one scenario. A row's excess is how far past its bound it is."""

    def __init__(self, bounds: Sequence[Bound]) -> None:
        self.bounds = bounds
        self.rows = [Row(b, k, place) for b in bounds for k, place in enumerate(b.places)]
        self._starts = np.cumsum([0, *(len(bound.places) for bound in bounds)])

    def excess(self, current: Complexes) -> Floats:
        """(..., ports) → (..., rows). NaN where the power flow has no solution."""
        quantities = {id(bound.quantity): bound.quantity for bound in self.bounds}
        values = {key: quantity.at(current) for key, quantity in quantities.items()}
        return np.concatenate(
            [b.sign * (values[id(b.quantity)] - b.value) for b in self.bounds], axis=-1
        )

    def take(self, rows: Ints) -> "Limits":
        """Some of the rows, in rising order, written out so that they are quick to evaluate."""
        own = np.split(rows, np.searchsorted(rows, self._starts[1:-1]))
        return Limits(
            [
                replace(
                    bound,
                    quantity=bound.quantity.take(ks - start),
                    places=[self.rows[k].place for k in ks],
                )
                for bound, start, ks in zip(self.bounds, self._starts, own, strict=False)
            ]
        )

    def without(self, kind: LimitKind) -> "Limits":
        return Limits([bound for bound in self.bounds if bound.kind != kind])

    def met(self, current: Complexes) -> bool:
        return bool(np.all(self.excess(current) <= BROKEN))

    def gradient(self, current: Complexes, rows: Ints) -> Complexes:
        """c such that the excess of `rows[k]` changes by Re(Σ c[k]·dI) at `current[k]`."""
        gradient = np.empty_like(current)
        for bound, start in zip(self.bounds, self._starts, strict=False):
            own = (rows >= start) & (rows < start + len(bound.places))
            gradient[own] = bound.sign * bound.quantity.gradient(current[own], rows[own] - start)
        return gradient


def build_limits(network: Network, limits: FeederLimits, thermal: bool = True) -> Limits:
    rated = _thermal_limit(network) if thermal else ()
    band, source = _voltage_band(network, limits), _source_bounds(network)
    return Limits([*band, *source, *rated, _vuf_limit(network, limits)])


def _voltage_band(network: Network, limits: FeederLimits) -> Iterator[Bound]:
    """v_min ≤ |V| ≤ v_max at the customers' level, unless an ideal source holds the bus."""
    source = network.feeder.source
    buses = network.limited_buses - ({source.bus} if source.ideal else set())
    rows = [row for row, (bus, _) in enumerate(network.phases) if bus in buses]
    voltage = Magnitude(_select(network.phase_voltage, rows))
    places = [Place(*network.phases[row]) for row in rows]
    yield Bound("v_min", -1, limits.v_min_pu, voltage, places, 1.0)
    yield Bound("v_max", 1, limits.v_max_pu, voltage, places, 1.0)


def _vuf_limit(network: Network, limits: FeederLimits) -> Bound:
    """|V⁻| ≤ ε·|V⁺| at the watched buses."""
    buses = limits.vuf_buses or [b for b in network.three_phase_buses if b in network.limited_buses]
    row_of = {bus: row for row, bus in enumerate(network.three_phase_buses)}
    rows = [row_of[bus] for bus in buses]
    vuf = Ratio(_select(network.negative_sequence, rows), _select(network.positive_sequence, rows))
    return Bound("vuf", 1, limits.vuf_limit_pct / 100, vuf, [Place(bus) for bus in buses], 100.0)


def _thermal_limit(network: Network) -> Iterator[Bound]:
    """|I| ≤ rating on every rated conductor."""
    current, ends = rated_currents(network)
    if places := [Place(node[0], network.nodes.role(node), branch.name) for branch, node in ends]:
        yield Bound("thermal", 1, 1.0, Magnitude(current), places, 100.0)


def _source_bounds(network: Network) -> Iterator[Bound]:
    """The source's active and reactive power, phase by phase."""
    source, power, base_kva = network.feeder.source, network.source_power_conj, network.base_kva
    active, reactive = RealPart(power), RealPart(power.combined(np.arange(3)[:, None], 1j))
    places = [Place(source.bus, phase) for phase in PHASE_CONDUCTORS]
    table: list[tuple[LimitKind, Literal[1, -1], float | None, Quantity]] = [
        ("source_p_min", -1, source.p_min_kw, active),
        ("source_p_max", 1, source.p_max_kw, active),
        ("source_q_min", -1, source.q_min_kvar, reactive),
        ("source_q_max", 1, source.q_max_kvar, reactive),
    ]
    for kind, sign, value, quantity in table:
        if value is not None:
            yield Bound(kind, sign, value / base_kva, quantity, places, base_kva)


def _select(probes: Probes, rows: list[int]) -> Probes:
    return probes.combined(np.array(rows, np.intp)[:, None])
