"""From a table in any of the three layouts to its meters."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sized
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.arrays import Floats, Ints
from engine.importers.cells.grid import Cell, CellError, Grid, as_text, quoted
from engine.importers.cells.headings import TOTAL, key, loose, unjoined, words
from engine.importers.profiles import solar
from engine.importers.profiles.directory import Directory, Target
from engine.importers.profiles.measures import (
    OTHER_UNIT,
    UNITS,
    UNITS_TEXT,
    Kind,
    Measure,
    channel_kind,
    is_net,
    mentions_pv,
    split_kind,
    split_unit,
    unit_within,
)
from engine.importers.profiles.table import Table
from engine.importers.profiles.values import read_numbers
from engine.importers.report import Notes

_Groups = dict[tuple[str, str, str], Ints]
"""The positions of the rows of each meter, channel and unit."""

_UNIT_IN_REMARKS = re.compile(
    r"\b(?:units?|uom|values|readings|data)\W+(?:are )?(?:in )?([km]?wh?)\b", re.I
)
_ENERGY_WORDS = {"energy", "consumption", "usage", "reading", "read", "import", "export"}
_ENERGY_WORDS |= {"used", "volume"}
_SAYS_ZERO = re.compile(r"no (consumption|usage)|geen verbruik|pas de consommation", re.I)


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
    if not roles.in_rows:
        return list(_in_columns(table, minutes[:, 0], directory, notes))
    layout = "day, with times across" if roles.across else "time"
    notes.add("read", f"A row for each customer and {layout}", table.grid.label)
    return list(_in_rows(table, minutes, directory, notes))


def _in_columns(table: Table, minutes: Ints, directory: Directory, notes: Notes) -> Iterator[Meter]:
    grid, rows, size_kw = table.grid, table.frame.index.to_numpy(), solar.size_kw(table.remarks)
    names = _column_names(table, directory, notes)
    stated = _unit_of_rows(table)
    numbers = read_numbers(table, {k: unit or stated for k, (_, unit) in names.items()}, notes)
    for k, (values, unit) in numbers.items():
        name, heading = names[k][0], table.headings[k]
        try:
            target = directory.find(name)
        except CellError as error:
            grid.fault(f"the column {error}")
            continue
        name, kind = (name, target.kind) if target else split_kind(name)
        kind = kind or ("units" if mentions_pv(name) else "loads")
        for_all = bool(target and target.for_all)
        measure = UNITS[unit or _remarked_unit(table) or ("pu" if for_all else "kw")]
        if not target and _has_other_unit(heading, directory):
            grid.fault(f"the column {quoted(heading)} has a unit other than {UNITS_TEXT}")
            continue
        if kind != "units" and measure == UNITS["wm2"]:
            grid.fault(f"the column {quoted(heading)} is for loads, not PV")
        if not target and not unit:
            _say_unit(measure, grid, notes)
        meter = Meter(grid, name, heading, kind, target, measure, minutes, values, rows)
        yield replace(meter, size_kw=size_kw) if for_all and kind == "units" else meter


def _unit_of_rows(table: Table) -> str:
    """Where customers have columns, a column of units must hold just one."""
    if (position := table.roles.unit) is None:
        return ""
    stated = {unit_within(as_text(cell)) for cell in table.distinct(position)[1] if cell}
    if len(stated) > 1:
        table.grid.fault("must hold the same unit in every row", column=table.headings[position])
    return max(stated, default="")


def _column_names(table: Table, directory: Directory, notes: Notes) -> dict[int, tuple[str, str]]:
    """The name and the unit of each column that is read. A solar file's output is for all units."""
    headings = {k: table.headings[k] for k in table.roles.values}
    names = {k: directory.split(heading) for k, heading in headings.items()}
    irradiance = {k for k, (name, _) in names.items() if key(name) == "irradiance"}
    unknown = {k: heading for k, heading in headings.items() if not directory.knows(heading)}
    has_pv = any(key(name) in ("pv", "solar", "generation") for name, _ in names.values())
    output = {} if has_pv else solar.find_output(unknown, table.remarks, bool(irradiance))
    for k, heading in headings.items():
        if k in output:
            names[k] = "solar output", output[k]
            if UNITS[output[k]].actual and not solar.size_kw(table.remarks):
                text = "Taken as each customer's PV as it stands, since no system size is stated"
                notes.add("check", text, quoted(heading))
        elif k in irradiance and not (output or has_pv):
            continue
        elif k in irradiance or (k in unknown and (output or _is_no_meter(heading, names))):
            notes.add("dropped", "Columns that were not read", quoted(heading))
            del names[k]
        elif k in unknown and not names[k][1]:
            names[k] = heading, unit_within(heading)
    for_all = {k: kind for k, (name, _) in names.items() if (kind := directory.kind_for_all(name))}
    gross = {kind: k for k, kind in for_all.items() if not is_net(headings[k])}
    for k, kind in for_all.items():
        if is_net(headings[k]) and kind in gross:
            _say_passed_over(headings[k], headings[gross[kind]], notes)
            del names[k]
    return names


def _is_no_meter(heading: str, columns: Sized) -> bool:
    is_sum = len(columns) > 2 and TOTAL.fullmatch(split_unit(heading)[0])
    return bool(is_sum) or solar.is_weather(heading)


def _say_passed_over(heading: str, read: str, notes: Notes) -> None:
    notes.add("check", f"Only {quoted(read)} was read, of the columns like it", quoted(heading))


