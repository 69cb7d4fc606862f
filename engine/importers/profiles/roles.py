"""What each column of a table is for, which also tells the table's layout."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from engine.importers.cells.grid import Cell, as_text, cell_at, is_blank
from engine.importers.cells.headings import key, unjoined, words
from engine.importers.profiles.measures import MISSING, OTHER_UNIT, channel_kind, unit_within
from engine.importers.profiles.times import intervals_a_day, is_plain, is_time, read_time

Known = Callable[[Cell], bool]
"""Whether a heading is that of some of the feeder's customers."""

_ENDING = ("end", "ending", "to", "until", "tot", "bis")
_MORE_THAN_IN_A_ROW = 8
# Of several such columns, that with the earliest of these words holds the times.
_CLOCK_WORDS = (
    *("time", "timestamp", "datetime", "uhrzeit", "zeit", "tijd", "tijdstip", "heure", "hora"),
    *("hour", "hours", "hhmm", "minute", "minutes"),
)
_DATE_WORDS = ("date", "datum", "fecha", "day")
_TIME_WORDS = ("start", "from", *_CLOCK_WORDS, *_ENDING, "interval", "period")
_UNRANKED = len(_TIME_WORDS) + len(_DATE_WORDS)
_ASIDES = {"of", "and", "local", "utc", "gmt", "stamp", "starting", "since", "after", "midnight"}
_ASIDES |= {"h", "hr", "hrs", "min", "mins", "hh", "mm", "ss", "dd", "yy", "yyyy", "per"}
_ASIDES |= {"reading", "read", "settlement", "trading", "beginning", "van", "von"}
_METER = re.compile(
    r"(m|meter|customer|consumer|client|house|household|home|site|account|nmi|mpan|icp|ean|lcl|esi"
    r"|data|variable|series|profile|mpoint|meteringpoint)?"
    r"(serial)?(id|no|nr|number|name|ref|code|key)?"
)
_FRACTION = re.compile(r"-?\d*[.,]\d+")
_UNIT_WORDS = {"unit", "units", "uom", "eenheid", "einheit", "unité"}
_CHANNEL_WORDS = ("category", "channel", "suffix", "register", "type", "direction", "stream")
_READING_WORDS = {"value", "reading", "read", "energy", "power", "quantity", "volume", "p"}
_MONEY_WORDS = {"cost", "costs", "price"}
_NUMBERED = re.compile(r"(\D*)(\d{1,3})")
_REMARK = re.compile(
    r"(remark|note|comment)s?|.*(quality|status|flag).*|interpolated|weekday|year|month|seconds?"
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


def _said(heading: Cell) -> set[str]:
    return set(words(unjoined(as_text(heading))))


def says_end(heading: str) -> bool:
    return not _said(heading).isdisjoint(_ENDING)


def time_rank(heading: Cell) -> int | None:
    """None unless it is the heading of times or dates. An interval's end comes after its start."""
    said, ranked = _said(heading) - _ASIDES, (*_TIME_WORDS, *_DATE_WORDS)
    if not said or not said <= set(ranked):
        return None
    return min(ranked.index(word) for word in said & {*_ENDING} or said)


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
        return not _said(self.heading).isdisjoint(wanted)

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
    columns = [
        _Column(k, as_text(cell), [cell_at(row, k) for row in sample], known(cell))
        for k, cell in enumerate(header)
        if not is_blank(cell)
    ]
    across = times_across(header, sample[0] if sample else []) or _numbered_across(columns)
    columns = [c for c in columns if c.position not in across]
    # Times that run across several days need no column of dates.
    ends = (header[k] for k in across[:1] + across[-1:] if is_time(header[k]))
    is_dated = len({read_time(cell, "days").date for cell in ends} - {None}) > 1
    timed = [c for c in columns if c.rank is not None and not is_dated]
    timed = [c for c in timed if not c.is_known] or timed
    roles = _time_roles(timed, columns, bool(across))
    left = [c for c in columns if c not in timed and c.position not in roles.labels]
    left = [c for c in left if c.is_known or not _is_remark(c)]

    def take(fits: Callable[[_Column], object]) -> int | None:
        column = next(filter(fits, left), None)
        return left.pop(left.index(column)).position if column else None

    def holds_customers(column: _Column) -> bool:
        named = _holds(column, lambda t: not is_plain(t) and t not in header and known(t))
        return named and not _holds(column, _FRACTION.fullmatch)

    roles.unit = take(lambda c: c.says(*_UNIT_WORDS) and _holds(c, unit_within))
    roles.channel = take(lambda c: c.says("obis", *_CHANNEL_WORDS) and _holds(c, channel_kind))
    in_columns = replace(roles, channel=None, values=[c.position for c in left])
    for fits in (
        lambda c: holds_customers(c) and not _holds_only_kinds(c),
        _names_meters,
        holds_customers,
        _holds_only_words,
    ):
        roles.meter = take(fits) if roles.meter is None else roles.meter
    roles.channel = take(_holds_only_kinds) if roles.channel is None else roles.channel
    roles.size = take(lambda c: c.says("capacity", "kwp", "size"))
    roles.values = across or [c.position for c in left if _is_reading(c.heading)]
    if not roles.values and (roles.unit, roles.channel) != (None, None):
        # Under a heading that is not understood, the only fractions are the readings.
        fractions = [c for c in left if _holds(c, _FRACTION.fullmatch)]
        roles.values = [c.position for c in fractions if len(fractions) == 1 and not c.is_known]
    return roles if roles.values and roles.in_rows else in_columns


def _numbered_across(columns: list[_Column]) -> list[int]:
    """Headings such as 1 to 48, or hh_0 to hh_47. Beside times of day, those would be meters."""
    timed = [c for c in columns if c.rank is not None and not _NUMBERED.fullmatch(c.heading)]
    if not timed or not all(c.is_of_dates and all(map(is_time, c.cells)) for c in timed):
        return []
    runs: dict[str, dict[int, int]] = defaultdict(dict)
    for column in columns:
        if match := _NUMBERED.fullmatch(column.heading):
            runs[match[1]][column.position] = int(match[2])
    for run in runs.values():
        numbers = list(run.values())
        if intervals_a_day(numbers) == len(numbers) and numbers == sorted(numbers):
            return list(run)
    return []


def _time_roles(timed: list[_Column], columns: list[_Column], across: bool) -> Roles:
    """Local times come before those in UTC, and an interval's start before its end."""

    def order(c: _Column) -> tuple[object, ...]:
        varies = len(set(c.cells))  # as the time at which a file was made does not
        return not c.says("local"), c.says("utc"), not c.has_clock, c.rank, -varies

    timed = sorted(timed, key=order)
    time = None if across else min(timed, key=lambda c: c.is_of_dates, default=None)
    ends = bool(time and time.says(*_ENDING))
    dates = [
        c for c in timed if (c.is_of_dates or across) and c != time and c.says(*_ENDING) <= ends
    ]
    date = max(dates, key=lambda c: c.says(*_ENDING), default=None)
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


def _holds_only_kinds(column: _Column) -> bool:
    """Such as "Consumption" and "Generation", but not "load 7"."""
    texts = set(map(as_text, column.cells))
    return bool(texts) and all(channel_kind(text) and not re.search(r"\d", text) for text in texts)


def _is_remark(column: _Column) -> bool:
    return column.says(*_MONEY_WORDS) or bool(_REMARK.fullmatch(key(column.heading)))


def _is_reading(heading: str) -> bool:
    said = _said(heading)
    if said & {"reactive", "factor"} or any(map(OTHER_UNIT.fullmatch, said)):
        return False
    return bool(unit_within(heading) or channel_kind(heading) or said & _READING_WORDS)
