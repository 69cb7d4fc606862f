"""From a table in any of the three layouts to its meters."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.arrays import Floats, Ints
from engine.importers.cells.grid import Cell, CellError, Grid, as_text, is_blank, quoted
from engine.importers.cells.headings import key, words
from engine.importers.profiles import solar
from engine.importers.profiles.directory import Directory, Target
from engine.importers.profiles.measures import (
    KIND_WORDS,
    OTHER_UNIT,
    UNITS,
    UNITS_TEXT,
    Kind,
    Measure,
    channel_kind,
    split_kind,
    split_unit,
    unit_within,
)
from engine.importers.profiles.table import Table
from engine.importers.profiles.values import read_numbers
from engine.importers.report import Notes

_UNIT_IN_REMARKS = re.compile(
    r"\b(?:units?|values|readings|data)\W+(?:are )?(?:in )?([km]?wh?)\b", re.I
)
_ENERGY_WORDS = {"energy", "consumption", "usage", "reading", "read", "import", "export"}


@dataclass(frozen=True, eq=False)
class Meter:
    """One run of readings, in the file's order. Those of one `name` in a file add up."""

    grid: Grid
    name: str
    heading: str
    """Its name in messages, with its channel."""
    kind: Kind
    target: Target | None
    """None if the feeder has nothing of its name."""
    measure: Measure
    minutes: Ints
    values: Floats
    rows: Ints
    size_kw: float | None = None


def read_meters(table: Table, minutes: Ints, directory: Directory, notes: Notes) -> list[Meter]:
    roles = table.roles
    if not roles.across and roles.meter is None and roles.channel is None:
        return list(_in_columns(table, minutes[:, 0], directory, notes))
    layout = "day, with times across" if roles.across else "time"
    notes.add("read", f"A row for each customer and {layout}", table.grid.label)
    return list(_in_rows(table, minutes, directory, notes))


def _in_columns(table: Table, minutes: Ints, directory: Directory, notes: Notes) -> Iterator[Meter]:
    grid, rows, size_kw = table.grid, table.frame.index.to_numpy(), solar.size_kw(table.remarks)
    names = _column_names(table, directory, notes)
    numbers = read_numbers(table, {k: unit for k, (_, unit) in names.items()}, notes)
    for k, (values, unit) in numbers.items():
        name, heading = names[k][0], table.headings[k]
        try:
            target = directory.find(name)
        except CellError as error:
            grid.fault(f"the column {error}")
            continue
        name, kind = (name, target.kind) if target else split_kind(name)
        for_all = bool(target and target.for_all)
        own_size_kw = size_kw if for_all and kind == "units" else None
        measure = UNITS[unit or _remarked_unit(table) or ("pu" if for_all else "kw")]
        if not target and _has_other_unit(heading, directory):
            grid.fault(f"the column {quoted(heading)} has a unit other than {UNITS_TEXT}")
        elif kind != "units" and measure == UNITS["wm2"]:
            grid.fault(f"the column {quoted(heading)} is for loads, not PV")
        else:
            yield Meter(
                grid,
                name,
                heading,
                kind or "loads",
                target,
                measure,
                minutes,
                values,
                rows,
                own_size_kw,
            )


def _column_names(table: Table, directory: Directory, notes: Notes) -> dict[int, tuple[str, str]]:
    """The name and the unit of each column that is read. A solar file's output is for all units."""
    headings = {k: table.headings[k] for k in table.roles.values}
    names = {k: directory.split(heading) for k, heading in headings.items()}
    unknown = {k: heading for k, heading in headings.items() if not directory.knows(heading)}
    has_pv = any(key(name) in KIND_WORDS["units"][:3] for name, _ in names.values())
    output = {} if has_pv else solar.find_output(unknown, table.remarks)
    for k, heading in unknown.items():
        if k in output:
            names[k] = "solar output", output[k]
        elif output or solar.is_weather(heading):
            notes.add("dropped", "Columns that were not read", quoted(heading))
            del names[k]
    if not names:
        table.grid.fault("has no column of demand or PV")
    return names


