"""The day to take from each file. Files of different years are matched by month and day."""

from collections import defaultdict
from collections.abc import Mapping
from functools import reduce

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError
from engine.importers.cells.grid import Grid
from engine.importers.days import choose_day, is_same_day
from engine.importers.profiles.measures import Kind
from engine.importers.profiles.timeline import SHORT_GAP_MIN, Series
from engine.importers.report import Notes

_Days = dict[str, int]
"""A file's whole days: each one's name, and its count from 1970."""


def choose_days(sizes: Mapping[Series, float], asked: str | None, notes: Notes) -> dict[Grid, int]:
    """`sizes` are what each series is multiplied by to give the feeder's kW from it."""
    files: dict[Grid, list[Series]] = defaultdict(list)
    for series in sorted(sizes, key=lambda own: own.meter.kind):
        files[series.meter.grid].append(series)
    whole = {grid: _whole_days(own, asked) for grid, own in files.items()}
    chosen = {grid: min(days.values()) for grid, days in whole.items()}
    dated = {grid: days for grid, days in whole.items() if files[grid][0].clock.is_dated}
    if not dated:
        return chosen

    # A file of one day gives way, if the others do not have that day.
    longer = {grid: days for grid, days in dated.items() if len(days) > 1}
    shared = _shared(dated, asked)
    if not any(is_same_day(day, asked) for day in shared) and len(dated) > 1:
        shared = _shared(longer or dict([_leading(dated, asked)]), asked)
    if not shared:
        spans = (f"{grid.label} covers {min(days)} to {max(days)}" for grid, days in dated.items())
        raise InputError(f"the files have no day of the year in common: {', and '.join(spans)}")
    options = [chosen | days for days in shared.values()]
    pv_kwh, demand_kwh = (_energy_kwh(sizes, kind, options) for kind in ("units", "loads"))
    k = choose_day(list(shared), pv_kwh, demand_kwh, asked, notes)
    for grid, days in dated.items():
        name = next(name for name, day in days.items() if day == options[k][grid])
        if not is_same_day(name, list(shared)[k]):
            notes.add("check", f"This does not have that day, so its {name} is taken", grid.label)
    return options[k]


def _whole_days(series: list[Series], asked: str | None) -> _Days:
    """Refuses a file that has none, or that has a long gap on the day that is asked for."""
    clock, grid = series[0].clock, series[0].meter.grid
    days = reduce(np.intersect1d, (own.days[own.whole] for own in series))
    found = dict(zip(clock.names(days), days.tolist(), strict=True))
    if any(is_same_day(name, asked) for name in found):
        return found
    for own in series:
        broken = own.days[~own.whole]
        for name, day in zip(clock.names(broken), broken, strict=True):
            if not found or is_same_day(name, asked):
                when = f" on {name}" * clock.is_dated
                raise InputError(
                    f"{grid.place(column=own.meter.heading)}: there is no value for {own.gaps(day)}"
                    f"{when}; gaps are filled only up to {SHORT_GAP_MIN // 60} hours each, and a "
                    "quarter of a day in all"
                )
    if not found:
        raise InputError(f"{grid.label}: there is no day on which all its meters have readings")
    return found


def _leading(files: dict[Grid, _Days], asked: str | None) -> tuple[Grid, _Days]:
    """The file that names the day: one that has the day asked for, with years, and demand."""

    def lacks(file: tuple[Grid, _Days]) -> tuple[bool, bool]:
        return not any(is_same_day(day, asked) for day in file[1]), len(min(file[1])) == 5

    return min(files.items(), key=lacks)


def _shared(files: dict[Grid, _Days], asked: str | None) -> dict[str, dict[Grid, int]]:
    any_year = {g: {name[-5:]: day for name, day in days.items()} for g, days in files.items()}
    return {
        name: {grid: days.get(name, any_year[grid][name[-5:]]) for grid, days in files.items()}
        for name in _leading(files, asked)[1]
        if all(name[-5:] in days for days in any_year.values())
    }


def _energy_kwh(
    sizes: Mapping[Series, float], kind: Kind, options: list[dict[Grid, int]]
) -> Floats | None:
    days = {grid: [option[grid] for option in options] for grid in options[0]}
    each = [
        24
        * size
        * series.values.mean(axis=1)[np.searchsorted(series.days, days[series.meter.grid])]
        for series, size in sizes.items()
        if series.meter.kind == kind
    ]
    return np.sum(each, axis=0) if each else None
