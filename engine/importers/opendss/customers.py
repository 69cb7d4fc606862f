"""A compiled circuit's loads and units: where they are, their sizes, and their own limits."""

from dataclasses import dataclass, field

import numpy as np

from engine.errors import refuse
from engine.feeder.schema import Curve, Profile
from engine.feeder.topology import Node
from engine.importers.opendss import policy
from engine.importers.opendss.objects import Objects
from engine.importers.opendss.parts import closed_conductors, enabled, terminals
from engine.importers.opendss.simulator import Simulator
from engine.importers.report import Notes

Port = tuple[Node, Node]

ACTIVE_RATING = {"pvsystem": "pmpp", "generator": "kw", "storage": "kwrated"}


@dataclass
class CircuitDevice:
    """A load, a PV system, a generator or a battery. Its powers are those of each port."""

    kind: str
    name: str
    ports: list[Port]
    phases: int  # how many ports the script gives it
    port_volts: float  # its rated voltage across one port
    rated_volts: float  # as the line voltage of a three-phase system
    kva: complex  # a load's demand, or a unit's rating
    peak_kw: float = 0.0
    limits: dict[str, float] = field(default_factory=dict)  # by the names of `Unit`'s fields
    profile: Profile | None = field(default=None, repr=False)
    curve: Curve | None = None
    off_at_zero: bool = False

    @property
    def label(self) -> str:
        return f"{self.kind}.{self.name}"

    @property
    def bus(self) -> str:
        return self.ports[0][0][0]


def read_customers(simulator: Simulator, objects: Objects, notes: Notes) -> list[CircuitDevice]:
    """With their powers as written, before any multiplier."""
    customers = []
    for kind, name in enabled(simulator, "load", *policy.UNIT_CLASSES):
        ports, volts = _ports(simulator), 1e3 * simulator.number("kv")
        phases = len(ports)
        in_wye = phases > 1 and simulator.text("conn") == "wye"
        to_neutral = phases == 1 and ports[0][1][1] not in (1, 2, 3)
        rated = volts / np.sqrt(3) if in_wye else volts, volts * (np.sqrt(3) if to_neutral else 1)
        device = CircuitDevice(kind, name, ports, phases, *rated, 0j)
        if kind == "load":
            device.kva = complex(simulator.number("kw"), simulator.number("kvar")) / phases
            if simulator.text("model") != "1":
                text = "Loads that vary with voltage become constant power"
                notes.add("approximated", text, name)
        else:
            _rate(device, simulator, objects, notes)
        if not all(closed := closed_conductors(simulator)):
            notes.add("dropped", "The phases that are open, of", device.label)
            live = {n for n, on in zip(terminals(simulator)[0], closed, strict=True) if on}
            device.ports = [port for port in ports if set(port) <= live]
        if device.ports:
            customers.append(device)
    refuse(f"{c.label}: its power is not a number" for c in customers if not np.isfinite(c.kva))
    return customers


def _ports(simulator: Simulator) -> list[Port]:
    """In wye, each phase to the last conductor. In delta, each to the next."""
    (nodes,), phases = terminals(simulator), simulator.api.CktElement.NumPhases()
    if simulator.text("conn") == "delta":
        return [(nodes[k], nodes[(k + 1) % len(nodes)]) for k in range(phases)]
    return [(node, nodes[-1]) for node in nodes[:phases]]


def _rate(unit: CircuitDevice, simulator: Simulator, objects: Objects, notes: Notes) -> None:
    """OpenDSS's default sizes are far above a home's, so kW and kVA stand in for each other."""
    key, active = (unit.kind, unit.name), ACTIVE_RATING[unit.kind]
    kva, kw = simulator.number("kva"), abs(simulator.number(active))
    if not objects.gives(*key, "kva", "mva"):
        if objects.gives(*key, active):
            kva = kw
            notes.add("approximated", "Units with no kVA are rated at their kW", unit.label)
        else:
            notes.add("check", "Units whose rating is only OpenDSS's default", unit.label)
    elif not objects.gives(*key, active):
        kw = kva
        notes.add("approximated", "Units with no Pmpp or kW can produce their kVA", unit.label)
    unit.kva, unit.peak_kw = kva / unit.phases, kw / unit.phases

    unit.off_at_zero = unit.kind != "generator" and simulator.text("varfollowinverter") == "yes"

    limits = {}
    supplies, absorbs = ("maxkvar", "minkvar") if active == "kw" else ("kvarmax", "kvarmaxabs")
    if objects.gives(*key, supplies):
        limits["q_max_kvar"] = max(0, objects.held(key, supplies))
    if objects.gives(*key, absorbs, "kvarmax"):  # kvarMax is kvarMaxAbs's default
        absorbed = objects.held(key, absorbs)
        limits["q_min_kvar"] = min(0, absorbed) if active == "kw" else -abs(absorbed)
    if unit.kind == "storage":
        most_kw = kw * max(0, simulator.number("%kwrated")) / 100
        limits |= {"p_min_kw": -most_kw, "p_max_kw": most_kw}
    elif unit.kind == "pvsystem" and (share_pct := simulator.number("%pmpp")) != 100:
        limits["p_max_kw"] = kw * max(0, share_pct) / 100
    unit.limits = {name: value / unit.phases for name, value in limits.items() if abs(value) < kva}
