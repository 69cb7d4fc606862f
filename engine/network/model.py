"""A feeder reduced to its ports.

A node is a bus and a conductor. A port is a pair of nodes where constant power enters. Between
the ports the network is linear, so once Y is factored every voltage is V = V0 + Z·I, with one
column of Z a port. Port currents are per unit, and positive into the network.

An uncertain source has two more ports, the last. Their voltage is always one, and their "currents"
are the percentages by which its level changes and a negative sequence is added.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from engine.arrays import Bools, Floats, Ints
from engine.errors import InputError, refuse
from engine.feeder.checks import feeder_faults
from engine.feeder.schema import EARTH, PHASE_CONDUCTORS, Device, Feeder
from engine.feeder.topology import (
    Node,
    Route,
    bus_conductors,
    bus_wiring,
    customer_level_buses,
    device_port,
    nominal_volts,
    port_conductors,
    routes,
    three_phase_buses,
)
from engine.network.circuit import Circuit, SparsePhasors, sparse_matrix
from engine.network.phasors import NEGATIVE_SEQUENCE, POSITIVE_SEQUENCE, Phasors
from engine.network.primitives import Primitive, Supply, branch_primitives, supply
from engine.network.stack import Stack, stacked

# A phase further than this from nominal with no load has the wrong nominal voltage.
_NO_LOAD_TOLERANCE_PU = 0.3
# Unless regulators took it there, each by no more than this share.
_REGULATOR_RANGE = 0.17
# A port that sees more impedance than this is open.
_OPEN_CIRCUIT_PU = 1e4
# The impedances between ports are dense. At this size they take 0.6 GB.
_MAX_PORTS = 6_000

# What one percent of level, and of negative sequence, adds to each phase as a share of its voltage.
_SOURCE_CHANGES = np.array([np.ones(3), POSITIVE_SEQUENCE / NEGATIVE_SEQUENCE]) / 100

_Port = tuple[Node, Node]


class Nodes:
    """Numbers the nodes. Earth is one node, the last, whichever bus it is reached from."""

    def __init__(self, feeder: Feeder, held: list[Node]) -> None:
        self.real = [(bus, c) for bus, present in bus_conductors(feeder).items() for c in present]
        self.wiring = bus_wiring(feeder)
        self._index = {node: k for k, node in enumerate(dict.fromkeys(self.real + held))}
        self.earth = len(self._index)
        self.count = self.earth + 1
        self.bus_of: Ints = np.unique([bus for bus, _ in self._index], return_inverse=True)[1]

    def indices(self, nodes: Sequence[Node]) -> Ints:
        return np.array([self.earth if n[1] == EARTH else self._index[n] for n in nodes], np.intp)

    def port(self, bus: str, phase: str) -> _Port:
        first, second = port_conductors(self.wiring[bus], phase)
        return (bus, first), (bus, second)

    def role(self, node: Node) -> str | None:
        """a, b, c or n, unless the conductor is none of them."""
        return next((role for role, c in self.wiring[node[0]].items() if c == node[1]), None)


@dataclass(frozen=True)
class Network:
    """Everything about a feeder that does not depend on its operating point."""

    feeder: Feeder
    nodes: Nodes
    branches: list[Primitive]
    stack: Stack  # of the branches
    stack_nodes: Ints  # the number of each of its nodes
    base_kva: float
    routes: dict[str, Route]
    limited_buses: set[str]  # those at a customer's voltage level
    junction_buses: set[
        str
    ]  # those with a device, a fork or an element; others only carry a line on

    load_ports: Ints
    unit_ports: Ints
    generator_ports: Ints
    source_ports: Ints  # none, or the last two

    node_volts: SparsePhasors  # to earth, in volts: a row a node
    sparse_port_voltage: SparsePhasors  # the voltage across each port
    phases: list[tuple[str, str]]  # every bus and phase
    phase_voltage: SparsePhasors  # to neutral where there is one: a row for each of `phases`
    three_phase_buses: list[str]
    negative_sequence: SparsePhasors  # a row for each of `three_phase_buses`
    positive_sequence: SparsePhasors
    source_power_conj: SparsePhasors  # P − jQ that the source supplies: a row a phase
    source_change: Phasors | None  # each phase's voltage over its expected one, if it is uncertain

    @property
    def port_count(self) -> int:
        return len(self.sparse_port_voltage.offset)

    @cached_property
    def port_voltage(self) -> Phasors:
        """`sparse_port_voltage` with their Z written out, which pays over many power flows."""
        return self.sparse_port_voltage.take(np.arange(self.port_count))


def build_network(
    feeder: Feeder, source_shift_pct: float = 0, uncertain_source: bool = False
) -> Network:
    """Stamp Y, factor it once, and express every quantity in the port currents."""
    refuse(feeder_faults(feeder))
    grid = supply(feeder.source).shifted(source_shift_pct)
    branches, base_kva = branch_primitives(feeder), _base_kva(feeder)
    nodes, limited_buses = Nodes(feeder, grid.held), customer_level_buses(feeder)
    base_volts = {bus: volts / np.sqrt(3) for bus, volts in nominal_volts(feeder).items()}

    port_index: dict[_Port, int] = {}

    def ports_of(devices: Sequence[Device]) -> Ints:
        ports = (device_port(nodes.wiring, device) for device in devices)
        return np.array([port_index.setdefault(port, len(port_index)) for port in ports], np.intp)

    load_ports, unit_ports = ports_of(feeder.loads), ports_of(feeder.units)
    generator_ports = ports_of(feeder.generators)
    if len(ports := list(port_index)) > _MAX_PORTS:
        raise InputError(
            f"the feeder has customers at {len(ports):,} different buses and phases; "
            f"the most that can be solved is {_MAX_PORTS:,}"
        )

    amps = _injections(nodes, ports, {bus: 1e3 * base_kva / v for bus, v in base_volts.items()})
    stack = stacked(branches)
    admittance = _admittance(nodes, stack) + _admittance(nodes, stacked(grid.impedances))
    by_phase = _feeds_by_phase(grid, nodes)
    changes = [grid.volts * (own @ by_phase) for own in _SOURCE_CHANGES] if uncertain_source else []
    amps = sparse.hstack([amps, sparse.csr_array((nodes.count, len(changes)))], format="csr")
    circuit = Circuit(admittance, nodes.bus_of, nodes.indices(grid.held), grid.volts, amps, changes)
    node_volts = circuit.node_volts

    def across(ports: Sequence[_Port], scale: Floats | float = 1) -> SparsePhasors:
        rows = nodes.indices([node for port in ports for node in port]).reshape(-1, 2)
        per_volt = scale * np.array([1 / base_volts[port[0][0]] for port in ports])
        return node_volts.combined(rows, np.outer(per_volt, [1, -1]))

    sparse_port_voltage = across(ports)
    _check_return_paths(ports, sparse_port_voltage)
    sparse_port_voltage, source_change = sparse_port_voltage.with_ones(len(changes)), None
    if changes:
        source_change = Phasors(
            np.ones(3, complex), np.pad(_SOURCE_CHANGES.T, [(0, 0), (len(ports), 0)])
        )

    phases = _measured_phases(feeder, nodes)
    phase_voltage = across(
        [nodes.port(*place) for place in phases],
        np.array([1 / np.sqrt(3) if len(phase) == 2 else 1 for _, phase in phases]),
    )
    _check_no_load_voltage(feeder, phases, phase_voltage, {b: base_volts[b] for b in limited_buses})

    buses = three_phase_buses(feeder)
    # The voltages ab, bc and ca have the same VUF as a, b and c.
    row_of = {(bus, phase[0]): row for row, (bus, phase) in enumerate(phases)}
    abc = np.array([row_of[b, p] for b in buses for p in PHASE_CONDUCTORS], np.intp).reshape(-1, 3)

    return Network(
        feeder=feeder,
        nodes=nodes,
        branches=branches,
        stack=stack,
        stack_nodes=nodes.indices(stack.nodes),
        base_kva=base_kva,
        routes=routes(feeder),
        limited_buses=limited_buses,
        junction_buses={
            bus for (bus, _), kept in zip(nodes.real, circuit.kept, strict=False) if kept
        }
        | {end.bus for element in feeder.elements for end in element.terminals},
        load_ports=load_ports,
        unit_ports=unit_ports,
        generator_ports=generator_ports,
        source_ports=len(ports) + np.arange(len(changes)),
        node_volts=node_volts,
        sparse_port_voltage=sparse_port_voltage,
        phases=phases,
        phase_voltage=phase_voltage,
        three_phase_buses=buses,
        negative_sequence=phase_voltage.combined(abc, NEGATIVE_SEQUENCE),
        positive_sequence=phase_voltage.combined(abc, POSITIVE_SEQUENCE),
        source_power_conj=_source_power_conj(grid, by_phase, circuit.supplied_amps, base_kva),
        source_change=source_change,
    )


def _base_kva(feeder: Feeder) -> float:
    """The size of a typical unit, so that the solvers' steps are of order one on any feeder."""
    sizes = [unit.rating_kva for unit in feeder.units]
    sizes = sizes or [abs(complex(load.p_kw, load.q_kvar)) for load in feeder.loads]
    return float(np.mean(sizes)) if any(sizes) else 1.0


