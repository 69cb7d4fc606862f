"""Cuts a meter's readings into days at one step, in local time and in kW or as multipliers."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints
from engine.errors import InputError, listed
from engine.feeder.moments import clock as hhmm
from engine.importers.cells.grid import quoted
from engine.importers.profiles.layouts import Meter
from engine.importers.profiles.readings import checked, is_running_total, rates
from engine.importers.profiles.stamps import Clock
from engine.importers.profiles.table import add_faults
from engine.importers.profiles.times import DAY
from engine.importers.report import Notes

SHORT_GAP_MIN = 120
_MOST_FILLED = 0.25  # of a day. With more, a meter that changed its step would be misread
_CLOCKS_CHANGE_BY_MIN = 4 * 60


@dataclass(frozen=True, eq=False)
class Series:
    """A meter's days, counted from 1970. `values` and `filled` are (days, times)."""

    meter: Meter
    clock: Clock
    days: Ints
    at_min: Ints
    values: Floats
    filled: Bools
    whole: Bools
    """The days that have no gap, or only short ones."""
    closing: Floats
    """The reading at each day's 24:00, or NaN."""

    @property
    def whole_days(self) -> list[str]:
        return self.clock.names(self.days[self.whole])

    def on(self, day: int) -> tuple[Ints, Floats]:
        """From 00:00 to 24:00. With no reading at its ends, the day closes on itself."""
        k = int(np.searchsorted(self.days, day))
        times = np.union1d(self.at_min, [0, DAY])
        values = np.interp(times, self.at_min, self.values[k], period=DAY)
        values[-1] = values[-1] if np.isnan(self.closing[k]) else self.closing[k]
        return times, values

    def gaps(self, day: int) -> str:
        filled = np.flatnonzero(self.filled[np.searchsorted(self.days, day)])
        runs = np.split(self.at_min[filled], np.flatnonzero(np.diff(filled) > 1) + 1)
        return listed([" to ".join(map(hhmm, np.unique(r[[0, -1]]))) for r in runs if len(r)])


def read_series(meters: list[Meter], clock: Clock, notes: Notes) -> list[Series]:
    """Those of one file. A meter with a fault is left out."""
    steps = {meter: _step(meter.minutes) for meter in meters}
    causes = {meter: _unusable(step) for meter, step in steps.items()}
    if meters and all(causes.values()):
        raise InputError(f"{meters[0].grid.label}: has {causes[meters[0]]}")
    timed = {}
    for meter, step in steps.items():
        if causes[meter]:
            notes.add("check", f"Not used, as each has {causes[meter]}", quoted(meter.heading))
            continue
        notes.add("read", f"{DAY // step:,} times a day, {step} minutes apart", meter.grid.label)
        timed[checked(replace(meter, minutes=_midnights(meter.minutes, step)), notes)] = step
    ends = bool(timed) and _ends_intervals(timed, clock, notes)
    found = (_series(meter, step, ends, clock, notes) for meter, step in timed.items())
    return [series for series in found if series]


