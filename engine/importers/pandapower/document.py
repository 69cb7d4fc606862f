"""The tables in a file that `pandapower.to_json` wrote, as plain data.

pandapower wraps a value as {"_module", "_class", "_object"}, and its loader imports and calls
what that names. Here the first two are only text, and the third is only ever parsed as JSON.
"""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeGuard
from unicodedata import normalize

from engine.errors import InputError
from engine.importers.native import parse_json

Cells = dict[str, object]
Table = dict[int, Cells]
"""Rows by their pandapower index."""

_NET_CLASS = "pandapowerNet"
# What a missing value becomes when a column is cast to text.
_MISSING = ("nan", "None", "<NA>")
_TABLE_CLASSES = ("DataFrame", "GeoDataFrame")
# pandapower copies a standard type's other values into the row when it creates the element.
_ZERO_SEQUENCE = ("r0_", "x0_", "c0_", "g0_", "vk0_", "vkr0_", "mag0_", "si0_", "vector_group")


def is_pandapower(data: object) -> bool:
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
        self.table = cache(self._table)

    def value(self, key: str) -> object:
        return unwrapped(self.entries.get(key))

    def _table(self, name: str) -> Table:
        """A table that the file does not have is empty."""
        if name not in self.entries:
            return {}
        with _in_table(name):
            columns, index, data = _frame(self.entries[name])
            _refuse_repeats("index", keys := [_index(key) for key in index])
        rows = (dict(zip(columns, map(unwrapped, row), strict=True)) for row in data)
        return dict(zip(keys, rows, strict=True))

    def table_names(self) -> Iterator[str]:
        """The input tables: neither results nor pandapower's workings."""
        for name, entry in self.entries.items():
            if _is_table(entry) and not name.startswith(("res_", "_")):
                yield name

    def profile_frames(self) -> dict[str, dict[str, tuple[object, ...]]]:
        """By column, since a year of rows would be slow. What is not a table is left out."""
        entries, frames = self.value("profiles"), {}
        for name, entry in entries.items() if isinstance(entries, dict) else ():
            with _in_table(f"profiles, {as_text(name)}"):
                columns, _, data = _frame(entry) if _is_table(entry) else ([], [], [])
            frames[as_text(name)] = dict(zip(columns, zip(*data, strict=True), strict=False))
        return frames

    def completed(self, table: str, cells: Cells) -> Cells:
        """A row with what is kept elsewhere: in its standard type, or in a characteristic."""
        standard = self._standard_type(table, cells.get("std_type"))
        cells = cells | {
            column: value
            for column, value in standard.items()
            if column.startswith(_ZERO_SEQUENCE) and cells.get(column) is None
        }
        if table.startswith("trafo") and cells.get("tap_dependency_table"):
            step = self._step("trafo_characteristic_table", cells, "tap_pos")
            tap = {f"tap_{column}": step.get(column) for column in ("voltage_ratio", "angle_deg")}
            return cells | tap | {c: v for c, v in step.items() if c.startswith("vk") and v}
        if table == "shunt" and cells.get("step_dependency_table"):
            step = self._step("shunt_characteristic_table", cells, "step")
            return cells | {"p_mw": step.get("p_mw"), "q_mvar": step.get("q_mvar"), "step": 1}
        return cells

    def _step(self, table: str, cells: Cells, position: str) -> Cells:
        wanted = cells.get("id_characteristic_table"), cells.get(position)
        for step in self.table(table).values():
            if (step.get("id_characteristic"), step.get("step")) == wanted:
                return step
        raise InputError(f"{table} has no row for id {wanted[0]!r} at {position} {wanted[1]!r}")

    def _standard_type(self, table: str, name: object) -> Cells:
        found = self.value("std_types")
        for key in (table, name):
            found = found.get(key) if isinstance(found, dict) and isinstance(key, str) else None
        return {k: unwrapped(v) for k, v in found.items()} if isinstance(found, dict) else {}


def _parsed(value: object) -> object:
    return parse_json(value) if isinstance(value, str) else value


def _is_table(entry: object) -> TypeGuard[Cells]:
    return isinstance(entry, dict) and entry.get("_class") in _TABLE_CLASSES


@contextmanager
def _in_table(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"table {name}: {error}") from None


def _frame(entry: object) -> tuple[list[str], list[Any], list[list[object]]]:
    """The columns, the index and the rows."""
    if not _is_table(entry):
        raise InputError("is not a DataFrame; write the file with pandapower.to_json")
    parts = frame if isinstance(frame := _parsed(entry.get("_object")), dict) else {}
    columns, index, data = (parts.get(part) for part in ("columns", "index", "data"))
    if not (isinstance(columns, list) and isinstance(index, list) and isinstance(data, list)):
        raise InputError("must hold the lists columns, index and data")
    if len(index) != len(data):
        raise InputError(f"has {len(data)} rows, but {len(index)} in its index")
    _refuse_repeats("column", names := [str(column) for column in columns])
    for key, row in zip(index, data, strict=True):
        if not isinstance(row, list) or len(row) != len(names):
            raise InputError(f"index {key!s:.60} must have a value in all {len(names)} columns")
    return names, index, data


def _refuse_repeats(what: str, values: list[Any]) -> None:
    if repeated := [value for value, count in Counter(values).items() if count > 1]:
        raise InputError(f"{what} {repeated[0]!r} appears twice")


def _index(key: object) -> int:
    if type(key) is int or (isinstance(key, float) and key.is_integer()):
        return int(key)
    raise InputError(f"its index must be whole numbers, got {key!r:.60}")


def as_text(value: object) -> str:
    """A cell as a name. A column of numbers with a gap in it holds 7 as 7.0."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = str(value) if isinstance(value, str | int | float) else ""
    return text.encode(errors="replace").decode().strip()


def labels(table: str, rows: Table) -> dict[int, str]:
    """The user's name if no other row has it; else `house (7)`, or `bus 7` if there is none."""
    names = {index: as_text(cells.get("name")) for index, cells in rows.items()}
    uses = Counter(map(_folded, names.values()))
    found = {index: name for index, name in names.items() if name and uses[_folded(name)] == 1}
    taken = set(map(_folded, found.values()))
    for index in sorted(names.keys() - found.keys()):
        label = f"{names[index]} ({index})" if names[index] else f"{table} {index}"
        while _folded(label) in taken:
            label += f" ({index})"
        taken.add(_folded(label))
        found[index] = label
    return found


def _folded(name: str) -> str:
    return normalize("NFKC", name).casefold()
