"""From OpenDSS's customers to the format's loads and units: a row for each phase."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from typing import Any

from engine.errors import refuse
from engine.feeder.customers import numbers_in
from engine.feeder.edits import free_name
from engine.feeder.schema import EARTH, NEUTRAL, Load, Unit
from engine.feeder.topology import Node, port_conductors
from engine.importers.opendss.buses import Buses
from engine.importers.opendss.customers import CircuitDevice, Port
from engine.importers.report import Notes

_PAIRS = {frozenset(pair): pair for pair in ("a", "b", "c", "ab", "bc", "ca")}


def connected(
    customers: Sequence[CircuitDevice], supplied: Container[Node], buses: Buses, notes: Notes
) -> list[CircuitDevice]:
    """The customers that have a supply, each with the ports that do."""

    def live(node: Node) -> bool:
        return buses.roles.get(node, "n") != "n"

    def works(port: Port) -> bool:
        ends = [node for node in port if node[1] != EARTH]
        roles = [buses.roles.get(node) for node in ends]
        return any(map(live, ends)) and all(roles) and len(set(roles)) == len(roles)

    kept, faults = [], []
    for customer in customers:
        ports, star, volts = customer.ports, customer.ports[0][1], customer.port_volts
        phases = [near for near, _ in ports]
        if star[1] >= NEUTRAL and star not in supplied and all(map(live, phases)):
            if len(ports) != 3:
                text = "is not earthed or joined to the source's neutral anywhere"
                faults.append(f'{customer.label}: conductor {star[1]} of bus "{star[0]}" {text}')
                continue
            notes.add(
                "approximated", "Wye with a floating star point, taken as delta", customer.label
            )
            ports = list(zip(phases, [*phases[1:], phases[0]], strict=True))
            volts = customer.rated_volts

        working = [port for port in ports if works(port)]
        if customer.kind != "load" and customer.kva.real <= 0:
            notes.add("dropped", "Units with no rating", customer.label)
        elif not working:
            notes.add("dropped", "Customers with no supply", customer.label)
        else:
            if len(working) < len(ports):
                notes.add("dropped", "The phases with no supply, of", customer.label)
            kept.append(replace(customer, ports=working, port_volts=volts))
    refuse(faults)
    return kept


def convert_customers(
    customers: Sequence[CircuitDevice], buses: Buses, wiring: dict[str, dict[str, int]]
) -> tuple[list[Load], list[Unit], dict[str, list[str]]]:
    """The rows, and the names of each customer's."""
    rows = defaultdict(list)
    loads: dict[str, Load] = {}
    units: dict[str, Unit] = {}
    namesakes = Counter(customer.name for customer in customers if customer.kind != "load")
    homes: dict[object, str] = {}
    for c in customers:
        name = c.label if c.kind != "load" and namesakes[c.name] > 1 else c.name
        for place in _places(c, buses, wiring[c.bus]):
            own = f"{name}.{place['phase']}" if len(c.ports) > 1 else name
            if c.kind == "load":
                own = free_name(own, loads)
                if len(c.ports) > 1:
                    home = homes.setdefault((*c.ports, numbers_in(name)), name)
                    place["customer_id"] = home
                loads[own] = Load(name=own, p_kw=c.kva.real, q_kvar=c.kva.imag, **place)
            else:
                own = free_name(own, units)
                place["inverter_id"] = name if len(c.ports) > 1 else None
                place |= c.limits | {
                    "curve": c.curve.name if c.curve else None,
                    "off_at_zero": c.off_at_zero,
                }
                units[own] = Unit(name=own, rating_kva=c.kva.real, peak_kw=c.peak_kw, **place)
            rows[c.label].append(own)
    return list(loads.values()), list(units.values()), rows


def _places(
    customer: CircuitDevice, buses: Buses, wiring: dict[str, int]
) -> Iterator[dict[str, Any]]:
    """Conductors are spelt out only where the phase does not say them."""
    for port in customer.ports:
        ends = sorted(port, key=lambda node: buses.roles.get(node, "n") == "n")
        phase = _PAIRS[frozenset(buses.roles.get(node, "n") for node in ends) - {"n"}]
        conductors = tuple(conductor for _, conductor in ends)
        usual = set(phase) <= set(wiring) and set(port_conductors(wiring, phase)) == set(conductors)
        yield {
            "bus": customer.bus,
            "phase": phase,
            "conductors": None if usual else conductors,
            "profile": customer.profile.name if customer.profile else None,
        }
