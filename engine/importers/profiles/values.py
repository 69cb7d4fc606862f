"""A table's columns as numbers, in kW or as multipliers."""

import re
from functools import partial
from typing import NamedTuple

from engine.importers.cells.grid import Cell, CellError, Unreadable, as_text, is_blank, quoted
from engine.importers.cells.headings import key
from engine.importers.cells.numbers import Convention, proven_marks, read_number
from engine.importers.profiles.columns import UNITS, Column, Directory, Kind, Measure, label
from engine.importers.profiles.table import Table
from engine.importers.report import Notes

MOST_TIMES_NOMINAL: dict[Kind, float] = {"loads": 20, "units": 2}
_NOISE = 0.02  # of the day's peak: an inverter draws a little at night


class Series(NamedTuple):
    """`values` are by row. Those of energy are still in kWh."""

    heading: str
    column: Column
    measure: Measure
    values: dict[int, float]


def read_series(table: Table, directory: Directory, notes: Notes) -> list[Series]:
    marks = {k: proven_marks(set(table.cells(k).values())) for k in table.values}
    in_table = frozenset[str]().union(*marks.values())
    found = []
    for position, column in _columns(table, directory).items():
        heading = table.headings[position]
        cells = list(table.cells(position).values())
        if all(map(is_blank, cells)):  # a fault in every row would crowd out all others
            table.grid.fault("is empty in every row", column=heading)
            continue
        measure = _measure(column, cells)
        convention = Convention(marks[position], in_table, table.grid.delimiter == ",")
        values = table.read(position, partial(_value, measure, convention, heading, notes))
        series = Series(heading, column, measure, values)
        _check_size(series, table, position)
        found.append(_without_noise(series, table, position, notes))
    return found


def _columns(table: Table, directory: Directory) -> dict[int, Column]:
    columns = {}
    claims: dict[tuple[Kind, int | None], int] = {}
    for position in table.values:
        heading = table.headings[position]
        try:
            column = columns[position] = directory.column(heading)
        except CellError as error:
            table.grid.fault(f"the column {error}", table.header)
            continue
        if column.kind == "loads" and UNITS.get(column.unit) == UNITS["wm2"]:
            table.grid.fault(f"the column {quoted(heading)} is for loads, not PV", table.header)
        for k in [None] if column.for_all else column.positions:
            if (first := claims.setdefault((column.kind, k), position)) != position:
                both = f"{quoted(table.headings[first])} and {quoted(heading)}"
                who = (
                    f"all {column.kind}" if k is None else label(directory.devices[column.kind][k])
                )
                table.grid.fault(f"the columns {both} are both for {who}; keep one", table.header)
                break
    return columns


def _measure(column: Column, cells: list[Cell]) -> Measure:
    """The heading's unit, or one that every cell has, as those formatted as percentages do."""
    endings = {key(re.split(r"\d", as_text(cell))[-1]) for cell in cells if as_text(cell)}
    in_cells = endings.pop() if len(endings) == 1 else ""
    return UNITS.get(column.unit or in_cells) or UNITS["pu" if column.for_all else "kw"]


def _value(
    measure: Measure, convention: Convention, heading: str, notes: Notes, cell: Cell
) -> float:
    if isinstance(cell, Unreadable):
        raise CellError(cell.cause)
    if is_blank(cell):
        raise CellError("is empty")
    number, grouped = read_number(cell, measure.field, measure.scale, convention)
    if grouped:
        text = "Read as thousands, since other cells have the other decimal mark"
        notes.add("check", text, f"{as_text(cell)} in {quoted(heading)}")
    return number / measure.divisor


def _check_size(series: Series, table: Table, position: int) -> None:
    """Watts or percent with no unit would otherwise pass for a multiplier."""
    values, most = series.values, MOST_TIMES_NOMINAL[series.column.kind]
    row = max(values, key=lambda row: abs(values[row]), default=0)
    if not series.measure.actual and row and abs(values[row]) > most:
        cause = f"{quoted(table.cells(position)[row])} would be over {most:g} times nominal power"
        advice = "put its unit in the heading, such as (kW), (W), (%) or (W/m²)"
        table.grid.fault(f"{cause}; {advice}", row, series.heading)


def _without_noise(series: Series, table: Table, position: int, notes: Notes) -> Series:
    negative = {row: value for row, value in series.values.items() if value < 0}
    if series.column.kind == "loads" or not negative:
        return series
    cells, floor = table.cells(position), -_NOISE * max(0, *series.values.values())
    for row in (row for row, value in negative.items() if value < floor):
        table.grid.fault(f"PV must not be negative, got {quoted(cells[row])}", row, series.heading)
    notes.add("repaired", "Slightly negative PV is taken as 0", quoted(series.heading))
    return series._replace(values=series.values | dict.fromkeys(negative, 0.0))
