"""The ways in which a column's heading may be written."""

import re
from collections.abc import Iterator
from decimal import Decimal
from difflib import get_close_matches
from functools import cache, lru_cache
from itertools import product
from string import digits
from typing import NamedTuple

from engine.importers.cells.grid import Cell
from engine.importers.cells.headings import key, quantity, units, words
from engine.importers.tables.layout import (
    COLUMNS,
    MAIN_TABLES,
    Column,
    has_terminals,
    terminal_columns,
)

# Other names for a field, without its unit. After a last comma, the unit alone will do.
_ALIASES = {
    "from_bus": "from, from node, bus from, bus 1",
    "to_bus": "to, to node, bus to, bus 2",
    "cable": "cable type, cable name, line code",
    "bus": "node, bus name, bus id",
    "p_kw": "active power,",
    "q_kvar": "reactive power,",
    "rating_kva": "rated power, s,",
    "rating_a": "ampacity, max i, i max",
    "nominal_volts": "nominal voltage, voltage",
    "x": "x m, easting",
    "y": "y m, northing",
}
_HIGH, _LOW = ("hv", "mv", "pri", "primary", "high"), ("lv", "sec", "secondary", "low")


def _sided(sides: tuple[str, ...], nouns: str) -> str:
    return ",".join(f"{s} {noun},{noun} {s}" for s, noun in product(sides, nouns.split(",")))


# Names that give way to the others, since in some tables they mean something else.
_WEAK_ALIASES = {
    "lines.name": "line, line name",
    "cables.name": "cable, cable type, cable name, line code, type",
    "loads.name": "load name",
    "units.name": "unit name",
    "buses.name": "bus, node, bus name, bus id",
    "profiles.name": "profile, shape, load shape",
    "curves.name": "curve, curve name",
    "switches.name": "switch, switch name",
    "switches.line": "line name, branch, element",
    "from_bus": "start bus, start node, node 1, sending bus",
    "to_bus": "end bus, end node, node 2, receiving bus",
    "phase": "phases",
    "lines.r1_ohm": "r, resistance",
    "lines.x1_ohm": "x, reactance",
    "lines.r1_ohm_per_km": "r",
    "lines.x1_ohm_per_km": "x",
    "r1_ohm_per_km": "resistance, positive sequence resistance",
    "x1_ohm_per_km": "reactance, positive sequence reactance",
    "r0_ohm_per_km": "zero sequence resistance",
    "x0_ohm_per_km": "zero sequence reactance",
    "rating_a": "normal rating, rated current",
    "open": "is open, normally open, open point, open switch, n/o, nop, out of service, disabled",
    "in_service": "status, switch status, enabled, active, is active, energised, energized, "
    "closed, is closed, normally closed",
    "state": "switch, switch state, normal state, normal status",
    "power_factor": "pf, cos phi, cos φ",
    "s_kva": "apparent power,",
    "shape": "load shape, daily, yearly",
    "source.bus": "source bus, slack bus",
    "source.nominal_volts": "base,",
    "source.v_pu": "voltage,",
    "isc3_a": "ik3, fault current",
    "isc1_a": "ik1",
    "sc3_kva": "sc, ssc, sk, fault level, short circuit power",
    "x1_r1": "x/r",
    "transformers.name": "transformer, id",
    "transformers.from_bus": _sided(_HIGH, "bus,node"),
    "transformers.to_bus": _sided(_LOW, "bus,node") + ",bus",
    "transformers.rating_kva": "sn, capacity, size, power",
    "hv_volts": _sided(_HIGH, ",voltage,vn") + ",1,v1,u1",
    "lv_volts": _sided(_LOW, ",voltage,vn") + ",2,v2,u2",
    "hv_connection": _sided(_HIGH, "conn,connection") + ",conn 1",
    "lv_connection": _sided(_LOW, "conn,connection") + ",conn 2",
    "vector_group": "connection, conn, vector",
    "z_pct": "impedance, vk, uk, ucc",
    "x_pct": "reactance, xhl",
    "r_pct": "resistance, vkr, ukr, ur, load loss",
    "x_per_r": "x/r ratio, xr, xr ratio",
    "load_loss_kw": "load losses, copper loss, copper losses, pk, pcu",
    "step_min": "interval, time step",
    "actual": "use actual",
    "file": "file name, csv file, path",
    "points": "npts",
    "curves.voltage": "v, u, pu, at pu, v pu, u pu, u v, v v, voltage pu, voltage v",
    "q_pct": "var, reactive power",
    "p_pct": "watt, active power, p max, max p",
}
# Whole headings, such as OpenDSS's, which need no unit after them.
_IMPLIED_UNITS = {
    "rating_a": "normamps",
    "isc3_a": "isc3",
    "isc1_a": "isc1",
    "x_pct": "xhl",
    "q_pct": "q % of rating",
    "p_pct": "p % of rating",
    "step_min": "minterval",
}


