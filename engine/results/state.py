"""Reads one solved operating point out in physical units. `current` is (ports,) throughout."""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from engine.arrays import Complexes
from engine.feeder.topology import Node
from engine.network.case import Case, Points
from engine.network.limits import ACTIVE, Limits, Row
from engine.network.model import Network
from engine.network.quantities import Magnitude, Ratio
from engine.results.schema import Baseline, BranchFlow, BusState, GeneratorDispatch, LimitReading


def describe_baseline(case: Case, point: Points) -> Baseline:
    network, current = case.network, point.current[0]
    buses, imported = bus_states(network, current), import_kva(network, current)
    limited = [bus for bus in buses if bus.name in network.limited_buses]
    voltages = [v_pu for bus in limited for v_pu in bus.v_pu.values()]
    flows = tuple(_flows(network, current))
    loadings = [flow.loading_pct for flow in flows if flow.loading_pct is not None]
    generated = point.generators[0] * network.base_kva
    return Baseline(
        import_kw=imported.real,
        import_kvar=imported.imag,
        loss_kw=loss_kw(network, current),
        v_min_pu=min(voltages),
        v_max_pu=max(voltages),
        vuf_max_pct=max(bus.vuf_pct or 0 for bus in limited),
        loading_max_pct=max(loadings, default=None),
        binding=limit_readings(case.limits, current, above=ACTIVE),
        buses=buses,
        flows=flows,
        generators=tuple(
            GeneratorDispatch(name=generator.name, p_kw=kva.real, q_kvar=kva.imag)
            for generator, kva in zip(network.feeder.generators, generated, strict=True)
        ),
    )


def import_kva(network: Network, current: Complexes) -> complex:
    by_phase = network.source_power_conj.at(current).conj()
    if network.source_change:
        by_phase *= network.source_change.at(current)
    return complex(by_phase.sum()) * network.base_kva


def loss_kw(network: Network, current: Complexes) -> float:
    """All the active power that enters the network, from the source and at the ports."""
    power = network.sparse_port_voltage.at(current) * current.conj()
    injected = np.delete(power, network.source_ports).real.sum()
    return import_kva(network, current).real + float(injected) * network.base_kva


def bus_states(network: Network, current: Complexes) -> tuple[BusState, ...]:
    v_pu: dict[str, dict[str, float]] = {}
    magnitudes = Magnitude(network.phase_voltage).at(current).tolist()
    for (bus, phase), magnitude in zip(network.phases, magnitudes, strict=True):
        v_pu.setdefault(bus, {})[phase] = magnitude
    vuf = Ratio(network.negative_sequence, network.positive_sequence).at(current)
    vuf_pct = dict(zip(network.three_phase_buses, (100 * vuf).tolist(), strict=True))
    return tuple(BusState(name=bus, v_pu=v, vuf_pct=vuf_pct.get(bus)) for bus, v in v_pu.items())


def limit_readings(limits: Limits, current: Complexes, above: float) -> tuple[LimitReading, ...]:
    """The limits whose excess is above a threshold, worst first."""
    excess = limits.excess(current)
    rows = np.argsort(-excess.round(12), kind="stable")[: np.count_nonzero(excess > above)]
    return tuple(limit_reading(limits.rows[row], excess[row]) for row in rows)


def limit_reading(row: Row, excess: float) -> LimitReading:
    bound = row.bound
    limit = row.value * bound.display_scale
    value = limit + bound.sign * excess * bound.display_scale
    return LimitReading(kind=bound.kind, **row.place._asdict(), limit=limit, value=value)


def _flows(network: Network, current: Complexes) -> Iterator[BranchFlow]:
    stack, starts = network.stack, network.stack.starts[:-1]
    volts = network.node_volts.at(current)[network.stack_nodes]
    amps = stack.siemens @ volts
    kva = volts * amps.conj() / 1e3
    p_kw, q_kvar, current_a = kva.real.tolist(), kva.imag.tolist(), np.abs(amps).tolist()
    loadings = 100 * np.maximum.reduceat(np.abs(amps) / stack.rating_a, starts)
    losses = np.add.reduceat(kva.real, starts)
    for branch, first, loading_pct, loss in zip(
        network.branches, starts.tolist(), loadings.tolist(), losses.tolist(), strict=True
    ):
        conductors = _near_conductors(branch.nodes)
        near = slice(first, first + len(conductors))
        yield BranchFlow(
            name=branch.name,
            from_bus=branch.nodes[0][0],
            to_bus=branch.nodes[-1][0],
            conductors=conductors,
            p_kw=tuple(p_kw[near]),
            q_kvar=tuple(q_kvar[near]),
            current_a=tuple(current_a[near]),
            loading_pct=None if branch.rating_a is None else loading_pct,
            loss_kw=loss,
        )


def _near_conductors(nodes: list[Node]) -> tuple[int, ...]:
    return tuple(c for _, c in takewhile(lambda node: node[0] == nodes[0][0], nodes))
