"""Joins the rows into a feeder, and says in the user's own rows what is wrong between them."""

import re
from functools import cached_property

from engine.errors import validating
from engine.feeder.checks import feeder_faults
from engine.feeder.fields import Record
from engine.feeder.schema import FORMAT_VERSION, Feeder, FeederLimits, Source
from engine.importers.cells.grid import Grid
from engine.importers.tables.body import Body
from engine.importers.tables.layout import COLUMNS, MODELS, ONE_ROW_TABLES, Kind
from engine.importers.tables.records import Row, Rows

_NETWORK_TABLES = {"source", "infeeds", "lines", "elements", "buses"}
_STAND_IN_SOURCE = Source(bus="source", nominal_volts=400)

_ROW_FAULT = re.compile(r"(\w+), row (\d+): (.*)", re.DOTALL)
_UNKNOWN_NAME = re.compile(
    r'\w+, row \d+: \w+ "(.*)" is not in (cables|profiles|curves)', re.DOTALL
)
_REPEATED_NAME = re.compile(r"(.* is taken by row )(\d+)", re.DOTALL)
_LOOSE_CONDUCTOR = re.compile(r'bus "(.*)": conductor.*', re.DOTALL)


class Assembly:
    """The feeder that the usable rows make. It is the user's own only if there are no faults."""

    def __init__(self, rows: Rows, bodies: dict[str, Body], name: str) -> None:
        self._rows, self._bodies = rows, bodies
        self._kept: Rows = {}
        tables = {table: self._records(table) for table in MODELS if table not in ONE_ROW_TABLES}
        source = (*self._records("source", infeeds=tables.pop("infeeds")), _STAND_IN_SOURCE)[0]
        about = {"name": name} | (rows["feeder"][0].values if rows["feeder"] else {})
        limits = (*self._records("limits"), FeederLimits())[0]
        version = 2 if about.get("format") == 2 else FORMAT_VERSION
        if version == 2:  # those workbooks were written with the default band filled in
            limits = limits.model_copy(update={"band_stated": False})
        about.pop("exact_names", None)
        with validating():
            self.feeder = Feeder.model_validate(
                about | tables | {"format": version, "source": source, "limits": limits}
            )

    def faults(self) -> list[str]:
        grids = [*(body.grid for body in self._bodies.values()), self._rows["source"][0].grid]
        faults = [fault for grid in grids for fault in grid.faults]
        faults += (self._placed(f) for f in feeder_faults(self.feeder) if self._stands_alone(f))
        return list(dict.fromkeys(faults))

    def _records(self, table: str, **nested: object) -> list[Record]:
        made = [(row, _record(table, row, **nested)) for row in self._rows[table]]
        self._kept[table] = [row for row, record in made if record]
        return [record for _, record in made if record]

    def _stands_alone(self, fault: str) -> bool:
        """Whether a fault is more than the result of a row that was refused already."""
        if match := _UNKNOWN_NAME.fullmatch(fault):
            name, table = match.groups()
            seen = table != "cables" or bool(self._rows[table])
            if self._rows[table] and table in self._bodies:
                seen = self._bodies[table].whole
            return seen and self._names[table].isdisjoint({name, None})
        return self._network_is_whole or bool(_REPEATED_NAME.fullmatch(fault))

    def _placed(self, fault: str) -> str:
        if match := _ROW_FAULT.fullmatch(fault):
            rows, cause = self._kept[match[1]], match[3]
            if repeat := _REPEATED_NAME.fullmatch(cause):
                cause = f"{repeat[1]}{rows[int(repeat[2]) - 1].number}"
            return f"{rows[int(match[2]) - 1].place}: {cause}"
        if (match := _LOOSE_CONDUCTOR.fullmatch(fault)) and match[1] in self._line_at:
            return f"{self._line_at[match[1]].place}: {fault}"
        for table in ("source", "limits"):
            if fault.startswith(table):
                return self._kept[table][0].place + fault.removeprefix(table)
        return fault

    @cached_property
    def _network_is_whole(self) -> bool:
        unusable = any(row.unread for row in (*self._rows["transformers"], *self._rows["switches"]))
        return not unusable and all(
            len(self._kept[table]) == len(self._rows[table])
            and (table not in self._bodies or self._bodies[table].whole)
            for table in _NETWORK_TABLES
        )

    @cached_property
    def _names(self) -> dict[str, set[str | None]]:
        return {t: {row.values.get("name") for row in rows} for t, rows in self._rows.items()}

    @cached_property
    def _line_at(self) -> dict[str, Row]:
        """For each bus, the line that feeds it, or else one that leaves it."""
        lines = self._kept["lines"][::-1]
        return {row.values[end]: row for end in ("from_bus", "to_bus") for row in lines}


def _record(table: str, row: Row, **nested: object) -> Record | None:
    """A faulty number is replaced, so that the row still takes part in later checks."""
    record = row.record(MODELS[table], **nested)
    if not row.unread:
        return record
    if not row.unread <= {column.field for column in COLUMNS[table] if column.kind is Kind.NUMBER}:
        return None
    stand_in = Row(Grid("", ""), 0, row.values | dict.fromkeys(row.unread, 1.0))
    return stand_in.record(MODELS[table], **nested)
