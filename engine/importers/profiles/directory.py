"""From a name in a file to the feeder's loads or units that it is for."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple

from engine.errors import listed
from engine.feeder.customers import Customer, customers
from engine.feeder.schema import Feeder, Load, Unit
from engine.importers.cells.grid import Cell, CellError, as_text, quoted
from engine.importers.cells.headings import key, loose, words
from engine.importers.profiles.measures import KIND_WORDS, UNITS, Kind, split_kind, split_unit

Device = Load | Unit
Rows = tuple[int, ...]
"""Positions among a feeder's loads or units. Power in kW is shared equally between them."""

_FILLERS = {"power", "energy", "output", "active", "ac", "grid", "cumulative", "register"}
_FILLERS |= {"to", "from"}


class Target(NamedTuple):
    """Each of `customers` gets the whole of a meter's values."""

    kind: Kind
    customers: tuple[Rows, ...]
    for_all: bool = False


def label(device: Device) -> str:
    return device.name or f"bus {device.bus} {device.phase}"


def rows_of(customer: Customer, kind: Kind) -> Rows:
    return tuple(customer.loads if kind == "loads" else customer.units)


class Directory:
    """The names under which a feeder's customers may be given."""

    def __init__(self, feeder: Feeder) -> None:
        self.devices: dict[Kind, tuple[Device, ...]]
        self.devices = {"loads": feeder.loads, "units": feeder.units}
        phases_joined = {str(kind): _phases_joined(own) for kind, own in self.devices.items()}
        self.customers = customers(feeder.model_copy(update=phases_joined))
        self._owners = {customer.name: customer for customer in self.customers}
        self._names = {kind: _names(devices) for kind, devices in self.devices.items()}
        self._buses = _grouped(load.bus for load in feeder.loads)
        self._spellings = defaultdict(list)
        every = [*self._names["loads"], *self._names["units"], *self._owners, *self._buses]
        for name in dict.fromkeys(every):
            self._spellings[loose(name)].append(name)

    def knows(self, heading: Cell) -> bool:
        return bool(self._meanings(self.split(as_text(heading))[0]))

    def kind_for_all(self, name: str) -> Kind | None:
        return next((target.kind for target in self._meanings(name) if target.for_all), None)

    def is_only_a_bus(self, name: str) -> bool:
        return name in self._buses and name not in self._owners

    def split(self, heading: str) -> tuple[str, str]:
        """The name, and the key of its unit if it has one. A name may end like a unit."""
        name, unit = split_unit(heading)
        return (name, unit) if unit in UNITS and not self._meanings(heading) else (heading, "")

    def everyone(self, kind: Kind) -> Target:
        rows = (rows_of(customer, kind) for customer in self.customers)
        return Target(kind, tuple(filter(None, rows)), for_all=True)

    def find(self, name: str, kind: Kind | None = None) -> Target | None:
        """None for a name that the feeder does not have."""
        meanings = self._meanings(name)
        if kind and meanings:  # as the generation of "home" is for that customer's units
            meanings = self._named(kind, name) or self._owned(kind, meanings[0])
        if len({target.kind for target in meanings}) > 1:
            advice = f"write {quoted('load ' + name)} or {quoted('pv ' + name)}"
            raise CellError(f"{quoted(name)} is both a load and a unit; {advice}")
        if len(meanings) > 1:
            names = [label(self.devices[t.kind][t.customers[0][0]]) for t in meanings]
            raise CellError(f"{quoted(name)} could be any of {listed(names)}")
        return meanings[0] if meanings else None

    def nearest(self, name: str) -> str | None:
        names = {word: word for kind_words in KIND_WORDS.values() for word in kind_words}
        names |= {plain: spellings[0] for plain, spellings in self._spellings.items()}
        return next((names[near] for near in get_close_matches(loose(name), names, 1, 0.7)), None)

    def _meanings(self, name: str) -> list[Target]:
        named = [target for kind in KIND_WORDS for target in self._named(kind, name)]
        said = set(words(name)) - _FILLERS
        for kind, kind_words in KIND_WORDS.items():
            # A customer may be called Solar, but the template's own headings always mean all.
            if key(name) == kind_words[0] or (said and said <= set(kind_words) and not named):
                return [self.everyone(kind)]
        spelled = self._spellings.get(loose(name), [])
        owners = [tuple(self._owners[own].loads) for own in spelled if own in self._owners]
        buses = [self._buses[own] for own in spelled if own in self._buses]
        loads = [Target("loads", (rows,)) for rows in owners or buses if rows]
        return named or loads or self._qualified(name)

    def _qualified(self, name: str) -> list[Target]:
        bare, kind = split_kind(name)
        if not kind or (named := self._named(kind, bare)):
            return named if kind else []
        return [own for target in self._meanings(bare)[:1] for own in self._owned(kind, target)]

    def _named(self, kind: Kind, name: str) -> list[Target]:
        names = self._names[kind]
        alike = [spelling for spelling in self._spellings.get(loose(name), []) if spelling in names]
        meant = dict.fromkeys(names[spelling] for spelling in ([name] if name in alike else alike))
        return [Target(kind, (rows,)) for rows in meant]

    def _owned(self, kind: Kind, target: Target) -> list[Target]:
        """The loads or the units of the same customers. They may have none."""
        if target.kind == kind or target.for_all:
            return [target if target.kind == kind else self.everyone(kind)]
        theirs = set(target.customers[0])
        owners = (own for own in self.customers if not theirs.isdisjoint(rows_of(own, target.kind)))
        rows = tuple(k for own in owners for k in rows_of(own, kind))
        return [Target(kind, (rows,) if rows else ())]


def _grouped(names: Iterable[str]) -> dict[str, Rows]:
    groups: dict[str, Rows] = {}
    for position, name in enumerate(names):
        groups[name] = (*groups.get(name, ()), position)
    return groups


def _stem(device: Device) -> str:
    return re.sub(rf"(?<=.)[. _]{device.phase}$", "", device.name or "", flags=re.IGNORECASE)


def _phases_joined(devices: tuple[Device, ...]) -> tuple[Device, ...]:
    """Loads such as `shop.a` and `shop.b` are one customer's, even if they do not say whose."""
    counts = Counter((device.bus, _stem(device)) for device in devices)
    field = "customer_id" if devices and isinstance(devices[0], Load) else "inverter_id"
    return tuple(
        device.model_copy(update={field: getattr(device, field) or _stem(device)})
        if device.name and counts[device.bus, _stem(device)] > 1
        else device
        for device in devices
    )


def _names(devices: tuple[Device, ...]) -> dict[str, Rows]:
    """Later ones prevail: buses, then the stems of names, then the names themselves."""
    buses = _grouped(device.bus for device in devices if isinstance(device, Load))
    stems = _grouped(map(_stem, devices))
    return (
        {f"bus {bus}": rows for bus, rows in buses.items()}
        | {bus: rows for bus, rows in buses.items() if not all(devices[k].name for k in rows)}
        | {s: rows for s, rows in stems.items() if s and len({devices[k].bus for k in rows}) == 1}
        | {device.name: (k,) for k, device in enumerate(devices) if device.name}
    )
