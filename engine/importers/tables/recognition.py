"""Which table a grid holds and of which feeder, by its title and its header."""

import re
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from engine.importers.cells.grid import Cell, Grid, as_text, is_blank
from engine.importers.cells.headings import is_unit, key
from engine.importers.tables.header import COLUMNS_SEARCHED, find_slots
from engine.importers.tables.headings import is_heading
from engine.importers.tables.layout import COLUMNS, MAIN_TABLES, ONE_ROW_TABLES

_Headers = dict[str, tuple[int, set[str]]]

_ROWS_SEARCHED, _TURNED_HEADER = 50, -1
_EQUIPMENT = {"transformers", "switches", "curves"}
_COMMENTS = ("#", "//", "!", ";")
_PAIR = re.compile(r"([^=:,;\t|]{1,100})[=:][\s,;|]*([^#!]{1,200})")

_OTHER_NAMES = {
    "lines": ("line", "branches", "branch"),
    "cables": ("cable", "cabletypes", "linecodes", "linecode", "linetypes"),
    "loads": ("load",),
    "units": ("unit", "pv", "pvs", "pvunits", "inverters", "der", "ders"),
    "buses": ("bus", "busses", "nodes", "buscoords"),
    "source": ("sources",),
    "generators": ("generator",),
    "elements": ("element",),
    "infeeds": ("infeed",),
    "profiles": ("profile", "shapes", "loadshapes", "loadshape"),
    "curves": ("curve", "voltvar", "voltwatt"),
    "transformers": ("transformer", "trafo", "trafos", "xfmr", "xfmrs"),
    "switches": ("switch", "openpoints", "openpoint", "ties"),
}
_TABLES = {name: table for table in COLUMNS for name in (table, *_OTHER_NAMES.get(table, ()))}
# What a browser adds to a second download, and Numbers to an export.
_ADDITION = re.compile(r"(\(\d+\)|-Table 1)$")

# Columns that give a table away when its name says nothing.
_SIGNATURES = (
    ("lines", {"from_bus", "to_bus"}),
    ("cables", {"r1_ohm_per_km"}),
    ("cables", {"r_ohm_per_km"}),
    ("loads", {"bus", "p_kw"}),
    ("units", {"bus", "rating_kva"}),
    ("generators", {"bus", "p_max_kw", "cost_per_kwh", "phase"}),
    ("buses", {"name", "x", "y"}),
    ("transformers", {"rating_kva", "x_pct"}),
    ("transformers", {"rating_kva", "z_pct"}),
    ("curves", {"name", "voltage", "q_pct"}),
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
    named, headers = named_table(grid.title), _headers(grid)
    if named in (*ONE_ROW_TABLES, "transformers") and _turn_pairs(grid, named, headers):
        return [Table(named, grid, _TURNED_HEADER)]
    found = {name: columns for name, (_, columns) in headers.items()}
    fitting = [name for name, needed in _SIGNATURES if needed <= found.get(name, set())]
    mentioned = [name for name in mentioned_tables(grid.title) if name in headers]
    if "length_m" not in found.get("lines", ()) and {*fitting, *mentioned} & _EQUIPMENT:
        others = [name for name in fitting if name != "lines"]
        fitting = ["transformers"] if "transformers" in fitting else others
    if "lines" in fitting and "cables" not in mentioned:  # they have their own R and X
        fitting = [name for name in fitting if name != "cables"]
    if fitting:  # a table may be called after the transformer that feeds it
        mentioned = [name for name in mentioned if name not in _EQUIPMENT - {named, *fitting}]
    names = [name for name in mentioned if name in fitting][:1] or mentioned[:1]
    if fitting and names in ([], ["feeder"]):
        names = list(dict.fromkeys(fitting))
    if names:
        return [Table(name, grid, headers[name][0]) for name in names]
    if not named or named in (*_EQUIPMENT, "profiles"):  # the feeder may do without these
        return []
    sure = named in MAIN_TABLES or not set_name(grid.title, named)
    return [Table(named, grid, None)] if sure else []


def _headers(grid: Grid) -> _Headers:
    """For each table, the row that names most of its columns, and those columns."""
    best: _Headers = {}
    for number, cells in islice(grid.rows.items(), _ROWS_SEARCHED):
        if any(map(is_heading, cells[:COLUMNS_SEARCHED])):
            several = sum(not is_blank(cell) for cell in cells[:COLUMNS_SEARCHED]) > 1
            for name in COLUMNS:
                found = {slot.column.heading for slot in find_slots(name, grid, number)}
                if len(found) > (len(best[name][1]) if name in best else several):
                    best[name] = number, found
    return best


def _turn_pairs(grid: Grid, table: str, headers: _Headers) -> bool:
    """Makes a header and a row of lines such as `Voltage=11 kV`, or `Voltage,11,kV`.

    The two have no numbers that the user could see, so faults name only the field.
    """
    pairs: list[tuple[Cell, Cell]] = []
    for cells in islice(grid.rows.values(), _ROWS_SEARCHED):
        first, *rest = (cell for cell in cells if not is_blank(cell))
        if as_text(first).startswith(_COMMENTS):
            continue
        if match := _PAIR.match((grid.delimiter or " ").join(map(as_text, (first, *rest)))):
            pairs.append((match[1], match[2]))
        elif rest and key(as_text(rest[0])) != "value":
            unit = [cell for cell in rest[1:2] if is_unit(cell)]
            pairs.append((first, f"{as_text(rest[0])} {as_text(unit[0])}" if unit else rest[0]))
    rows = {_TURNED_HEADER: [pair[0] for pair in pairs], 0: [pair[1] for pair in pairs]}
    known = find_slots(table, replace(grid, rows=rows), _TURNED_HEADER)
    if turns := len(known) > len(headers.get(table, (0, ()))[1]):
        grid.rows = rows
    return turns


def named_table(title: str) -> str | None:
    """The table whose name the title ends in, as "My feeder - Lines" does."""
    parts = _parts(title)
    return _TABLES.get(parts[-1].casefold()) if parts else None


def mentioned_tables(title: str) -> list[str]:
    """Every table that the title mentions, the last first."""
    return [_TABLES[part] for part in map(str.casefold, _parts(title)[::-1]) if part in _TABLES]


def set_name(title: str, table: str) -> str:
    """The rest of the title, which the tables of one feeder share."""
    parts = _parts(title)
    own = [k for k, part in enumerate(parts) if _TABLES.get(part.casefold()) == table]
    return " ".join(part for k, part in enumerate(parts) if k not in own[-1:])


def _parts(title: str) -> list[str]:
    """Its words, with those joined that name a table together, as "line codes" do."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", _ADDITION.sub("", title.strip()[:255]))
    parts: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+", spaced):
        if parts and (parts[-1] + word).casefold() in _TABLES:
            parts[-1] += word
        else:
            parts.append(word)
    return parts
