"""Which rows of a table are data, and whether their cells are under the right headings."""

import re
from dataclasses import dataclass

from engine.importers.cells.grid import Cell, Grid, as_text, cell_at, is_blank, quoted
from engine.importers.cells.headings import TOTAL, key, units
from engine.importers.report import Notes
from engine.importers.tables import layout
from engine.importers.tables.header import Slot, read_header
from engine.importers.tables.layout import SEQUENCE_FIELDS, Kind
from engine.importers.tables.recognition import Table

_REMARK = re.compile(
    r"#|//|\*|(notes?|source):|(exported|generated|printed|created|page|end of) ", re.IGNORECASE
)
_COMMENT = re.compile(r"#+(\s|$)|//|!|```")
_NUMERIC = re.compile(r"[-+−]?[\d.,]*\d")
_WHOLE, _DECIMALS = re.compile(r"[-+−]?\d+"), re.compile(r"\d+([eE][-+]?\d+)?|\d{3}\.\d+")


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
            columns = layout.needed_columns(name, []) or layout.COLUMNS[name][:2]
            headings = ", ".join(column.heading for column in columns)
            found = grid.likeliest_header
            is_data = not grid.rows or re.search(r'"-?[\d.,]+"', found)
            cause = "has no header row" if is_data else "has a header that is not understood"
            grid.fault(f"{cause}; expected one with {headings}, and found {found}")
        return Body(name, grid, [], {}, whole=False)
    readable = not grid.faults
    slots = read_header(name, grid, header, notes)
    header_faults = grid.faults
    cells = _data_rows(grid, header, slots, notes)
    whole = readable and grid.faults == header_faults
    if name in layout.ONE_ROW_TABLES and len(cells) > 1:
        grid.fault(f"the {name} table takes one row, and this is a second", list(cells)[1])
    return Body(name, grid, slots, cells, whole)


def _data_rows(grid: Grid, header: int, slots: list[Slot], notes: Notes) -> dict[int, list[Cell]]:
    """A row that is in doubt counts as data, so that it is refused and not lost."""
    titles = [cells for number, cells in grid.rows.items() if number < header]
    rows = {}
    for number, cells in grid.rows.items():
        if number < header:
            _pass_title(grid, number, slots, notes)
        elif number > header:
            if what := _other_than_data(cells, grid.rows[header], titles, slots):
                notes.add("dropped", what, grid.place(number))
            else:
                rows[number] = cells
    hidden = [grid.place(number) for number in rows if number in grid.hidden_rows]
    notes.add_each("check", "Hidden, but read", [grid.label] if grid.hidden else hidden)
    return _aligned(grid, grid.rows[header], rows, slots, notes)


def _pass_title(grid: Grid, number: int, slots: list[Slot], notes: Notes) -> None:
    needed = [(s.column.kind, s.cell(grid.rows[number])) for s in slots if _is_needed(s)]
    numbers = [cell for kind, cell in needed if kind is Kind.NUMBER]
    filled = not any(is_blank(cell) for _, cell in needed)
    if filled and numbers and all(_NUMERIC.fullmatch(as_text(cell)) for cell in numbers):
        grid.fault("looks like data, but is above the header", number)
    else:
        notes.add("dropped", "Rows above a header", grid.place(number))


def _other_than_data(
    cells: list[Cell], header: list[Cell], titles: list[list[Cell]], slots: list[Slot]
) -> str | None:
    filled = [(slot, cell) for slot in slots if not is_blank(cell := slot.cell(cells))]
    if not filled:
        return "Rows with nothing in the columns that are read"
    repeats = (as_text(c).lower() == as_text(s.cell(header)).lower() for s, c in filled)
    if len(filled) == len(slots) > 1 and all(repeats):
        return "Repeated headers"
    first = as_text(next(cell for cell in cells if not is_blank(cell)))
    numbers = [as_text(slot.cell(cells)) for slot in slots if slot.column.kind is Kind.NUMBER]
    if _COMMENT.match(first) and numbers and not any(map(_NUMERIC.match, numbers)):
        return "Remarks between the rows"
    if any(numbers) and all(_is_unit(slot, cell) for slot, cell in filled):
        return "Rows that repeat the header's units"
    needed = [slot for slot in slots if _is_needed(slot)]
    if not any(is_blank(slot.cell(cells)) for slot in needed):
        return None
    labels = sum(slot.column.kind is not Kind.NUMBER for slot, _ in filled)
    if labels <= 1 and TOTAL.match(first):
        return "Rows of totals"
    if cells in titles or (_REMARK.match(first) and len(filled) == labels):
        return "Remarks between the rows" if labels < len(needed) - 1 else None
    return None


def _is_unit(slot: Slot, cell: Cell) -> bool:
    return as_text(cell) == "-" or units(slot.column.field).get(key(cell)) == slot.scale


def _aligned(
    grid: Grid, header: list[Cell], rows: dict[int, list[Cell]], slots: list[Slot], notes: Notes
) -> dict[int, list[Cell]]:
    """The rows whose cells have not slipped. Those of a sheet cannot."""
    width = max(k for k, cell in enumerate(header) if not is_blank(cell)) + 1
    narrowest = min([width, *map(len, rows.values())])
    kept = {}
    for number, cells in rows.items():
        loose = [k for k, c in enumerate(cells) if is_blank(cell_at(header, k)) and not is_blank(c)]
        if grid.delimiter == "," and len(cells) > narrowest and (cut := _cut_number(cells, slots)):
            cause = f"has {len(cells)} cells where the header or another row has {narrowest}"
            grid.fault(f'{cause}; if "{cut}" is one number, write it with a point', number)
        elif grid.delimiter and loose and loose[-1] >= len(header):
            cause = f"has more cells than the header: {quoted(cells[loose[-1]])} has no column"
            grid.fault(cause, number)
        else:
            kept[number] = cells
            columns = (f"column {k + 1} of {grid.label}" for k in loose)
            notes.add_each("dropped", "Cells with no heading", columns)
    return kept


def _cut_number(cells: list[Cell], slots: list[Slot]) -> str | None:
    """A number that a bare comma may have cut in two, pushing the later cells one to the right."""
    texts = [as_text(cell) for cell in cells] + [""]
    last = max((slot.positions[-1] for slot in slots if _is_needed(slot)), default=0)
    if not any(texts[last + 1 : last + 2]):
        return None
    pushed = [s.positions[0] for s in slots if _is_needed(s) and s.column.kind is Kind.NUMBER]
    for k in (slot.positions[0] for slot in slots if slot.column.kind is Kind.NUMBER):
        if k + 1 < len(cells) and _WHOLE.fullmatch(texts[k]) and _DECIMALS.fullmatch(texts[k + 1]):
            later = (texts[position + 1] for position in pushed if position > k)
            if all(map(_NUMERIC.fullmatch, later)):
                return f"{texts[k]},{texts[k + 1]}"
    return None


def _is_needed(slot: Slot) -> bool:
    return slot.column.required or slot.column.field in SEQUENCE_FIELDS
