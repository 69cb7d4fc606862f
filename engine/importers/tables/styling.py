"""Writes columns as a workbook that is pleasant to edit, and in which text stays text."""

import io
import re
import zipfile
from collections.abc import Sequence
from functools import partial
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.styles.numbers import FORMAT_TEXT
from openpyxl.utils import get_column_letter

from engine.errors import InputError
from engine.importers.cells.grid import MAX_CELLS, MAX_ROWS, Cell, as_text
from engine.importers.cells.workbook import MAX_UNPACKED_BYTES
from engine.importers.folder import MAX_BYTES

_NARROWEST, _WIDEST = 10, 40
_BOLD = Font(name="Calibri", size=11, bold=True)
# What XML cannot hold or would change, and text that would pass for the escape itself.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_TOO_LARGE = "the feeder is too large for a workbook that could be opened again; save it as .json"


SheetColumn = tuple[str, bool, list[Cell]]
"""Its heading, whether it holds text, and its cells."""


def styled_workbook(sheets: dict[str, list[SheetColumn]], instructions: Sequence[str]) -> bytes:
    heights = [len(cells) + 1 for columns in sheets.values() for _, _, cells in columns]
    if max(heights) > MAX_ROWS or sum(heights) > MAX_CELLS:
        raise InputError(_TOO_LARGE)
    if instructions:
        sheets = {"read me": [(instructions[0], False, [*instructions[1:]])], **sheets}
    book = Workbook(write_only=True)
    for title, columns in sheets.items():
        _write_sheet(book.create_sheet(title), columns)
    book.save(stream := io.BytesIO())
    with zipfile.ZipFile(stream) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
    if len(content := stream.getvalue()) > MAX_BYTES or unpacked > MAX_UNPACKED_BYTES:
        raise InputError(_TOO_LARGE)
    return content


def _write_sheet(sheet: Any, columns: list[SheetColumn]) -> None:
    sheet.freeze_panes = "A2"
    for number, (heading, is_text, cells) in enumerate(columns, 1):
        dimension = sheet.column_dimensions[get_column_letter(number)]
        longest = max(len(as_text(cell)) for cell in (heading, *cells[:1000]))
        dimension.width = min(max(longest + 3, _NARROWEST), _WIDEST)
        if is_text:  # for rows that are added, in which "007" or "1-2" would not stay as typed
            dimension.number_format = FORMAT_TEXT
    headings, texts, bodies = zip(*columns, strict=True)
    header = list(map(partial(_cell, sheet), headings, texts))
    for cell in header:
        cell.font = _BOLD
    sheet.append(header)
    for row in zip(*bodies, strict=True):
        sheet.append(list(map(partial(_cell, sheet), row, texts)))


def _cell(sheet: Any, value: Cell, is_text: bool) -> Any:
    """The type is set after the value, or openpyxl would make a formula of "=1+1"."""
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _NEEDS_ESCAPE.sub(lambda m: f"_x{ord(m[0]):04X}_", value))
        cell.data_type = "s"
        if is_text:
            cell.number_format = FORMAT_TEXT
        return cell
    if isinstance(value, float):
        cell = WriteOnlyCell(sheet, as_text(value))  # openpyxl would round to 16 digits
        cell.data_type = "n"
        return cell
    return value
