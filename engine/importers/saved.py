"""A saved study: a feeder with its settings, and what the page was showing."""

import json
from typing import Any, Literal

from engine.errors import InputError, validating
from engine.feeder.fields import Record
from engine.feeder.schema import Feeder
from engine.importers.native import native_json, read_native
from engine.importers.report import Notes
from engine.settings import StudySettings

STUDY_FORMAT = 3
"""Each format only adds settings to the one before, so one model reads them all."""


class _Saved(Record):
    study_format: Literal[1, 2, 3]
    settings: dict[str, Any]
    view: dict[str, str | bool | None]
    feeder: dict[str, Any]


def saved_study_json(feeder: Feeder, settings: StudySettings, view: dict[str, Any]) -> bytes:
    head = {
        "study_format": STUDY_FORMAT,
        "settings": settings.model_dump(mode="json"),
        "view": view,
    }
    fields = "".join(f'"{name}": {json.dumps(value)},\n' for name, value in head.items())
    return f'{{\n{fields}"feeder": '.encode() + native_json(feeder) + b"}\n"


def is_saved_study(data: object) -> bool:
    return isinstance(data, dict) and "study_format" in data


def read_saved_study(data: Any, notes: Notes) -> Feeder:
    if isinstance(version := data["study_format"], int) and version > STUDY_FORMAT:
        raise InputError(f"study format {version} is newer than this release reads; upgrade it")
    with validating():
        saved = _Saved.model_validate(data)
    notes.add("read", "A saved study, with its settings")
    notes.saved_settings, notes.saved_view = StudySettings(**saved.settings), saved.view
    return read_native(saved.feeder)