def _measured_phases(feeder: Feeder, nodes: Nodes) -> list[tuple[str, str]]:
    """Each bus's phases, or its pairs of phases if it has no neutral or earth to measure to."""
    paired = {bus.name for bus in feeder.buses if bus.between_phases}
    return [
        (bus, phase)
        for bus, roles in nodes.wiring.items()
        for phase in (("ab", "bc", "ca") if bus in paired else PHASE_CONDUCTORS)
        if set(phase) <= set(roles)
    ]


def _admittance(nodes: Nodes, devices: Stack) -> sparse.csr_array:
    blocks, node = devices.siemens.tocoo(), nodes.indices(devices.nodes)
    return sparse_matrix(blocks.data, node[blocks.row], node[blocks.col], (nodes.count,) * 2)


def _injections(nodes: Nodes, ports: list[_Port], base_amps: dict[str, float]) -> sparse.csr_array:
    """The amps that one per unit at each port puts into each node: (nodes, ports)."""
    rows = nodes.indices([node for port in ports for node in port])
    values = np.outer([base_amps[port[0][0]] for port in ports], [1, -1])
    columns = np.repeat(np.arange(len(ports)), 2)
    return sparse_matrix(values, rows, columns, (nodes.count, len(ports)))


def _feeds_by_phase(grid: Supply, nodes: Nodes) -> Bools:
    """(3, feeds). A feed that is none of the three phases counts with a, so the total is whole."""
    roles = np.array([role if role in ("b", "c") else "a" for role in map(nodes.role, grid.feeds)])
    return np.array([roles == phase for phase in PHASE_CONDUCTORS])


