"""Dates and times of day as people write them."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

from engine.importers.cells.grid import Cell, CellError, Unreadable, as_text, is_blank, quoted
from engine.importers.cells.headings import words

DAY = 1440
EPOCH = date(1970, 1, 1)
Notation = Literal["days", "hours", "minutes", "hhmm", "h.mm", "numbered"]
Date = tuple[int | None, ...]
"""Days since `EPOCH` in each of `ORDERS`, or None where it is no date in that order."""
ORDERS = ("day first", "month first", "year first")

_LONGEST_TIME = 80
_EXCEL_EPOCH, _SERIAL_DATES, _UNIX_SECONDS = 25_569, (20_000, 80_000), (1e9, 3e9)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NUMBER = re.compile(r"\d{1,10}([.,]\d+)?([eE]-\d\d?)?|\d{13}")
_COMPACT = re.compile(r"^(\d{8})[:T_ ]?(\d\d)(\d\d)(?:00)?(?!\d)")
_TIME = re.compile(
    r"""(?P<date>.*?[\sT_])??
    (?P<hour>\d\d?)
    (?: (?:[:.]|\ ?h\ ?)(?P<minute>\d\d) (?::(?P<second>[0-5]\d(?:[.,]\d+)?))? | (?=\ ?[aph]) )
    \s* (?: (?P<half>[ap])\.?\ ?m\.? | h | hrs | uhr )?
    \s* (?: (?P<utc>z|utc|gmt) | [a-z]{2,3}t )?
    \s* (?: (?P<ahead>[-+]\d\d?) :? (?P<more>\d\d)? | (?:[-+–—/]|to)\s*\d.* )?  # or a range's end
    """,
    re.IGNORECASE | re.VERBOSE,
)


class Stamp(NamedTuple):
    minute: int
    date: Date | None = None
    ahead_of_utc_min: int | None = None


def is_plain(cell: Cell) -> bool:
    return _number(cell) is not None


def is_time(cell: Cell) -> bool:
    """Whether it is a time or a date whatever its heading says."""
    with suppress(CellError):
        return not is_plain(cell) and bool(read_time(cell, "days"))
    return False


def notation_of(heading: Cell, cells: list[Cell]) -> Notation | None:
    """What the plain numbers of a column mean. One alone, such as 12.30, would not show it."""
    plain = [cell for cell in cells if is_plain(cell)]
    numbers = [number for cell in plain if (number := _number(cell)) is not None]
    said = set(words(heading))
    if 2 * len(plain) <= len(cells):
        return "days"
    if said & {"min", "mins", "minute", "minutes"} and not said & {"h", "hh"}:
        return "minutes"
    if max(numbers) <= 1 or min(numbers) > _SERIAL_DATES[0]:
        return "days"
    if DAY < max(numbers) <= 2400 and all(n.is_integer() for n in numbers):
        return "hhmm"
    on_the_hour = all(re.fullmatch(r"\d+[.,]00", as_text(cell)) for cell in plain)
    in_hours = said & {"h", "hr", "hrs", "hour", "hours"}
    count = intervals_a_day(numbers)
    if count and not on_the_hour and (not in_hours or count == 24 < max(numbers)):
        return "numbered"
    hundredths = {round(n % 1 * 100, 6) for n in numbers}
    # Decimal hours that had .20 or .30 would also have .60 or more.
    if max(numbers) <= 24 and (on_the_hour or (hundredths & {20, 30} and max(hundredths) < 60)):
        return "h.mm"
    return "hours" if in_hours else None


def intervals_a_day(numbers: Collection[float]) -> int | None:
    """If they count a day's or a year's intervals from 0 or 1. A day may have 25 hours."""
    first, count = min(numbers), len(set(numbers))
    if first > 1 or set(numbers) != set(range(int(first), int(first) + count)):
        return None
    fits = (n for n in (24, 48, 96, 144, 288) if count in (n, n + first * n / 24, 365 * n, 366 * n))
    return next(fits, None)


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


def read_date(cell: Cell) -> Date | None:
    """None for an empty or a merged cell."""
    if is_blank(cell := _stored(cell)) or isinstance(cell, Unreadable):
        return None
    with suppress(CellError):
        if found := _date(as_text(cell)) or read_time(cell, "days").date:
            return found
    raise CellError(f"must be a date, got {quoted(cell)}")


def _stored(cell: Cell) -> Cell:
    return cell.moment if isinstance(cell, Unreadable) and cell.moment is not None else cell


def _number(cell: Cell) -> float | None:
    text = as_text(cell)
    return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else None


def _from_number(number: float, notation: Notation) -> Stamp | None:
    match notation:
        case "minutes":
            return Stamp(round(number))
        case "hours":
            return Stamp(round(number * 60))
        case "hhmm" | "h.mm":
            hour, minute = divmod(round(number * (100 if notation == "h.mm" else 1)), 100)
            return Stamp(60 * hour + minute) if minute < 60 else None
    if number > 1e12:  # Unix time in milliseconds
        number /= 1000
    elif _UNIX_SECONDS[0] < number and (day := _date(f"{number // 100:.0f}")):  # as in 2024061512
        return Stamp(60 * int(number % 100), day)
    if _UNIX_SECONDS[0] < number < _UNIX_SECONDS[1]:
        days, minute = divmod(round(number / 60), DAY)
        return Stamp(minute, (days,) * len(ORDERS), ahead_of_utc_min=0)
    days, minute = divmod(round(number * DAY), DAY)
    if _SERIAL_DATES[0] < number < _SERIAL_DATES[1]:
        return Stamp(minute, (days - _EXCEL_EPOCH,) * len(ORDERS))
    return Stamp(days * DAY + minute)


def _from_text(text: str) -> Stamp | None:
    if len(text) > _LONGEST_TIME:
        return None
    if not (match := _TIME.fullmatch(_COMPACT.sub(r"\1 \2:\3", text.removeprefix("'")))):
        # Some programs leave the time out at midnight.
        return Stamp(0, day) if (day := _date(text)) else None
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    day = _date(match["date"].rstrip("Tt_, ")) if match["date"] else None
    if minute >= 60 or (match["half"] and hour > 12) or (match["date"] and not day):
        return None
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] in "pP" else 0)
    ahead = 0 if match["utc"] else None
    if hours := match["ahead"]:
        ahead = 60 * int(hours) + int(hours[0] + (match["more"] or "0"))
    return Stamp(60 * hour + minute + int((match["second"] or "00")[:2]) // 30, day, ahead)


@lru_cache(4096)
def _date(text: str) -> Date | None:
    spaced = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", text.casefold())
    found = re.findall(r"\d+|[^\W\d_]+", spaced[:_LONGEST_TIME])
    parts = [part for part in found if part.isdecimal() or part[:3] in MONTHS]
    if len(parts) != 3:
        return None
    a, b, c = parts
    days = (_day(c, b, a), _day(c, a, b), _day(a, b, c))
    meant = set(days) - {None}
    if len(meant) == 1 and (len(a) == 4 or not (a + b).isdecimal()):  # it fits any other's order
        return (*meant,) * len(ORDERS)
    return days if meant else None


def _day(year: str, month: str, day: str) -> int | None:
    with suppress(ValueError, OverflowError):
        number = int(month) if month.isdecimal() else MONTHS.index(month[:3]) + 1
        found = date(int(year) + 2000 * (int(year) < 100), number, int(day))
        return (found - EPOCH).days if 1899 <= found.year < 2200 and len(year) > 1 else None
    return None
