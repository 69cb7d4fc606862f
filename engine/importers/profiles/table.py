"""Finds a file's header and its rows of data, and holds them in a pandas frame."""

import io
import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np
import pandas as pd

from engine.arrays import Ints
from engine.errors import InputError, listed, refuse
from engine.importers.cells.files import WORKBOOK_MARKS, read_grids
from engine.importers.cells.grid import Cell, CellError, Grid, as_text, cell_at, is_blank, quoted
from engine.importers.cells.headings import TOTAL, key, words
from engine.importers.cells.numbers import proven_marks
from engine.importers.profiles.measures import MISSING, OTHER_UNIT, UNITS
from engine.importers.profiles.roles import Known, Roles, find_roles, time_rank, times_across
from engine.importers.profiles.times import MONTHS, is_plain, is_time
from engine.importers.report import Notes
from engine.importers.text import decode

_T = TypeVar("_T")

# Of a longer file, only the first lines are read cell by cell, and pandas reads the rest.
LONG_TEXT, FIRST_LINES = 2**19, 100
_CELLS_ALWAYS_ALLOWED = 10**7
_ROWS_SEARCHED, _MOST_ASIDES, _FAULTS_LISTED = 60, 5_000, 3
_AS_A_TIME = re.compile(rf"'?\d|({'|'.join(MONTHS)}|mon|tue|wed|thu|fri|sat|sun).*\d", re.I)


@dataclass
class Table:
    """The frame's columns go by their positions, and its rows by the numbers that the user sees."""

    grid: Grid
    header: list[Cell]
    roles: Roles
    frame: pd.DataFrame
    remarks: str = ""
    """What stands above, between and below the rows."""
    headings: dict[int, str] = field(init=False)

    def __post_init__(self) -> None:
        self.headings = {k: as_text(cell) for k, cell in enumerate(self.header)}

    def distinct(self, position: int) -> tuple[Ints, list[Cell]]:
        """Each cell that a column holds, and for each row which of them it has."""
        codes, cells = self.frame[position].factorize()
        empty = [None] * bool((codes < 0).any())  # its code is -1
        return codes, [*cells.tolist(), *empty]

    def read(self, position: int, reader: Callable[[Cell], _T]) -> tuple[Ints, list[_T | None]]:
        """The same, with each cell read once. One that cannot be is a fault, and None."""
        codes, cells = self.distinct(position)
        found: list[_T | None] = [None] * len(cells)
        causes = np.full(len(cells), None)
        for k, cell in enumerate(cells):
            try:
                found[k] = reader(cell)
            except CellError as error:
                causes[k] = str(error)
        bad = np.flatnonzero(causes.astype(bool)[codes])
        rows, heading = self.frame.index[bad], self.headings.get(position, "")
        add_faults(self.grid, rows, lambda k: causes[codes[bad[k]]], heading)
        return codes, found


def add_faults(
    grid: Grid, rows: Sequence[int] | Ints, cause: Callable[[int], str], heading: str = ""
) -> None:
    """Many rows with faults have one cause, as a rule, and so get one line."""
    if len(rows) > _FAULTS_LISTED:
        grid.fault(f"{cause(0)} (and {len(rows) - 1:,} more rows)", int(rows[0]), heading)
    else:
        for k, row in enumerate(rows):
            grid.fault(cause(k), int(row), heading)


def find_table(name: str, content: bytes, known: Known, notes: Notes) -> Table:
    most_cells = max(len(content), _CELLS_ALWAYS_ALLOWED)
    content, lines = _start_and_lines(name, content)
    grid, row = _find_header(name, content, known, notes)
    header, below = grid.rows[row], {r: cells for r, cells in grid.rows.items() if r > row}
    roles = find_roles(header, list(islice(below.values(), _ROWS_SEARCHED)), known)
    height = lines[-1].count("\n") if lines else len(below)
    width = max(map(len, [header, *below.values()]))
    if height * width > most_cells:  # a frame fills in short rows
        raise InputError(f"{grid.label}: most of its rows are far shorter than its longest")
    mark = _decimal_mark(list(below.values()), roles, grid.delimiter) if lines else ""
    if lines:
        frame = _long_frame("\n".join(lines[row:]), grid, row, roles.values, mark)
    else:
        padded = [[*cells, *[None] * (width - len(cells))] for cells in below.values()]
        frame = pd.DataFrame(padded, list(below), range(width), dtype=object)
    table = Table(grid, header, roles, frame)

    for above in (r for r in grid.rows if r < row):
        table.remarks += (grid.delimiter or " ").join(map(as_text, grid.rows[above])) + "\n"
        notes.add("dropped", "Rows above a header", grid.place(above))
    if roles.values:
        _set_aside_rows(table, notes)
    if table.frame.empty or not roles.values:
        lacking = "rows below its header" if roles.values else "column of demand or PV"
        raise InputError(f"{grid.label}: has no {lacking}")
    _account_for_columns(table, notes)
    for k in roles.values if mark == "." else ():
        if table.frame[k].dtype == object:  # as a row of units leaves it
            with suppress(ValueError):
                table.frame[k] = table.frame[k].astype(float)
    hidden = [grid.place(r) for r in sorted(grid.hidden_rows) if r in table.frame.index]
    notes.add_each("check", "Hidden, but read", [grid.label] if grid.hidden else hidden)
    return table


