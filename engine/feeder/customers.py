"""Which rows of a feeder are one customer, and which units are the phases of one inverter."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field

from engine.feeder.memo import once_per_feeder
from engine.feeder.schema import Feeder, Load, Unit
from engine.feeder.topology import split_phase_buses


@dataclass(frozen=True)
class Customer:
    """A connection point. Its loads and units are positions in the feeder's tables."""

    name: str
    bus: str
    loads: list[int] = field(default_factory=list)
    units: list[int] = field(default_factory=list)


@once_per_feeder
def inverters(feeder: Feeder) -> list[list[int]]:
    """Each inverter's units: those of one bus that share an `inverter_id`, or else one alone.

    Units that are passive are never of one inverter with units that are not.
    """
    found: dict[Hashable, list[int]] = defaultdict(list)
    for k, unit in enumerate(feeder.units):
        found[(unit.bus, unit.inverter_id, unit.passive) if unit.inverter_id else k].append(k)
    return list(found.values())


@once_per_feeder
def customers(feeder: Feeder) -> list[Customer]:
    """The rows of one bus that share a `customer_id` are a customer.

    Loads with none are a customer if they are on one phase and their names have the same numbers,
    or if they are on one 120/240 V service. An inverter with none goes to the customer on its bus
    and phase that has fewest so far.
    """
    found: dict[Hashable, Customer] = {}
    two_legs, names = split_phase_buses(feeder), set[str]()

    def customer(device: Load | Unit) -> Customer:
        unstated = () if device.bus in two_legs else (device.phase, numbers_in(device.name or ""))
        if (key := (device.bus, device.customer_id or unstated)) not in found:
            name = device.customer_id or device.name or f"Bus {device.bus} {device.phase}"
            while name in names:
                name = f"{name} at {device.bus}"
            names.add(name)
            found[key] = Customer(name, device.bus)
        return found[key]

    on_phase: dict[tuple[str, str], dict[str, Customer]] = defaultdict(dict)
    for k, load in enumerate(feeder.loads):
        (own := customer(load)).loads.append(k)
        for letter in load.phase:
            on_phase[load.bus, letter][own.name] = own

    given = Counter[tuple[str, str]]()
    for units in sorted(inverters(feeder), key=lambda own: not feeder.units[own[0]].customer_id):
        first = feeder.units[units[0]]
        letters = {letter for k in units for letter in feeder.units[k].phase}
        near = [c for letter in sorted(letters) for c in on_phase[first.bus, letter].values()]
        if first.customer_id or not near:
            own = customer(first)
        else:
            own = min(near, key=lambda c: sum(given[c.name, letter] for letter in letters))
        own.units.extend(units)
        given.update((own.name, letter) for letter in letters)
    return list(found.values())


def numbers_in(name: str) -> tuple[str, ...]:
    """`home7_lights` and `home7_heat` are rows of one home, but `home7` and `home8` are not."""
    return tuple(re.findall(r"\d+", name))