def _source_power_conj(
    grid: Supply, by_phase: Bools, supplied_amps: SparsePhasors, base_kva: float
) -> SparsePhasors:
    """conj(S) = conj(V_s)·I_s, which is linear because the source's voltage is fixed."""
    rows = np.tile(np.arange(len(grid.feeds)), (len(by_phase), 1))
    return supplied_amps.combined(rows, by_phase * grid.volts.conj() / (1e3 * base_kva))


def _check_return_paths(ports: list[_Port], voltage: SparsePhasors) -> None:
    """Z is worked out only for ports whose voltage leaps when all of them inject at once."""
    unrelated = np.exp(1j * np.arange(voltage.circuit.port_count) ** 2)  # so that none cancel
    leap = np.abs(voltage.at(unrelated) - voltage.offset)
    suspects = np.flatnonzero(~(leap < _OPEN_CIRCUIT_PU / 1e3))
    own_z = voltage.take(suspects).matrix[np.arange(len(suspects)), suspects]
    refuse(
        f'bus "{bus}": a device on conductor {conductor} has no path for its return current; '
        "connect it between phases, or earth that part of the feeder"
        for (bus, conductor), _ in (ports[k] for k in suspects[~(abs(own_z) < _OPEN_CIRCUIT_PU)])
    )


def _check_no_load_voltage(
    feeder: Feeder,
    phases: list[tuple[str, str]],
    voltage: SparsePhasors,
    base_volts: dict[str, float],
) -> None:
    """A wrong nominal voltage shows as a leap from the bus before. Regulators climb in steps."""
    no_load_pu: dict[str, dict[str, float]] = {bus: {} for bus in routes(feeder)}
    for (bus, phase), v_pu in zip(phases, np.abs(voltage.offset).tolist(), strict=True):
        no_load_pu[bus][phase] = v_pu
    sound: dict[str | None, dict[str, float]] = {None: {}}
    for bus, (parent, _) in routes(feeder).items():
        sound[bus] = {
            phase: v_pu
            for phase, v_pu in no_load_pu[bus].items()
            if abs(v_pu - 1) <= _NO_LOAD_TOLERANCE_PU
            or any(abs(v_pu / before - 1) <= _REGULATOR_RANGE for before in sound[parent].values())
        }
        if not no_load_pu[bus]:  # only a neutral passes it
            sound[bus] = sound[parent]
    refuse(
        f'bus "{bus}": with no load, phase {phase} is at '
        f"{no_load_pu[bus][phase] * base_volts[bus]:.0f} V against a nominal "
        f"{base_volts[bus]:.0f} V to neutral; check its nominal_volts and its connections"
        for bus, phase in phases
        if bus in base_volts and phase not in sound[bus]
    )
