"""A table's columns as numbers. A value that is missing is NaN."""

import re
from decimal import Decimal
from functools import partial
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.importers.cells.grid import Cell, CellError, Unreadable, as_text, quoted
from engine.importers.cells.headings import key
from engine.importers.cells.numbers import Convention, conventions, read_number
from engine.importers.profiles.measures import MISSING, UNITS
from engine.importers.profiles.table import Table
from engine.importers.report import Notes

_MISSING = {marker.casefold() for marker in MISSING}
_BEYOND_ANY_READING = 1e15  # as is the 9.97e36 that weather data has for none
_UNIT_AT_END = re.compile(r"(?<=\d)\s*([^\d\s.,]\D*)$")


class Numbers(NamedTuple):
    values: Floats
    unit: str
    """That of the heading, or else one that all cells have. It may be empty."""


def read_numbers(table: Table, units: dict[int, str], notes: Notes) -> dict[int, Numbers]:
    """`units` are those of the columns' headings."""
    frame = table.frame
    texts = {k: table.distinct(k)[1] for k in units if frame[k].dtype.kind not in "fi"}
    marks, found = conventions(texts, table.grid.delimiter), {}
    for k, unit in units.items():
        if k in texts:
            ends = (_UNIT_AT_END.search(cell) for cell in texts[k] if isinstance(cell, str))
            in_cells = {key(end[1]) for end in ends if end}
            unit = unit or (in_cells.pop() if len(in_cells) == 1 and in_cells <= {*UNITS} else "")
            codes, numbers = table.read(
                k, partial(_number, unit, marks[k], table.headings[k], notes)
            )
            values = np.array(numbers, float)[codes]
        else:
            values = frame[k].to_numpy(float)
        found[k] = Numbers(np.where(np.abs(values) > _BEYOND_ANY_READING, np.nan, values), unit)
    return found


def _number(unit: str, convention: Convention, heading: str, notes: Notes, cell: Cell) -> float:
    if isinstance(cell, float | int) and not isinstance(cell, bool):
        return cell
    if isinstance(cell, Unreadable) and "#N/A" not in cell.cause:
        raise CellError(cell.cause)
    if (text := as_text(cell)).casefold() in _MISSING:
        return np.nan
    if (end := _UNIT_AT_END.search(text)) and key(end[1]) == unit:
        text = text[: end.start()]
    number, grouped = read_number(text, "", Decimal(1), convention)
    if grouped:
        said = "Read as thousands, since other cells have the other decimal mark"
        notes.add("check", said, f"{text} in {quoted(heading)}")
    return number
