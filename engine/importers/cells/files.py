"""From the bytes of a CSV file or a workbook to grids."""

import csv
import io
import re
from collections.abc import Callable
from itertools import islice
from pathlib import PurePosixPath

from engine.errors import InputError
from engine.importers.cells.grid import (
    MAX_CELLS,
    MAX_ROWS,
    SPACES,
    Cell,
    Grid,
    Unreadable,
    too_many,
)
from engine.importers.folder import MAX_BYTES, too_large
from engine.importers.text import decode

_DELIMITERS = ",;\t|"
_LINES_SAMPLED, _CHARACTERS_SAMPLED = 60, 2_000
_MAX_LINES = 2**20  # as many as a sheet has, since a spreadsheet may save them all
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_ERROR_VALUE = re.compile(r"#(N/A|NV|NAME\?|DIV/0!|[A-Z]+!|##+)")
_KEPT_AS_TEXT = re.compile(r'="(.*)"')


def read_grids(name: str, content: bytes, known: Callable[[Cell], bool]) -> list[Grid]:
    """One for a text file, and one for each sheet of a workbook, whatever the file is called."""
    if len(content) > MAX_BYTES:
        raise too_large(f"{name} holds")
    if not content.startswith(WORKBOOK_MARKS):
        return [read_delimited(name, content, known)]
    from engine.importers.cells.workbook import read_sheets  # openpyxl is slow to import

    try:
        grids = list(read_sheets(content))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    for grid in grids:
        grid.label = f"{name}, {grid.label}"
    return grids


def read_delimited(name: str, content: bytes, known: Callable[[Cell], bool]) -> Grid:
    """`known` tells the headings that are expected, by which the separator is found."""
    path = PurePosixPath(name)
    text, guessed = decode(content)
    grid = Grid(path.name, path.stem, encoding_guessed=guessed)
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")
    if declaration := _DECLARATION.match(text):
        text = text[declaration.end() - 1 :]
    grid.delimiter = declaration[1] if declaration else _delimiter(text, known)

    if content.startswith(WORKBOOK_MARKS):
        grid.fault("is a workbook and not text; save it as .xlsx or as CSV")
    elif grid.delimiter not in _DELIMITERS:
        grid.fault("the separator must be a comma, a semicolon, a tab or a bar", 1)
    elif text.count("\n") > _MAX_LINES:
        grid.fault(too_many("rows", MAX_ROWS))
    elif text.count(grid.delimiter) > MAX_CELLS:
        grid.fault(too_many("cells", MAX_CELLS))
    else:
        _fill(grid, text, grid.delimiter)
    return grid


def _delimiter(text: str, known: Callable[[Cell], bool]) -> str:
    """The one that makes a header of some line. Counting marks would fall for decimal commas."""
    filled = (line for line in io.StringIO(text) if line.strip(SPACES + _DELIMITERS))
    lines = [line[:_CHARACTERS_SAMPLED] for line in islice(filled, _LINES_SAMPLED)]

    def headings(delimiter: str) -> int:
        return max((sum(map(known, line.split(delimiter))) for line in lines), default=0)

    return max(_DELIMITERS, key=headings)


def _fill(grid: Grid, text: str, delimiter: str) -> None:
    # Only a strict reader notices a quote left open, but it takes no space after a closed one.
    text = re.sub(rf'" +(?=[{delimiter}\n]|\Z)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    try:
        for fields in reader:
            if "".join(fields).strip(SPACES):
                grid.rows[number] = [_cell(field) for field in fields]
            if reader.line_num > number and _swallows_rows(fields, delimiter):
                grid.fault(f'a quote (") opens here and closes in row {reader.line_num}', number)
            if len(grid.rows) > MAX_ROWS:
                grid.rows.clear()
                grid.fault(too_many("rows", MAX_ROWS))
                return
            number = reader.line_num + 1
    except csv.Error:
        grid.fault('a quote (") is not closed where its cell ends, or a cell is too long', number)


def _swallows_rows(fields: list[str], delimiter: str) -> bool:
    """Two stray quotes, such as ditto marks, make one cell of all the rows between them."""
    later_lines = (line for field in fields for line in field.split("\n")[1:])
    return any(line.count(delimiter) >= max(2, len(fields) - 1) for line in later_lines)


def _cell(field: str) -> Cell:
    if "#" in field and _ERROR_VALUE.fullmatch(field.strip()):
        return Unreadable(f"holds the error {field.strip()}")
    return match[1] if "=" in field and (match := _KEPT_AS_TEXT.fullmatch(field)) else field
