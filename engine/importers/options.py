"""What a reader may need to be told, because some files do not say."""

import datetime as dt
import re
from contextlib import suppress
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator

from engine.errors import InputError
from engine.feeder.fields import Flag, Name, Record, Volts


def _tidy_date(value: object) -> str:
    if match := re.fullmatch(r"(?:([0-9]{4})-)?([0-9]{1,2})-([0-9]{1,2})", str(value).strip()):
        with suppress(ValueError):  # with no year, 29 February may be meant
            day = dt.date(int(match[1] or 2000), int(match[2]), int(match[3])).isoformat()
            return day if match[1] else day[5:]
    raise ValueError(f"must be a day as YYYY-MM-DD or MM-DD, such as 06-21, got {value!r}")


def time_zone_of(name: str | None) -> dt.tzinfo | None:
    if name is None:
        return None
    if offset := re.fullmatch(r"(?:UTC|GMT)?([-+])(0?[0-9]|1[0-4])(?::?([0-5][0-9]))?", name, re.I):
        ahead = dt.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return dt.timezone(ahead if offset[1] == "+" else -ahead)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"must be like Europe/Berlin or UTC+10, got {name!r}") from None


def _check_time_zone(name: str) -> str:
    time_zone_of(name)
    return name


_Date = Annotated[str, BeforeValidator(_tidy_date)]


class ImportOptions(Record):
    master: Name | None = None
    """Which file of a folder or zip to open."""
    nominal_volts: Volts | None = None
    """Line to line, for tables that do not give it."""
    source_bus: Name | None = None
    """For tables that do not give it."""
    date: _Date | None = None
    """`[YYYY-]MM-DD`: the day to take from longer profiles."""


class ProfileOptions(Record):
    date: _Date | None = None
    time_zone: Annotated[Name, AfterValidator(_check_time_zone)] | None = None
    """The feeder's, for files whose times are in UTC or state their own zone."""
    deal_meters: Flag = False
    """Give meters that are not named like the feeder's customers to those that have none."""


class OptionNeededError(InputError):
    """The files can be opened once `option` is given. The page asks for it."""

    def __init__(self, option: str, reason: str, choices: tuple[str, ...] = ()) -> None:
        super().__init__(f"{option}: {reason}")
        self.option, self.reason, self.choices = option, reason, choices
