"""Lays a feeder out as the sheets of a workbook, which opens again as the same feeder."""

import re
from typing import Any

from engine.feeder.schema import FORMAT_VERSION, Feeder
from engine.feeder.topology import bus_conductors
from engine.importers.cells.grid import Cell, cell_at
from engine.importers.cells.headings import loose
from engine.importers.tables import layout
from engine.importers.tables.example import INSTRUCTIONS, example
from engine.importers.tables.layout import MODELS, SEQUENCE_FIELDS, Column, Kind, terminal_columns
from engine.importers.tables.values import write_cell

# A cell takes 32,767 characters, and one that has to be escaped takes up seven.
_PLAIN_TEXT, _PLAIN_CELL, _ESCAPED_CELL = re.compile(r"[ -^`-~]*"), 32_000, 4_500


def workbook(feeder: Feeder) -> bytes:
    return _save(feeder, ())


def template() -> bytes:
    """A small feeder to type over, with a sheet that says how."""
    return _save(example(), INSTRUCTIONS)


def _save(feeder: Feeder, instructions: tuple[str, ...]) -> bytes:
    from engine.importers.tables.styling import styled_workbook  # openpyxl is slow to import

    tables = _tables(feeder)
    sheets = {
        table: [part for column in _columns(table, rows) for part in _fill(column, rows)]
        for table, rows in tables.items()
        if rows or table in layout.MAIN_TABLES
    }
    return styled_workbook(sheets, instructions)


def _tables(feeder: Feeder) -> dict[str, list[dict[str, Any]]]:
    """Each table's rows, keyed by heading."""
    data = feeder.model_dump(exclude_none=True)
    data["infeeds"], data["feeder"] = data["source"]["infeeds"], data | {"format": FORMAT_VERSION}
    buses = bus_conductors(feeder)
    if len(set(map(loose, buses))) < len(buses):
        data["feeder"]["exact_names"] = True
    data |= {table: [data[table]] for table in layout.ONE_ROW_TABLES}
    return {table: list(map(_flat, data[table])) for table in MODELS}


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    return row | {
        column.heading: terminal.get(column.field)
        for number, terminal in enumerate(row.get("terminals", ()), 1)
        for column in terminal_columns(number)
    }


def _columns(table: str, rows: list[dict[str, Any]]) -> list[Column]:
    """Those that are required or say something, with matrices and lists last as they are wide."""
    terminals = max((len(row.get("terminals", ())) for row in rows), default=0)
    columns = layout.COLUMNS[table] + [c for k in range(terminals) for c in terminal_columns(k + 1)]
    defaults = {name: field.default for name, field in MODELS[table].model_fields.items()}

    def wanted(column: Column) -> bool:
        if column.required or table == "limits" or (not rows and column.field in SEQUENCE_FIELDS):
            return True
        default = defaults.get(column.heading)
        return any(row.get(column.heading) not in (None, default) for row in rows)

    return sorted(filter(wanted, columns), key=lambda c: c.kind in (Kind.MATRIX, Kind.NUMBERS))


def _fill(column: Column, rows: list[dict[str, Any]]) -> list[tuple[str, bool, list[Cell]]]:
    """The column, and those that continue it."""
    pieces = [_pieces(write_cell(column.kind, row.get(column.heading))) for row in rows]
    is_text = column.kind not in (Kind.NUMBER, Kind.FLAG, Kind.VERSION)
    return [
        (layout.CONTINUED if k else column.heading, is_text, [cell_at(p, k) for p in pieces])
        for k in range(max([1, *map(len, pieces)]))
    ]


def _pieces(cell: Cell) -> list[Cell]:
    if not isinstance(cell, str):
        return [cell]
    size = _PLAIN_CELL if _PLAIN_TEXT.fullmatch(cell) else _ESCAPED_CELL
    return [cell[start : start + size] for start in range(0, len(cell), size)]
