"""Takes one day's profiles from values over time that come with a feeder's own files."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError
from engine.feeder.schema import Load, Profile, Unit
from engine.importers.cells.grid import Cell, as_text
from engine.importers.days import choose_day, days_of_year
from engine.importers.profiles.times import DAY, EPOCH, ORDERS, is_time, read_time
from engine.importers.report import Notes

Days = dict[str, dict[float, int]]
"""For each day, the position of the value at each minute. Times with no date are under ""."""


class Shape(NamedTuple):
    days: Days
    p: Floats
    q: Floats | None = None
    actual: bool = False

    def on(self, day: str) -> dict[float, int]:
        return self.days.get(day) or self.days.get("", {})


@lru_cache(maxsize=1)  # a feeder's files nearly always have the same times
def stamped_days(cells: tuple[Cell, ...]) -> Days | None:
    """None unless all are local times, alone or with a date that can be read in only one way."""
    if not cells or not all(map(is_time, cells)):
        return None
    stamps = [read_time(cell, "days") for cell in cells]
    orders = zip(*(stamp.date or (0,) * len(ORDERS) for stamp in stamps), strict=True)
    readings = list(dict.fromkeys(dates for dates in orders if None not in dates))
    is_dotted = as_text(cells[0])[2:3] == "."  # which nobody writes with the month first
    if len(readings[: 1 if is_dotted else None]) != 1:
        return None
    days: Days = defaultdict(dict)
    for position, (stamp, date) in enumerate(zip(stamps, readings[0], strict=True)):
        times = days[str(EPOCH + dt.timedelta(date)) if date else ""]
        # With a date, a time that comes twice is the clocks going back.
        if stamp.ahead_of_utc_min == 0 or (not date and stamp.minute in times):
            return None
        times[stamp.minute] = position
    most = max(map(len, days.values()))
    return {day: times for day, times in days.items() if 2 * len(times) > most}


def stepped_days(count: int, step_min: float) -> Days | None:
    """For values from one step after midnight on 1 January. None if they last under two days."""
    names = days_of_year(int(min(count * step_min / DAY, 1000)))
    days: Days = {name: {} for name in names}
    for k in range(count):
        day, minute = divmod(k * step_min, DAY)
        if day < len(names):
            days[names[int(day)]][minute] = k - 1
    return days if len(days) > 1 and all(days.values()) else None


def one_day(
    shapes: dict[str, Shape], devices: Sequence[Load | Unit], date: str | None, notes: Notes
) -> tuple[Profile, ...]:
    """The day is the one asked for, or is chosen by the power of the devices that follow them."""
    dated = [set(shape.days) for shape in shapes.values() if "" not in shape.days]
    days, day = sorted(set.intersection(*dated)) if dated else [], ""
    if dated and not days:
        raise InputError("the profiles have no day in common")
    if days:
        pv_kwh, demand_kwh = (
            _energy(shapes, [d for d in devices if isinstance(d, kind)], days)
            for kind in (Unit, Load)
        )
        day = days[choose_day(days, pv_kwh, demand_kwh, date, notes)]
    return tuple(_profile(name, shape, day) for name, shape in shapes.items())


@np.errstate(all="ignore")
def _energy(shapes: dict[str, Shape], devices: list[Load | Unit], days: list[str]) -> Floats | None:
    """In kWh on each day, or None if no device follows a shape."""
    kw: dict[str, float] = defaultdict(float)
    for device in devices:
        if device.profile in shapes:
            own = device.p_kw if isinstance(device, Load) else device.peak_kw or device.rating_kva
            kw[device.profile] += 1 if shapes[device.profile].actual else own
    means = [[shapes[n].p[list(shapes[n].on(day).values())].mean() for n in kw] for day in days]
    return 24 * np.array(means) @ np.array(list(kw.values())) if kw else None


def _profile(name: str, shape: Shape, day: str) -> Profile:
    """The day comes round again, so both of its midnights get a value."""
    minutes, positions = (list(part) for part in zip(*sorted(shape.on(day).items()), strict=True))
    at_min = sorted({0.0, *minutes, float(DAY)})
    p, q = (
        None if v is None else tuple(np.interp(at_min, minutes, v[positions], period=DAY))
        for v in (shape.p, shape.q)
    )
    return Profile(name=name, at_min=tuple(at_min), p=p or (), q=q, actual=shape.actual)
