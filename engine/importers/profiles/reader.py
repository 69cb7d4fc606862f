"""Gives a feeder's customers the profiles of a file. `docs/profiles.md` is the manual."""

import numpy as np

from engine.errors import refuse, validating
from engine.feeder.edits import free_name
from engine.feeder.schema import Feeder, Load, Profile
from engine.feeder.synthetic import CLEAR_SKY, RESIDENTIAL
from engine.importers.cells.grid import quoted
from engine.importers.profiles.columns import Device, Directory, Kind, label
from engine.importers.profiles.table import find_table
from engine.importers.profiles.timeline import Timeline, read_timeline
from engine.importers.profiles.times import DAY, clock
from engine.importers.profiles.values import MOST_TIMES_NOMINAL, Series, read_series
from engine.importers.report import ImportReport, Notes

_Given = dict[tuple[Kind, int], Profile]
_TEMPLATE_STEP = 30


def with_profiles(feeder: Feeder, name: str, content: bytes) -> tuple[Feeder, ImportReport]:
    """`content` is a CSV file or a workbook. Customers that it leaves out keep what they had."""
    notes, directory = Notes(), Directory(feeder)
    table = find_table(name, content, directory.knows, notes)
    timeline = read_timeline(table, notes)
    columns = read_series(table, directory, notes)
    refuse(table.grid.faults)
    assert timeline

    given: _Given = {}
    for series in sorted(columns, key=lambda series: not series.column.for_all):
        profiles = _profiles(series, timeline)
        _report(series, profiles, directory.devices[series.column.kind], notes)
        given |= profiles
    for kind, devices in directory.devices.items():
        others = (label(device) for k, device in enumerate(devices) if (kind, k) not in given)
        notes.add_each("check", f"{kind.title()} with no column keep what they had", others)
    return _attached(feeder, directory, given), notes.report()


def profile_template(feeder: Feeder) -> bytes:
    """The synthetic day, to be typed over. A feeder with no units gets no column for them."""
    shapes = {"demand": RESIDENTIAL} | ({"pv": CLEAR_SKY} if feeder.units else {})
    rows = [["time", *shapes]]
    for minute in range(0, DAY, _TEMPLATE_STEP):
        values = (shape.p[minute * len(shape.p) // DAY - 1] for shape in shapes.values())
        rows.append([clock(minute), *(f"{round(value, 3):g}" for value in values)])
    return "".join(",".join(row) + "\n" for row in rows).encode()


def _profiles(series: Series, timeline: Timeline) -> _Given:
    """Customers with as many rows share a profile."""
    minutes, measure, column = list(timeline.rows), series.measure, series.column
    values = [series.values[row] for row in timeline.rows.values()]
    midnight = float(np.interp(0, minutes, values, period=DAY))
    points = {0: midnight, DAY: midnight} | dict(zip(minutes, values, strict=True))
    at_min = tuple(sorted(points))
    per_hour = 60 / timeline.step if measure.per_interval else 1

    def shared_by(rows: int) -> Profile:
        p = tuple(points[minute] * per_hour / rows for minute in at_min)
        name = series.heading if rows == 1 else f"{series.heading} / {rows}"
        with validating():
            return Profile(name=name, at_min=at_min, p=p, actual=measure.actual)

    shares = {k: len(c) if measure.actual else 1 for c in column.customers for k in c}
    profiles = {rows: shared_by(rows) for rows in set(shares.values())}
    return {(column.kind, k): profiles[rows] for k, rows in shares.items()}


def _report(series: Series, given: _Given, devices: tuple[Device, ...], notes: Notes) -> None:
    column, actual, heading = series.column, series.measure.actual, quoted(series.heading)
    if not given:
        notes.add("dropped", f"The feeder has no {column.kind}, so these were not used", heading)
        return
    whom = "each customer among all" if actual else "all"
    text = f"As {series.measure.text}, for {whom if column.for_all else 'particular'} {column.kind}"
    notes.add("read", text, heading)
    if actual and any(len(customer) > 1 for customer in column.customers):
        notes.add("approximated", "Shared equally between a customer's or a bus's rows", heading)
    most = MOST_TIMES_NOMINAL[column.kind]
    peaks = ((max(profile.p), _nominal_kw(devices[k])) for (_, k), profile in given.items())
    if actual and any(peak > most * nominal > 0 for peak, nominal in peaks):
        text = f"Over {most:g} times nominal power, which may be the wrong unit"
        notes.add("check", text, heading)


def _nominal_kw(device: Device) -> float:
    return abs(device.p_kw) if isinstance(device, Load) else device.peak_kw or device.rating_kva


def _attached(feeder: Feeder, directory: Directory, given: _Given) -> Feeder:
    tables = {kind: list(devices) for kind, devices in directory.devices.items()}
    kept = {
        d.profile for kind in tables for k, d in enumerate(tables[kind]) if (kind, k) not in given
    }
    profiles = {profile.name: profile for profile in feeder.profiles if profile.name in kept}
    names: dict[Profile, str] = {}
    for (kind, k), profile in given.items():
        if profile not in names:
            name = names[profile] = free_name(profile.name, profiles)
            profiles[name] = profile.model_copy(update={"name": name})
        tables[kind][k] = tables[kind][k].model_copy(update={"profile": names[profile]})
    changes = {"loads": tables["loads"], "units": tables["units"], "profiles": profiles.values()}
    return feeder.model_copy(update={field: tuple(rows) for field, rows in changes.items()})
