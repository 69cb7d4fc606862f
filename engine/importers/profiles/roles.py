"""What each column of a table is for, which also tells the table's layout."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from engine.importers.cells.grid import Cell, as_text, cell_at, is_blank
from engine.importers.cells.headings import key, words
from engine.importers.profiles.measures import MISSING, OTHER_UNIT, channel_kind, unit_within
from engine.importers.profiles.times import is_plain, is_time, read_time

Known = Callable[[Cell], bool]
"""Whether a heading is that of some of the feeder's customers."""

ENDING = {"end", "ending", "to"}
_MORE_THAN_IN_A_ROW = 8
# Of several such columns, that with the earliest of these words holds the times.
_CLOCK_WORDS = (
    *("time", "timestamp", "datetime", "uhrzeit", "zeit", "tijd", "heure", "hora"),
    *("hour", "hours", "hhmm", "minute", "minutes"),
)
_DATE_WORDS = ("date", "datum", "fecha", "day")
_TIME_WORDS = ("start", "from", *_CLOCK_WORDS, "end", "ending", "to", "interval", "period")
_UNRANKED = len(_TIME_WORDS) + len(_DATE_WORDS)
_ASIDES = {"of", "and", "local", "utc", "gmt", "stamp", "starting", "since", "after", "midnight"}
_ASIDES |= {"h", "hr", "hrs", "min", "mins", "hh", "mm", "ss", "dd", "yy", "yyyy", "per"}
_ASIDES |= {"reading", "read", "settlement", "beginning"}
_METER = re.compile(
    r"(m|meter|customer|consumer|client|house|household|home|site|account|nmi|mpan|icp|ean|lcl|data"
    r"|variable|series|profile|mpoint|meteringpoint)?(serial)?(id|no|nr|number|name|ref|code|key)?"
)
_FRACTION = re.compile(r"-?\d*[.,]\d+")
_CHANNEL_WORDS = {"category", "channel", "suffix", "register", "type", "direction", "stream"}
_READING_WORDS = {"value", "reading", "read", "energy", "power", "quantity", "p"}
_REMARK = re.compile(
    r"(remark|note|comment)s?|.*(quality|status|flag).*|weekday|year|month|seconds?"
)


@dataclass
class Roles:
    """Positions of columns. If the times run `across`, they are the headings of `values`."""

    time: int | None = None
    date: int | None = None
    parts: dict[str, int] = field(default_factory=dict)  # year, month, day and minute
    meter: int | None = None
    channel: int | None = None
    unit: int | None = None
    size: int | None = None
    values: list[int] = field(default_factory=list)
    across: bool = False

    @property
    def in_rows(self) -> bool:
        """Whether customers have rows of their own, and not columns."""
        return self.across or self.meter is not None or self.channel is not None

    @property
    def labels(self) -> set[int]:
        """The columns that say when and whose the values are."""
        named = (self.time, self.date, self.meter, self.channel, self.unit, self.size)
        return {k for k in (*named, *self.parts.values()) if k is not None}


def time_rank(heading: Cell) -> int | None:
    """None unless it is the heading of times or dates. An interval's end comes after its start."""
    said, ranked = set(words(heading)) - _ASIDES, (*_TIME_WORDS, *_DATE_WORDS)
    if not said or not said <= set(ranked):
        return None
    return min(ranked.index(word) for word in said & ENDING or said)


def times_across(header: list[Cell], below: list[Cell]) -> list[int]:
    """A row of data also has times, such as a start and an end, but few, and no numbers below."""
    found = [k for k, cell in enumerate(header) if is_time(cell)]
    heads_numbers = all(is_plain(cell_at(below, k)) for k in found)
    return found if len(found) >= (2 if heads_numbers else _MORE_THAN_IN_A_ROW) else []


class _Column(NamedTuple):
    position: int
    heading: str
    cells: list[Cell]
    is_known: bool

    def says(self, *wanted: str) -> bool:
        return not set(wanted).isdisjoint(words(self.heading))

    @property
    def rank(self) -> int | None:
        """Its cells can show that it holds times, as under a heading in another language."""
        if (rank := time_rank(self.heading)) is not None:
            return rank
        return _UNRANKED if 2 * sum(map(is_time, self.cells[:5])) > len(self.cells[:5]) else None

    @property
    def has_clock(self) -> bool:
        return any(is_time(cell) and read_time(cell, "days").minute for cell in self.cells)

    @property
    def is_of_dates(self) -> bool:
        says_date = self.says(*_DATE_WORDS) and not self.says(*_CLOCK_WORDS)
        return (says_date or self.rank == _UNRANKED) and not self.has_clock


