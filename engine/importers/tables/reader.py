"""Reads a feeder from tables. `docs/spreadsheets.md` is the manual.

Files become grids of cells, grids become tables, their cells become rows of values, and the rows
become records. Each step lists its faults and carries on, so that all are found at once.
"""

from pathlib import PurePosixPath

from engine.errors import InputError, listed, refuse
from engine.feeder.checks import size_faults
from engine.feeder.schema import FORMAT_VERSION, Feeder
from engine.importers.cells.headings import loose
from engine.importers.folder import Folder
from engine.importers.options import ImportOptions
from engine.importers.report import Notes
from engine.importers.shapes import one_day
from engine.importers.tables import completion, curves, gathering, switching
from engine.importers.tables.assembly import Assembly
from engine.importers.tables.body import Body, find_body
from engine.importers.tables.layout import COLUMNS, has_own_impedance
from engine.importers.tables.names import unify_names
from engine.importers.tables.profile_files import read_profile_files
from engine.importers.tables.records import Rows
from engine.importers.tables.rows import SPOILED, SPOILED_NAME, read_rows
from engine.importers.tables.source import apply_options, complete_source
from engine.importers.tables.transformers import voltage_faults


def read_tables(
    folder: Folder, entry: str, name: str, options: ImportOptions, notes: Notes
) -> Feeder:
    """`entry` is a workbook, or any one of a set of CSV tables that lie side by side."""
    if gathering.is_delimited(entry):
        tables, unused = gathering.delimited_tables(folder, entry, notes)
        own_name = tables["lines"].set_name if tables["lines"].titled else ""
    else:
        tables, unused = gathering.workbook_tables(folder, entry, notes)
        own_name = PurePosixPath(entry).stem
    bodies = {table.name: find_body(table, notes) for table in tables.values()}
    refuse(_size_faults(bodies))
    _check_rows(bodies, notes)
    rows = {table: read_rows(bodies[table], notes) if table in bodies else [] for table in COLUMNS}
    _check_version(rows)

    apply_options(rows, options, notes)
    completion.link_shapes(rows, notes)
    curves.join_points(rows)
    if not any(row.values.get("exact_names") for row in rows["feeder"]):
        unify_names(rows, notes)
    opened = switching.open_branches(rows, notes)
    questions = complete_source(rows, opened, notes)
    switching.drop_cut_off(rows, opened, notes)
    shapes = read_profile_files(rows, folder, entry, notes)
    completion.give_lines_cables(rows, notes)
    completion.complete_cables(rows, notes)
    completion.complete_devices(rows, notes)

    assembly = Assembly(rows, bodies, own_name.strip() or name.strip() or "feeder")
    if faults := assembly.faults():
        asked = questions if bodies["lines"].slots else []
        refuse([*_spoiled_names(faults), *faults, *map(str, asked)])
    if questions:
        raise questions[0]
    feeder = assembly.feeder
    refuse(voltage_faults(rows, feeder))
    curves.note_far_curves(feeder, notes)
    read = {PurePosixPath(row.values.get("file", "")).name for row in rows["profiles"]}
    gathering.note_unused((label for label in unused if label not in read), notes)
    day = one_day(shapes, (*feeder.loads, *feeder.units), options.date, notes)
    profiles = {profile.name: profile for profile in (*feeder.profiles, *day)}
    return feeder.model_copy(update={"profiles": tuple(profiles.values())}) if day else feeder


def _spoiled_names(faults: list[str]) -> list[str]:
    """The likely cause of faults that quote such names."""
    quoted = dict.fromkeys(name for fault in faults for name in fault.split('"')[1::2])
    spoiled = list(filter(SPOILED_NAME.fullmatch, quoted))
    return [f"{SPOILED}: {listed(spoiled)}"] if spoiled else []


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
    needs_cables = not has_own_impedance([slot.column.field for slot in lines.slots])
    if lines.cells and needs_cables and "cables" not in filled:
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
