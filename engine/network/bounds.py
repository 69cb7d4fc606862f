"""Each kind of limit, as a bound on a quantity of the network. A new kind starts here."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from engine.feeder.customers import customers
from engine.feeder.schema import PHASE_CONDUCTORS, FeederLimits
from engine.feeder.topology import in_volts, nominal_volts
from engine.network.limits import Bound, LimitKind, Limits, Place
from engine.network.loading import rated_currents
from engine.network.model import Network
from engine.network.quantities import Magnitude, Quantity, Ratio, RealPart, ScaledRealPart
from engine.settings import StudySettings, resolve_limits, usual_ends


def build_limits(network: Network, settings: StudySettings) -> Limits:
    """Every kind, also one that the settings turn off, since an audit measures those too."""
    limits = resolve_limits(network.feeder, settings)
    return Limits(
        [
            *_voltage_band(network, limits, settings),
            *_source_bounds(network),
            *_thermal_limit(network, stated_only=settings.thermal == "stated"),
            _vuf_limit(network, limits),
        ]
    )


def _voltage_band(
    network: Network, limits: FeederLimits, settings: StudySettings
) -> Iterator[Bound]:
    """v_min ≤ |V| ≤ v_max at the customers' levels, unless an ideal source holds the bus.

    An operator answers for a customer at that bus too, though no export can change its voltage.
    """
    feeder, nominal = network.feeder, nominal_volts(network.feeder)
    has_customer = feeder.source.bus in {home.bus for home in customers(feeder)}
    buses = network.limited_buses
    if feeder.source.ideal and not (settings.mode == "operator" and has_customer):
        buses = buses - {feeder.source.bus}
    rows = [row for row, (bus, _) in enumerate(network.phases) if bus in buses]
    voltage = Magnitude(network.phase_voltage.select(np.array(rows, np.intp)))
    nodes, with_volts = [network.phases[row] for row in rows], settings.mode == "operator"
    places = [
        Place(bus, phase, base_volts=in_volts(1, phase, nominal[bus]) if with_volts else None)
        for bus, phase in nodes
    ]
    levels = [(nominal[bus], len(phase) == 2) for bus, phase in nodes]
    band = {own: dict(limits) | usual_ends(feeder, settings, own) for own in set(levels)}
    low, high = (np.array([band[own][end] for own in levels]) for end in ("v_min_pu", "v_max_pu"))
    yield Bound("v_min", -1, low, voltage, places, 1.0)
    yield Bound("v_max", 1, high, voltage, places, 1.0)


def _vuf_limit(network: Network, limits: FeederLimits) -> Bound:
    """|V⁻| ≤ ε·|V⁺| at the watched buses."""
    buses = limits.vuf_buses or [b for b in network.three_phase_buses if b in network.limited_buses]
    row_of = {bus: row for row, bus in enumerate(network.three_phase_buses)}
    rows = np.array([row_of[bus] for bus in buses], np.intp)
    vuf = Ratio(network.negative_sequence.select(rows), network.positive_sequence.select(rows))
    value = np.full(len(rows), limits.vuf_limit_pct / 100)
    return Bound("vuf", 1, value, vuf, [Place(bus) for bus in buses], 100.0)


def _thermal_limit(network: Network, stated_only: bool) -> Iterator[Bound]:
    """|I| ≤ rating on every rated conductor."""
    current, ends = rated_currents(network)
    rows = [k for k, (branch, _) in enumerate(ends) if not (stated_only and branch.rating_assumed)]
    places = [
        Place(node[0], network.nodes.role(node), branch.name)
        for branch, node in map(ends.__getitem__, rows)
    ]
    if places:
        loading = Magnitude(current if len(rows) == len(ends) else current.select(np.array(rows)))
        yield Bound("thermal", 1, np.ones(len(rows)), loading, places, 100.0)


def _source_bounds(network: Network) -> Iterator[Bound]:
    """The source's active and reactive power, phase by phase."""
    source, power, base_kva = network.feeder.source, network.source_power_conj, network.base_kva
    active, reactive = (
        ScaledRealPart(part, network.source_change) if network.source_change else RealPart(part)
        for part in (power, power.combined(np.arange(3)[:, None], 1j))
    )
    places = [Place(source.bus, phase) for phase in PHASE_CONDUCTORS]
    table: list[tuple[LimitKind, Literal[1, -1], float | None, Quantity]] = [
        ("source_p_min", -1, source.p_min_kw, active),
        ("source_p_max", 1, source.p_max_kw, active),
        ("source_q_min", -1, source.q_min_kvar, reactive),
        ("source_q_max", 1, source.q_max_kvar, reactive),
    ]
    for kind, sign, value, quantity in table:
        if value is not None:
            yield Bound(
                kind, sign, np.full(len(places), value / base_kva), quantity, places, base_kva
            )
