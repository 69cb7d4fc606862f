"""From a table's header row to its columns."""

from dataclasses import dataclass
from decimal import Decimal

from engine.importers.cells.grid import Cell, as_text, cell_at, is_blank, quoted
from engine.importers.cells.headings import key
from engine.importers.report import Notes
from engine.importers.tables.headings import find_heading, lacks_unit, resembles
from engine.importers.tables.layout import (
    COLUMNS,
    CONTINUED,
    SEQUENCE_FIELDS,
    Column,
    has_terminals,
    terminal_columns,
)
from engine.importers.tables.recognition import Table

# Headings under which a table may say that a row is not what it otherwise seems.
_WEIGHTY = {"status", "state", "service", "enabled", "active", "open", "closed", "switch"}
_WEIGHTY |= {"phase", "phases", "parallel", "count", "quantity", "scaling", "unit", "units"}


@dataclass
class Slot:
    """Where a column is in the rows. Text too long for a cell has several positions."""

    column: Column
    scale: Decimal
    positions: list[int]

    def cell(self, cells: list[Cell]) -> Cell:
        if len(self.positions) == 1:
            return cell_at(cells, self.positions[0])
        first, *rest = (cell_at(cells, position) for position in self.positions)
        if not any(rest):
            return first
        return "".join(part if isinstance(part, str) else as_text(part) for part in (first, *rest))


def read_header(table: Table, number: int, notes: Notes) -> list[Slot]:
    cells = table.grid.rows[number]
    slots = _slots(table, number)
    used = {position for slot in slots for position in slot.positions}
    spare = [cell for k, cell in enumerate(cells) if k not in used and not is_blank(cell)]
    given = [slot.column for slot in slots]
    absent = [column for column in COLUMNS[table.name] if column not in given]

    for column in needed_columns(table.name, given):
        if column not in given:
            table.grid.fault(_absence(column, spare), number)
    for cell in spare:
        _report_spare(cell, absent, table.grid.label, notes)
    for slot in slots:
        if slot.scale != 1:
            heading = f"{quoted(cells[slot.positions[0]])} in {table.grid.label}"
            notes.add("read", f"Converted to {slot.column.field}", heading)
    return slots


def needed_columns(table: str, given: list[Column]) -> list[Column]:
    columns = COLUMNS[table] + (terminal_columns(1) if has_terminals(table) else [])
    has_matrices = any(column.field == "r_ohm_per_km" for column in given)
    return [c for c in columns if c.required or (c.field in SEQUENCE_FIELDS and not has_matrices)]


def _slots(table: Table, number: int) -> list[Slot]:
    cells = table.grid.rows[number]
    keys = [key(cell) for cell in cells]
    slots: dict[Column, Slot] = {}
    for position, heading_key in enumerate(keys):
        if (heading := find_heading(table.name, heading_key)) is None:
            continue
        column, scale = heading
        if column.field == "name" and heading_key != "name" and "name" in keys:
            continue  # "type" or "line" then means something else
        if column in slots:
            both = f"{quoted(cells[slots[column].positions[0]])} and {quoted(cells[position])}"
            table.grid.fault(f"the columns {both} both give {column.heading}; keep one", number)
            continue
        end = position + 1
        while end < len(keys) and keys[end] == CONTINUED:
            end += 1
        slots[column] = Slot(column, scale, list(range(position, end)))
    return list(slots.values())


def _absence(column: Column, spare: list[Cell]) -> str:
    for cell in spare:
        if lacks_unit(cell, column):
            return (
                f"the column {quoted(cell)} has no unit that is known; {column.heading} is needed"
            )
    alike = (f"; is {quoted(cell)} meant?" for cell in spare if resembles(cell, column))
    return f"there is no column {column.heading}{next(alike, '')}"


def _report_spare(cell: Cell, absent: list[Column], label: str, notes: Notes) -> None:
    where = f"{quoted(cell)} in {label}"
    if alike := next((c for c in absent if lacks_unit(cell, c) or resembles(cell, c)), None):
        notes.add("check", f"Columns that were not read, but look like {alike.heading}", where)
    elif key(cell) in _WEIGHTY:
        notes.add("check", "Columns that were not read, but may change what a row means", where)
    else:
        notes.add("dropped", f"Columns of {label} that were not read", quoted(cell))
