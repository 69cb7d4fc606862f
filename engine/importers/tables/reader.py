from engine.feeder.schema import Feeder
from engine.importers.folder import Folder
from engine.importers.options import ImportOptions
from engine.importers.report import Notes


def find_table_sets(folder: Folder) -> list[str]:
    """The lines table of each set of CSV tables in the folder."""
    return []


def read_tables(
    folder: Folder, entry: str, name: str, options: ImportOptions, notes: Notes
) -> Feeder:
    """`entry` is a workbook, or any one of a set of CSV tables that lie side by side."""
    raise NotImplementedError
