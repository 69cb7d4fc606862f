"""Where a command's results go."""

import argparse
import io
import sys
from collections.abc import Callable
from pathlib import Path

from engine.errors import InputError
from engine.importers.saving import WRITERS

_STANDARD_OUTPUT = "-"
_DESTINATIONS = {
    "out": "OUT",
    "json": "--json",
    "csv": "--csv",
    "report": "--report",
    "save": "--save",
}


def check_destinations(arguments: argparse.Namespace) -> None:
    """Refuse a path that cannot take a result before the work is done, not after."""
    paths = vars(arguments)
    origins = dict.fromkeys(paths.get("profiles") or (), "the file of profiles")
    origins[paths.get("feeder")] = "the feeder itself"
    taken = {Path(p).resolve(): what for p, what in origins.items() if p and Path(p).exists()}
    for name, label in _DESTINATIONS.items():
        if not paths.get(name):
            continue
        path = Path(paths[name])
        if name == "save" and path.suffix.lower() not in WRITERS:
            raise InputError(f"{label}: a feeder is saved as {' or '.join(WRITERS)}")
        if path.is_dir():
            raise InputError(f"{label}: {path} is a folder")
        if not path.parent.is_dir():
            raise InputError(f"{label}: the folder {path.parent} does not exist")
        if what := taken.get(path.resolve()):
            raise InputError(f"{label}: {path} is {what}, which would be overwritten")
        taken[path.resolve()] = f"also given to {label}"


def emit(arguments: argparse.Namespace, summary: str, **makers: Callable[[], str]) -> None:
    """Write each output that was asked for. One that goes to standard output has it alone."""
    for name, make in makers.items():
        if (destination := getattr(arguments, name)) == _STANDARD_OUTPUT:
            summary = make().rstrip("\n")
            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(encoding="utf-8")  # as in a file, whatever the code page
        elif destination is not None:
            try:
                Path(destination).write_text(make(), encoding="utf-8")
            except OSError as error:
                raise InputError(
                    f"--{name}: cannot write {destination}: {error.strerror}"
                ) from None
    print(summary, flush=True)
