"""From a table's cells to rows of values that remember where they came from."""

import math
import re
from decimal import Decimal

from engine.importers.cells.grid import Cell, CellError, Unreadable, as_text, is_blank
from engine.importers.cells.headings import TOTAL
from engine.importers.cells.numbers import Convention, conventions, read_number
from engine.importers.report import Notes
from engine.importers.tables.body import Body
from engine.importers.tables.header import Slot
from engine.importers.tables.layout import (
    SEQUENCE_FIELDS,
    Column,
    Kind,
    needed_columns,
)
from engine.importers.tables.records import Row
from engine.importers.tables.values import read_cell

_FACTOR = re.compile(r"([\d.,]+(?:e[-+]\d+)?) ?(?:(%)|(lead\w*|cap\w*)|lag\w*|ind\w*)", re.I)
_FOR_POWER = ("s_kva", "power_factor")
# A spreadsheet keeps 15 digits of a long number, saves 6 of them as CSV, and makes a date of "3-1".
_MONTH = "(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
SPOILED_NAME = re.compile(rf"\d([.,]\d+[Ee]\+?|[Ee]\+)\d\d|\d{{15}}0+|\d\d?-{_MONTH}|{_MONTH}-\d\d")
SPOILED = "Names that a spreadsheet seems to have rounded or made dates of, so two may be one"


def read_rows(body: Body, notes: Notes) -> list[Row]:
    given = [slot.column for slot in body.slots]
    needed = needed_columns(body.name, given)
    absent = {c.heading for c in needed if c not in given} | _empty_columns(body, needed)
    numeric = [slot for slot in body.slots if slot.column.kind in (Kind.NUMBER, Kind.MATRIX)]
    columns = {slot.column: map(slot.cell, body.cells.values()) for slot in numeric}
    marks = conventions(columns, body.grid.delimiter)
    rows = [Row(body.grid, number, unread=set(absent)) for number in body.cells]
    slots = sorted(body.slots, key=lambda slot: slot.column.field in _FOR_POWER)
    for row, cells in zip(rows, body.cells.values(), strict=True):
        for slot in slots:
            is_spare = slot.column.field in _FOR_POWER and row.values.keys() >= {"p_kw", "q_kvar"}
            if not is_spare and not is_blank(slot.cell(cells)):
                try:
                    value = _value(cells, slot, marks.get(slot.column), row, notes)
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


def _value(
    cells: list[Cell], slot: Slot, marks: Convention | None, row: Row, notes: Notes
) -> object:
    cell, kind, scale = slot.cell(cells), slot.column.kind, slot.scale_in(cells)
    if isinstance(cell, Unreadable):
        raise CellError(cell.cause)
    if slot.column.field == "power_factor" and (match := _FACTOR.fullmatch(as_text(cell))):
        cell, scale = match[1], Decimal("0.01" if match[2] else 1) * (-1 if match[3] else 1)
    # One number under "R (ohm/km)" may have a decimal comma, which a matrix may not.
    if marks and (kind is Kind.NUMBER or re.fullmatch(r"\d*,\d+", as_text(cell))):
        number, grouped = read_number(cell, slot.column.field, scale, marks)
        if grouped:
            text = "Read as thousands, since other cells have the other decimal mark"
            notes.add("check", text, f"{as_text(cell)} in {row.place}")
        return number if kind is Kind.NUMBER else [[number]]
    if isinstance(cell, float) and kind is Kind.TEXT and (cell % 1 or abs(cell) >= 1e15):
        text = "Names stored as numbers, which may have lost digits, as 1.10 does"
        notes.add("check", text, f"{as_text(cell)} in {row.place}")
    if kind is Kind.TEXT and SPOILED_NAME.fullmatch(as_text(cell)):
        notes.add("check", SPOILED, as_text(cell))
    return _scaled(read_cell(kind, cell), float(scale))


def _scaled(value: object, scale: float) -> object:
    if isinstance(value, list) and scale != 1:
        return [_scaled(item, scale) for item in value]
    return value * scale if isinstance(value, float) else value


def _note_doubts(body: Body, notes: Notes) -> None:
    phases = set(body.texts("phase"))
    if "3" in phases and "2" not in phases:
        notes.add("check", "Phase 3 is read as phase c, not as three-phase", body.grid.label)
    starts = {number: as_text(cells[0]) for number, cells in body.cells.items()}
    marked = [number for number, start in starts.items() if start.startswith(("#", "//", "!"))]
    if len(marked) < len(body.cells):
        text = "Rows that start like a comment, but are complete and so were read"
        notes.add_each("check", text, map(body.grid.place, marked))
    first_row: dict[tuple[Cell, ...], int] = {}
    for number, cells in body.cells.items():
        if first_row.setdefault(tuple(cells), number) != number:
            text = "Rows that repeat an earlier one, and count as well"
            notes.add("check", text, body.grid.place(number))
