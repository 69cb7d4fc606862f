"""Reads a compiled circuit back as a feeder."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from engine.feeder.schema import FORMAT_VERSION, Bus, Feeder, Wiring
from engine.feeder.topology import USUAL_WIRING, Node
from engine.importers.opendss import solutions
from engine.importers.opendss.answer import Reference
from engine.importers.opendss.branches import convert_branches
from engine.importers.opendss.buses import Buses, survey_buses
from engine.importers.opendss.curves import attach_curves
from engine.importers.opendss.customers import CircuitDevice, read_customers
from engine.importers.opendss.day import meter_customers
from engine.importers.opendss.devices import connected, convert_customers
from engine.importers.opendss.parts import read_branches
from engine.importers.opendss.ratings import note_ratings, rate_branches
from engine.importers.opendss.reference import solve_reference
from engine.importers.opendss.script import Script
from engine.importers.opendss.sources import convert_sources, read_sources
from engine.importers.opendss.supply import supplied_nodes
from engine.importers.report import Notes


def read_circuit(script: Script, date: str | None, notes: Notes) -> tuple[Feeder, Reference]:
    """The feeder, and OpenDSS's own results. Each step changes the circuit, so order matters."""
    simulator, objects = script.simulator, script.objects
    solutions.earth_star_points(simulator, notes)
    solutions.mend_ideal_lines(simulator, notes)
    solutions.freeze_controls(simulator, notes)
    sources, branches = read_sources(simulator), read_branches(simulator, objects)
    rate_branches(simulator, objects, branches, notes)
    everyone = read_customers(simulator, objects, notes)
    named_buses, loaded = simulator.api.Circuit.AllBusNames(), simulator.volts()

    nodes = supplied_nodes([source.part for source in sources], branches)
    no_load = solutions.no_load_volts(simulator, branches, nodes)
    buses = survey_buses(no_load, loaded, branches, everyone, script.bases_volts(), notes)
    customers = connected(everyone, no_load, buses, notes)
    unsupplied = (bus for bus in named_buses if bus not in buses.nominal_volts)
    notes.add_each("dropped", "Buses with no supply", unsupplied)

    reference = solve_reference(simulator, everyone, customers)
    attach_curves(simulator, objects, customers, notes)
    reference.day_kva = meter_customers(simulator, objects, customers, date, notes)

    wiring = _wiring(buses)
    cables, lines, elements = convert_branches(branches, no_load, notes)
    loads, units, reference.rows = convert_customers(customers, buses, wiring)
    feeder = Feeder(
        format=FORMAT_VERSION,
        name=simulator.api.Circuit.Name() or "feeder",
        source=convert_sources(sources, buses.nominal_volts),
        buses=tuple(_bus_rows(script, buses, nodes, wiring, notes)),
        cables=tuple(cables),
        lines=tuple(lines),
        elements=tuple(elements),
        loads=tuple(loads),
        units=tuple(units),
        profiles=tuple({c.profile.name: c.profile for c in customers if c.profile}.values()),
        curves=tuple({c.curve.name: c.curve for c in customers if c.curve}.values()),
    )
    note_ratings(feeder, notes)
    _note_customers(customers, no_load, notes)
    return feeder, reference


def _wiring(buses: Buses) -> dict[str, dict[str, int]]:
    """Of two conductors with one role, the usual one counts, or else the first."""
    wiring: dict[str, dict[str, int]] = {bus: {} for bus in buses.nominal_volts}
    for (bus, conductor), role in sorted(buses.roles.items()):
        if (bus, conductor) in buses.off_nominal:
            continue
        if role not in wiring[bus] or conductor == USUAL_WIRING[role]:
            wiring[bus][role] = conductor
    return wiring


def _bus_rows(
    script: Script,
    buses: Buses,
    nodes: Sequence[Node],
    wiring: dict[str, dict[str, int]],
    notes: Notes,
) -> Iterator[Bus]:
    present = defaultdict(set)
    for bus, conductor in nodes:
        present[bus].add(conductor)
    for bus, volts in buses.nominal_volts.items():
        usual = wiring[bus] == {r: c for r, c in USUAL_WIRING.items() if c in present[bus]}
        if not usual and not any((bus, c) in buses.off_nominal for c in present[bus]):
            text = "Conductors are not numbered a, b, c, neutral, so phases follow the wires, at"
            notes.add("repaired", text, bus)
        x, y = script.coordinates.get(bus, (None, None))
        yield Bus(
            name=bus,
            x=x,
            y=y,
            nominal_volts=volts,
            wiring=None if usual else Wiring(**wiring[bus]),
            between_phases=bus in buses.between_phases,
        )
    if buses.between_phases:
        notes.add("read", "Where the network is unearthed delta, voltages are between phases")


def _note_customers(
    customers: Sequence[CircuitDevice], no_load: dict[Node, complex], notes: Notes
) -> None:
    loads = [customer for customer in customers if customer.kind == "load"]
    if loads:
        notes.add("approximated", "Every load draws constant power, at any voltage")
    if len(loads) < len(customers):
        notes.add(
            "approximated", "Units are inverters of their rating; their set points are ignored"
        )
    for load in loads:
        near, far = (no_load.get(node, 0) for node in load.ports[0])
        if not 0.7 * abs(near - far) < load.port_volts < 1.4 * abs(near - far):
            text = "Loads whose kV is far from their bus's voltage"
            notes.add("check", f"{text}, where OpenDSS would not draw their kW", load.name)
    shaped = [load for load in loads if load.profile]
    if len(shaped) > 1 and all(np.isclose(c.kva.real * len(c.ports), 1) for c in shaped):
        notes.add(
            "check",
            "Every load with a load shape is 1 kW, which looks like a placeholder: "
            "the real demand is in the shapes, and a snapshot uses the 1 kW",
        )
