"""Reads a feeder from tables. `docs/spreadsheets.md` is the manual.

Files become grids of cells, grids become tables, their cells become rows of values, and the rows
become records. Each step lists its faults and carries on, so that all are found at once.
"""

from pathlib import PurePosixPath

from engine.errors import InputError, refuse
from engine.feeder.checks import size_faults
from engine.feeder.schema import FORMAT_VERSION, Feeder
from engine.importers.cells.headings import loose
from engine.importers.folder import Folder
from engine.importers.options import ImportOptions
from engine.importers.report import Notes
from engine.importers.tables import gathering
from engine.importers.tables.assembly import Assembly
from engine.importers.tables.devices import complete_devices
from engine.importers.tables.layout import EXACT_NAMES, MODELS
from engine.importers.tables.names import unify_names
from engine.importers.tables.recognition import Table
from engine.importers.tables.rows import Body, Rows, find_body, read_rows
from engine.importers.tables.source import apply_options, complete_source


def find_table_sets(folder: Folder) -> list[str]:
    """The lines table of each set of CSV tables in the folder."""
    return gathering.lines_files(folder)


def read_tables(
    folder: Folder, entry: str, name: str, options: ImportOptions, notes: Notes
) -> Feeder:
    """`entry` is a workbook, or any one of a set of CSV tables that lie side by side."""
    tables, own_name = _gather(folder, entry, notes)
    bodies = {table.name: find_body(table, notes) for table in tables.values()}
    refuse(_size_faults(bodies))
    _check_rows(bodies, notes)
    rows = {table: read_rows(bodies[table], notes) if table in bodies else [] for table in MODELS}
    _check_version(rows)

    apply_options(rows, options, notes)
    if not any(row.values.get(EXACT_NAMES.field) for row in rows["feeder"]):
        unify_names(rows, notes)
    complete_devices(rows, notes)
    questions = complete_source(rows, notes)

    assembly = Assembly(rows, bodies, own_name.strip() or name.strip() or "feeder")
    if faults := assembly.faults():
        refuse([*faults, *map(str, questions)])
    if questions:
        raise questions[0]
    return assembly.feeder


def _gather(folder: Folder, entry: str, notes: Notes) -> tuple[dict[str, Table], str]:
    """The tables, and what their files call the feeder."""
    if not gathering.is_delimited(entry):
        return gathering.workbook_tables(folder, entry, notes), PurePosixPath(entry).stem
    tables = gathering.delimited_tables(folder, entry, notes)
    return tables, tables["lines"].set_name if tables["lines"].titled else ""


def _size_faults(bodies: dict[str, Body]) -> list[str]:
    ends = {*bodies["lines"].texts("from_bus"), *bodies["lines"].texts("to_bus")} - {""}
    units = len(bodies["units"].cells) if "units" in bodies else 0
    return size_faults(len(set(map(loose, ends))), units)


def _check_rows(bodies: dict[str, Body], notes: Notes) -> None:
    """A missing table is said once, and not in every row that refers to it."""
    filled = {name for name, body in bodies.items() if body.cells or not body.whole}
    lines = bodies["lines"]
    if filled.isdisjoint({"lines", "source"}):
        lines.grid.fault("has no rows")
        lines.whole = False
    if lines.cells and "cables" not in filled:
        lines.grid.fault("there is no table of cables, or it has no rows")
    if "loads" not in filled:
        notes.add("check", "There are no loads")


def _check_version(rows: Rows) -> None:
    """A newer workbook's other faults would only mislead."""
    for row in rows["feeder"]:
        if (version := row.values.get("format", FORMAT_VERSION)) > FORMAT_VERSION:
            raise InputError(
                f"{row.place}: format {version} is newer than this release reads "
                f"({FORMAT_VERSION}); upgrade Fair Envelopes"
            )
