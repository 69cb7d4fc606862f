"""The moment of each row of a table, and how its clock relates to local time."""

import datetime as dt
import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd

from engine.arrays import Ints
from engine.errors import InputError, refuse
from engine.importers.cells.grid import Cell, CellError, as_text, quoted
from engine.importers.cells.headings import words
from engine.importers.days import COMMON_YEAR, LEAP_YEAR
from engine.importers.profiles.roles import says_end
from engine.importers.profiles.solar import longitude_deg
from engine.importers.profiles.table import Table, add_faults
from engine.importers.profiles.times import (
    DAY,
    EPOCH,
    ORDERS,
    Date,
    Stamp,
    intervals_a_day,
    is_plain,
    is_time,
    notation_of,
    read_date,
    read_time,
)
from engine.importers.report import Notes

_T = TypeVar("_T")

# PVGIS does not say so, but all its times are in UTC.
_IN_UTC = re.compile(r"\b(utc|gmt)\b(?!\s*[-+]\s*0*[1-9])|pvgis", re.IGNORECASE)
_SUNDAY, _CLOCKS_CHANGE_MIN = 3, 120  # 1970 began on a Thursday
_MOST_OFFSETS = 3  # more are the ends of ranges, as in 00:00-00:30


class Clock(NamedTuple):
    """What holds for all the times of a file."""

    is_dated: bool
    has_years: bool
    ends: bool
    """Its heading says that each time ends an interval."""
    across: bool
    zone: dt.tzinfo | None
    """Where its times, which are in UTC, are to be moved to."""

    def local(self, minutes: Ints) -> Ints:
        if self.zone is None:
            return minutes
        moments = pd.DatetimeIndex(minutes.astype("M8[m]"), tz="UTC").tz_convert(self.zone)
        local: Ints = moments.tz_localize(None).to_numpy("M8[m]").astype(int)
        return local

    def names(self, days: Ints) -> list[str]:
        names: list[str] = days.astype("M8[D]").astype(str).tolist()
        return names if self.has_years else [name[5:] for name in names]


def read_stamps(table: Table, zone: dt.tzinfo | None, notes: Notes) -> tuple[Ints, Clock]:
    """Minutes since 1970, (rows, 1), or with times across, (rows, times)."""
    roles = table.roles
    heading = "" if roles.time is None else table.headings[roles.time]
    codes, stamps, is_numbered = _times(table)
    minutes = np.array([stamp.minute for stamp in stamps])[codes]
    if "minute" in roles.parts:
        within_hour = _whole_numbers(table, roles.parts["minute"])[:, None]
        minutes = minutes + within_hour * (within_hour.max() <= 60)
    days = _days(table, notes)
    if days is None and any(dates := [stamp.date for stamp in stamps]):
        days = _ordered(dates, codes.ravel(), table, notes).reshape(codes.shape)
    is_year = is_numbered and days is None and minutes.max() > 2 * DAY
    if is_numbered:
        text = "Intervals are only numbered, and the first is taken to start at midnight"
        notes.add("check", text, table.grid.label)
        if is_year:
            year = LEAP_YEAR if minutes.max() >= 365 * DAY else COMMON_YEAR
            days = np.array([[(dt.date(year, 1, 1) - EPOCH).days]])
        elif days is not None and not roles.across:
            minutes = _by_the_clock(minutes, days)
    minutes = minutes + DAY * (0 if days is None else days)

    ahead = [stamp.ahead_of_utc_min for stamp in stamps]
    if zone and None not in ahead and len(set(ahead)) <= _MOST_OFFSETS:
        minutes = minutes - np.array(ahead)[codes]
    elif _is_in_utc(set(ahead), heading, table.remarks):
        zone = zone or _guessed_zone(table, notes)
    elif zone:
        text = "These do not say that they are in UTC, so the time zone was not used"
        notes.add("check", text, table.grid.label)
        zone = None
    if zone:
        notes.add("read", f"Times were moved to the time zone {zone}", table.grid.label)
    clock = Clock(
        is_dated=days is not None,
        has_years=not is_year and ("year" in roles.parts or "month" not in roles.parts),
        ends=says_end(heading) and not is_numbered,
        across=roles.across,
        zone=zone,
    )
    return np.broadcast_to(minutes, (len(table.frame), minutes.shape[1])), clock


def _is_in_utc(offsets: set[int | None], heading: str, remarks: str) -> bool:
    if stated := offsets - {None}:
        return stated == {0}
    said = f"{heading.replace('_', ' ')}\n{remarks}"
    return "local" not in words(heading) and bool(_IN_UTC.search(said))


def _read(table: Table, position: int, reader: Callable[[Cell], _T]) -> tuple[Ints, list[_T]]:
    """Nothing more can be said of a file until all its times can be read."""
    faults = len(table.grid.faults)
    codes, found = table.read(position, reader)
    refuse(table.grid.faults if len(table.grid.faults) > faults else ())
    return codes, cast(list[_T], found)


