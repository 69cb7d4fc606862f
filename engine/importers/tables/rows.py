"""From a table's cells to rows of values that remember where they came from."""

import math
from dataclasses import dataclass, field
from typing import Any

from engine.importers.cells.grid import Cell, CellError, Grid, Unreadable, as_text, is_blank
from engine.importers.cells.headings import TOTAL
from engine.importers.cells.numbers import Convention, conventions, read_number
from engine.importers.report import Notes
from engine.importers.tables.body import data_rows
from engine.importers.tables.header import Slot, needed_columns, read_header
from engine.importers.tables.layout import COLUMNS, ONE_ROW_TABLES, SEQUENCE_FIELDS, Column, Kind
from engine.importers.tables.recognition import Table
from engine.importers.tables.values import read_cell

_LARGEST_EXACT_NAME = 1e15


@dataclass
class Row:
    """`values` is keyed by heading. `unread` has those whose fault has been listed already."""

    grid: Grid
    number: int
    values: dict[str, Any] = field(default_factory=dict)
    unread: set[str] = field(default_factory=set)

    @property
    def place(self) -> str:
        return self.grid.place(self.number)

    def fault(self, cause: str, heading: str = "") -> None:
        self.grid.fault(cause, self.number, heading)
        self.unread.add(heading)


Rows = dict[str, list[Row]]
"""For every table there can be, its rows."""


@dataclass
class Body:
    """A table whose columns and data rows are known, so that it can be measured and then read.

    It is not `whole` if a fault kept some of its rows from being seen.
    """

    name: str
    grid: Grid
    slots: list[Slot]
    cells: dict[int, list[Cell]]
    whole: bool

    def texts(self, heading: str) -> list[str]:
        slots = [slot for slot in self.slots if slot.column.heading == heading]
        return [as_text(slot.cell(cells)) for slot in slots for cells in self.cells.values()]


def find_body(table: Table, notes: Notes) -> Body:
    name, grid, header = table
    if grid.encoding_guessed:
        notes.add("check", "Not Unicode, so letters in names are read as Windows-1252", grid.label)
    if header is None:
        if not grid.faults:
            columns = needed_columns(name, []) or COLUMNS[name][:2]
            headings = ", ".join(column.heading for column in columns)
            grid.fault(f"has no header row; expected one with {headings}")
        return Body(name, grid, [], {}, whole=False)
    readable = not grid.faults
    slots = read_header(table, header, notes)
    header_faults = grid.faults
    cells = data_rows(grid, header, slots, notes)
    whole = readable and grid.faults == header_faults
    if name in ONE_ROW_TABLES and len(cells) > 1:
        grid.fault(f"the {name} table takes one row, and this is a second", list(cells)[1])
    return Body(name, grid, slots, cells, whole)


def read_rows(body: Body, notes: Notes) -> list[Row]:
    given = [slot.column for slot in body.slots]
    needed = needed_columns(body.name, given)
    absent = {c.heading for c in needed if c not in given} | _empty_columns(body, needed)
    numeric = [slot for slot in body.slots if slot.column.kind is Kind.NUMBER]
    columns = {slot.column: map(slot.cell, body.cells.values()) for slot in numeric}
    marks = conventions(columns, body.grid.delimiter)
    rows = [Row(body.grid, number, unread=set(absent)) for number in body.cells]
    for row, cells in zip(rows, body.cells.values(), strict=True):
        for slot in body.slots:
            if not is_blank(cell := slot.cell(cells)):
                try:
                    value = _value(cell, slot, marks.get(slot.column), row, notes)
                    row.values[slot.column.heading] = value
                except CellError as error:
                    row.fault(str(error), slot.column.heading)
    _note_doubts(body, notes)
    if body.name == "cables" and _ends_in_total(rows):
        notes.add("dropped", "Rows of totals", rows.pop().place)
    return rows


def _ends_in_total(rows: list[Row]) -> bool:
    """A row of totals has all that a cable needs, so only its sums give it away."""
    if len(rows) < 3 or not TOTAL.match(rows[-1].values.get("name", "")):
        return False
    columns = ([row.values.get(name, math.nan) for row in rows] for name in SEQUENCE_FIELDS)
    return all(math.isclose(sum(above), last, rel_tol=1e-3) for *above, last in columns)


def _empty_columns(body: Body, needed: list[Column]) -> set[str]:
    """One fault for each, since one in every row would crowd out all others."""
    empty = [
        slot.column.heading
        for slot in body.slots
        if slot.column in needed
        and len(body.cells) > 1
        and all(is_blank(slot.cell(cells)) for cells in body.cells.values())
    ]
    for heading in empty:
        body.grid.fault("is empty in every row", column=heading)
    return set(empty)


def _value(cell: Cell, slot: Slot, convention: Convention | None, row: Row, notes: Notes) -> object:
    if isinstance(cell, Unreadable):
        raise CellError(cell.cause)
    if convention:
        number, grouped = read_number(cell, slot.column.field, slot.scale, convention)
        if grouped:
            text = "Read as thousands, since other cells have the other decimal mark"
            notes.add("check", text, f"{as_text(cell)} in {row.place}")
        return number
    if isinstance(cell, float) and slot.column.kind is Kind.TEXT and not _is_exact_name(cell):
        text = "Names stored as numbers, which may have lost digits, as 1.10 does"
        notes.add("check", text, f"{as_text(cell)} in {row.place}")
    return read_cell(slot.column.kind, cell)


def _is_exact_name(number: float) -> bool:
    return number.is_integer() and abs(number) < _LARGEST_EXACT_NAME


def _note_doubts(body: Body, notes: Notes) -> None:
    phases = set(body.texts("phase"))
    if "3" in phases and "2" not in phases:
        notes.add("check", "Phase 3 is read as phase c, not as three-phase", body.grid.label)
    first_row: dict[tuple[Cell, ...], int] = {}
    for number, cells in body.cells.items():
        if first_row.setdefault(tuple(cells), number) != number:
            text = "Rows that repeat an earlier one, and count as well"
            notes.add("check", text, body.grid.place(number))
