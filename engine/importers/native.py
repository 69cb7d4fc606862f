"""The project's own JSON, and the JSON parsing that other readers share."""

import json

from engine.errors import InputError, validating
from engine.feeder.schema import FORMAT_VERSION, Feeder


def parse_json(content: bytes | str) -> object:
    try:
        # Given bytes, the decoder recognises UTF-8, UTF-16 and byte-order marks by itself.
        return json.loads(content, object_pairs_hook=_without_repeats)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
        ) from None
    except RecursionError:
        raise InputError("not a feeder file: it is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("not a feeder file: a number has thousands of digits") from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """JSON lets a repeated key overwrite the first, which would drop data unseen."""
    fields: dict[str, object] = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f'field "{key}" appears twice in one object')
        fields[key] = value
    return fields


def read_native(data: object) -> Feeder:
    if not isinstance(data, dict) or "format" not in data:
        raise InputError(f'not a feeder file: expected an object with "format": {FORMAT_VERSION}')
    if isinstance(version := data["format"], int) and version > FORMAT_VERSION:
        raise InputError(
            f"format {version} is newer than this release reads ({FORMAT_VERSION}); "
            "upgrade Fair Envelopes"
        )
    with validating():
        return Feeder.model_validate(data)


def native_json(feeder: Feeder) -> bytes:
    """The feeder in the present format, a row of a table on each line."""

    def text(value: object) -> str:
        if not isinstance(value, list):
            return json.dumps(value, ensure_ascii=False)
        return (
            "[\n"
            + ",\n".join(f"    {json.dumps(row, ensure_ascii=False)}" for row in value)
            + "\n  ]"
        )

    fields = feeder.model_dump(mode="json", exclude_defaults=True) | {"format": FORMAT_VERSION}
    body = ",\n".join(f'  "{name}": {text(value)}' for name, value in fields.items())
    return f"{{\n{body}\n}}\n".encode()