class Heading(NamedTuple):
    """A column, and the factor that takes its numbers to the field's unit, if the heading says."""

    column: Column
    scale: Decimal | None = Decimal(1)
    weak: bool = False


@lru_cache(maxsize=4096)
def heading_key(cell: Cell) -> str:
    """A unit that is said twice counts once, or "length_m (m)" would be in millimetres."""
    said = words(cell)
    return "".join(said[:-1] if said[-2:] == ["m", "m"] else said)


def find_heading(table: str, spelling: str) -> Heading | None:
    if match := has_terminals(table) and re.fullmatch(r"terminal([1-9]\d?\d?)(.+)", spelling):
        columns = terminal_columns(int(match[1]))
        return next((Heading(c) for c in columns if key(c.field) == match[2]), None)
    return _spellings(table).get(spelling)


def is_heading(cell: Cell) -> bool:
    """Whether any table has such a column."""
    return any(heading_key(cell) in _spellings(table) for table in COLUMNS)


def lacks_unit(cell: Cell, column: Column) -> bool:
    """Whether a heading that was not understood starts with the name of this column's quantity."""
    given = words(cell)
    starts = {"".join(given[: count + 1]) for count in range(len(given))}
    return bool(units(column.field)) and not starts.isdisjoint(_names(column.field))


def resembles(cell: Cell, column: Column) -> bool:
    return bool(get_close_matches(key(cell), [key(column.heading)], cutoff=0.75))


@cache
def _spellings(table: str) -> dict[str, Heading]:
    """Where two columns could be spelled alike, the surer spelling prevails."""
    found = [pair for column in COLUMNS[table] for pair in _column_spellings(table, column)]
    found.sort(key=lambda pair: (not pair[1].weak, pair[1].scale is not None))
    return {spelling: heading for spelling, heading in found if spelling.strip(digits)}


def _column_spellings(table: str, column: Column) -> Iterator[tuple[str, Heading]]:
    field, sizes = column.field, units(column.field)
    others = _keys(_WEAK_ALIASES, field) + _keys(_WEAK_ALIASES, f"{table}.{field}")
    yield from ((name, Heading(column, weak=True)) for name in _keys(_IMPLIED_UNITS, field))
    for unit in (unit for unit, size in sizes.items() if size == 1):
        yield key(field) + unit, Heading(column)  # as in "p_kw (kW)"
    for name in (*others, *_names(field)):
        weak = name in others
        if name not in _keys(_IMPLIED_UNITS, field):
            yield name, Heading(column, None, weak=True) if sizes else Heading(column, weak=weak)
        for unit, size in sizes.items():
            if table not in MAIN_TABLES:  # as in "%XHL", but "kWp" is no load
                yield unit + name, Heading(column, size, weak=True)
            yield name + unit, Heading(column, size, weak)
    yield key(field), Heading(column)


def _names(field: str) -> list[str]:
    return [key(quantity(field)), *_keys(_ALIASES, field)]


def _keys(aliases: dict[str, str], field: str) -> list[str]:
    return list(map(key, aliases[field].split(","))) if field in aliases else []
