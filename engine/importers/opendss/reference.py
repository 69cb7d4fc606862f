"""OpenDSS's own solution of the script's loads, for the import to be checked against."""

from collections.abc import Sequence

from engine.importers.opendss.answer import Reference
from engine.importers.opendss.customers import CircuitDevice, Port
from engine.importers.opendss.simulator import CONSTANT_POWER, Simulator, as_complex
from engine.importers.opendss.solutions import solve_finely

# An impedance that draws this share of its rated power has a supply, and not just a stray voltage.
_SUPPLIED_SHARE = 0.1


def solve_reference(
    simulator: Simulator, everyone: Sequence[CircuitDevice], kept: Sequence[CircuitDevice]
) -> Reference:
    """At constant power, with every unit off. Customers start disabled.

    Each port that was left out then gets an impedance, to see whether OpenDSS would supply it.
    """
    written, elements = {customer.label: customer.ports for customer in everyone}, []
    for load in (customer for customer in kept if customer.kind == "load"):
        if load.ports == written[load.label] and len(load.ports) == load.phases:
            simulator.send("edit", load.label, *CONSTANT_POWER, ("enabled", "yes"))
            elements.append((load.label, load.name))
        else:
            own = ("like", load.name), *CONSTANT_POWER
            elements += [(load.label, _add(simulator, load, p, load.kva, *own)) for p in load.ports]
    if not solve_finely(simulator):
        return Reference()
    reference = Reference(volts=_volts(simulator))
    drawn = reference.snapshot_kva
    for label, name in elements:
        drawn[label] = drawn.get(label, 0) + _kva(simulator, name)

    ports = {customer.label: customer.ports for customer in kept}
    probes = [
        (c, _add(simulator, c, port, abs(c.kva) or 1, ("model", 2), ("status", "fixed")))
        for c in everyone
        if len(ports.get(c.label, ())) < len(c.ports) and (c.kind == "load" or c.kva.real > 0)
        for port in c.ports
        if port not in ports.get(c.label, ())
    ]
    if probes and solve_finely(simulator):
        for customer, name in probes:
            if (share := _kva(simulator, name).real / (abs(customer.kva) or 1)) > _SUPPLIED_SHARE:
                reference.lost.append(customer.label)
                if customer.kind == "load":
                    drawn[customer.label] = drawn.get(customer.label, 0) + share * customer.kva
        if reference.lost:
            reference.volts = _volts(simulator)
    return reference


def _add(
    simulator: Simulator, own: CircuitDevice, port: Port, kva: complex, *first: tuple[str, object]
) -> str:
    """A load across one port. Returns its name."""
    (bus, near), (_, far) = port
    name = f"{own.kind} {own.name} from {near} to {far}"
    place = ("phases", 1), ("conn", "wye"), ("bus1", f"{bus}.{near}.{far}"), ("enabled", "yes")
    power = ("kv", own.port_volts / 1e3), ("kw", kva.real), ("kvar", kva.imag)
    simulator.send("new", f"load.{name}", *first, *place, *power)
    return name


def _kva(simulator: Simulator, load: str) -> complex:
    return complex(as_complex(simulator.select("load", load).Powers()).sum())


def _volts(simulator: Simulator) -> dict[str, complex]:
    return {f"{bus}.{conductor}": volts for (bus, conductor), volts in simulator.volts().items()}
