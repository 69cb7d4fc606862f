"""A pandapower network as checked rows. Those that are out of service are left out."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from engine.errors import InputError, refuse, validating
from engine.feeder.checks import size_faults
from engine.importers.admittances import EARTHED
from engine.importers.graph import reached
from engine.importers.pandapower import rows
from engine.importers.pandapower.document import Document, Table, as_text, labels
from engine.importers.pandapower.rows import Row
from engine.importers.report import Notes

_R = TypeVar("_R", bound=Row)

_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_SWITCH_TYPES = {rows.LineRow: "l", rows.TwoWindingRow: "t", rows.ThreeWindingRow: "t3"}


class Faults:
    """Collects faults, so that they can be listed together."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, place: str, fault: str) -> None:
        self.found.append(f"{place}: {fault}")

    @contextmanager
    def at(self, place: str | None = None) -> Iterator[None]:
        """Records what the block refuses, and goes on after it."""
        try:
            with validating():
                yield
        except InputError as error:
            self.found += [f"{place}: {x}" if place else x for x in str(error).splitlines()]


class Net:
    def __init__(self, document: Document, notes: Notes) -> None:
        self.notes, self.faults = notes, Faults()
        self.document = document
        self.tables: dict[str, Table] = {"bus": document.table("bus")}
        refuse(size_faults(len(self.tables["bus"]), 0))

        with self.faults.at("net"):
            given = {field: document.value(field) for field in rows.Settings.model_fields}
            self.settings = rows.Settings.model_validate(given)
        self.buses = {bus.index: bus for bus in self._read("bus", rows.BusRow)}
        self.grids = self._read("ext_grid", rows.GridRow)
        self.lines = self._read("line", rows.LineRow)
        self.trafos = self._read("trafo", rows.TwoWindingRow)
        self.trafos3w = self._read("trafo3w", rows.ThreeWindingRow)
        self.impedances = self._read("impedance", rows.ImpedanceRow)
        self.switches = self._read("switch", rows.SwitchRow)
        self.shunts = self._read("shunt", rows.ShuntRow)
        self.wards = self._read("ward", rows.WardRow)
        self.loads = self._read("load", rows.LoadRow)
        self.asymmetric_loads = self._read("asymmetric_load", rows.AsymmetricRow)
        self.motors = self._read("motor", rows.MotorRow)
        self.sgens = self._read("sgen", rows.UnitRow)
        self.asymmetric_sgens = self._read("asymmetric_sgen", rows.AsymmetricRow)
        self.storages = self._read("storage", rows.StorageRow)
        self.gens = self._read("gen", rows.GenRow)
        self._check_open_switches()
        refuse(self.faults.found)

    def name(self, bus: int) -> str:
        return self.buses[bus].label

    def volts(self, bus: int) -> float:
        """Nominal, line to line. Rounded, so that 0.416 kV is 416 V and one level is one number."""
        return round(1000 * self.buses[bus].vn_kv, 3)

    def _read(self, table: str, model: type[_R]) -> list[_R]:
        if table not in self.tables:
            with self.faults.at():
                self.tables[table] = self.document.table(table)
        given, found = self.tables.get(table, {}), []
        names = labels(table, given)
        for index, cells in given.items():
            name, label = as_text(cells.get("name")), names[index]
            if cells.get("in_service") == 0:
                self.notes.add("dropped", f"Out of service, in table {table}", label)
                continue
            if name and label != name:
                self.notes.add("repaired", "Names that repeat, so the index is added", label)
            elif not name and table == "bus":
                self.notes.add("repaired", "Buses with no name, which go by their index", label)
            place = f"{table} {index}" + (f' ("{name}")' if name else "")
            with self.faults.at(place):
                own = {"label": label, "place": place, "index": index}
                row = model.model_validate(self.document.completed(table, cells) | own)
                refuse(self._bus_faults(row))
                found.append(row)
        return found

    def _bus_faults(self, row: Row) -> Iterator[str]:
        for column in row.bus_columns:
            if (bus := getattr(row, column)) not in self.tables["bus"]:
                yield f"{column} {bus!s:.60} is not in table bus"

    def _check_open_switches(self) -> None:
        for switch in self.switches:
            table = _SWITCHED_TABLES.get(switch.et)
            if switch.closed or table not in self.tables:
                continue
            if (cells := self.tables[table].get(switch.element)) is None:
                self.faults.add(switch.place, f"element {switch.element} is not in table {table}")
            elif switch.bus not in [
                bus for column, bus in cells.items() if column.endswith("_bus")
            ]:
                self.faults.add(
                    switch.place, f"bus {switch.bus} is not an end of {table} {switch.element}"
                )


class Layout:
    """Which buses are supplied once the switches are set, and which of those are earthed."""

    def __init__(self, net: Net, grids: list[rows.GridRow]) -> None:
        self._net = net
        self._open = {(s.et, s.element, s.bus) for s in net.switches if not s.closed}
        self.couplers = [s for s in net.switches if s.et == "b" and s.closed]
        fed = [grid.bus for grid in grids]
        conductors = [self._closed(row) for row in (*net.lines, *net.impedances, *self.couplers)]
        transformers = [self._closed(row) for row in (*net.trafos, *net.trafos3w)]
        self.supplied = reached(fed, conductors + transformers)
        self.earthed = reached([*fed, *self._star_points()], conductors)

    def live(self, row: Row) -> list[int]:
        """The supplied buses that the element is connected to."""
        return [bus for bus in self._closed(row) if bus in self.supplied]

    def energised(self, elements: Iterable[_R]) -> Iterator[_R]:
        """Those with a supplied end. The others go into the report."""
        for row in elements:
            if self.live(row):
                yield row
            else:
                self._net.notes.add("dropped", "Elements with no supply", row.label)

    def _closed(self, row: Row) -> list[int]:
        """As in pandapower, a bus out of service opens a line, and takes a transformer out."""
        present = [bus for bus in row.buses if bus in self._net.buses]
        may_stay = isinstance(row, rows.LineRow | rows.ThreeWindingRow)
        if not may_stay and len(present) < len(row.buses):
            return []
        kind = _SWITCH_TYPES.get(type(row))
        return [bus for bus in present if (kind, row.index, bus) not in self._open]

    def _star_points(self) -> Iterator[int]:
        for row in (*self._net.trafos, *self._net.trafos3w):
            for bus, connection in zip(row.buses, row.connections, strict=True):
                if connection in EARTHED and bus in self.live(row):
                    yield bus