def _has_other_unit(heading: str, directory: Directory) -> bool:
    """With no brackets, the last letter of "house a" is not taken for amperes."""
    name, unit = split_unit(heading)
    if heading.endswith((")", "]")):
        return unit not in UNITS and bool(directory.knows(name) or OTHER_UNIT.fullmatch(unit))
    return len(unit) > 1 and bool(OTHER_UNIT.fullmatch(unit))


def _say_unit(measure: Measure, grid: Grid, notes: Notes) -> None:
    notes.add("check", f"No unit is given, so values are taken as {measure.text}", grid.label)


def _remarked_unit(table: Table) -> str:
    match = _UNIT_IN_REMARKS.search(table.remarks)
    return key(match[1]) if match else ""


def _in_rows(table: Table, minutes: Ints, directory: Directory, notes: Notes) -> Iterator[Meter]:
    grid, roles, rows = table.grid, table.roles, table.frame.index.to_numpy()
    sizes = None if roles.size is None else read_numbers(table, {roles.size: ""}, notes)[roles.size]
    quantities = _quantities(table, notes)
    is_energy = roles.across or any(_ENERGY_WORDS & {*words(unjoined(q))} for q in quantities)
    for (name, channel, row_unit), own in _tariffs_joined(_groups(table), minutes).items():
        for quantity, (values, unit) in quantities.items():
            # The rows of "Electric usage" may have a column of export too.
            is_pv = channel_kind(quantity) == "units"
            kind = channel_kind(quantity if is_pv else channel or quantity)
            unit = unit_within(row_unit or channel) or ("" if row_unit else unit)
            if (channel and not kind) or (row_unit and not unit):
                text = "Channels that are not known as demand or PV were not read"
                notes.add("check", text, f"{channel} {row_unit}".strip())
                continue
            try:
                target = directory.find(name, kind) if name else directory.everyone(kind or "loads")
            except CellError as error:
                grid.fault(f"the meter {error}", rows[own[0]])
                continue
            if not (unit := unit or _remarked_unit(table)):
                unit = "kwh" if is_energy else "pu" if name and target and target.for_all else "kw"
                _say_unit(UNITS[unit], grid, notes)
            size_kw = float(sizes.values[own[0]]) if sizes and not target else 0
            kind = target.kind if target else kind or "loads"
            heading = " ".join(filter(None, [name, channel, quantity * (len(quantities) > 1)]))
            yield Meter(
                grid, name or kind, heading or grid.title, kind, target, UNITS[unit],
                minutes[own].ravel(), values[own].ravel(), rows[own].repeat(minutes.shape[1]),
                size_kw if kind == "units" and size_kw > 0 else None,
            )  # fmt: skip


def _quantities(table: Table, notes: Notes) -> dict[str, tuple[Floats, str]]:
    """By its heading, each quantity's values, (rows, times in a row), and their unit."""
    headings = {k: table.headings[k] for k in table.roles.values}
    if table.roles.across:
        columns = read_numbers(table, dict.fromkeys(headings, ""), notes).values()
        unit = max(column.unit for column in columns)
        return {"": (np.column_stack([column.values for column in columns]), unit)}
    first: dict[object, int] = {}
    for k, heading in sorted(headings.items(), key=lambda column: is_net(column[1])):
        meaning = channel_kind(heading) or "loads", bool({"controlled", "cl"} & set(words(heading)))
        if first.setdefault(meaning, k) != k:
            _say_passed_over(heading, headings[first[meaning]], notes)
    numbers = read_numbers(table, {k: unit_within(headings[k]) for k in first.values()}, notes)
    for status in (k for k, heading in table.headings.items() if "status" in key(heading)):
        codes, says_zero = table.read(status, lambda cell: _SAYS_ZERO.match(as_text(cell)))
        for values, _ in numbers.values():
            values[np.isnan(values) & np.array(says_zero, bool)[codes]] = 0
    return {headings[k]: (values[:, None], unit) for k, (values, unit) in numbers.items()}


def _groups(table: Table) -> _Groups:
    roles, labels = table.roles, {}
    for role, position in enumerate((roles.meter, roles.channel, roles.unit)):
        if position is None:
            labels[role] = pd.Categorical.from_codes(np.zeros(len(table.frame), np.int8), [""])
        else:
            codes, texts = table.read(position, _label)
            spellings = {loose(text): text for text in reversed(texts) if text}
            labels[role] = pd.Categorical([spellings.get(loose(t or "")) for t in texts])[codes]
    groups: _Groups = pd.DataFrame(labels).groupby(list(labels), observed=True).indices
    return {names: own for names, own in groups.items() if not any(map(pd.isna, names))}


def _tariffs_joined(groups: _Groups, minutes: Ints) -> _Groups:
    """Channels that take turns, as a day and a night tariff do, are one run of readings."""
    alike: dict[object, _Groups] = defaultdict(dict)
    for (name, channel, unit), own in groups.items():
        measured = channel_kind(channel) or channel, unit_within(channel)
        alike[name, measured, unit][name, channel, unit] = own
    joined: _Groups = {}
    for channels in alike.values():
        times = [pd.unique(minutes[own, 0]) for own in channels.values() if len(channels) > 1]
        if times and pd.Index(np.concatenate(times)).is_unique:
            names, labels, units = zip(*channels, strict=True)
            rows = np.sort(np.concatenate(list(channels.values())))
            joined[names[0], " and ".join(labels), units[0]] = rows
        else:
            joined |= channels
    return joined


def _label(cell: Cell) -> str:
    if not as_text(cell):
        raise CellError("is empty")
    return as_text(cell)
