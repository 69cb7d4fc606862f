"""From a table's header row to its columns."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import takewhile

from engine.errors import listed
from engine.importers.cells.grid import Cell, CellError, Grid, as_text, cell_at, is_blank, quoted
from engine.importers.cells.headings import key, units
from engine.importers.report import Notes
from engine.importers.tables import headings
from engine.importers.tables.layout import COLUMNS, CONTINUED, Column, needed_columns
from engine.importers.tables.values import FLAGS

COLUMNS_SEARCHED = 200
_UNIT_HEADINGS = {"unit", "units", "lengthunit", "lengthunits", "unitoflength", "uom"}
_INSTEAD = {"q_kvar": " or power_factor", "cable": " or R and X with their unit"}
# Headings under which a table may say that a row is not what it otherwise seems, and the cells
# that say no such thing.
_WEIGHTY: dict[str, set[str]] = {
    **{heading: set() for heading in ("status", "state", "service", "enabled", "active")},
    **{heading: set() for heading in ("open", "closed", "switch", *_UNIT_HEADINGS)},
    **{heading: {"abc", "abcn", "3"} for heading in ("phase", "phases")},
    **{heading: {"1"} for heading in ("parallel", "count", "quantity", "scaling", "model")},
    **{heading: {"wye", "y", "star"} for heading in ("connection", "conn")},
    **{heading: {"0"} for heading in ("tap", "tappos", "tapposition")},
}


@dataclass
class Slot:
    """Where a column is in the rows. Text too long for a cell has several positions."""

    column: Column
    scale: Decimal
    positions: list[int]
    unit_position: int | None = None

    def cell(self, cells: list[Cell]) -> Cell:
        if len(self.positions) == 1:
            return cell_at(cells, self.positions[0])
        first, *rest = (cell_at(cells, position) for position in self.positions)
        if not any(rest):
            return first
        return "".join(part if isinstance(part, str) else as_text(part) for part in (first, *rest))

    def scale_in(self, cells: list[Cell]) -> Decimal:
        """A row's unit "km" also stands for Ω/km, and "kW" for kvar."""
        if self.unit_position is None:
            return self.scale
        unit, sizes = key(cell := cell_at(cells, self.unit_position)), units(self.column.field)
        for spelling in (unit, f"ohmper{unit}", unit.replace("w", "var")):
            if spelling in sizes:
                return sizes[spelling]
        raise CellError(f"the row's unit, {quoted(cell)}, is not one that is known for it")


def find_slots(table: str, grid: Grid, number: int, most: int = COLUMNS_SEARCHED) -> list[Slot]:
    """The columns that a row would give as the header. Two for one field are both there."""
    keys = [headings.heading_key(cell) for cell in grid.rows[number][:most]]
    unit_position = next((k for k, text in enumerate(keys) if text in _UNIT_HEADINGS), None)
    found = [(k, h) for k, text in enumerate(keys) if (h := _heading(table, text, grid, number, k))]
    slots: list[Slot] = []
    for k, (column, scale, weak) in sorted(found, key=lambda pair: pair[1].weak):
        if weak and any(slot.column == column for slot in slots):
            continue
        positions = [k, *takewhile(lambda j: keys[j] == CONTINUED, range(k + 1, len(keys)))]
        if scale:
            slots.append(Slot(column, scale, positions))
        elif unit_position is not None and (column.required or "ohm_per_km" in column.field):
            slots.append(Slot(column, Decimal(1), positions, unit_position))
    return sorted(slots, key=lambda slot: slot.positions)


def _heading(table: str, text: str, grid: Grid, header: int, k: int) -> headings.Heading | None:
    """The cells below may give a unit, in a row of units or after their numbers."""
    if not (heading := headings.find_heading(table, text)):
        return None
    below = map(as_text, _below(grid, header, k))
    if text == "phases" and "".join(below).isdigit():
        return None  # they may be counted, and not named
    if heading.column.field == "in_service" and not any(below):
        return None  # boxes that nobody has ticked
    if heading.weak and units(heading.column.field):
        unit = key(re.split(r"\d", next(below, ""))[-1])
        if unit and (whole := headings.find_heading(table, text + unit)):
            return whole._replace(weak=True)
    return heading


def _below(grid: Grid, header: int, position: int) -> Iterator[Cell]:
    cells = (cell_at(cells, position) for row, cells in grid.rows.items() if row > header)
    return (cell for cell in cells if not is_blank(cell))


def read_header(table: str, grid: Grid, number: int, notes: Notes) -> list[Slot]:
    cells, slots = grid.rows[number], dict[Column, Slot]()
    found = find_slots(table, grid, number, len(cells))
    for slot in found:
        heading, column = quoted(cells[slot.positions[0]]), slot.column
        if (first := slots.setdefault(column, slot)) is not slot:
            both = f"{quoted(cells[first.positions[0]])} and {heading}"
            grid.fault(f"the columns {both} both give {column.heading}; keep one", number)
        elif slot.scale != 1:
            notes.add("read", f"Converted to {column.field}", f"{heading} in {grid.label}")
    used = {k for slot in found for k in (*slot.positions, slot.unit_position)}
    spare = {k: cell for k, cell in enumerate(cells) if k not in used and not is_blank(cell)}
    for column in needed_columns(table, list(slots)):
        if column not in slots:
            grid.fault(_absence(column, list(spare.values())), number)
    absent = [column for column in COLUMNS[table] if column not in slots]
    for k, cell in spare.items():
        _report_spare(table, cell, _below(grid, number, k), absent, grid.label, notes)
    return list(slots.values())


def _absence(column: Column, spare: list[Cell]) -> str:
    needed = column.heading + _INSTEAD.get(column.field, "")
    if unitless := [cell for cell in spare if headings.lacks_unit(cell, column)]:
        return f"the column {quoted(unitless[0])} has no unit that is known; {needed} is needed"
    if alike := [cell for cell in spare if headings.resembles(cell, column)]:
        return f"there is no column {needed}; is {quoted(alike[0])} meant?"
    unknown = listed([quoted(cell) for cell in spare if not headings.is_heading(cell)])
    return f"there is no column {needed}" + f"; not understood: {unknown}" * bool(unknown)


def _report_spare(
    table: str, cell: Cell, below: Iterator[Cell], absent: list[Column], label: str, notes: Notes
) -> None:
    where, known = f"{quoted(cell)} in {label}", headings.find_heading(table, key(cell))
    alike = [c for c in absent if headings.lacks_unit(cell, c) or headings.resembles(cell, c)]
    said = {key(as_text(cell)) for cell in below}
    is_rival = known is not None and known.column.field != "name"
    may_be_state = table == "lines" and bool(said) and said <= {*FLAGS, "x"}
    is_harmless = bool(said) and said <= _WEIGHTY.get(key(cell), set())
    if alike and not (known and known.scale):
        notes.add("check", f"Columns that were not read, but look like {alike[0].heading}", where)
    elif (is_rival or may_be_state or key(cell) in _WEIGHTY) and not is_harmless:
        notes.add("check", "Columns that were not read, but may change what a row means", where)
    else:
        notes.add("dropped", f"Columns of {label} that were not read", quoted(cell))
