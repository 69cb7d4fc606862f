"""From a row of values to a record of the schema."""

import re
from collections import defaultdict
from contextlib import suppress
from typing import Any

from engine.errors import InputError, validating
from engine.feeder.fields import Record
from engine.importers.tables.layout import COLUMNS, MODELS, Kind
from engine.importers.tables.rows import Row

_TERMINAL_HEADING = re.compile(r"terminal_(\d+)_(.+)")
_FAULT = re.compile(r"(?:terminals, row (\d+), )?(\w+)((?:, row \d+)*(?:, \w)?): (.*)")


def make_record(table: str, row: Row, **nested: object) -> Record | None:
    """The row's record, with its faults listed.

    A faulty number is replaced, so that the row still takes part in the checks between tables.
    """
    try:
        record = _validate(table, row.values | nested)
        if not row.unread:
            return record
    except InputError as error:
        _list_faults(str(error).split("\n"), row)
    numbers = {column.field for column in COLUMNS[table] if column.kind is Kind.NUMBER}
    if row.unread <= numbers:
        with suppress(InputError):
            return _validate(table, row.values | nested | dict.fromkeys(row.unread, 1.0))
    return None


def _validate(table: str, values: dict[str, Any]) -> Record:
    fields: dict[str, Any] = {}
    terminals: dict[int, dict[str, Any]] = defaultdict(dict)
    for heading, value in values.items():
        if match := _TERMINAL_HEADING.fullmatch(heading):
            terminals[int(match[1])][match[2]] = value
        else:
            fields[heading] = value
    if terminals:
        fields["terminals"] = [terminals[k] for k in range(1, max(terminals) + 1)]
    with validating():
        return MODELS[table].model_validate(fields)


def _list_faults(faults: list[str], row: Row) -> None:
    """What only follows from a cell that could not be read is left out."""
    unread = set(row.unread)
    for fault in faults:
        fault = re.sub(r"(, got -?\d+)\.0$", r"\1", fault)
        if match := _FAULT.fullmatch(fault):
            terminal, field, item, cause = match.groups()
            heading = f"terminal_{terminal}_{field}" if terminal else field
            if heading not in unread:
                row.fault(cause, heading + item.replace("row", "item"))
        elif not unread:
            row.fault(fault)
