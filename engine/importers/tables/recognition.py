"""Which table a grid holds, and where its header is."""

from itertools import islice
from typing import NamedTuple

from engine.importers.cells.grid import Grid, is_blank
from engine.importers.cells.headings import key
from engine.importers.tables.headings import find_heading
from engine.importers.tables.layout import MAIN_TABLES, MODELS
from engine.importers.tables.titles import mentioned_tables, named_table, set_name

_ROWS_SEARCHED, _COLUMNS_SEARCHED = 50, 200

# Columns that give a table away when its name says nothing.
_SIGNATURES = (
    ("lines", {"from_bus", "to_bus"}),
    ("cables", {"r1_ohm_per_km"}),
    ("cables", {"r_ohm_per_km"}),
    ("loads", {"bus", "p_kw"}),
    ("units", {"bus", "rating_kva"}),
    ("generators", {"bus", "p_max_kw", "cost_per_kwh", "phase"}),
    ("buses", {"name", "x", "y"}),
)


class Table(NamedTuple):
    """`header` is a row's number, or None if the title is all that identifies the table."""

    name: str
    grid: Grid
    header: int | None

    @property
    def set_name(self) -> str:
        return set_name(self.grid.title, self.name)

    @property
    def titled(self) -> bool:
        return self.name in mentioned_tables(self.grid.title)


def recognise(grid: Grid) -> list[Table]:
    """The tables that the grid may be: one, none, or several if its header fits them all.

    The title counts for more than the header, so that a table of PV in kW is never read as loads.
    """
    headers = _headers(grid)
    fitting = [
        name for name, needed in _SIGNATURES if name in headers and needed <= headers[name][1]
    ]
    mentioned = [name for name in mentioned_tables(grid.title) if name in headers]
    names = [name for name in mentioned if name in fitting][:1] or mentioned[:1]
    if fitting and names in ([], ["feeder"]):
        names = list(dict.fromkeys(fitting))
    if names:
        return [Table(name, grid, headers[name][0]) for name in names]
    named = named_table(grid.title)
    if named and (named in MAIN_TABLES or not set_name(grid.title, named)):
        return [Table(named, grid, None)]
    return []


def _headers(grid: Grid) -> dict[str, tuple[int, set[str]]]:
    """For each table, the row that names most of its columns, and those columns."""
    best: dict[str, tuple[int, set[str]]] = {}
    for number, cells in islice(grid.rows.items(), _ROWS_SEARCHED):
        keys = [key(cell) for cell in cells[:_COLUMNS_SEARCHED] if not is_blank(cell)]
        for name in MODELS:
            found = {h.column.heading for k in keys if (h := find_heading(name, k))}
            to_beat = len(best[name][1]) if name in best else int(len(keys) > 1)
            if len(found) > to_beat:
                best[name] = number, found
    return best