def _times(table: Table) -> tuple[Ints, list[Stamp], bool]:
    """Which time each value has, the times, and whether the file only numbers them."""
    if (position := table.roles.time) is None:
        cells = [table.header[k] for k in table.roles.values]
        codes = np.arange(len(cells))[None, :]
        if is_time(cells[0]):
            return codes, [read_time(cell, "days") for cell in cells], False
        return codes, [Stamp(k * DAY // len(cells)) for k in range(len(cells))], True
    heading, (codes, cells) = table.headings[position], table.distinct(position)
    if (notation := notation_of(heading, cells)) is None:
        last = np.flatnonzero(np.array(list(map(is_plain, cells)))[codes])[-1]
        raise InputError(
            f"{table.grid.place(table.frame.index[last], heading)}: {quoted(cells[codes[last]])} "
            'is not clearly a time; write times like 13:30, or head the column "hours" or "minutes"'
        )
    if notation == "numbered":
        codes, numbers = _read(table, position, _whole)
        step = DAY // (intervals_a_day(numbers) or len(numbers))
        return codes[:, None], [Stamp(step * (n - min(numbers))) for n in numbers], True
    codes, stamps = _read(table, position, partial(read_time, notation=notation))
    return codes[:, None], stamps, False


def _by_the_clock(minutes: Ints, days: Ints) -> Ints:
    """Numbers run on through a change of the clocks, so such a Sunday has 23 or 25 hours."""
    if minutes.max() > 2 * DAY:  # they count through the year
        return minutes % DAY
    last = pd.Series(minutes.ravel()).groupby(days.ravel()).transform("max").to_numpy()[:, None]
    is_long = last >= DAY
    is_short = (last == minutes[minutes < DAY].max() - 60) & (days % 7 == _SUNDAY)
    return np.asarray(minutes + 60 * (minutes >= _CLOCKS_CHANGE_MIN) * (1 * is_short - is_long))


def _whole(cell: Cell) -> int:
    if not re.fullmatch(r"[0-9]{1,6}([.,]0+)?", as_text(cell)):
        raise CellError(f"must be a whole number, got {quoted(cell)}")
    return int(re.split("[.,]", as_text(cell))[0])


def _whole_numbers(table: Table, position: int) -> Ints:
    codes, numbers = _read(table, position, _whole)
    return np.array(numbers)[codes]


def _days(table: Table, notes: Notes) -> Ints | None:
    """Days since 1970, (rows, 1), if the dates have columns of their own."""
    roles = table.roles
    if roles.date is not None:
        codes, dates = _read(table, roles.date, read_date)
        return _ordered(dates, codes, table, notes)[:, None] if any(dates) else None
    if "month" not in roles.parts:
        return None
    parts = {part: _whole_numbers(table, k) for part, k in roles.parts.items() if part != "minute"}
    is_leap = ((parts["month"] == 2) & (parts["day"] == 29)).any()
    frame = pd.DataFrame({"year": LEAP_YEAR if is_leap else COMMON_YEAR} | parts)
    days = pd.to_datetime(frame, errors="coerce")
    if days.hasnans:
        add_faults(table.grid, table.frame.index[days.isna()], lambda _: "there is no such date")
        refuse(table.grid.faults)
    return np.asarray(days.to_numpy("M8[D]").astype(int))[:, None]


def _ordered(dates: list[Date | None], codes: Ints, table: Table, notes: Notes) -> Ints:
    """Each row's day, in the order of day, month and year that puts the dates closest together."""
    days = np.array([date or (None,) * len(ORDERS) for date in dates], float)
    given = days[[date is not None for date in dates]]
    spans = np.ptp(given, axis=0)
    if np.isnan(spans).all():
        cause = "some dates have the day first, and others the month; write all one way"
        raise InputError(f"{table.grid.label}: {cause}")
    order = int(np.nanargmin(spans))
    if (given[:, :2][:, ~np.isnan(spans[:2])] != given[:, [order]]).any():
        text = f"The dates could be read in another order, and were read with the {ORDERS[order]}"
        notes.add("check", text, table.grid.label)
    # A date is often written only where it changes.
    return np.asarray(pd.Series(days[codes, order]).ffill().bfill(), int)


def _guessed_zone(table: Table, notes: Notes) -> dt.tzinfo | None:
    """The zone that the sun keeps at the longitude that the file gives."""
    longitude, label = longitude_deg(table.remarks), table.grid.label
    if longitude is None:
        notes.add("check", "The times are in UTC, and stay so until a time zone is given", label)
        return None
    text = "The times are in UTC. No time zone was given, so it is guessed from the longitude"
    notes.add("check", f"{text}, with no summer time", label)
    return dt.timezone(dt.timedelta(hours=round(longitude / 15)))