def _has_other_unit(heading: str, directory: Directory) -> bool:
    name, unit = split_unit(heading)
    is_bracketed = heading.endswith((")", "]")) and unit not in UNITS
    return bool(is_bracketed and directory.knows(name)) or bool(
        OTHER_UNIT.fullmatch(unit) and (is_bracketed or len(unit) > 1)
    )


def _remarked_unit(table: Table) -> str:
    match = _UNIT_IN_REMARKS.search(table.remarks)
    return key(match[1]) if match else ""


def _in_rows(table: Table, minutes: Ints, directory: Directory, notes: Notes) -> Iterator[Meter]:
    grid, roles, rows = table.grid, table.roles, table.frame.index.to_numpy()
    sizes = None if roles.size is None else read_numbers(table, {roles.size: ""}, notes)[roles.size]
    quantities = _quantities(table, notes)
    for (name, channel, row_unit), own in _groups(table).items():
        for quantity, (values, unit) in quantities.items():
            kind = channel_kind(channel or quantity)
            unit = unit_within(row_unit) if row_unit else unit or _remarked_unit(table)
            if (channel and not kind) or (row_unit and not unit):
                notes.add("dropped", "Channels of neither demand nor PV", channel or row_unit)
                continue
            try:
                target = directory.find(name, kind) if name else directory.everyone(kind or "loads")
            except CellError as error:
                grid.fault(f"the meter {error}", rows[own[0]])
                continue
            if not unit:
                is_energy = roles.across or _ENERGY_WORDS & set(words(quantity))
                unit = "kwh" if is_energy else "pu" if name and target and target.for_all else "kw"
                notes.add(
                    "check",
                    f"No unit is given, so values are taken as {UNITS[unit].text}",
                    grid.label,
                )
            size_kw = float(sizes.values[own[0]]) if sizes and not target else 0
            kind = target.kind if target else kind or "loads"
            heading = " ".join(filter(None, [name, channel or quantity * (len(quantities) > 1)]))
            yield Meter(
                grid, name or kind, heading or grid.title, kind, target, UNITS[unit],
                minutes[own].ravel(), values[own].ravel(), rows[own].repeat(minutes.shape[1]),
                size_kw if kind == "units" and size_kw > 0 else None,
            )  # fmt: skip


def _quantities(table: Table, notes: Notes) -> dict[str, tuple[Floats, str]]:
    """By its heading, each quantity's values, (rows, times in a row), and their unit."""
    headings = {k: table.headings[k] for k in table.roles.values}
    if table.roles.across:
        columns = read_numbers(
            table,
            {k: split_unit(h)[1] if split_unit(h)[1] in UNITS else "" for k, h in headings.items()},
            notes,
        ).values()
        return {
            "": (np.column_stack([own.values for own in columns]), max(own.unit for own in columns))
        }
    first: dict[object, int] = {}
    for k, heading in headings.items():
        meaning = channel_kind(heading) or "loads", bool({"controlled", "cl"} & set(words(heading)))
        if first.setdefault(meaning, k) != k:
            text = f"Only {quoted(headings[first[meaning]])} was read, of the columns like it"
            notes.add("check", text, quoted(heading))
    numbers = read_numbers(table, {k: unit_within(headings[k]) for k in first.values()}, notes)
    return {headings[k]: (values[:, None], unit) for k, (values, unit) in numbers.items()}


def _groups(table: Table) -> dict[tuple[str, str, str], Ints]:
    """The positions of the rows of each meter, channel and unit."""
    labels = {}
    for role, k in enumerate((table.roles.meter, table.roles.channel, table.roles.unit)):
        codes, texts = (
            (np.zeros(len(table.frame), int), [""]) if k is None else table.read(k, _label)
        )
        labels[role] = pd.Categorical([text or "?" * (k is not None) for text in texts])[codes]
    groups: dict[tuple[str, str, str], Ints]
    groups = pd.DataFrame(labels).groupby(list(labels), observed=True).indices
    return groups


def _label(cell: Cell) -> str:
    if is_blank(cell) or not as_text(cell):
        raise CellError("is empty")
    return as_text(cell)
