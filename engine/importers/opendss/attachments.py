"""The files that a script names. OpenDSS is given copies, never a path that the script wrote."""

import re
from pathlib import Path

from engine.errors import InputError, listed
from engine.importers.folder import Folder
from engine.importers.opendss.syntax import Parameter, in_full, parameters
from engine.importers.report import Notes
from engine.importers.text import decode, is_binary, without_padding


class MissingFileError(InputError):
    pass


class Attachments:
    def __init__(self, folder: Folder, notes: Notes) -> None:
        self._folder, self._notes = folder, notes
        self._copies: dict[tuple[str, bool], str] = {}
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

    def copy(self, written: str, is_text: bool) -> str:
        """Put a data file in the working folder, and return its name there."""
        name = self.locate(written)
        if (name, is_text) not in self._copies:
            if is_text:
                lines = (line for line in self.text(name).splitlines() if line.strip())
                content = "\n".join([*lines, ""]).encode()
            else:
                content = self._folder.read(name)
            copy = self._copies[name, is_text] = f"data{len(self._copies)}"
            Path(copy).write_bytes(content)
        return self._copies[name, is_text]

    def array(self, value: str) -> str:
        """Any array may be `(file=NAME column=2 header=yes)`, or `sngfile=` or `dblfile=`."""
        first, *others = parameters(value) or [Parameter("", "")]
        kind = in_full(first.name, ("file", "dblfile", "sngfile"))
        options = [(in_full(name, ("column", "header")), text) for name, text in others]
        if not (kind and all(name and text.isalnum() for name, text in options)):
            raise InputError(f'cannot read "{value[:60]}"; is a bracket or a quote left open?')
        options.insert(0, (kind, self.copy(first.value, is_text=kind == "file")))
        return " ".join(f"{name}={text}" for name, text in options)

    def coordinates(self, written: str) -> dict[str, tuple[float, float]]:
        """Rows of a bus and two numbers. Any other row is a heading or a comment."""
        found = {}
        for line in self.text(self.locate(written)).splitlines():
            cells = [c.replace(",", ".") for c in line.split(";")] if ";" in line else None
            try:
                bus, x, y, *_ = cells or (parameter.value for parameter in parameters(line))
                found[bus.strip()] = float(x), float(y)
            except ValueError:
                continue
        return found
