"""The files that came with a feeder. Readers see these and nothing else."""

import os
import re
from functools import cached_property
from itertools import takewhile
from pathlib import Path, PurePosixPath
from unicodedata import normalize

from engine.errors import InputError

MAX_BYTES = 50 * 2**20
MAX_FILES = 20_000


def too_large(what: str) -> InputError:
    return InputError(f"{what} more than {MAX_BYTES // 2**20} MB, the most that can be opened")


def is_clutter(name: str) -> bool:
    """What editors and operating systems leave in a folder."""
    return name.startswith((".", "~$")) or name in ("__MACOSX", "__pycache__")


class Folder:
    """Files are named by their path from the root, with forward slashes. None is ever written."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self._sizes: dict[str, int] = {}
        self._spellings: dict[Path, dict[str, str]] = {}

    @cached_property
    def files(self) -> list[str]:
        """Every file, the shallowest first. A link that leads out of the folder is none."""
        found: list[str] = []
        folders = [self.root]
        for folder in folders:
            for path in _entries(folder):
                if is_clutter(path.name):
                    continue
                if path.is_dir() and not path.is_symlink():
                    folders.append(path)
                elif self._holds(path):
                    found.append(path.relative_to(self.root).as_posix())
            if len(found) + len(folders) > MAX_FILES:
                raise InputError(f"the folder holds more than {MAX_FILES:,} files")
        return found

    def read(self, name: str) -> bytes:
        path = self.root / name
        try:
            self._sizes[name] = path.stat().st_size
            if sum(self._sizes.values()) > MAX_BYTES:
                raise too_large("the files hold")
            return path.read_bytes()
        except OSError as error:
            raise InputError(f"{name} cannot be read: {error.strerror}") from None

    def head(self, name: str, size: int) -> bytes:
        """The start of a file, to tell what it is. Empty if it cannot be read."""
        try:
            with (self.root / name).open("rb") as file:
                return file.read(size)
        except OSError:
            return b""

    def find(self, written: str, start: str = "") -> str | None:
        """The file that a script in the folder `start` means, as Windows would find it."""
        parts = _parts(written)
        if re.match(r"[a-zA-Z]:|[\\/]", written.strip()):
            return None
        path = self.root
        for part in PurePosixPath(os.path.normpath("/".join([start or ".", *parts]))).parts:
            if part == "..":
                return None
            path /= self._spelling(path, part)
        return path.relative_to(self.root).as_posix() if self._holds(path) else None

    def search(self, written: str, start: str = "") -> list[str]:
        """The files whose paths end most like `written`; of equals, those nearest to `start`."""
        wanted = [_key(part) for part in reversed(_parts(written))]
        scores = {
            name: (
                _shared(wanted, _key(name).split("/")[::-1]),
                _shared(start.split("/"), name.split("/")[:-1] or [""]),
            )
            for name in self.files
            if [_key(name.rpartition("/")[2])] == wanted[:1]
        }
        best = max(scores.values(), default=None)
        return [name for name, score in scores.items() if score == best]

    def _spelling(self, folder: Path, name: str) -> str:
        """As the folder lists it. A disk that ignores case would accept any other spelling too."""
        if folder not in self._spellings:
            names = [entry.name for entry in _entries(folder)]
            self._spellings[folder] = {_key(n): n for n in reversed(names)} | {n: n for n in names}
        listed = self._spellings[folder]
        return listed.get(name) or listed.get(_key(name), name)

    def _holds(self, path: Path) -> bool:
        try:
            return path.is_file() and path.resolve().is_relative_to(self.root)
        except (OSError, ValueError):  # a name that is too long, or not a name at all
            return False


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except (OSError, ValueError):
        return []


def _parts(written: str) -> list[str]:
    return [part for part in re.split(r"[\\/]+", written.strip()) if part]


def _shared(first: list[str], second: list[str]) -> int:
    """How many parts two paths start with in common."""
    pairs = zip(first, second, strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _key(name: str) -> str:
    return normalize("NFC", name).casefold()
