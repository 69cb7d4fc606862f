"""The tables in a file that `pandapower.to_json` wrote, as plain data.

pandapower wraps a value as {"_module", "_class", "_object"}, and its loader imports and calls
what that names. Here the first two are only text, and the third is only ever parsed as JSON.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import TypeGuard

from engine.errors import InputError
from engine.importers.native import parse_json

Cells = dict[str, object]
Table = dict[int, Cells]
"""Rows by their pandapower index."""

_NET_CLASS = "pandapowerNet"
# What a missing value becomes when a column is cast to text.
_MISSING = ("nan", "None", "<NA>")
_TABLE_CLASSES = ("DataFrame", "GeoDataFrame")


def is_document(data: object) -> bool:
    """Whether it is wrapped, bare as early releases left it, or a string that holds either."""
    if isinstance(data, str):
        return _NET_CLASS in data
    return isinstance(data, dict) and "format" not in data and bool({"_class", "bus"} & set(data))


def unwrapped(value: object) -> object:
    """A NumPy number is wrapped too. NaN is how pandapower says that a value is missing."""
    if isinstance(value, dict):
        value = value.get("_object", value)
    return None if value in _MISSING or (isinstance(value, float) and math.isnan(value)) else value


class Document:
    def __init__(self, data: object) -> None:
        data = _parsed(data)
        if isinstance(data, dict) and "_class" in data:
            if data["_class"] != _NET_CLASS:
                raise InputError(f"the file holds a {data['_class']!r:.60}, not a {_NET_CLASS}")
            data = _parsed(data.get("_object"))
        if not isinstance(data, dict) or "bus" not in data:
            raise InputError("not a pandapower network: it has no bus table")
        self.entries: Cells = data

    def value(self, key: str) -> object:
        return unwrapped(self.entries.get(key))

    def table(self, name: str) -> Table:
        """A table that the file does not have is empty."""
        if name not in self.entries:
            return {}
        try:
            return _rows(_split_frame(self.entries[name]))
        except InputError as error:
            raise InputError(f"table {name}: {error}") from None

    def table_names(self) -> Iterator[str]:
        """The input tables: neither results nor pandapower's workings."""
        for name, entry in self.entries.items():
            if _is_table(entry) and not name.startswith(("res_", "_")):
                yield name

    def standard_type(self, table: str, name: object) -> Cells:
        found = self.value("std_types")
        for key in (table, name):
            found = found.get(key) if isinstance(found, dict) and isinstance(key, str) else None
        return {k: unwrapped(v) for k, v in found.items()} if isinstance(found, dict) else {}


def _parsed(value: object) -> object:
    return parse_json(value) if isinstance(value, str) else value


def _is_table(entry: object) -> TypeGuard[Cells]:
    return isinstance(entry, dict) and entry.get("_class") in _TABLE_CLASSES


def _split_frame(entry: object) -> Cells:
    if not _is_table(entry):
        raise InputError("is not a DataFrame; write the file with pandapower.to_json")
    frame = _parsed(entry.get("_object"))
    return frame if isinstance(frame, dict) else {}


def _rows(frame: Cells) -> Table:
    columns, index, data = (frame.get(part) for part in ("columns", "index", "data"))
    if not (isinstance(columns, list) and isinstance(index, list) and isinstance(data, list)):
        raise InputError("must hold the lists columns, index and data")
    if len(index) != len(data):
        raise InputError(f"has {len(data)} rows, but {len(index)} in its index")
    names, keys = [str(column) for column in columns], [_index(key) for key in index]
    for what, values in (("column", names), ("index", keys)):
        if repeated := [value for value, count in Counter(values).items() if count > 1]:
            raise InputError(f"{what} {repeated[0]!r} appears twice")
    for key, row in zip(keys, data, strict=True):
        if not isinstance(row, list) or len(row) != len(names):
            raise InputError(f"index {key} must have a value for each of {len(names)} columns")
    return {
        key: dict(zip(names, map(unwrapped, row), strict=True))
        for key, row in zip(keys, data, strict=True)
    }


def _index(key: object) -> int:
    if type(key) is int or (isinstance(key, float) and key.is_integer()):
        return int(key)
    raise InputError(f"its index must be whole numbers, got {key!r:.60}")
