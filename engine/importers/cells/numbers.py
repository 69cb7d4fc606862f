"""Numbers as people write them. "1.234" is read only where other cells show what it means."""

import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple, TypeVar

from engine.importers.cells.grid import Cell, CellError, Unreadable, as_text, quoted
from engine.importers.cells.headings import key, units

_K = TypeVar("_K")

_LONGEST_NUMBER = 400
_SIGNS = str.maketrans("−–‐‑－．，’\xa0\u202f\u2009", "-----.,'   ", "\u200b\u200e\u200f\ufeff")
_PARTS = re.compile(
    r"'?(?P<sign>[-+]?) ?(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?)"
    r"(?P<exponent>[eE][-+]?\d{1,3})? *(?P<unit>\D*)"
)
_SPELLINGS = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}([{other}' ])\d{{3}}(\2\d{{3}})*)([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


class Convention(NamedTuple):
    """The decimal marks for which there is proof in a column, and in its whole table."""

    column: frozenset[str]
    table: frozenset[str]
    commas_separate: bool = False

    def mark_for(self, digits: str) -> str | None:
        """A mark is taken to group thousands only if nothing in the table speaks against it."""
        used = "." if "." in digits else ","
        if self.column == {used}:
            return used
        if len(self.table) == 1:
            return min(self.table)
        return "." if used == "." and self.commas_separate and not self.table else None


def conventions(
    columns: Mapping[_K, Iterable[Cell]], delimiter: str | None
) -> dict[_K, Convention]:
    """That of each of a table's columns of numbers."""
    proven = {column: proven_marks(set(cells)) for column, cells in columns.items()}
    in_table = frozenset[str]().union(*proven.values())
    return {c: Convention(marks, in_table, delimiter == ",") for c, marks in proven.items()}


def proven_marks(cells: Iterable[Cell]) -> frozenset[str]:
    """The decimal marks without which some cell would be no number."""
    parts = (_split(cell) for cell in cells if isinstance(cell, str))
    readings = (_readings(match["digits"]) for match in parts if match)
    return frozenset(min(marks) for marks in readings if len(marks) == 1)


def read_number(
    cell: Cell, field: str, scale: Decimal, convention: Convention
) -> tuple[float, bool]:
    """The value in the field's unit, and whether a lone point or comma grouped thousands."""
    if isinstance(cell, Unreadable):
        raise CellError(cell.cause)
    if isinstance(cell, float):
        return _finite(Decimal(repr(cell)) * scale, cell), False
    match = _split(cell)
    if not match or not (readings := _readings(match["digits"])):
        raise CellError(f"must be a number, got {quoted(cell)}")
    if match["unit"] and units(field).get(key(match["unit"])) != scale:
        raise CellError(f"must be a number in the column's unit, got {quoted(cell)}")
    plain, grouped = min(readings.values()), False
    if len(set(readings.values())) > 1:
        if (mark := convention.mark_for(match["digits"])) is None:
            raise CellError(
                f"{quoted(cell)} could be {' or '.join(sorted(readings.values()))}, and the other "
                f"cells do not say which; write {match['digits']}0 or {max(readings.values())}"
            )
        plain, grouped = readings[mark], mark not in match["digits"]
    exact = Decimal(f"{match['sign']}{plain}{match['exponent'] or ''}")
    return _finite(exact * scale, cell), grouped


def _split(cell: Cell) -> re.Match[str] | None:
    text = as_text(cell)
    return _PARTS.fullmatch(text.translate(_SIGNS)) if len(text) <= _LONGEST_NUMBER else None


def _readings(digits: str) -> dict[str, str]:
    """For each decimal mark that makes a number of them, the digits as Python writes them."""
    return {
        mark: re.sub(rf"[^\d{mark}]", "", digits).replace(mark, ".")
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(digits)
    }


def _finite(exact: Decimal, cell: Cell) -> float:
    if not math.isfinite(value := float(exact)):
        raise CellError(f"must be a finite number, got {quoted(cell)}")
    return value
