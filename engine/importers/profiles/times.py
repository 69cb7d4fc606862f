"""Dates and times of day as people write them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from typing import Literal, NamedTuple

from engine.importers.cells.grid import Cell, CellError, Unreadable, as_text, is_blank, quoted
from engine.importers.cells.headings import words

DAY = 1440
Notation = Literal["days", "hours", "minutes", "hhmm", "h.mm"]

_LONGEST_TIME = 80
_EXCEL_EPOCH, _SERIAL_DATES = date(1899, 12, 30), (20_000, 80_000)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NUMBER = re.compile(r"\d{1,9}([.,]\d+)?([eE]-\d\d?)?")
_TIME = re.compile(
    r"""(?P<date>.*?[\sT_])??
    (?P<hour>\d\d?)
    (?: (?:[:.]|\ ?h\ ?)(?P<minute>\d\d) (?::(?P<second>[0-5]\d(?:[.,]\d+)?))? | (?=\ ?[aph]) )
    \s* (?: (?P<half>[ap])\.?\ ?m\.? | h | hrs | uhr )?
    \s* (?: z | utc | [a-z]{2,3}t )?
    \s* (?: (?:[-+–—/]|to)\s*\d.* )?  # an offset, or the end of a range
    """,
    re.IGNORECASE | re.VERBOSE,
)


class Day(NamedTuple):
    """A date as it was written, and all that it may mean: 01/02/2024 has two meanings."""

    text: str
    meanings: frozenset[date]

    def is_after(self, other: "Day", days: int) -> bool:
        return any((own - its).days == days for own in self.meanings for its in other.meanings)


class Stamp(NamedTuple):
    minute: int
    day: Day | None = None


def clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"


def is_plain(cell: Cell) -> bool:
    return _number(cell) is not None


def notation_of(heading: Cell, cells: list[Cell]) -> Notation | None:
    """What the plain numbers of a column mean. One alone, such as 12.30, would not show it."""
    plain = [cell for cell in cells if is_plain(cell)]
    numbers = [number for cell in plain if (number := _number(cell)) is not None]
    said = set(words(heading))
    if 2 * len(plain) <= len(cells):
        return "days"
    if said & {"min", "mins", "minute", "minutes"} and not said & {"h", "hh"}:
        return "minutes"
    if max(numbers) <= 1 or all(_is_serial_date(n) for n in numbers):
        return "days"
    if max(numbers) > DAY and all(n.is_integer() for n in numbers):
        return "hhmm"
    hundredths = {round(n % 1 * 100, 6) for n in numbers}
    on_the_hour = all(re.fullmatch(r"\d+[.,]00", as_text(cell)) for cell in plain)
    # Decimal hours that had .20 or .30 would also have .60 or more.
    if max(numbers) <= 24 and (on_the_hour or (hundredths & {20, 30} and max(hundredths) < 60)):
        return "h.mm"
    return "hours" if said & {"h", "hr", "hrs", "hour", "hours"} else None


def read_time(cell: Cell, notation: Notation) -> Stamp:
    """To the nearest minute, as a spreadsheet's sums drift by a fraction of a second."""
    cell = _stored(cell)
    if isinstance(cell, Unreadable):
        raise CellError(cell.cause)
    if is_blank(cell):
        raise CellError("is empty")
    number = _number(cell)
    stamp = _from_text(as_text(cell)) if number is None else _from_number(number, notation)
    if stamp is None or stamp.minute > DAY:
        raise CellError(f"must be a time of day such as 13:30, got {quoted(cell)}")
    return stamp


def read_day(cell: Cell) -> Day | None:
    """None for an empty or a merged cell."""
    if is_blank(cell := _stored(cell)) or isinstance(cell, Unreadable):
        return None
    if day := _day(as_text(cell)):
        return day
    with suppress(CellError):
        if day := read_time(cell, "days").day:
            return day
    raise CellError(f"must be a date, got {quoted(cell)}")


def _stored(cell: Cell) -> Cell:
    return cell.moment if isinstance(cell, Unreadable) and cell.moment is not None else cell


def _number(cell: Cell) -> float | None:
    text = as_text(cell)
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def _is_serial_date(number: float) -> bool:
    return _SERIAL_DATES[0] < number < _SERIAL_DATES[1]


def _from_number(number: float, notation: Notation) -> Stamp | None:
    match notation:
        case "minutes":
            return Stamp(round(number))
        case "hours":
            return Stamp(round(number * 60))
        case "hhmm" | "h.mm":
            hour, minute = divmod(round(number * (100 if notation == "h.mm" else 1)), 100)
            return Stamp(60 * hour + minute) if minute < 60 else None
    days, minute = divmod(round(number * DAY), DAY)
    if not _is_serial_date(number):
        return Stamp(days * DAY + minute)
    day = _EXCEL_EPOCH + timedelta(days)
    return Stamp(minute, Day(day.isoformat(), frozenset([day])))


def _from_text(text: str) -> Stamp | None:
    if len(text) > _LONGEST_TIME:
        return None
    if not (match := _TIME.fullmatch(text.removeprefix("'"))):
        # Some programs leave the time out at midnight.
        return Stamp(0, day) if (day := _day(text)) else None
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    day = _day(match["date"].rstrip("Tt_, ")) if match["date"] else None
    if minute >= 60 or (match["half"] and hour > 12) or (match["date"] and not day):
        return None
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] in "pP" else 0)
    return Stamp(60 * hour + minute + int((match["second"] or "00")[:2]) // 30, day)


def _day(text: str) -> Day | None:
    spaced = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", text.casefold())
    parts = [
        int(part) if part.isdecimal() else _MONTHS.index(part[:3]) + 1
        for part in re.findall(r"\d+|[^\W\d_]+", spaced[:_LONGEST_TIME])
        if part.isdecimal() or part[:3] in _MONTHS
    ]
    meanings = frozenset(_dates(*parts) if len(parts) == 3 else ())
    return Day(text, meanings) if meanings else None


def _dates(a: int, b: int, c: int) -> Iterator[date]:
    for year, month, day in ((a, b, c), (c, b, a), (c, a, b)):
        with suppress(ValueError, OverflowError):
            yield date(year + 2000 if year < 100 else year, month, day)
