"""The ways in which a column's heading may be written."""

import re
from collections.abc import Iterator
from decimal import Decimal
from difflib import get_close_matches
from functools import cache
from typing import NamedTuple

from engine.importers.cells.grid import Cell
from engine.importers.cells.headings import key, quantity, units, words
from engine.importers.tables.layout import COLUMNS, MODELS, Column, has_terminals, terminal_columns

# Other names for a field, without its unit.
_ALIASES = {
    "from_bus": ("from", "from node", "bus from", "bus 1"),
    "to_bus": ("to", "to node", "bus to", "bus 2"),
    "cable": ("cable type", "cable name", "line code"),
    "bus": ("node", "bus name", "bus id"),
    "p_kw": ("active power", ""),
    "q_kvar": ("reactive power", ""),
    "rating_kva": ("rated power", "s", ""),
    "rating_a": ("ampacity", "max i", "i max"),
    "nominal_volts": ("nominal voltage", "voltage"),
    "x": ("x m", "easting"),
    "y": ("y m", "northing"),
}
_NAME_ALIASES = {
    "lines": ("line", "line name"),
    "cables": ("cable", *_ALIASES["cable"], "type"),
    "loads": ("load name",),
    "units": ("unit name",),
    "buses": ("bus", *_ALIASES["bus"]),
}


class Heading(NamedTuple):
    """A column, and the factor that takes its numbers to the field's unit."""

    column: Column
    scale: Decimal = Decimal(1)


def find_heading(table: str, heading_key: str) -> Heading | None:
    if has_terminals(table) and (match := re.fullmatch(r"terminal([1-9]\d?\d?)(.+)", heading_key)):
        columns = terminal_columns(int(match[1]))
        return next((Heading(c) for c in columns if key(c.field) == match[2]), None)
    return _spellings(table).get(heading_key)


def is_heading(cell: Cell) -> bool:
    """Whether any table has such a column."""
    heading_key = key(cell)
    return any(heading_key in _spellings(table) for table in MODELS)


def lacks_unit(cell: Cell, column: Column) -> bool:
    """Whether a heading that was not understood starts with the name of this column's quantity."""
    given = words(cell)
    starts = {"".join(given[: count + 1]) for count in range(len(given))}
    return bool(units(column.field)) and not starts.isdisjoint(_quantities(column.field))


def resembles(cell: Cell, column: Column) -> bool:
    return bool(get_close_matches(key(cell), [key(column.heading)], cutoff=0.75))


@cache
def _spellings(table: str) -> dict[str, Heading]:
    return {
        spelling: Heading(column, scale)
        for column in COLUMNS[table]
        for spelling, scale in _column_spellings(table, column.field)
    }


def _column_spellings(table: str, field: str) -> Iterator[tuple[str, Decimal]]:
    names = _quantities(field)
    if field == "name":
        names += map(key, _NAME_ALIASES.get(table, ()))
    for unit, scale in (units(field) or {"": Decimal(1)}).items():
        yield from ((name + unit, scale) for name in names)
        # As in "length_m (m)".
        if scale == 1:
            yield key(field) + unit, scale
    yield key(field), Decimal(1)


def _quantities(field: str) -> list[str]:
    return [key(name) for name in (quantity(field), *_ALIASES.get(field, ()))]