def _start_and_lines(name: str, content: bytes) -> tuple[bytes, list[str]]:
    """What is read cell by cell. Of a long text, also its first lines and then all the rest."""
    if content.startswith(WORKBOOK_MARKS):
        return content, []
    text = decode(content)[0].replace("\r\n", "\n").replace("\r", "\n").rstrip("\n\x1a\0")
    lines: list[str] = []
    if text.lstrip().startswith("{"):
        raise InputError(f"{name}: is JSON; profiles are read from CSV files and workbooks")
    if len(text) > LONG_TEXT and text.count("\n") > FIRST_LINES:
        lines = text.split("\n", FIRST_LINES)
        text = "\n".join(lines[:-1])
    # A comment may hold JSON, whose quotes are not those of cells.
    return re.sub(r"(?m)^#.*", lambda line: line[0].replace('"', ""), text).encode(), lines


def _find_header(name: str, content: bytes, known: Known, notes: Notes) -> tuple[Grid, int]:
    grids = read_grids(name, content, partial(_is_whole_cell, known))
    refuse(fault for grid in grids for fault in grid.faults)
    headers = {grid: row for grid in grids if (row := _header(grid, known))}
    found = [grid for grid in headers if not grid.hidden] or list(headers)
    if not found:
        raise InputError(
            f'{name}: no row has the heading "time" and others, such as "demand", '
            "or times of day as its headings"
        )
    if len(found) > 1:
        sheets = listed([quoted(grid.title) for grid in found])
        raise InputError(f"{name}: the sheets {sheets} all have times; put them on one sheet")
    unused = (grid.title for grid in grids if grid.rows and grid not in found)
    notes.add_each("dropped", "Sheets that were not used", unused)
    return found[0], headers[found[0]]


def _is_whole_cell(known: Known, cell: Cell) -> bool:
    """The wrong separator leaves others in its cells, or cuts off decimals that look like buses."""
    if is_plain(cell) or any(mark in as_text(cell) for mark in ";\t|"):
        return False
    return time_rank(cell) is not None or known(cell) or is_time(cell)


def _header(grid: Grid, known: Known) -> int | None:
    """The row most like one, since a title may also say "Date"."""
    rows, scores = list(islice(grid.rows.items(), _ROWS_SEARCHED)), {}
    for k, (row, cells) in enumerate(rows):
        below, next_below, *_ = [own for _, own in rows[k + 1 : k + 3]] + [[], []]
        across = times_across(cells, below)
        timed = any(time_rank(cell) is not None for cell in cells)
        filled = [cell for cell in cells if not is_blank(cell)]
        # pandas leaves the heading of its times empty, and other headings may be foreign.
        is_untitled = is_blank(cells[0]) and any(map(known, filled))
        heads_times = any(map(is_time, below[:3])) and not any(map(is_time, cells[:3]))
        if across or timed or is_untitled or (heads_times and len(cells) >= len(below) > 1):
            understood = len(across) + sum(map(known, filled))
            goes_on = any(map(is_time, next_below[:3]))  # as a table of particulars does not
            scores[row] = timed or bool(across), understood, goes_on, len(filled)
    return max(scores, key=scores.__getitem__, default=None)


