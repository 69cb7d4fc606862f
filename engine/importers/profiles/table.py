"""Finds a file's header, its columns of times and dates, and its rows of data."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TypeVar

from engine.errors import InputError, listed, refuse
from engine.importers.cells.files import WORKBOOK_MARKS, read_delimited
from engine.importers.cells.grid import Cell, CellError, Grid, as_text, cell_at, is_blank, quoted
from engine.importers.cells.headings import TOTAL, key, words
from engine.importers.folder import MAX_BYTES, too_large
from engine.importers.profiles.columns import UNITS
from engine.importers.profiles.times import is_plain
from engine.importers.report import Notes

_T = TypeVar("_T")
_Known = Callable[[Cell], bool]

_ROWS_SEARCHED = 60
# Of several such columns, that with the earliest of these words holds the times.
_TIME_WORDS = (
    *("start", "from", "time", "timestamp", "datetime", "uhrzeit", "zeit", "tijd", "heure", "hora"),
    *("hour", "hours", "hhmm", "minute", "minutes", "end", "ending", "to", "interval", "period"),
)
_DATE_WORDS = ("date", "datum", "fecha", "day")
_REMARKS = ("remark", "note", "comment")
_ASIDES = {"of", "and", "local", "utc", "stamp", "starting", "since", "after", "midnight"}
_ASIDES |= {"h", "hr", "hrs", "min", "mins", "hh", "mm", "ss", "dd", "yy", "yyyy", "per"}


@dataclass
class Table:
    """Columns go by their positions, and rows by the numbers that the user sees."""

    grid: Grid
    header: int
    headings: dict[int, str]
    rows: dict[int, list[Cell]]
    time: int
    date: int | None
    values: list[int]

    def cells(self, position: int) -> dict[int, Cell]:
        return {row: cell_at(cells, position) for row, cells in self.rows.items()}

    def read(self, position: int, reader: Callable[[Cell], _T]) -> dict[int, _T]:
        """The cells of a column that can be read. The others become faults."""
        found = {}
        for row, cell in self.cells(position).items():
            try:
                found[row] = reader(cell)
            except CellError as error:
                self.grid.fault(str(error), row, self.headings[position])
        return found


def find_table(name: str, content: bytes, known: _Known, notes: Notes) -> Table:
    """`known` tells whether a heading is that of some customers."""
    grids = [grid for grid in _grids(name, content, known) if grid.rows or grid.faults]
    headers = {grid: header for grid in grids if (header := _header(grid, known))}
    found = [grid for grid in headers if not grid.hidden] or list(headers)
    refuse(fault for grid in grids for fault in grid.faults)
    if not found:
        raise InputError(f'{name}: no row has the heading "time" and others, such as "demand"')
    if len(found) > 1:
        sheets = listed([quoted(grid.title) for grid in found])
        raise InputError(f"{name}: the sheets {sheets} all have times; put the day on one sheet")
    (grid,) = found
    notes.add_each("dropped", "Sheets that were not used", (g.title for g in grids if g != grid))
    table = _table(grid, headers[grid], known, notes)
    hidden = [grid.place(row) for row in table.rows if row in grid.hidden_rows]
    notes.add_each("check", "Hidden, but read", [grid.label] if grid.hidden else hidden)
    return table


def _grids(name: str, content: bytes, known: _Known) -> list[Grid]:
    if len(content) > MAX_BYTES:
        raise too_large(f"{name} holds")
    if not content.startswith(WORKBOOK_MARKS):
        return [read_delimited(name, content, partial(_is_whole_heading, known))]
    from engine.importers.cells.workbook import read_sheets  # openpyxl is slow to import

    try:
        grids = list(read_sheets(content))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    for grid in grids:
        grid.label = f"{name}, {grid.label}"
    return grids


def _is_whole_heading(known: _Known, cell: Cell) -> bool:
    """The wrong separator leaves others in its cells, or cuts off decimals that look like buses."""
    if is_plain(cell) or any(mark in as_text(cell) for mark in ";\t|"):
        return False
    return _time_rank(cell) is not None or known(cell)


def _time_rank(heading: Cell) -> int | None:
    """None unless it is the heading of times or dates. An interval's end comes after its start."""
    said, ranked = set(words(heading)), (*_TIME_WORDS, *_DATE_WORDS)
    if not said - _ASIDES or not said <= {*ranked, *_ASIDES}:
        return None
    return min(ranked.index(word) for word in (said & {"end", "ending"} or said - _ASIDES))


def _header(grid: Grid, known: _Known) -> int | None:
    """The row most like one, since a title may also say "Date"."""
    scores = {}
    for row, cells in islice(grid.rows.items(), _ROWS_SEARCHED):
        timed = any(_time_rank(cell) is not None for cell in cells)
        # pandas leaves the heading of its times empty.
        if timed or (is_blank(cells[0]) and any(map(known, cells))):
            scores[row] = timed, sum(map(known, cells)), sum(not is_blank(c) for c in cells)
    return max(scores, key=scores.__getitem__, default=None)


def _table(grid: Grid, header: int, known: _Known, notes: Notes) -> Table:
    headings = {k: as_text(c) for k, c in enumerate(grid.rows[header]) if not is_blank(c)}
    ranks = {k: rank for k, text in headings.items() if (rank := _time_rank(text)) is not None}
    time = min(ranks, key=lambda k: (known(headings[k]), ranks[k]), default=0)
    remarks = [k for k, text in headings.items() if key(text).removesuffix("s") in _REMARKS]
    spare = [k for k in (*ranks, *remarks) if k != time and not known(headings[k])]
    date = next((k for k in spare if ranks.get(k, 0) >= len(_TIME_WORDS)), None)
    unread = (quoted(headings[k]) for k in spare if k != date)
    notes.add_each("dropped", "Columns that were not read", unread)
    values = [k for k in headings if k != time and k not in spare]
    table = Table(grid, header, {time: "time"} | headings, {}, time, date, values)
    for row, cells in grid.rows.items():
        if row < header:
            notes.add("dropped", "Rows above a header", grid.place(row))
        elif row > header:
            _take_row(table, row, cells, notes)
    if not table.rows or not values:
        lacking = "rows below its header" if values else "column of demand or PV"
        raise InputError(f"{grid.label}: has no {lacking}")
    return table


def _is_unit(text: str) -> bool:
    return key(text) in UNITS or text.strip("()[]") == "-"


def _take_row(table: Table, row: int, cells: list[Cell], notes: Notes) -> None:
    """A row of data that is passed over by mistake is not lost: it leaves a gap."""
    grid = table.grid
    filled = {k: as_text(cell) for k, cell in enumerate(cells) if not is_blank(cell)}
    first, given = filled[min(filled)], {k: filled[k] for k in table.values if k in filled}
    if not table.rows and given and all(_is_unit(text) for text in given.values()):
        for k, unit in given.items():
            if key(unit) and words(table.headings[k])[-len(words(unit)) :] != words(unit):
                table.headings[k] += f" ({unit.strip('()[]')})"
    elif cells == grid.rows[table.header] or TOTAL.match(first):
        notes.add("dropped", "Repeated headers, and totals", grid.place(row))
    elif len(filled) == 1 and first and not first[0].isdigit():
        notes.add("dropped", "Remarks between the rows", grid.place(row))
    else:
        table.rows[row] = cells
        for k in sorted(filled.keys() - table.headings.keys()):
            if grid.delimiter and k > max(table.headings):
                grid.fault(f"has more cells than the header: {quoted(cells[k])} has no column", row)
            else:
                notes.add("dropped", "Cells with no heading", f"column {k + 1}")
