"""Works out what kind of files it has been given, and hands them to their reader."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import Any

from engine.errors import InputError, listed, refuse, validating
from engine.feeder.checks import feeder_faults
from engine.feeder.schema import Feeder
from engine.importers.archive import File, unpacked
from engine.importers.days import with_date_checked, with_date_kept
from engine.importers.folder import Folder
from engine.importers.foreign import refuse_foreign
from engine.importers.native import parse_json, read_native
from engine.importers.opendss.masters import find_masters
from engine.importers.opendss.reader import read_opendss
from engine.importers.options import ImportOptions, OptionNeededError, ProfileOptions
from engine.importers.pandapower.document import is_pandapower
from engine.importers.report import ImportReport, Notes
from engine.importers.saved import is_saved_study, read_saved_study
from engine.importers.survey import survey
from engine.importers.tables.gathering import headers_found, is_delimited, lines_files
from engine.importers.tables.reader import read_tables
from engine.importers.text import decode

_BUNDLED = Path(__file__).resolve().parents[2] / "feeders"
_MAX_PROFILE_BYTES = 2**30
OTHER_MASTERS = "Other masters, which were not opened"

_SPREADSHEETS = (".xlsx", ".xlsm", ".csv", ".tsv")
_DOCUMENTS = (".json", ".xlsx", ".xlsm")
_ENCRYPTED = b"gAAAAA"  # how a Fernet token starts


def bundled_feeders() -> list[str]:
    """The names of the feeders that come with the project."""
    return sorted(path.stem for path in _BUNDLED.glob("*.json"))


def load_feeder(
    name_or_path: str | PathLike[str],
    *,
    master: str | None = None,
    nominal_volts: float | None = None,
    source_bus: str | None = None,
    date: str | None = None,
) -> Feeder:
    """The feeder of `import_feeder`, without its report."""
    return import_feeder(
        name_or_path, master=master, nominal_volts=nominal_volts, source_bus=source_bus, date=date
    )[0]


def import_feeder(
    name_or_path: str | PathLike[str],
    *,
    master: str | None = None,
    nominal_volts: float | None = None,
    source_bus: str | None = None,
    date: str | None = None,
) -> tuple[Feeder, ImportReport]:
    """Read a bundled feeder by name, or a file, a folder or a zip by path.

    `master` picks one of several feeders in a folder or zip. The next two are for tables that
    do not give them. `date`, as `[YYYY-]MM-DD`, is the day to take from longer profiles.
    Raises `InputError` with every fault found.
    """
    options = import_options(
        master=master, nominal_volts=nominal_volts, source_bus=source_bus, date=date
    )
    feeder, report = open_feeder(name_or_path, options)
    return feeder, with_date_checked(report, options.date)


def open_feeder(
    name_or_path: str | PathLike[str], options: ImportOptions
) -> tuple[Feeder, ImportReport]:
    """The same, but silent about a date that it cannot use, since profiles may follow."""
    bundled = isinstance(name_or_path, str) and name_or_path in bundled_feeders()
    try:
        return _open_path(
            _BUNDLED / f"{name_or_path}.json" if bundled else Path(name_or_path), options
        )
    except OptionNeededError:
        raise
    except InputError as error:
        if str(error).startswith("date:"):
            raise
        separator = "\n" if "\n" in str(error) else " "
        raise InputError(f"{name_or_path}:{separator}{error}") from None


def add_profiles(
    feeder: Feeder,
    path: str | PathLike[str],
    *more_paths: str | PathLike[str],
    date: str | None = None,
    time_zone: str | None = None,
    deal_meters: bool = False,
) -> tuple[Feeder, ImportReport]:
    """The feeder with one day from CSV files or workbooks, and a report of how they were read.

    `date` is `[YYYY-]MM-DD`. Times in UTC are moved to `time_zone`, such as "Europe/Berlin".
    `deal_meters` gives meters with names that the feeder lacks to its customers, in order.
    """
    options = profile_options(date=date, time_zone=time_zone, deal_meters=deal_meters)
    feeder, report = import_profiles(feeder, list(map(profile_file, (path, *more_paths))), options)
    return feeder, with_date_checked(report, options.date)


def profile_file(path: str | PathLike[str]) -> File:
    """Years of meter data are far larger than any feeder, so they have a limit of their own."""
    path = Path(path)
    try:
        if path.stat().st_size > _MAX_PROFILE_BYTES:
            raise InputError(f"{path.name} holds more than 1 GB, the most that can be opened")
        return path.name, path.read_bytes()
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror}") from None


def import_profiles(
    feeder: Feeder, files: Sequence[File], options: ProfileOptions
) -> tuple[Feeder, ImportReport]:
    from engine.importers.profiles.reader import read_profiles  # pandas is slow to import

    return read_profiles(feeder, files, options)


def profile_options(**given: Any) -> ProfileOptions:
    with validating():
        return ProfileOptions(**given)


def import_options(**given: Any) -> ImportOptions:
    with validating():
        return ImportOptions(**given)


def import_files(files: Sequence[File], options: ImportOptions) -> tuple[Feeder, ImportReport]:
    """The same for files that are not on the disk, such as uploads. Zips are unpacked."""
    with unpacked(files) as folder:
        name = PurePosixPath(files[0][0]).stem if len(files) == 1 else "your feeder"
        return _read(folder, None, name, options)


def _open_path(path: Path, options: ImportOptions) -> tuple[Feeder, ImportReport]:
    try:
        is_folder, exists = path.is_dir(), path.exists()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if not exists:
        bundled = ", ".join(bundled_feeders())
        raise InputError(f"no such file, and not a bundled feeder ({bundled})")
    if is_folder:
        folder = Folder(path)
        return _read(folder, None, folder.root.name, options)
    path = path.resolve() if path.is_file() else path  # a pipe has no real path
    folder = Folder(path.parent)
    if path.suffix.lower() == ".zip":
        return import_files([(path.name, folder.read(path.name))], options)
    if options.master:
        raise InputError("a master can be chosen only in a folder or a zip, and this is one file")
    return _read(folder, path.name, folder.root.name, options)


def _choose(folder: Folder, master: str | None, notes: Notes) -> str:
    """The file to start from. Scripts come first, because tables and JSON often lie beside them."""
    if master and len(named := [f] if (f := folder.find(master)) else folder.search(master)) == 1:
        return named[0]
    likeliest, every = find_masters(folder)
    if not every:
        documents = [name for name in folder.files if name.lower().endswith(_DOCUMENTS)]
        only_file = folder.files if len(folder.files) == 1 else []
        likeliest = every = lines_files(folder) or documents or only_file
    if not every:
        tables = list(filter(is_delimited, folder.files))
        refuse_foreign(folder, tables or folder.files)
        expected = (
            "no feeder found: expected an OpenDSS script with New Circuit, a JSON file, "
            "an .xlsx workbook, or CSV tables with one named lines"
        )
        refuse([expected, *headers_found(folder, tables)])
    if master or len(likeliest) > 1:
        cause = f'"{master}" is not one of the files' if master else "there are several feeders"
        raise OptionNeededError("master", f"{cause}; choose from {listed(every)}", tuple(every))
    notes.add_each("check", OTHER_MASTERS, (name for name in every if name not in likeliest))
    return likeliest[0]


def _read(
    folder: Folder, entry: str | None, name: str, options: ImportOptions
) -> tuple[Feeder, ImportReport]:
    """`name` is for a feeder whose files do not name it."""
    notes = Notes()
    entry = entry or _choose(folder, options.master, notes)
    try:
        feeder = _read_file(folder, entry, name, options, notes)
    except InputError:
        refuse_foreign(folder, [entry])
        raise
    refuse(feeder_faults(feeder))
    survey(feeder, notes)
    return with_date_kept(feeder, notes), notes.report()


def _read_file(
    folder: Folder, entry: str, name: str, options: ImportOptions, notes: Notes
) -> Feeder:
    path = PurePosixPath(entry)
    if path.suffix.lower() in _SPREADSHEETS:
        return read_tables(folder, entry, name, options, notes)
    if options.nominal_volts or options.source_bus:
        raise InputError("this file gives its own source, so its bus and voltage cannot be set")
    if (content := folder.read(entry)).startswith(_ENCRYPTED):
        raise InputError("pandapower encrypted this file; save it again with no encryption_key")
    if not (text := decode(content)[0]).lstrip().startswith("{") and path.suffix.lower() != ".json":
        if not any(word in text.lower() for word in ("circuit", "redirect", "compile")):
            refuse_foreign(folder, [entry])  # without waiting for OpenDSS to start
        return read_opendss(folder, entry, options.date, notes)
    if is_pandapower(data := parse_json(content)):
        from engine.importers.pandapower.reader import read_pandapower  # slow to import

        return read_pandapower(data, path.stem, options.date, notes)
    return read_saved_study(data, notes) if is_saved_study(data) else read_native(data)
