"""What a reader may need to be told, because some files do not say."""

import datetime as dt
import re
from contextlib import suppress
from typing import Annotated

from pydantic import BeforeValidator

from engine.errors import InputError
from engine.feeder.fields import Name, Record, Volts


def _tidy_date(value: object) -> str:
    if match := re.fullmatch(r"(?:([0-9]{4})-)?([0-9]{1,2})-([0-9]{1,2})", str(value).strip()):
        with suppress(ValueError):  # with no year, 29 February may be meant
            day = dt.date(int(match[1] or 2000), int(match[2]), int(match[3])).isoformat()
            return day if match[1] else day[5:]
    raise ValueError(f"must be a day as YYYY-MM-DD or MM-DD, such as 06-21, got {value!r}")


class ImportOptions(Record):
    master: Name | None = None
    """Which file of a folder or zip to open."""
    nominal_volts: Volts | None = None
    """Line to line, for tables that do not give it."""
    source_bus: Name | None = None
    """For tables that do not give it."""
    date: Annotated[str, BeforeValidator(_tidy_date)] | None = None
    """`[YYYY-]MM-DD`: the day to take from longer profiles."""


class OptionNeededError(InputError):
    """The files can be opened once `option` is given. The page asks for it."""

    def __init__(self, option: str, reason: str, choices: tuple[str, ...] = ()) -> None:
        super().__init__(f"{option}: {reason}")
        self.option, self.reason, self.choices = option, reason, choices
