"""Whether a table's rows make one whole day, and the minute of each."""

from itertools import groupby, pairwise
from statistics import mode, multimode
from typing import NamedTuple

from engine.errors import listed
from engine.importers.cells.grid import Grid, as_text, quoted
from engine.importers.cells.headings import words
from engine.importers.profiles.table import Table
from engine.importers.profiles.times import (
    DAY,
    Stamp,
    clock,
    is_plain,
    notation_of,
    read_day,
    read_time,
)
from engine.importers.report import Notes

_IN_UTC = ("z", "utc", "+00:00", "+0000")


class Timeline(NamedTuple):
    """The row for each minute, in order of time."""

    rows: dict[int, int]
    step: int


def read_timeline(table: Table, notes: Notes) -> Timeline | None:
    """None if a fault leaves no day to speak of. A gap is then not listed, as it would mislead."""
    grid, stamps = table.grid, _stamps(table)
    if len(stamps) < len(table.rows) or not (minutes := _one_day(stamps, grid)):
        return None
    rows = _row_of_each(minutes, grid)
    if len(rows) < 2:
        grid.fault(f"has only the time {clock(min(rows))}, and a whole day is needed")
        return None
    step = min(multimode(later - earlier for earlier, later in pairwise(rows)))
    if step > 1 and DAY - 1 in rows and DAY not in rows and DAY - 1 - step not in rows:
        rows[DAY] = rows.pop(DAY - 1)  # 23:59 stands in where 24:00 cannot be written
    _check_steps(rows, step, grid)

    notes.add("read", f"{len(rows):,} times, {step} minutes apart", grid.label)
    said = words(table.headings[table.time])
    if "utc" in said or as_text(table.cells(table.time)[min(minutes)]).lower().endswith(_IN_UTC):
        notes.add("check", "The times are in UTC, and were not moved to local time")
    if not {"end", "ending"}.isdisjoint(said):
        notes.add("read", "Each time ends an interval, so its values count from a step earlier")
        rows = dict(sorted({(minute - step) % DAY: row for minute, row in rows.items()}.items()))
    return Timeline(rows, step)


def _stamps(table: Table) -> dict[int, Stamp]:
    heading, cells = table.headings[table.time], table.cells(table.time)
    if (notation := notation_of(heading, list(cells.values()))) is None:
        row = next(row for row, cell in reversed(cells.items()) if is_plain(cell))
        advice = 'write times like 13:30, or head the column "hours" or "minutes"'
        table.grid.fault(f"{quoted(cells[row])} is not clearly a time; {advice}", row, heading)
        return {}
    stamps = table.read(table.time, lambda cell: read_time(cell, notation))
    days = {} if table.date is None else table.read(table.date, read_day)
    latest = None  # a date is often written only where it changes
    for row, (minute, day) in stamps.items():
        latest = days.get(row) or latest
        stamps[row] = Stamp(minute, latest or day)
    return stamps


def _one_day(stamps: dict[int, Stamp], grid: Grid) -> dict[int, int]:
    """The minute of each row, where the next day's 00:00 is 24:00."""
    minutes = {row: stamp.minute for row, stamp in stamps.items()}
    days = {row: stamp.day for row, stamp in stamps.items() if stamp.day}
    if not days:
        *earlier, last = minutes.values()
        if last == 0 and 0 in earlier and earlier[-1] == max(earlier):
            minutes[max(minutes)] = DAY
        return minutes
    usual = mode(days.values())
    others = {row: day for row, day in days.items() if not day.is_after(usual, 0)}
    if all(minutes[row] == 0 and day.is_after(usual, 1) for row, day in others.items()):
        return minutes | dict.fromkeys(others, DAY)
    first_rows = {day.text: row for row, day in reversed(days.items())}
    names = [
        f"{text} (row {first_rows[text]})"
        for text in sorted(first_rows, key=first_rows.__getitem__)
    ]
    grid.fault(f"has more than one day: {listed(names)}; keep one")
    return {}


def _row_of_each(minutes: dict[int, int], grid: Grid) -> dict[int, int]:
    rows: dict[int, int] = {}
    for row, minute in minutes.items():
        if (first := rows.setdefault(minute, row)) != row:
            grid.fault(f"the time {clock(minute)} is also in row {first}", row)
    return dict(sorted(rows.items()))


def _check_steps(rows: dict[int, int], step: int, grid: Grid) -> None:
    if DAY % step:
        grid.fault(f"the usual step is {step} minutes, which does not divide 24 hours")
        return
    expected = range(mode(minute % step for minute in rows), DAY + 1, step)
    for minute, row in rows.items():
        if minute not in expected:
            grid.fault(f"the time {clock(minute)} is off the step of {step} minutes", row)
    given = {minute % DAY for minute in rows}
    gaps = []
    for present, run in groupby((m for m in expected if m < DAY), key=given.__contains__):
        if not present:
            first, *rest = map(clock, run)
            gaps.append(f"{first} to {rest[-1]}" if rest else first)
    if gaps:
        grid.fault(f"at a step of {step} minutes, there is no row for {listed(gaps)}")
