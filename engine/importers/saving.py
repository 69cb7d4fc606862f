"""Writes a feeder as JSON or as a workbook. Either opens again as the same feeder."""

import os
from os import PathLike
from pathlib import Path

from engine.errors import InputError, refuse
from engine.feeder.checks import feeder_faults
from engine.feeder.schema import Feeder
from engine.importers.native import native_json
from engine.importers.tables.writer import workbook

WRITERS = {".json": native_json, ".xlsx": workbook}


def save_feeder(feeder: Feeder, path: str | PathLike[str]) -> None:
    """Write `.json` or `.xlsx`, as the path ends. A failure leaves an existing file as it was."""
    path = Path(path)
    if (writer := WRITERS.get(path.suffix.lower())) is None:
        raise InputError(f"{path}: a feeder is saved as {' or '.join(WRITERS)}")
    refuse(feeder_faults(feeder))
    content, draft = writer(feeder), path.with_name(f".{path.name}.{os.getpid()}")
    try:
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