def _step(minutes: Ints) -> int:
    """The commonest time between readings, or 0 if there is only one."""
    apart = np.diff(np.sort(minutes))
    steps, counts = np.unique(apart[apart > 0], return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else 0


def _unusable(step: int) -> str:
    if not step:
        return "only one time, and a whole day is needed"
    if step >= DAY:
        return "at most one reading a day; if times run across, head them like 00:30"
    return f"a step of {step} minutes, which does not divide 24 hours" * bool(DAY % step)


def _midnights(minutes: Ints, step: int) -> Ints:
    """24:00 may be written as 23:59, or as a 00:00 that follows the last time of its date."""
    if np.median(np.diff(minutes)) < 0:  # the latest come first
        return _midnights(minutes[::-1], step)[::-1]
    of_day = minutes % DAY
    if step > 1 and not (of_day == DAY - 1 - step).any():
        minutes = minutes + (of_day == DAY - 1)
    follows_last = np.diff(minutes, prepend=minutes[0]) == -of_day.max()
    return np.where(follows_last & (of_day == 0) & (len(minutes) > 2), minutes + DAY, minutes)


def _ends_intervals(steps: dict[Meter, int], clock: Clock, notes: Notes) -> bool:
    """Energy from a step after midnight until midnight is stamped at the end of each interval."""
    late = 0
    for meter, step in steps.items():
        span = np.array([meter.minutes.min(), meter.minutes.max()])
        late += any(tuple(own % DAY) == (step, 0) for own in (span, clock.local(span)))
    label, is_late = meter.grid.label, 2 * late > len(steps)
    of_intervals = clock.across or any(meter.measure.per_interval for meter in steps)
    if clock.ends or (is_late and of_intervals):
        text = "Each time ends an interval, so its values count from a step earlier"
        notes.add("read" if clock.ends else "check", text, label)
        return True
    if is_late or of_intervals:
        text = 'Each value counts from its own time. If that ends an interval, head the times "end"'
        notes.add("check" if is_late else "read", text, label)
    return False


def _series(meter: Meter, step: int, ends: bool, clock: Clock, notes: Notes) -> Series | None:
    read = ~np.isnan(meter.values)
    if not read.any():
        if not meter.grid.faults and meter.target and meter.target.for_all:
            meter.grid.fault("is empty in every row", column=meter.heading)
        notes.add("check", "Empty in every row, so not used", quoted(meter.heading))
        return None
    minutes, values, rows = meter.minutes[read], meter.values[read], meter.rows[read]
    phase = np.bincount(minutes % step).argmax()
    if (off := np.flatnonzero(minutes % step != phase)).size:
        cause = "the time {} is off the step of {} minutes"
        add_faults(meter.grid, rows[off], lambda k: cause.format(hhmm(minutes[off[k]] % DAY), step))
        return None
    in_order = values[np.argsort(minutes, kind="stable")]
    is_total = not clock.across and is_running_total(meter, in_order, step, notes)
    minutes = clock.local(minutes - step * (ends and not is_total))
    minutes, values = _distinct(meter, minutes, values, rows, step, notes)
    if is_total:
        minutes, values = rates(minutes, values, step)
    if not len(minutes):
        return None
    values = values * (60 / step if meter.measure.per_interval else 1) / meter.measure.divisor
    if clock.is_dated and not ends and np.ptp(minutes) <= DAY < minutes[0] % DAY + np.ptp(minutes):
        notes.add("check", "24 hours that span two dates are taken as one day", meter.grid.label)
    return _in_days(meter, clock, *_on_one_date(minutes, values), step, is_total)


def _distinct(
    meter: Meter, minutes: Ints, values: Floats, rows: Ints, step: int, notes: Notes
) -> tuple[Ints, Floats]:
    """In order of time, with the mean where the clocks go back and an hour comes twice."""
    order = np.argsort(minutes, kind="stable")
    minutes, values, rows = minutes[order], values[order], rows[order]
    again = np.flatnonzero(np.diff(minutes) == 0) + 1
    if not again.size:
        return minutes, values
    # Counted from 23:00, at which some clocks repeat their hour.
    night, since = np.divmod(minutes[again] + 60, DAY)
    _, which, counts = np.unique(night, return_inverse=True, return_counts=True)
    is_hour = (counts[which] == max(1, 60 // step)) & (since < _CLOCKS_CHANGE_BY_MIN + 60)
    years = 1 + np.ptp(minutes) // (365 * DAY)
    is_hour &= len(np.unique(night[is_hour])) <= years  # on more nights, it is something else
    clash = again[~is_hour & (values[again] != values[again - 1])]

    def cause(k: int) -> str:
        return f"the time {hhmm(minutes[clash[k]] % DAY)} is also in row {rows[clash[k] - 1]}"

    grid = meter.grid
    if 3 * len(clash) > len(minutes):
        raise InputError(
            f"{grid.label}: most times are in several rows, as if for several customers or days; "
            'add a column "customer" or "date" that tells them apart'
        )
    add_faults(grid, rows[clash], cause)
    if is_hour.any():
        text = "Where the clocks go back, the hour that comes twice is averaged"
        notes.add("repaired", text, grid.label)
    if not is_hour.all():
        are_many = 3 * len(again) > len(minutes)  # as if for several phases or meters
        notes.add("check" if are_many else "repaired", "Repeated readings count once", grid.label)
    means = pd.Series(values).groupby(minutes).mean()
    return means.index.to_numpy(), means.to_numpy()


def _on_one_date(minutes: Ints, values: Floats) -> tuple[Ints, Floats]:
    """Readings of 24 hours or less are one day, wherever they start."""
    midnight = int(np.median(minutes)) // DAY * DAY
    if np.ptp(minutes) > DAY or minutes[0] == midnight:
        return minutes, values
    if minutes[-1] == midnight + DAY and minutes[0] > midnight:  # 24:00 stands for 00:00 too
        return np.r_[midnight, minutes], np.r_[values[-1], values]
    of_day, last = np.unique(minutes[::-1] % DAY, return_index=True)
    return midnight + of_day, values[::-1][last]


def _in_days(
    meter: Meter, clock: Clock, minutes: Ints, values: Floats, step: int, holds: bool
) -> Series:
    """Gaps are filled on a straight line, or if a value `holds`, with the one before them."""
    at_min = np.arange(np.bincount(minutes % step).argmax(), DAY, step)
    days, counts = np.unique(minutes // DAY, return_counts=True)
    days = days[(counts > _MOST_FILLED * len(at_min)) | (days == days[counts.argmax()])]
    times = DAY * days[:, None] + at_min
    # Beyond the readings, a gap ends where the days end.
    start, stop = min(times.min(), minutes[0]) - step, max(times.max(), minutes[-1]) + step
    edges = np.r_[start, minutes, stop]
    after = np.searchsorted(edges, times)
    filled = edges[after] != times
    is_long = filled & (edges[after] - edges[after - 1] - step > max(step, SHORT_GAP_MIN))
    whole = ~is_long.any(axis=1) & (filled.sum(axis=1) <= _MOST_FILLED * len(at_min))
    before = (np.searchsorted(minutes, times, "right") - 1).clip(0)
    period = DAY if np.ptp(minutes) < DAY else None
    found = values[before] if holds else np.interp(times, minutes, values, period=period)
    closing = pd.Series(values, minutes).reindex(DAY * (days + 1)).to_numpy()
    return Series(meter, clock, days, at_min, found, filled, whole, closing)
