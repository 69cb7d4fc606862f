"""From a column's heading to the customers that it is for, and its unit."""

import re
from collections import defaultdict
from decimal import Decimal
from difflib import get_close_matches
from typing import Literal, NamedTuple

from engine.errors import listed
from engine.feeder import schema
from engine.importers.cells.grid import Cell, CellError, as_text, quoted
from engine.importers.cells.headings import key, loose, words

Kind = Literal["loads", "units"]
Device = schema.Load | schema.Unit
Customer = tuple[int, ...]
"""Positions among a feeder's loads or units. Power in kW is shared equally between them."""


class Measure(NamedTuple):
    """How numbers become kW or a multiplier. `field` says which units a cell itself may name."""

    text: str
    actual: bool
    field: str = ""
    scale: Decimal = Decimal(1)
    divisor: int = 1
    per_interval: bool = False


UNITS = {
    "kw": Measure("kW", True, "_kw"),
    "w": Measure("W", True, "_kw", Decimal("1e-3")),
    "kwh": Measure("kWh in each interval", True, per_interval=True),
    "wh": Measure("Wh in each interval", True, divisor=1000, per_interval=True),
    "pu": Measure("a multiplier of nominal power", False, "_pu"),
    "pct": Measure("a percentage of nominal power", False, "_pct", divisor=100),
    **dict.fromkeys(
        ("wperm2", "wm2"), Measure("irradiance, with peak power at 1000 W/m²", False, divisor=1000)
    ),
}
_KIND_WORDS: dict[Kind, tuple[str, ...]] = {
    "loads": ("demand", "load", "loads", "consumption"),
    "units": ("pv", "solar", "generation", "irradiance"),
}
_WITH_UNIT = re.compile(r"(.+?)(?: in)?[\s_,/]*(?:[(\[](.+)[)\]]|(?<=[\s_,/])([^\s_]+)|(%))")
_LONGEST_HEADING = 200


class Column(NamedTuple):
    """`unit` is a key of `UNITS`, or empty."""

    kind: Kind
    customers: list[Customer]
    for_all: bool = False
    unit: str = ""

    @property
    def positions(self) -> list[int]:
        return [position for customer in self.customers for position in customer]


def label(device: Device) -> str:
    return device.name or f"bus {device.bus} {device.phase}"


class Directory:
    """The names under which a feeder's customers may be given."""

    def __init__(self, feeder: schema.Feeder) -> None:
        self.devices: dict[Kind, tuple[Device, ...]]
        self.devices = {"loads": feeder.loads, "units": feeder.units}
        self._names = {kind: _names(devices) for kind, devices in self.devices.items()}
        self._buses = _grouped([load.bus for load in feeder.loads])
        self._spellings = defaultdict(list)
        for name in dict.fromkeys([*self._names["loads"], *self._names["units"], *self._buses]):
            self._spellings[loose(name)].append(name)

    def knows(self, heading: Cell) -> bool:
        return bool(self._meanings(as_text(heading)))

    def column(self, heading: str) -> Column:
        meanings = self._meanings(heading)
        if not meanings:
            raise CellError(self._unknown(heading))
        if len({column.kind for column in meanings}) > 1:
            advice = f"write {quoted('load ' + heading)} or {quoted('pv ' + heading)}"
            raise CellError(f"{quoted(heading)} is both a load and a unit; {advice}")
        if len(meanings) > 1:
            names = [label(self.devices[c.kind][c.positions[0]]) for c in meanings]
            raise CellError(f"{quoted(heading)} could be any of {listed(names)}")
        return meanings[0]

    def _meanings(self, heading: str) -> list[Column]:
        name, unit = _split(heading)
        if (whole := self._find(heading)) or unit not in UNITS:
            return whole
        return [column._replace(unit=unit) for column in self._find(name)]

    def _find(self, name: str) -> list[Column]:
        named = [column for kind in _KIND_WORDS for column in self._named(kind, name)]
        said = set(words(name))
        for kind, kind_words in _KIND_WORDS.items():
            # A customer may be called Solar, but the template's own headings always mean all.
            if key(name) == kind_words[0] or (said and said <= set(kind_words) and not named):
                return [Column(kind, list(_customers(self.devices[kind]).values()), for_all=True)]
        buses = [self._buses[bus] for bus in self._spelled(name) if bus in self._buses]
        return named or [Column("loads", [bus]) for bus in buses] or self._qualified(name)

    def _qualified(self, name: str) -> list[Column]:
        """As in "load shop" or "shop PV"."""
        for kind, kind_words in _KIND_WORDS.items():
            word = "|".join(kind_words)
            if match := re.fullmatch(rf"(?:{word})[ ._](.+)|(.+)[ ._](?:{word})", name, re.I):
                return self._named(kind, match[1] or match[2])
        return []

    def _named(self, kind: Kind, name: str) -> list[Column]:
        names = self._names[kind]
        alike = [spelling for spelling in self._spelled(name) if spelling in names]
        meant = dict.fromkeys(names[spelling] for spelling in ([name] if name in alike else alike))
        return [Column(kind, [customer]) for customer in meant]

    def _spelled(self, name: str) -> list[str]:
        return self._spellings.get(loose(name), [])

    def _unknown(self, heading: str) -> str:
        name, unit = _split(heading)
        if heading.endswith((")", "]")) and self._find(name):
            return f"{quoted(heading)} has a unit other than kW, W, kWh, Wh, pu, % or W/m²"
        names = {word: word for kind_words in _KIND_WORDS.values() for word in kind_words}
        names |= {plain: spellings[0] for plain, spellings in self._spellings.items()}
        near = get_close_matches(loose(name if unit in UNITS else heading), names, 1, cutoff=0.7)
        hint = f"; is {quoted(names[near[0]])} meant?" if near else ""
        return f"{quoted(heading)} is not a load, a unit or a bus with loads{hint}"


def _split(heading: str) -> tuple[str, str]:
    """The name, and what may be a unit after it."""
    match = _WITH_UNIT.fullmatch(heading) if len(heading) <= _LONGEST_HEADING else None
    return (match[1], key(match[2] or match[3] or match[4])) if match else (heading, "")


def _grouped(names: list[str]) -> dict[str, Customer]:
    groups: dict[str, Customer] = {}
    for position, name in enumerate(names):
        groups[name] = (*groups.get(name, ()), position)
    return groups


def _stem(device: Device) -> str:
    return re.sub(rf"(?<=.)[. _]{device.phase}$", "", device.name or "", flags=re.IGNORECASE)


def _customers(devices: tuple[Device, ...]) -> dict[str, Customer]:
    """Rows at one bus whose names differ only in their phase are one customer."""
    return _grouped([f"{d.bus}\n{_stem(d)}" if d.name else str(k) for k, d in enumerate(devices)])


def _names(devices: tuple[Device, ...]) -> dict[str, Customer]:
    """Later ones prevail: buses, then the stems of names, then the names themselves."""
    buses = _grouped([device.bus for device in devices if isinstance(device, schema.Load)])
    stems = _grouped([_stem(device) for device in devices])
    return (
        {f"bus {bus}": rows for bus, rows in buses.items()}
        | {bus: rows for bus, rows in buses.items() if not all(devices[k].name for k in rows)}
        | {s: rows for s, rows in stems.items() if s and len({devices[k].bus for k in rows}) == 1}
        | {device.name: (k,) for k, device in enumerate(devices) if device.name}
    )
