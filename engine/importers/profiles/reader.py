"""Gives a feeder's customers one day of the profiles in some files, and reports how."""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce

import numpy as np

from engine.errors import InputError, refuse, validating
from engine.feeder.edits import free_name
from engine.feeder.schema import Feeder, Load, Profile
from engine.importers.archive import File
from engine.importers.cells.grid import quoted
from engine.importers.days import with_date_kept
from engine.importers.options import ProfileOptions, time_zone_of
from engine.importers.profiles.assignment import Given, Share, assign, refuse_strangers
from engine.importers.profiles.calendar import choose_days
from engine.importers.profiles.directory import Device, Directory, label
from engine.importers.profiles.layouts import read_meters
from engine.importers.profiles.measures import MOST_TIMES_NOMINAL, is_net
from engine.importers.profiles.nem12 import read_nem12
from engine.importers.profiles.stamps import read_stamps
from engine.importers.profiles.table import find_table
from engine.importers.profiles.timeline import Series, read_series
from engine.importers.report import ImportReport, Notes

_NIGHT_MIN, _MOST_PV_AT_NIGHT = (22 * 60, 3 * 60), 0.25  # of its peak


def read_profiles(
    feeder: Feeder, files: Sequence[File], options: ProfileOptions
) -> tuple[Feeder, ImportReport]:
    """Customers that the files leave out keep what they had."""
    notes, directory = Notes(), Directory(feeder)
    series = [own for file in files for own in _read_file(*file, directory, options, notes)]
    given = assign(series, directory, options, notes)

    sizes: dict[Series, float] = defaultdict(float)
    nominal_kw: dict[Share, list[float]] = defaultdict(list)
    for (kind, k), share in given.items():
        nominal_kw[share].append(own_kw := _nominal_kw(directory.devices[kind][k]))
        for own in share.channels:
            sizes[own] += 1 / share.between if own.meter.measure.actual else own_kw
    days = choose_days(sizes, options.date, notes)
    profiles = {share: _profile(share, days[share.channels[0].meter.grid]) for share in nominal_kw}
    for share, profile in profiles.items():
        for own in share.channels:
            _report_reading(own, days[own.meter.grid], notes)
        _report_doubts(share, profile, nominal_kw[share], notes)
    for kind, devices in directory.devices.items():
        others = (label(device) for k, device in enumerate(devices) if (kind, k) not in given)
        notes.add_each("check", f"{kind.title()} with no column keep what they had", others)
    feeder = _attached(feeder, directory, given, profiles)
    if (own_day := feeder.profile_date) and notes.days and own_day[-5:] != notes.days.chosen[-5:]:
        notes.add("check", f"The profiles that the feeder keeps are of another day, {own_day}")
    return with_date_kept(feeder, notes), notes.report()


def _read_file(
    name: str, content: bytes, directory: Directory, options: ProfileOptions, notes: Notes
) -> list[Series]:
    table = read_nem12(name, content, notes) or find_table(name, content, directory.knows, notes)
    minutes, clock = read_stamps(table, time_zone_of(options.time_zone), notes)
    meters = read_meters(table, minutes, directory, notes)
    series = read_series(meters, clock, notes)
    refuse(dict.fromkeys(table.grid.faults))  # a fault in the times is found for each column
    if not options.deal_meters:
        refuse_strangers(meters, table.roles.in_rows, directory)
    if not series:
        raise InputError(f"{table.grid.label}: has no values of demand or PV")
    return series


def _nominal_kw(device: Device) -> float:
    return abs(device.p_kw) if isinstance(device, Load) else device.peak_kw or device.rating_kva


def _profile(share: Share, day: int) -> Profile:
    channels, meter = [own.on(day) for own in share.channels], share.channels[0].meter
    at_min = reduce(np.union1d, (times for times, _ in channels))
    p = np.sum([np.interp(at_min, *channel) for channel in channels], axis=0) / share.between
    name = meter.heading if len(channels) == 1 else meter.name
    with validating():
        return Profile(
            name=name if share.between == 1 else f"{name} / {share.between}",
            at_min=at_min.tolist(),
            p=p.tolist(),
            actual=meter.measure.actual,
        )


def _report_reading(series: Series, day: int, notes: Notes) -> None:
    meter, heading = series.meter, quoted(series.meter.heading)
    for_all = "each customer among all" if meter.measure.actual else "all"
    whom = for_all if meter.target and meter.target.for_all else "particular"
    notes.add("read", f"As {meter.measure.text}, for {whom} {meter.kind}", heading)
    if gaps := series.gaps(day):
        text = "Short gaps, as where the clocks go forward, were filled from the values beside them"
        notes.add("check", text, f"{heading} at {gaps}")
    if meter.kind == "units" and is_net(meter.heading):
        text = "Export is taken as available PV, though it leaves out what the customer used itself"
        notes.add("check", text, heading)


def _report_doubts(share: Share, profile: Profile, nominal_kw: list[float], notes: Notes) -> None:
    meter, p, times = share.channels[0].meter, np.array(profile.p), np.array(profile.at_min)
    heading, most = quoted(meter.heading), MOST_TIMES_NOMINAL[meter.kind]
    if share.between > 1:
        notes.add("approximated", "Shared equally between a customer's or a bus's rows", heading)
    if any(np.abs(p).max() > most * (kw if profile.actual else 1) > 0 for kw in nominal_kw):
        notes.add(
            "check", f"Over {most:g} times nominal power, which may be the wrong unit", heading
        )
    if p.min() < 0:
        notes.add("check", "Negative demand is taken as export", heading)
    at_night = p[(times >= _NIGHT_MIN[0]) | (times <= _NIGHT_MIN[1])]
    if meter.kind == "units" and at_night.max() > _MOST_PV_AT_NIGHT * p.max():
        notes.add("check", "There is PV at night, so the times may not be local", heading)


def _attached(
    feeder: Feeder, directory: Directory, given: Given, new: dict[Share, Profile]
) -> Feeder:
    tables = {kind: list(devices) for kind, devices in directory.devices.items()}
    kept = {
        d.profile for kind in tables for k, d in enumerate(tables[kind]) if (kind, k) not in given
    }
    profiles = {profile.name: profile for profile in feeder.profiles if profile.name in kept}
    names: dict[Share, str] = {}
    for share, profile in new.items():
        name = names[share] = free_name(profile.name, profiles)
        profiles[name] = profile.model_copy(update={"name": name})
    for (kind, k), share in given.items():
        tables[kind][k] = tables[kind][k].model_copy(update={"profile": names[share]})
    changes = {"loads": tables["loads"], "units": tables["units"], "profiles": profiles.values()}
    dated = {"profile_date": feeder.profile_date if kept - {None} else None}
    return feeder.model_copy(update={field: tuple(rows) for field, rows in changes.items()} | dated)
