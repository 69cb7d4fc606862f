"""Which of a folder's scripts describe a whole feeder."""

import posixpath
import re
from collections.abc import Iterator

from engine.importers.folder import Folder
from engine.importers.opendss.syntax import parameters, statements
from engine.importers.text import decode, without_padding

_SUFFIXES = (".dss", ".txt", ".master")
# A master says what it is long before this.
_HEAD_BYTES = 2**18


def find_masters(folder: Folder) -> tuple[list[str], list[str]]:
    """The likeliest masters, and all the scripts that make a circuit.

    A script makes one if it, or one that it runs, says New Circuit. The likeliest are those that
    no other runs, and of them the nearest to the top of the folder. In a folder with no New
    Circuit, it is enough to edit the source and to run other scripts.
    """
    makers: set[str] = set()
    editors: set[str] = set()
    runs: dict[str, set[str]] = {}
    for name in folder.files:
        if name.lower().endswith(_SUFFIXES):
            for command, subject in _openings(folder, name):
                if command == "new" and subject.lower().startswith("circuit."):
                    makers.add(name)
                elif command == "edit" and subject.lower() == "vsource.source":
                    editors.add(name)
                elif command in ("compile", "redirect"):
                    start = posixpath.dirname(name)
                    found = folder.find(subject, start) or folder.find(subject + ".dss", start)
                    named = [found] if found else folder.search(subject, start)
                    runs.setdefault(name, set()).update(set(named) - {name})
    makers |= {
        name
        for name in editors & set(runs)
        if not any(posixpath.dirname(maker) == posixpath.dirname(name) for maker in makers)
        and not any(name in others for others in runs.values())
    }
    while more := {name for name, others in runs.items() if others & makers} - makers:
        makers |= more

    every = [name for name in folder.files if name in makers]
    tops = [name for name in every if not any(name in others for others in runs.values())] or every
    return [name for name in tops if name.count("/") == tops[0].count("/")], every


def _openings(folder: Folder, name: str) -> Iterator[tuple[str, str]]:
    """The first two words of each statement that may make a circuit or run a script."""
    for _, line in statements(without_padding(decode(folder.head(name, _HEAD_BYTES))[0])):
        if line[0] in "cCrR" or re.search(r"circuit\.|vsource\.", line[:60].lower()):
            command, *rest = (word.value for word in parameters(line[:1000]))
            for full in ("new", "edit", "compile", "redirect"):
                if rest and command and full.startswith(command.lower()):
                    yield full, rest[0]
