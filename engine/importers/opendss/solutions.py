"""The solutions that OpenDSS is asked for: with its controls, with no load, and as a referee."""

from collections.abc import Container, Sequence

import numpy as np
from dss import DSSException

from engine.errors import InputError
from engine.feeder.schema import EARTH
from engine.feeder.topology import Node
from engine.importers.opendss import policy
from engine.importers.opendss.customers import CircuitDevice
from engine.importers.opendss.parts import TRANSFORMERS, Part, closed_conductors, enabled, terminals
from engine.importers.opendss.simulator import Simulator
from engine.importers.report import Kind, Notes

_CONSTANT_POWER = ("model", 1), ("vminpu", 0), ("vlowpu", 0), ("vmaxpu", 1e6)
_SOLID_OHM, _LEAK_OHM = 1e-6, 1e12
_SWITCH_LENGTH = 0.001
_WHOLE_MATRIX = 2


def earth_star_points(simulator: Simulator, notes: Notes) -> None:
    """OpenDSS's iteration cancels a load's Rneut, except that it never moves a solid earth."""
    simulator.send("makebuslist")
    stars = []
    for _, name in enabled(simulator, "load"):
        ohm = complex(simulator.number("rneut"), simulator.number("xneut"))
        if ohm.real >= 0 and simulator.text("conn") == "wye":
            stars.append((name, terminals(simulator)[0][-1], ohm))
    for name, star, ohm in stars:
        if star[1] != EARTH and ohm:
            notes.add(
                "check", "Loads whose Rneut has no effect, as in OpenDSS; use a Reactor", name
            )
        elif star[1] != EARTH:
            _earth(simulator, f"earthing of {name}", star, _SOLID_OHM)
            simulator.send("edit", f"load.{name}", ("rneut", -1))


def mend_ideal_lines(simulator: Simulator, notes: Notes) -> None:
    """A joint drawn as a line of no length or no impedance stops OpenDSS from solving."""
    try:
        simulator.api.Solution.BuildYMatrix(_WHOLE_MATRIX, True)
    except DSSException:
        lines = simulator.api.Lines
        for _, name in list(enabled(simulator, "line")):
            lines.Name(name)
            if not (lines.Length() and np.any([lines.RMatrix(), lines.XMatrix()])):
                length = lines.Length() or _SWITCH_LENGTH
                ohm = [(own, _SOLID_OHM / length) for own in ("r1", "r0")]
                rest = [(own, 0) for own in ("x1", "x0", "c1", "c0")]
                simulator.send("edit", f"line.{name}", *ohm, *rest, ("length", length))
                notes.add("repaired", "Lines with no length or no impedance are given 1 µΩ", name)


def freeze_controls(simulator: Simulator, notes: Notes) -> None:
    """Let regulators, capacitors and switches act on the script's own snapshot, then hold them."""
    simulator.send("set", "", ("maxiterations", 200))
    settled = simulator.solve()
    for _, name in list(enabled(simulator, "regcontrol")):
        simulator.api.RegControls.Name(name)
        transformer, tap = (
            simulator.api.RegControls.Transformer(),
            simulator.api.RegControls.TapNumber(),
        )
        notes.add(
            "approximated", "Regulators stay at their solved taps", f"{transformer} ({tap:+d})"
        )
        if not settled:
            notes.add("check", "The regulators did not settle in OpenDSS, so their taps may be off")
    for key in list(enabled(simulator, "fuse", "relay", "recloser")):
        simulator.select(*key)
        kind, _, name = simulator.text("switchedobj").partition(".")
        simulator.select(kind, name)
        if not all(closed_conductors(simulator)):
            text = "Protection that is open, or that trips in OpenDSS's snapshot"
            notes.add("check", text, ".".join(key))
    remarks: list[tuple[Sequence[str], Kind, str]] = [
        (["capcontrol"], "approximated", "Switched capacitors stay as solved"),
        (policy.INVERTER_CONTROLS, "approximated", "Inverter controls are ignored"),
        (policy.UNMODELLED_CLASSES, "dropped", "Devices of a kind that is not modelled"),
    ]
    for kinds, kind, text in remarks:
        notes.add_each(kind, text, map(".".join, enabled(simulator, *kinds)))
    simulator.send("set", "", ("controlmode", "off"), ("tolerance", 1e-10), ("maxiterations", 1000))
    for key in list(enabled(simulator, *policy.UNMODELLED_CLASSES)):
        simulator.send("disable", ".".join(key))
    simulator.solve()  # so that every admittance is up to date


def no_load_volts(
    simulator: Simulator, branches: Sequence[Part], supplied: Sequence[Node]
) -> dict[Node, complex]:
    """With neutral taps and the sources at 1 pu, so that each level shows its nameplate voltage.

    Customers are left disabled.
    """
    for kind in ("load", *policy.UNIT_CLASSES):
        for name in simulator.names(kind):
            simulator.select(kind, name).Enabled(False)
    _leak_floating_nodes(simulator, branches, set(supplied))

    held = [(".".join(key), "pu", simulator.text("pu")) for key in enabled(simulator, "vsource")]
    held += [
        (".".join(key), "taps", simulator.text("taps")) for key in enabled(simulator, *TRANSFORMERS)
    ]
    for target, name, _ in held:
        simulator.send("edit", target, (name, "1" if name == "pu" else "1 1 1 1"))
    solved, volts = simulator.solve(), simulator.volts()
    for target, name, value in held:
        simulator.send("edit", target, (name, value.strip("[] ")))
    if not (solved and any(volts.values())):
        cause = simulator.complaint or "check the source"
        raise InputError(f"OpenDSS finds no voltage, even with no load: {cause}")
    return {node: volts.get(node, 0j) for node in supplied}


def _leak_floating_nodes(
    simulator: Simulator, branches: Sequence[Part], supplied: Container[Node]
) -> None:
    """A node with no voltage of its own can make OpenDSS's matrix singular."""
    nodes = {node for part in branches for node in part.nodes}
    for k, node in enumerate(sorted(n for n in nodes if n[1] != EARTH and n not in supplied)):
        _earth(simulator, f"floating node {k}", node, _LEAK_OHM)


def _earth(simulator: Simulator, name: str, node: Node, ohm: float) -> None:
    place = ("phases", 1), ("bus1", f"{node[0]}.{node[1]}")
    simulator.send("new", f"reactor.{name}", *place, ("r", ohm), ("x", 0))


def reference_volts(
    simulator: Simulator, original: Sequence[CircuitDevice], kept: Sequence[CircuitDevice]
) -> dict[Node, complex]:
    """The script's own loads at constant power, with every unit off. Empty if it diverges."""
    ports = {customer.label: customer.ports for customer in original}
    for load in (customer for customer in kept if customer.kind == "load"):
        if load.ports == ports[load.label]:
            simulator.send("edit", load.label, *_CONSTANT_POWER, ("enabled", "yes"))
            continue
        for k, ((bus, first), (_, second)) in enumerate(load.ports):
            place = ("phases", 1), ("bus1", f"{bus}.{first}.{second}"), ("status", "fixed")
            power = ("kv", load.rated_volts / 1e3), ("kw", load.kva.real), ("kvar", load.kva.imag)
            simulator.send("new", f"{load.label} port {k}", *place, *power, *_CONSTANT_POWER)
    return simulator.volts() if simulator.solve() else {}