def find_roles(header: list[Cell], sample: list[list[Cell]], known: Known) -> Roles:
    """`sample` is the first rows below the header."""
    across = times_across(header, sample[0] if sample else [])
    columns = [
        _Column(k, as_text(cell), [cell_at(row, k) for row in sample], known(cell))
        for k, cell in enumerate(header)
        if not is_blank(cell) and k not in across
    ]
    timed = [c for c in columns if c.rank is not None]
    timed = [c for c in timed if not c.is_known] or timed
    roles = _time_roles(timed, columns, bool(across))
    left = [c for c in columns if c not in timed and c.position not in roles.labels]
    left = [c for c in left if c.is_known or not _REMARK.fullmatch(key(c.heading))]

    def take(fits: Callable[[_Column], object]) -> int | None:
        column = next(filter(fits, left), None)
        return left.pop(left.index(column)).position if column else None

    def is_customer(text: str) -> bool:
        return not is_plain(text) and text not in header and known(text)

    roles.unit = take(lambda c: c.says("unit", "units", "uom") and _holds(c, unit_within))
    roles.channel = take(lambda c: c.says(*_CHANNEL_WORDS) and _holds(c, channel_kind))
    in_columns = replace(roles, values=[c.position for c in left])
    roles.meter = take(lambda c: not _holds(c, _FRACTION.fullmatch) and _holds(c, is_customer))
    for fits in (_names_meters, _holds_only_words):
        roles.meter = take(fits) if roles.meter is None else roles.meter
    roles.size = take(lambda c: c.says("capacity", "kwp", "size"))
    roles.values = across or [c.position for c in left if _is_reading(c.heading)]
    return roles if roles.values and roles.in_rows else in_columns


def _time_roles(timed: list[_Column], columns: list[_Column], across: bool) -> Roles:
    """Local times come before those in UTC, and an interval's start before its end."""
    timed = sorted(
        timed, key=lambda c: (not c.says("local"), c.says("utc"), not c.has_clock, c.rank)
    )
    time = None if across else min(timed, key=lambda c: c.is_of_dates, default=None)
    ends = bool(time and time.says(*ENDING))
    dates = [
        c for c in timed if (c.is_of_dates or across) and c != time and c.says(*ENDING) <= ends
    ]
    date = max(dates, key=lambda c: c.says(*ENDING), default=None)
    roles = Roles(across=across, date=date.position if date else None)
    if not across:
        roles.time = time.position if time else 0  # pandas leaves its heading empty

    named = {key(c.heading).removesuffix("s"): c.position for c in columns if not c.is_known}
    if "month" in named and date and key(date.heading) == "day":
        roles.date = None
        roles.parts = {part: named[part] for part in ("year", "month", "day") if part in named}
    minute = named.get("minute", named.get("min"))
    if time and minute is not None and minute != time.position and _holds(time, is_plain):
        roles.parts["minute"] = minute
    return roles


def _holds(column: _Column, fits: Callable[[str], object]) -> bool:
    return any(map(fits, set(map(as_text, column.cells))))


def _names_meters(column: _Column) -> bool:
    """A column "house" may also hold one house's readings."""
    is_named_so = key(column.heading) and _METER.fullmatch(key(column.heading))
    return bool(is_named_so) and not column.is_known and not _holds(column, _FRACTION.fullmatch)


def _holds_only_words(column: _Column) -> bool:
    texts = map(as_text, column.cells)
    return not column.is_known and all(t[:1].isalpha() and t not in MISSING for t in texts)


def _is_reading(heading: str) -> bool:
    said = set(words(heading))
    if said & {"reactive", "factor", "cost", "price"} or any(map(OTHER_UNIT.fullmatch, said)):
        return False
    return bool(unit_within(heading) or channel_kind(heading) or said & _READING_WORDS)
