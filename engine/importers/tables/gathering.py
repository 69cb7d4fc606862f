"""Finds the tables of one feeder, among a workbook's sheets or the files beside a CSV file."""

import re
from collections.abc import Iterable, Iterator
from pathlib import PurePosixPath

from engine.errors import InputError, listed, refuse
from engine.importers.cells.files import read_delimited
from engine.importers.cells.grid import Grid
from engine.importers.cells.headings import key
from engine.importers.folder import Folder, is_clutter
from engine.importers.report import Notes
from engine.importers.tables.headings import is_heading
from engine.importers.tables.layout import COLUMNS, MAIN_TABLES
from engine.importers.tables.recognition import Table, named_table, recognise, set_name

# Files that are opened only to see their header may be anything, and must not use up the limit.
_MAX_BYTES_BROWSED, _MAX_FILES_BROWSED = 5 * 2**20, 100
_MAX_HEADERS_SHOWN = 8
_SOURCE_AS_TEXT = re.compile(r"(^|/)source\.(txt|ini)$", re.IGNORECASE)
_EQUIPMENT = re.compile(
    r"transformer|trafo|xfmr|switch|open.?point|capacitor|regulator|shunt|curve|shape|^profiles?\b",
    re.IGNORECASE,
)

Gathered = tuple[dict[str, Table], list[str]]
"""The tables by name, and the files and sheets that hold none."""


def is_delimited(name: str) -> bool:
    return name.lower().endswith((".csv", ".tsv"))


def lines_files(folder: Folder) -> list[str]:
    """The table of lines of each set of CSV tables in the folder."""
    names = list(filter(is_delimited, folder.files))
    return [name for name in names if named_table(PurePosixPath(name).stem) == "lines"] or [
        name
        for name, grid in _browse(folder, names)
        if any(table.name == "lines" for table in recognise(grid))
    ]


def headers_found(folder: Folder, names: list[str]) -> list[str]:
    return [_header_found(grid) for _, grid in _browse(folder, names[:_MAX_HEADERS_SHOWN])]


def _header_found(grid: Grid) -> str:
    return f"{grid.label} has {grid.likeliest_header}"


def workbook_tables(folder: Folder, entry: str, notes: Notes) -> Gathered:
    from engine.importers.cells.workbook import read_sheets  # openpyxl is slow to import

    grids = [grid for grid in read_sheets(folder.read(entry)) if grid.rows]
    found = [table for grid in grids for table in recognise(grid)]
    _require_lines(found, grids)
    tables = _choose(found, "", None)
    unused = list(_report(tables, found, grids, notes))
    return tables, unused + _named_as_tables(_beside(folder, entry))


def delimited_tables(folder: Folder, entry: str, notes: Notes) -> Gathered:
    opened = _grid(folder, entry)
    if not (readings := recognise(opened)):
        cause = f"neither its name nor its header is that of {', '.join(MAIN_TABLES)} or the like"
        cause += f"; found {opened.likeliest_header}"
        refuse(opened.faults or [f"{opened.label}: {cause}"])
    own = readings[0].set_name.casefold() if readings[0].titled else ""
    beside = _beside(folder, entry)
    grids = _read_beside(folder, list(filter(is_delimited, beside)), own)
    found = [*readings, *(table for grid in grids.values() for table in recognise(grid))]
    for _, grid in _browse(folder, list(filter(_SOURCE_AS_TEXT.search, beside))):
        found += [table for table in recognise(grid) if table.header is not None]
    _require_lines(found, [opened, *grids.values()])
    tables = _choose(_without_other_feeders(found, own, opened), own, opened)
    unused = list(_report(tables, found, grids.values(), notes))
    unread = [name for name in beside if name not in grids]
    return tables, [*unused, *filter(is_delimited, unread), *_named_as_tables(unread)]


def note_unused(labels: Iterable[str], notes: Notes) -> None:
    for label in labels:
        if _EQUIPMENT.search(label):
            notes.add("check", "Not understood and not used, but may change the feeder", label)
        else:
            notes.add("dropped", "Files and sheets that were not used", label)


