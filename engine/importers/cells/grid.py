"""A sheet or a CSV file as rows of cells, before anything is known of what they mean."""

from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from engine.errors import listed

MAX_ROWS, MAX_CELLS = 250_000, 3_000_000

# What the schema trims from a name. `str.strip` would take control characters as well.
SPACES = " \t\n\v\f\r\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000" + "".join(
    map(chr, range(0x2000, 0x200B))
)
_SHOWN_LENGTH = 60


class Unreadable(NamedTuple):
    """A cell that has no usable value. That is a fault only in a column that is read."""

    cause: str
    moment: str | float | None = None
    """What a date or a time cell stores: ISO 8601, or a count of days."""


Cell = str | float | bool | Unreadable | None


class CellError(ValueError):
    """Why a cell cannot be read. Whoever catches it knows where the cell is."""


@dataclass(eq=False)
class Grid:
    """Rows are under the numbers that the user sees, and empty ones are left out."""

    label: str
    title: str
    rows: dict[int, list[Cell]] = field(default_factory=dict)
    delimiter: str | None = None
    encoding_guessed: bool = False
    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    _faults: list[tuple[int, str]] = field(default_factory=list)

    @property
    def faults(self) -> list[str]:
        return [text for _, text in sorted(self._faults, key=lambda fault: fault[0])]

    @property
    def likeliest_header(self) -> str:
        """For a message: the cells of the fullest among the first rows."""
        first = islice(self.rows.values(), 9)
        rows = ([quoted(cell) for cell in cells if not is_blank(cell)] for cells in first)
        return listed(max(rows, key=len, default=[])) or "nothing"

    def place(self, row: int = 0, column: str = "") -> str:
        return ", ".join(filter(None, [self.label, f"row {row}" if row > 0 else "", column]))

    def fault(self, cause: str, row: int = 0, column: str = "") -> None:
        self._faults.append((row, f"{self.place(row, column)}: {cause}"))


def is_blank(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip(SPACES))


def cell_at(cells: list[Cell], position: int) -> Cell:
    return cells[position] if position < len(cells) else None


def as_text(cell: object) -> str:
    """What a spreadsheet would show."""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return cell.strip(SPACES) if isinstance(cell, str) else ""


def quoted(cell: Cell) -> str:
    text = as_text(cell)
    return f'"{text[:_SHOWN_LENGTH]}{"..." if len(text) > _SHOWN_LENGTH else ""}"'


def too_many(what: str, most: int) -> str:
    return f"has more than {most:,} {what}, the most that can be opened"