def _decimal_mark(sample: list[list[Cell]], roles: Roles, delimiter: str | None) -> str:
    """Empty unless the first rows leave no doubt."""
    marks = proven_marks({cell_at(cells, k) for cells in sample for k in roles.values[:50]})
    return "".join(marks) if len(marks) == 1 else "." * (not marks and delimiter == ",")


def _long_frame(body: str, grid: Grid, header: int, values: list[int], mark: str) -> pd.DataFrame:
    """pandas reads the plain numbers among `values`, if it has a decimal mark. The rest is text."""
    width = max(len(cells) for row, cells in grid.rows.items() if row >= header)
    numeric = set(values if mark else ())
    try:
        with warnings.catch_warnings(action="ignore"):  # of columns that mix numbers and text
            frame = pd.read_csv(
                io.BytesIO(body.encode()),
                sep=grid.delimiter,
                decimal=mark or ".",
                names=range(width),
                dtype={k: "category" for k in range(width) if k not in numeric},
                na_values={k: MISSING if k in numeric else [""] for k in range(width)},
                keep_default_na=False,
                skipinitialspace=True,
                skip_blank_lines=False,
            )
    except pd.errors.ParserError as error:
        if line := re.search(r"fields in line (\d+)", str(error)):
            place = grid.place(header + int(line[1]))
            raise InputError(f"{place}: has more cells than the header") from None
        raise InputError(f'{grid.label}: a quote (") is not closed') from None
    return frame.set_axis(frame.index + header + 1)


def _set_aside_rows(table: Table, notes: Notes) -> None:
    """Units, totals and remarks. Data that is taken for one is not lost unseen: it leaves a gap."""
    roles, frame = table.roles, table.frame
    position = next(k for k in (roles.time, roles.date, roles.values[0]) if k is not None)
    codes, cells = table.distinct(position)
    starts_well = [not isinstance(c, str | None) or _AS_A_TIME.match(as_text(c)) for c in cells]
    odd = frame[~np.array(starts_well, bool)[codes]]
    empty, odd = odd.index[odd.isna().all(axis=1)], odd.dropna(how="all")
    rows = odd.astype(object).where(odd.notna(), None).itertuples()
    aside = [
        row
        for row, *own in islice(rows, _MOST_ASIDES)
        if _is_aside(table, row, list(map(as_text, own)), notes)
    ]
    table.frame = frame.drop([*empty, *aside]) if aside or len(empty) else frame


def _is_aside(table: Table, row: int, texts: list[str], notes: Notes) -> bool:
    first = next(filter(None, texts), "0")
    given = {k: texts[k] for k in table.roles.values if texts[k]}
    has_numbers = any(is_plain(text.lstrip("-")) for text in given.values())
    is_under_header = row <= table.frame.index[0] + 1 and not has_numbers
    if is_under_header and any(map(_is_unit, given.values())):
        for k, unit in given.items():
            if key(unit) and words(table.headings[k])[-len(words(unit)) :] != words(unit):
                table.headings[k] += f" ({unit.strip('()[]')})"
    elif texts[: len(table.header)] == list(map(as_text, table.header)) or TOTAL.match(first):
        notes.add("dropped", "Repeated headers, and totals", table.grid.place(row))
    elif not has_numbers and not first[0].isdigit():
        table.remarks += " ".join(texts) + "\n"
        notes.add("dropped", "Remarks among the rows", table.grid.place(row))
        for text in given.values() if is_under_header else ():
            notes.add("check", "Under a heading, but not known as a unit", quoted(text))
    else:
        return False
    return True


def _is_unit(text: str) -> bool:
    return key(text) in UNITS or bool(OTHER_UNIT.fullmatch(key(text))) or text.strip("()[]") == "-"


def _account_for_columns(table: Table, notes: Notes) -> None:
    used = {*table.roles.labels, *table.roles.values}
    last = max(k for k in table.frame.columns if k in used or table.headings.get(k))
    for k in sorted(set(table.frame.columns) - used):
        if heading := table.headings.get(k):
            notes.add("dropped", "Columns that were not read", quoted(heading))
        elif table.grid.delimiter and k > last:
            table.read(k, _refuse_unless_blank)
        elif not all(map(is_blank, table.distinct(k)[1])):
            notes.add("dropped", "Cells with no heading", f"column {k + 1}")


def _refuse_unless_blank(cell: Cell) -> None:
    if not is_blank(cell):
        raise CellError(f"has more cells than the header: {quoted(cell)} has no column")