def _require_lines(found: list[Table], grids: list[Grid]) -> None:
    if all(table.name != "lines" for table in found):
        cause = "there is no table of lines: expected a sheet or a CSV file named lines"
        unknown = (grid for grid in grids if all(table.grid is not grid for table in found))
        refuse([cause, *map(_header_found, unknown)])


def _grid(folder: Folder, name: str) -> Grid:
    return read_delimited(name, folder.read(name), is_heading)


def _beside(folder: Folder, entry: str) -> list[str]:
    """The other files in the entry's folder. What lies below it is never listed."""
    parent = PurePosixPath(entry).parent
    try:
        names = sorted(path.name for path in (folder.root / parent).iterdir())
    except OSError:
        return []
    paths = (str(parent / name) for name in names if not is_clutter(name))
    return [path for path in paths if path != entry and folder.find(path) == path]


def _named_as_tables(names: list[str]) -> list[str]:
    return [name for name in names if named_table(PurePosixPath(name).stem) in MAIN_TABLES]


def _read_beside(folder: Folder, names: list[str], own: str) -> dict[str, Grid]:
    def belongs(name: str) -> bool:
        title = PurePosixPath(name).stem
        table = named_table(title)
        return table is not None and set_name(title, table).casefold() in (own, "")

    grids = {name: _grid(folder, name) for name in names if belongs(name)}
    others = [name for name in names if name not in grids]
    return grids | dict(_browse(folder, sorted(others, key=lambda n: own not in n.casefold())))


def _browse(folder: Folder, names: list[str]) -> Iterator[tuple[str, Grid]]:
    room = _MAX_BYTES_BROWSED
    for name in names[:_MAX_FILES_BROWSED]:
        try:
            if (size := (folder.root / name).stat().st_size) <= room:
                room -= size
                yield name, _grid(folder, name)
        except (OSError, InputError):
            continue


def _without_other_feeders(found: list[Table], own: str, opened: Grid) -> list[Table]:
    """Files whose names pair them with another lines table than the one that will be used."""
    lines = _choose([table for table in found if table.name == "lines"], own, opened)["lines"]
    sets = {table.set_name.casefold() for table in found if table.name == "lines"}
    others = sets - {"", own, lines.set_name.casefold()}
    return [table for table in found if table.set_name.casefold() not in others]


def _choose(found: list[Table], own: str, opened: Grid | None) -> dict[str, Table]:
    def rank(table: Table) -> tuple[bool, ...]:
        grid, name = table.grid, table.set_name.casefold()
        return grid is opened, not grid.hidden, name == own, not name, table.titled

    tables: dict[str, Table] = {}
    faults = []
    for name in COLUMNS:
        if rivals := [table for table in found if table.name == name]:
            best = tables[name] = max(rivals, key=rank)
            tied = [table.grid.label for table in rivals if rank(table) == rank(best)]
            if len(tied) > 1:
                faults.append(f"{listed(tied)} all hold {name}; join them, or name one {name}")
    refuse([*faults, *_double_uses(tables)])
    return tables


def _double_uses(tables: dict[str, Table]) -> Iterator[str]:
    first_use: dict[Grid, str] = {}
    for name, table in tables.items():
        if (first := first_use.setdefault(table.grid, name)) != name:
            yield f"{table.grid.label} could hold {first} or {name}; give each a table of its name"


def _report(
    tables: dict[str, Table], found: list[Table], grids: Iterable[Grid], notes: Notes
) -> Iterator[str]:
    """Says what each grid was taken for, and yields those that were taken for nothing."""
    used = {table.grid for table in tables.values()}
    own_names = "", tables["lines"].set_name.casefold()
    for name, table in tables.items():
        notes.add("read", "Tables", table.grid.label)
        if not table.titled or table.set_name.casefold() not in own_names:
            notes.add("check", f"Taken to hold the {name}", table.grid.label)
    rivals = {table.grid: table.name for table in found if table.name in tables}
    for grid in (grid for grid in grids if grid not in used):
        if grid in rivals:
            chosen = tables[rivals[grid]].grid.label
            notes.add("dropped", f"Not used, as the {rivals[grid]} come from {chosen}", grid.label)
        elif key(grid.title) == "readme":
            notes.add("read", "Passed over as instructions", grid.label)
        else:
            yield grid.label
