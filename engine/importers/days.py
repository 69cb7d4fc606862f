"""Chooses the one day to study from profiles that are longer.

A day is written `YYYY-MM-DD`, or `MM-DD` where its profiles have no year.
"""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError
from engine.feeder.schema import Feeder
from engine.importers.report import Days, ImportReport, Notes

LEAP_YEAR, COMMON_YEAR = 2000, 2001


def days_of_year(count: int) -> list[str]:
    """The days of a profile that starts on 1 January of no year. Those past a year are left out."""
    first = dt.date(LEAP_YEAR if count == 366 else COMMON_YEAR, 1, 1)
    return [f"{first + dt.timedelta(k):%m-%d}" for k in range(count if count <= 366 else 365)]


def is_same_day(first: str, second: str | None) -> bool:
    """The year counts only if both have one. Every day is the same as None."""
    return not second or first.endswith(second) or second.endswith(first)


def choose_day(
    days: Sequence[str],
    pv_kwh: Floats | None,
    demand_kwh: Floats | None,
    asked: str | None,
    notes: Notes,
) -> int:
    """The position of the `asked` day, or else of that on which PV most exceeds demand.

    `days` are in order. The energies are the whole feeder's on each, (days,), and None where no
    profile gives them. Of equal days, the first is taken.
    """
    span = f"{days[0]} to {days[-1]}" if len(days) > 1 else days[0]
    fitting = [k for k, day in enumerate(days) if is_same_day(day, asked)]
    if not fitting:
        raise InputError(f"date: the profiles have no whole day {asked}; they cover {span}")
    surplus_kwh = np.zeros(len(days))
    surplus_kwh += (0 if pv_kwh is None else pv_kwh) - (0 if demand_kwh is None else demand_kwh)
    chosen = fitting[int(np.argmax(surplus_kwh[fitting].round(6)))]

    notes.days = Days(chosen=days[chosen], first=days[0], last=days[-1])
    said = f"The day is {days[chosen]}, of the profiles' {len(days):,} from {span}"
    if len(fitting) > 1:
        most = "most PV" if demand_kwh is None else "most PV over demand"
        why = "least demand, and no PV is given" if pv_kwh is None else most
        notes.add("check", f"{said}. It has the {why}. Give a date for another")
    elif len(days) > 1:
        notes.add("read", said)
    return chosen


def with_date_kept(feeder: Feeder, notes: Notes) -> Feeder:
    """So that results, and the feeder when it is saved, still say which day it was."""
    return feeder.model_copy(update={"profile_date": notes.days.chosen}) if notes.days else feeder


def with_date_checked(report: ImportReport, asked: str | None) -> ImportReport:
    """Says so if a date was asked for, and no reader had days to choose from."""
    notes = Notes()
    if asked and not report.days:
        notes.add("check", f"The date {asked} was not used, as no profile has days to choose from")
    return report.joined(notes.report())
