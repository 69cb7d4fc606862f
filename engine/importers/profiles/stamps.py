"""The moment of each row of a table, and how its clock relates to local time."""

import datetime as dt
import re
from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from engine.arrays import Floats, Ints
from engine.errors import refuse
from engine.importers.cells.grid import Cell, CellError, as_text, quoted
from engine.importers.cells.headings import words
from engine.importers.days import COMMON_YEAR, LEAP_YEAR
from engine.importers.profiles.roles import ENDING
from engine.importers.profiles.solar import longitude_deg
from engine.importers.profiles.table import Table, add_faults
from engine.importers.profiles.times import (
    DAY,
    ORDERS,
    Date,
    Stamp,
    is_plain,
    notation_of,
    read_date,
    read_time,
)
from engine.importers.report import Notes

# PVGIS does not say so, but all its times are in UTC.
_IN_UTC = re.compile(r"\b(utc|gmt)\b(?!\s*[-+]\s*0*[1-9])|pvgis", re.IGNORECASE)
_MOST_OFFSETS = 3  # more are the ends of ranges, as in 00:00-00:30


class Clock(NamedTuple):
    """What holds for all the times of a file."""

    dates: Literal["whole", "no year", "none"]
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
        return [
            text[5 * (self.dates == "no year") :]
            for text in days.astype("M8[D]").astype(str).tolist()
        ]


def read_stamps(table: Table, zone: dt.tzinfo | None, notes: Notes) -> tuple[Ints, Clock]:
    """Minutes since 1970 as written, (rows, 1), or with times across, (rows, times)."""
    roles, stamps = table.roles, list[Stamp]()
    if roles.time is None:
        stamps = [read_time(table.header[k], "days") for k in roles.values]
        codes, heading = np.arange(len(stamps))[None, :], ""
    else:
        codes, stamps = _times(table, roles.time)
        codes, heading = codes[:, None], table.headings[roles.time]
    minutes = np.array([stamp.minute for stamp in stamps])[codes]
    if "minute" in roles.parts:
        within_hour = _whole_numbers(table, roles.parts["minute"])[:, None]
        minutes = minutes + within_hour.astype(int) * (within_hour.max() <= 60)
    days = _days(table, notes)
    if days is None and any(stamp.date for stamp in stamps):
        days = _ordered([stamp.date for stamp in stamps], codes.ravel(), table, notes).reshape(
            codes.shape
        )
    minutes = minutes + (0 if days is None else DAY * days)
    minutes = np.broadcast_to(minutes, (len(table.frame), minutes.shape[1]))

    offsets = {stamp.ahead_of_utc_min for stamp in stamps}
    said = heading if "local" in words(heading) else f"{heading.replace('_', ' ')}\n{table.remarks}"
    if zone and None not in offsets and len(offsets) <= _MOST_OFFSETS:
        minutes = minutes - np.array([stamp.ahead_of_utc_min for stamp in stamps])[codes]
    elif offsets - {None} == {0} or (offsets == {None} and _IN_UTC.search(said)):
        zone = zone or _guessed_zone(table, notes)
    elif zone:
        notes.add(
            "check",
            "These do not say that they are in UTC, so the time zone was not used",
            table.grid.label,
        )
        zone = None
    if zone:
        notes.add("read", f"Times were moved to the time zone {zone}", table.grid.label)
    has_year = "year" in roles.parts or "month" not in roles.parts
    dates: Literal["whole", "no year", "none"] = (
        "none" if days is None else "whole" if has_year else "no year"
    )
    return minutes, Clock(dates, bool(ENDING & set(words(heading))), roles.across, zone)


def _read(table: Table, position: int, reader: Callable[[Cell], object]) -> tuple[Ints, list]:
    """Nothing more can be said of a file until all its times can be read."""
    faults = len(table.grid.faults)
    found = table.read(position, reader)
    refuse(table.grid.faults if len(table.grid.faults) > faults else ())
    return found


def _times(table: Table, position: int) -> tuple[Ints, list[Stamp]]:
    heading, (codes, cells) = table.headings[position], table.distinct(position)
    if (notation := notation_of(heading, cells)) is None:
        last = np.flatnonzero(np.array(list(map(is_plain, cells)))[codes])[-1]
        advice = 'write times like 13:30, or head the column "hours" or "minutes"'
        cause = f"{quoted(cells[codes[last]])} is not clearly a time; {advice}"
        table.grid.fault(cause, table.frame.index[last], heading)
        refuse(table.grid.faults)
    return _read(table, position, partial(read_time, notation=notation))


def _whole_numbers(table: Table, position: int) -> Floats:
    def whole(cell: Cell) -> float:
        if not re.fullmatch(r"[0-9]{1,4}(\.0)?", as_text(cell)):
            raise CellError(f"must be a whole number, got {quoted(cell)}")
        return float(as_text(cell))

    codes, numbers = _read(table, position, whole)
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
        table.grid.fault("some dates have the day first, and others the month; write all one way")
        refuse(table.grid.faults)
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
