"""The solutions that OpenDSS is asked for: with its controls, and with no load."""

from collections.abc import Container, Sequence
from contextlib import suppress

import numpy as np
from dss import DSSException

from engine.errors import InputError
from engine.feeder.schema import EARTH
from engine.feeder.topology import Node
from engine.importers.opendss import policy
from engine.importers.opendss.parts import TRANSFORMERS, Part, closed_conductors, enabled, terminals
from engine.importers.opendss.simulator import Simulator
from engine.importers.report import Kind, Notes

_SOLID_OHM, _LEAK_OHM = 1e-6, 1e12
_SWITCH_LENGTH = 0.001
_FINE_TOLERANCE, _USUAL_TOLERANCE = 1e-10, 1e-4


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
        simulator.build()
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
        (policy.IGNORED_CONTROLS, "check", "Inverter controls that are left out"),
        (policy.UNMODELLED_CLASSES, "dropped", "Devices of a kind that is not modelled"),
    ]
    for kinds, kind, text in remarks:
        notes.add_each(kind, text, map(".".join, enabled(simulator, *kinds)))
    for key in enabled(simulator, "vsource"):
        if any(map(simulator.text, ("daily", "yearly", "duty"))):
            text = "Sources whose shape is left out, so that their voltage is the same all day"
            notes.add("check", text, ".".join(key))
    simulator.send("set", "", ("controlmode", "off"), ("maxiterations", 1000))
    for key in list(enabled(simulator, *policy.UNMODELLED_CLASSES)):
        simulator.send("disable", ".".join(key))
    # On a bus with no base, OpenDSS measures a neutral's error against its own tiny voltage.
    with suppress(InputError):
        simulator.send("calcvoltagebases")
    solve_finely(simulator)  # so that every admittance is up to date


def solve_finely(simulator: Simulator) -> bool:
    """Rounding errors can be above the fine tolerance. The iterations spent on it still count."""
    for tolerance in (_FINE_TOLERANCE, _USUAL_TOLERANCE):
        simulator.send("set", "", ("tolerance", tolerance))
        if simulator.solve():
            return True
    return False


def no_load_volts(
    simulator: Simulator, branches: Sequence[Part], supplied: Sequence[Node]
) -> dict[Node, complex]:
    """Each level's nameplate voltage: with neutral taps, no shunt capacitors, and sources at 1 pu.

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
    shunts = (p for p in branches if p.kind == "capacitor" and len(dict(p.nodes)) == 1)
    held += [(part.label, "enabled", "yes") for part in shunts]
    for target, name, _ in held:
        simulator.send("edit", target, (name, {"pu": 1, "taps": "1 1 1 1", "enabled": "no"}[name]))
    solved, volts = solve_finely(simulator), simulator.volts()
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
