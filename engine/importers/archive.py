"""Lays uploaded files and the contents of zips out in a folder, and never outside it."""

import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from engine.errors import InputError
from engine.importers.folder import MAX_BYTES, MAX_FILES, Folder, is_clutter, too_large

File = tuple[str, bytes]
"""A path as its sender wrote it, and the content."""

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)


@contextmanager
def unpacked(files: Iterable[File]) -> Iterator[Folder]:
    """A private folder that lasts as long as the block."""
    with TemporaryDirectory(prefix="fair-envelopes-", ignore_cleanup_errors=True) as root:
        count = size = 0
        for name, content in files:
            is_zip = name.lower().endswith(".zip")
            for member, data in _members(name, content) if is_zip else [(name, content)]:
                count, size = count + 1, size + len(data)
                _check_size(count, size)
                _write(Path(root), member, data)
        yield Folder(Path(root))


def _members(name: str, content: bytes) -> Iterator[File]:
    """A link comes out as a plain file that holds its target's name."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [m for m in archive.infolist() if not m.filename.endswith(("/", "\\"))]
            _check_size(len(members), sum(member.file_size for member in members))
            for member in members:
                with archive.open(member) as stream:
                    # A header can lie, and unpacking in one go would believe it too late.
                    yield member.filename, stream.read(member.file_size + 1)
    except InputError:
        raise
    except NotImplementedError:
        raise InputError(f"{name} uses a kind of compression that cannot be read") from None
    except RuntimeError:
        raise InputError(f"{name} needs a password; unpack it and open its files") from None
    except _DAMAGE:
        raise InputError(f"{name} is not a zip file, or is damaged") from None


def _check_size(count: int, size: int) -> None:
    if size > MAX_BYTES:
        raise too_large("unpacked, the files hold")
    if count > MAX_FILES:
        raise InputError(f"there are more than {MAX_FILES:,} files, the most that can be opened")


def _write(root: Path, name: str, content: bytes) -> None:
    parts = [part for part in re.split(r"[\\/]", name) if part != "."]
    if not all(parts) or ".." in parts or ":" in name or not parts:
        raise InputError(f'the path "{name}" leads out of its folder')
    if any(map(is_clutter, parts)):
        return
    path = root.joinpath(*parts)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError(f'two files are both named "{name}"; zip their folders instead') from None
    except (OSError, ValueError):
        raise InputError(f'"{name}" cannot be a file\'s name here') from None
