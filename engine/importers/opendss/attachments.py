"""The files that a script names. OpenDSS is given copies, never a path that the script wrote."""

import re
from functools import lru_cache
from pathlib import Path

from engine.errors import InputError, listed
from engine.importers.folder import Folder
from engine.importers.opendss.syntax import Parameter, in_full, parameters
from engine.importers.report import Notes
from engine.importers.text import decode, is_binary, without_padding

_MAX_COLUMNS = 100_000
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_PLAIN_NUMBERS = re.compile(r"[-+.\d\s]*", re.ASCII)


class MissingFileError(InputError):
    pass


class Attachments:
    def __init__(self, folder: Folder, notes: Notes) -> None:
        self._folder, self._notes = folder, notes
        self._copies: dict[tuple[str, bool], str] = {}
        self._lines = lru_cache(maxsize=1)(self._read_lines)  # a file may be read for each column
        self.directory = ""
        """Where the script's relative paths start."""

    def locate(self, written: str, other_than: str = "") -> str:
        """The file that is meant: where the script says, or else one of that name that came too."""
        for spelling in (written, written + ".dss"):
            if found := self._folder.find(spelling, self.directory):
                if not found.endswith(re.split(r"[\\/]", spelling)[-1]):
                    self._notes.add("repaired", "File names in another letter case", found)
                return found
        alike = [
            name for name in self._folder.search(written, self.directory) if name != other_than
        ]
        if len(alike) > 1:
            raise MissingFileError(f'"{written}" could be any of {listed(alike)}')
        if not alike:
            climbs = ".." in re.split(r"[\\/]", written)
            hint = "; to use a file above the master, open the folder that holds both" * climbs
            raise MissingFileError(f'"{written}" is not among the files that came with it{hint}')
        self._notes.add("repaired", "Files found elsewhere than the script says", alike[0])
        return alike[0]

    def text(self, name: str) -> str:
        text, guessed = decode(self._folder.read(name))
        if is_binary(text):
            raise InputError(f"{name} is not text")
        if "\0" in text:
            self._notes.add("repaired", "Files with stray NUL characters, read as spaces", name)
        if guessed and any(not line.isascii() for line in re.findall(r"(?m)^[^!/\n]*", text)):
            self._notes.add("check", "Files that are not Unicode, read as Windows-1252", name)
        return without_padding(text)

    def copy(self, written: str, is_text: bool, column: int = 0, header: bool = False) -> str:
        """Put a data file in the working folder, and return its name there.

        `column` counts from 1. Without it, OpenDSS reads the first, and perhaps the second.
        """
        name = self.locate(written)
        if (name, is_text) not in self._copies:
            if is_text:
                content = "".join(f"{line}\n" for line in self._lines(name)).encode()
            else:
                content = self._folder.read(name)
            copy = self._copies[name, is_text] = f"data{len(self._copies)}"
            Path(copy).write_bytes(content)
        if is_text:
            self._check_cells(name, self._lines(name)[header:], column)
        return self._copies[name, is_text]

    def _read_lines(self, name: str) -> list[str]:
        """With commas between cells and points in numbers, however a spreadsheet saved them."""
        text = re.sub(r"(?i)\A\s*\"?sep=.*", "", self.text(name))
        if ";" in text and re.search(r"(?m)^[^!\n;]*;\s*\"?-?\d", text):
            text = re.sub(r"(?<=\d)[. \xa0\u202f](?=\d{3}(?:[. \xa0\u202f]\d{3})*,\d)", "", text)
            text = text.replace(",", ".").replace(";", ",")
        text = re.sub(r'"-?\d{1,3}(,\d{3})+\.\d+"', lambda m: m[0].replace(",", ""), text)
        return [line for line in text.splitlines() if line.strip()]

    def _check_cells(self, name: str, lines: list[str], column: int) -> None:
        """OpenDSS takes an empty cell for zero, and reads only a part of a number with a comma."""
        if column <= 1 and _PLAIN_NUMBERS.fullmatch("".join(lines)):
            return
        for k in [column - 1] if column else [0, 1]:
            odd = [cell for line in lines if not _NUMBER.fullmatch(cell := _cell(line, k))]
            if odd and (len(odd) < len(lines) or (column and not odd[0])):
                text = "Data files with cells that are empty or not numbers"
                self._notes.add("check", text, f'{name} ("{odd[0][:30]}" in column {k + 1})')
        if column == 1 and all(re.fullmatch(r"-?\d+(,\d+)?", line.strip()) for line in lines):
            text = "Decimal commas, perhaps; as in OpenDSS, each is read as two values"
            self._notes.add("check", text, name)

    def array(self, value: str) -> str:
        """Any array may be `(file=NAME column=2 header=yes)`, or `sngfile=` or `dblfile=`."""
        first, *others = parameters(value) or [Parameter("", "")]
        kind = in_full(first.name, ("file", "dblfile", "sngfile"))
        options = [(in_full(name, ("column", "header")), text) for name, text in others]
        if not (kind and all(name and text.isalnum() for name, text in options)):
            raise InputError(f'cannot read "{value[:60]}"; is a bracket or a quote left open?')
        column, header = (dict(options).get(name, "1").lower() for name in ("column", "header"))
        number = int(column) if column.isdecimal() and 0 < int(column) < _MAX_COLUMNS else 1
        options.insert(0, (kind, self.copy(first.value, kind == "file", number, header[0] in "yt")))
        return " ".join(f"{name}={text}" for name, text in options)

    def coordinates(self, written: str) -> dict[str, tuple[float, float]]:
        """Rows of a bus and two numbers. Any other row is a heading or a comment."""
        found = {}
        for line in self._lines(self.locate(written)):
            try:
                bus, x, y, *_ = (parameter.value for parameter in parameters(line))
                found[bus] = float(x), float(y)
            except ValueError:
                continue
        return found


def _cell(line: str, position: int) -> str:
    """Empty if the line is shorter."""
    if '"' in line:
        cells = [parameter.value for parameter in parameters(line)]
    else:
        cells = line.split("," if "," in line else None, position + 1)
    return "".join(cells[position : position + 1]).strip()
