"""The server's folder. What is in it gets unpickled, so nobody else may write there."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

from components.serving.options import OptionError


def common_folder() -> Path:
    """One that a user's server processes all arrive at, without talking to each other."""
    user = "server" if sys.platform == "win32" else os.getuid()
    return Path(gettempdir(), f"fair-envelopes-{user}")


@contextmanager
def private_folder(chosen: Path | None) -> Iterator[Path]:
    """The chosen folder, which stays, or else a new one, which is removed afterwards."""
    if chosen:
        _make_private(chosen)
        yield chosen
    else:
        with TemporaryDirectory(prefix="fair-envelopes-", ignore_cleanup_errors=True) as folder:
            yield Path(folder)


def _make_private(folder: Path) -> None:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise OptionError(f"cannot make the folder {folder}: {error.strerror}") from None
    if sys.platform != "win32":
        found = folder.lstat()
        if stat.S_ISLNK(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
            raise OptionError(f"{folder} must be a folder of this user's own, with mode 700")
