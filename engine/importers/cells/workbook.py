"""From the bytes of a workbook to a grid for each sheet.

openpyxl finds the sheets, but the cells are streamed here. Its own reader either trusts a sheet's
stored size or holds all of it, and gives a formula that has no result as an empty cell.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import IO, Any
from xml.etree.ElementTree import Element, iterparse

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.xml.constants import ARC_STYLE, ARC_WORKBOOK, SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse as wary_iterparse

from engine.errors import InputError
from engine.importers.cells.grid import (
    MAX_CELLS,
    MAX_ROWS,
    Cell,
    Grid,
    Unreadable,
    is_blank,
    too_many,
)

_NS = f"{{{SHEET_MAIN_NS}}}"
_OLD_OR_ENCRYPTED = b"\xd0\xcf\x11\xe0"
MAX_UNPACKED_BYTES = 150 * 2**20
"""A cell takes about 55 bytes of XML, so this is what the largest feeder needs."""
_MAX_INDEX_BYTES = 10 * 2**20
_MAX_ELEMENTS, _MAX_ELEMENTS_HELD = 3 * MAX_CELLS, 500_000
_MAX_SHEETS = 250
# Built-in formats that are dates in East Asian editions, and unknown to openpyxl.
_LOCAL_DATES = dict.fromkeys((*range(27, 37), *range(50, 59)), "yyyy-mm-dd")

_DATE = Unreadable("holds a date or a time; format the column as text or number, and retype it")
_NO_RESULT = Unreadable("holds a formula with no stored result; recalculate and save the workbook")
_MERGED = Unreadable("is merged with the cell above; unmerge it and give each row its own value")


def read_sheets(content: bytes) -> Iterator[Grid]:
    if content.startswith(_OLD_OR_ENCRYPTED):
        raise InputError("the workbook has a password or is an old .xls; save it as a plain .xlsx")
    try:
        yield from _Workbook(content).grids()
    except InputError:
        raise
    except Exception:  # damage surfaces as almost any error, in the zip, the XML or openpyxl
        raise InputError("not an .xlsx workbook, or a damaged one") from None


class _Workbook:
    def __init__(self, content: bytes) -> None:
        self._package = _Package(content)
        self._index = ExcelReader(io.BytesIO(content), keep_links=False)
        self._index.archive = self._package
        with warnings.catch_warnings(action="ignore"):
            self._index.read_manifest()
            self._index.read_workbook()
            self._parts = self._index.parser.rels
        self._strings, self._formats = self._shared_strings(), self._number_formats()
        # Programs that cannot calculate store 0 for each formula, and ask Excel to do it.
        self._uncalculated = b'fullCalcOnLoad="1"' in self._package.read(ARC_WORKBOOK)
        self._cells = self._characters = 0

    def grids(self) -> Iterator[Grid]:
        sheets = self._index.parser.sheets
        if len(sheets) > _MAX_SHEETS:
            raise InputError(f"the workbook {too_many('sheets', _MAX_SHEETS)}")
        for sheet in sheets:
            grid = Grid(f'sheet "{sheet.name}"', sheet.name, hidden=sheet.state != "visible")
            self._fill(grid, self._parts[sheet.id].target)
            yield grid

    def _shared_strings(self) -> list[str]:
        if (part := self._index.package.find(SHARED_STRINGS)) is None:
            return []
        return [_text(item) for item in self._package.elements(part.PartName[1:], f"{_NS}si")]

    def _number_formats(self) -> dict[int, str]:
        """For each style, "date", "percent", the unit of power or energy shown, or nothing."""
        if ARC_STYLE not in self._package.namelist():
            return {}
        meanings = {key: _meaning(code) for key, code in (BUILTIN_FORMATS | _LOCAL_DATES).items()}
        styles: list[int] = []
        for group in self._package.elements(ARC_STYLE, f"{_NS}numFmts", f"{_NS}cellXfs"):
            keys = [int(item.get("numFmtId", 0)) for item in group]
            if group.tag == f"{_NS}cellXfs":
                styles = keys
            else:
                codes = (item.get("formatCode", "") for item in group)
                meanings.update(zip(keys, map(_meaning, codes), strict=True))
        return {style: meanings.get(key, "") for style, key in enumerate(styles)}

    def _fill(self, grid: Grid, part: str) -> None:
        number = 0
        for element in self._package.elements(part, f"{_NS}row", f"{_NS}mergeCell"):
            if element.tag != f"{_NS}row":
                _mark_merged(grid, element.attrib["ref"])
                continue
            number = int(element.get("r", number + 1))
            if number in grid.rows or number < 1:
                raise InputError(f"{grid.label} is damaged at row {number}")
            if cells := self._row(element):
                grid.rows[number] = cells
                if element.get("hidden") in ("1", "true"):
                    grid.hidden_rows.add(number)
                self._check_size(grid, cells)

    def _check_size(self, grid: Grid, cells: list[Cell]) -> None:
        self._cells += len(cells)
        self._characters += sum(len(cell) for cell in cells if isinstance(cell, str))
        if len(grid.rows) > MAX_ROWS:
            raise InputError(f"{grid.label} {too_many('rows', MAX_ROWS)}")
        if self._cells > MAX_CELLS:
            raise InputError(f"the workbook {too_many('cells', MAX_CELLS)}")
        if self._characters > MAX_UNPACKED_BYTES:  # a shared string can fill any number of cells
            raise InputError(f"the workbook {too_many('characters', MAX_UNPACKED_BYTES)}")

    def _row(self, row: Element) -> list[Cell]:
        filled: dict[int, Cell] = {}
        column = 0
        for element in row.iterfind(f"{_NS}c"):
            letters = element.get("r", "").rstrip("0123456789")
            column = column_index_from_string(letters) if letters else column + 1
            if (cell := self._cell(element)) is not None:
                filled[column] = cell
        if all(map(is_blank, filled.values())):
            return []
        return [filled.get(column) for column in range(1, max(filled) + 1)]

    def _cell(self, cell: Element) -> Cell:
        kind, value = cell.get("t", "n"), cell.findtext(f"{_NS}v")
        if cell.find(f"{_NS}f") is not None:
            missing = value is None or (not value and kind != "str")
            if missing or (value == "0" and self._uncalculated):
                return _NO_RESULT
        if kind == "inlineStr":
            return _text(cell[-1]) if len(cell) else None
        if not value:
            return None
        match kind, self._formats.get(int(cell.get("s", 0))):
            case "s", _:
                return self._strings[int(value)]
            case "str", _:
                return value
            case "b", _:
                return value in ("1", "true")
            case "e", _:
                return Unreadable(f"holds the error {value}")
            case ("d", _) | (_, "date"):
                return _DATE._replace(moment=value if kind == "d" else float(value))
            case _, "percent":  # 2 % is stored as 0.02
                return f"{Decimal(repr(float(value))).scaleb(2):e}%"
            case _, unit if unit:
                return f"{float(value):.17e} {unit}"
        return float(value)


def _text(item: Element) -> str:
    """The runs of a string, without its phonetic guide and with control characters restored."""
    runs = (run.findtext(f"{_NS}t", "") for run in item.findall(f"{_NS}r"))
    text = item.findtext(f"{_NS}t", "") + "".join(runs)
    return re.sub(r"_x(?![Dd][89A-Fa-f])([0-9A-Fa-f]{4})_", lambda m: chr(int(m[1], 16)), text)


def _meaning(code: str) -> str:
    if is_date_format(code[:255]):
        return "date"
    shown = re.sub(r'["\\]|_.', "", code[:255].partition(";")[0])
    if unit := re.search(r"(?:[0#]|General) ?([kM]?Wh?) ?$", shown):
        return unit[1]
    return "percent" if "%" in re.sub(r'"[^"]*"|\\.', "", code[:255]) else ""


def _mark_merged(grid: Grid, area: str) -> None:
    """A merged cell seems to fill several rows, but only the first holds its value."""
    column, top, _, bottom = (edge or 0 for edge in range_boundaries(area))
    above, below = grid.rows.get(top, []), grid.rows.get(top + 1)
    if bottom > top and below and 0 < column <= len(above) and not is_blank(above[column - 1]):
        below += [None] * (column - len(below))
        below[column - 1] = _MERGED


class _Package(zipfile.ZipFile):
    """The zip of XML parts that a workbook is, read within limits."""

    def __init__(self, content: bytes) -> None:
        super().__init__(io.BytesIO(content))
        self._bytes_read = self._elements_read = 0
        _check_size(sum(part.file_size for part in self.infolist()), MAX_UNPACKED_BYTES)

    def read(self, name: Any, pwd: bytes | None = None) -> bytes:
        """A part that is parsed in one go, such as the list of sheets."""
        size = self.getinfo(name).file_size
        _check_size(size, _MAX_INDEX_BYTES, f"its part {name}")
        with self._stream(name) as stream:
            # A header can lie, and unpacking without a bound would believe it too late.
            return stream.read(size)

    def elements(self, name: str, *tags: str) -> Iterator[Element]:
        """Those with these tags, each emptied after its turn so that memory stays small."""
        with self._stream(name) as stream:
            # Entities are declared before the root, so the slow, wary parser need go no further.
            next(wary_iterparse(stream, ("start",)))
            stream.seek(0)
            held = 0
            for _, element in iterparse(stream):
                held, self._elements_read = held + 1, self._elements_read + 1
                if held > _MAX_ELEMENTS_HELD or self._elements_read > _MAX_ELEMENTS:
                    raise InputError(f"the workbook {too_many('cells', MAX_CELLS)}")
                if element.tag in tags:
                    yield element
                    element.clear()
                    held = 0

    def _stream(self, name: str) -> IO[bytes]:
        part = self.getinfo(name)
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile(f"{name} is not packed as a workbook's parts are")
        self._bytes_read += part.file_size  # several sheets can point to one part
        _check_size(self._bytes_read, MAX_UNPACKED_BYTES)
        return self.open(part)


def _check_size(size: int, most: int, what: str = "the workbook") -> None:
    if size > most:
        raise InputError(
            f"unpacked, {what} holds more than {most // 2**20} MB, the most that can be opened"
        )
