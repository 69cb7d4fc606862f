"""Reads the files that rows of the table of profiles point to."""

import posixpath
import re
from decimal import Decimal

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError, listed, refuse
from engine.importers.cells.files import read_grids
from engine.importers.cells.grid import Cell, CellError, Grid, as_text, cell_at
from engine.importers.cells.headings import TOTAL, units, words
from engine.importers.cells.numbers import conventions, read_number
from engine.importers.folder import Folder
from engine.importers.profiles.times import DAY, is_time
from engine.importers.report import Notes
from engine.importers.shapes import Shape, stamped_days, stepped_days
from engine.importers.tables.records import Row, Rows

_TIME_WORDS = {"time", "timestamp", "datetime", "date", "hour", "minute", "step", "t"}
_REACTIVE_WORDS = {"q", "qmult", "kvar", "var", "mvar"}
_NUMBER = re.compile(r"[-+−]?[.,]?\d")
_ASIDE = re.compile(f"#|```|{TOTAL.pattern}", re.IGNORECASE)
_OTHER_UNITS = {"kwh", "wh", "mwh", "pct"}


def read_profile_files(rows: Rows, folder: Folder, entry: str, notes: Notes) -> dict[str, Shape]:
    """Fills in rows of one day in steps. The others get a stand-in, until their day is chosen."""
    followed = {row.values.get("profile") for row in (*rows["loads"], *rows["units"])}
    shapes = {}
    for row in [row for row in rows["profiles"] if "file" in row.values and "p" not in row.values]:
        if "name" in row.values and row.label not in followed:
            notes.add("dropped", "Profiles in files that nothing follows", row.label)
            rows["profiles"].remove(row)
            continue
        try:
            row.values["file"] = _find(folder, row.values["file"], posixpath.dirname(entry))
            shape = _read(row, folder, notes)
        except InputError as error:
            row.fault(str(error).partition("\n")[0], "file")
            row.unread.add("p")
            continue
        if shape:
            shapes[row.label] = shape
            row.values |= {"step_min": float(DAY), "p": [1.0], "q": None, "at_min": None}
    return shapes


def _find(folder: Folder, written: str, start: str) -> str:
    found = [name] if (name := folder.find(written, start)) else folder.search(written, start)
    if len(found) != 1:
        cause = f"could be {listed(found)}" if found else "is not among the feeder's files"
        raise InputError(f'"{written}" {cause}')
    return found[0]


def _read(row: Row, folder: Folder, notes: Notes) -> Shape | None:
    given, name = row.values, row.values["file"]
    grid = read_grids(name, folder.read(name), _is_time)[0]
    refuse(grid.faults)
    headings, times, columns = _columns(grid)
    if not _OTHER_UNITS.isdisjoint(said := headings[0]):
        raise InputError(f"{name} must hold multipliers or kW; give other units as --profiles")
    size = units("_kw").get(said[-1]) if said else None
    p, *q = (_numbers(grid, column, size or Decimal(1)) for column in columns)
    actual = given.setdefault("actual", bool(size))
    notes.add("read", f"Profiles from files, {'in kW' if actual else 'as multipliers'}", row.label)
    if given.get("points", len(p)) != len(p):
        notes.add("check", "Files with more or fewer values than their row says", name)

    step, steps, days = given.get("step_min", 0), range(1, len(p) + 1), stamped_days(tuple(times))
    if step > 0 and (not days or list(days.get("", ())) == [step * k for k in steps]):
        if times and not days:
            text = "Files whose times were not used, so the first value is one step after midnight"
            notes.add("check", text, name)
        if not (days := stepped_days(len(p), step)):
            given |= {"p": p.tolist(), "q": q[0].tolist() if q else None}
            return None
    if not days:
        raise InputError(f"{name} has no times such as 12:30, so step_min is needed")
    return Shape(days, p, q[0] if q else None, actual)


def _is_time(cell: Cell) -> bool:
    return "".join(words(cell)) in _TIME_WORDS or is_time(cell)


def _columns(grid: Grid) -> tuple[list[list[str]], list[str], list[dict[int, Cell]]]:
    """The words that head the values, the times, and the cells of P and perhaps of Q by row."""
    rows = {n: cells for n, cells in grid.rows.items() if not _ASIDE.match(as_text(cells[0]))}
    header: list[Cell] = []
    for number, cells in list(rows.items()):
        if any(_NUMBER.match(as_text(cell)) for cell in cells):
            break
        header = rows.pop(number)
    if len(header) == 1 and grid.delimiter == ",":  # one column, so any comma is a decimal one
        rows = {number: [",".join(map(as_text, cells))] for number, cells in rows.items()}
    places = ((k, cell) for cells in rows.values() for k, cell in enumerate(cells))
    filled = sorted({k for k, cell in places if _NUMBER.match(as_text(cell)) or is_time(cell)})
    columns = {k: {number: cell_at(cells, k) for number, cells in rows.items()} for k in filled}
    first = next(iter(rows.values()), [])
    timed = [k for k in filled if _is_time(cell_at(header, k)) or _is_time(cell_at(first, k))]
    stamps = zip(*(map(as_text, columns.pop(k).values()) for k in timed), strict=True)
    times, headings = list(map(" ".join, stamps)), [words(cell_at(header, k)) for k in columns]
    if [not _REACTIVE_WORDS.isdisjoint(said) for said in headings] not in ([False], [False, True]):
        raise InputError(f"{grid.label} must have one column of values, and may have times and Q")
    return headings, times, list(columns.values())


def _numbers(grid: Grid, cells: dict[int, Cell], scale: Decimal) -> Floats:
    (marks,) = conventions({0: cells.values()}, grid.delimiter).values()
    found: dict[Cell, float] = {}
    for row, cell in cells.items():
        try:
            if cell not in found:
                found[cell] = read_number(cell, "", scale, marks)[0]
        except CellError as error:
            raise InputError(f"{grid.place(row)}: {error}") from None
    return np.array([found[cell] for cell in cells.values()])
