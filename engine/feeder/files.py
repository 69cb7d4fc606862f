"""Finding and reading feeder files."""

import json
from os import PathLike
from pathlib import Path

from engine.errors import InputError, refuse, validating
from engine.feeder.checks import feeder_faults
from engine.feeder.schema import FORMAT_VERSION, Feeder

_BUNDLED = Path(__file__).resolve().parents[2] / "feeders"


def bundled_feeders() -> list[str]:
    """The names of the feeders that come with the project."""
    return sorted(path.stem for path in _BUNDLED.glob("*.json"))


def load_feeder(name_or_path: str | PathLike[str]) -> Feeder:
    """Read a bundled feeder by name, or a feeder file by path.

    Raises `InputError` with every fault found.
    """
    bundled = isinstance(name_or_path, str) and name_or_path in bundled_feeders()
    path = _BUNDLED / f"{name_or_path}.json" if bundled else Path(name_or_path)
    try:
        return _parse(_read(path))
    except InputError as error:
        separator = "\n" if "\n" in str(error) else " "
        raise InputError(f"{name_or_path}:{separator}{error}") from None


def _read(path: Path) -> object:
    try:
        # Given bytes, the decoder recognises UTF-8, UTF-16 and byte-order marks by itself.
        return json.loads(path.read_bytes(), object_pairs_hook=_without_repeats)
    except FileNotFoundError:
        raise InputError(
            f"no such file, and not a bundled feeder ({', '.join(bundled_feeders())})"
        ) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
        ) from None
    except RecursionError:
        raise InputError("not a feeder file: it is nested too deeply") from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """JSON lets a repeated key overwrite the first, which would drop data unseen."""
    fields: dict[str, object] = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f'field "{key}" appears twice in one object')
        fields[key] = value
    return fields


def _parse(data: object) -> Feeder:
    if not isinstance(data, dict) or "format" not in data:
        raise InputError(f'not a feeder file: expected an object with "format": {FORMAT_VERSION}')
    if isinstance(version := data["format"], int) and version > FORMAT_VERSION:
        raise InputError(
            f"format {version} is newer than this release reads ({FORMAT_VERSION}); "
            "upgrade Fair Envelopes"
        )
    with validating():
        feeder = Feeder.model_validate(data)
    refuse(feeder_faults(feeder))
    return feeder
