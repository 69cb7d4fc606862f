"""Which meters each load and unit gets: by name, dealt out, or the one for all."""

import re
from collections import Counter, defaultdict
from itertools import cycle
from typing import NamedTuple

from engine.errors import listed, refuse
from engine.importers.cells.grid import Grid, quoted
from engine.importers.days import is_same_day
from engine.importers.options import OptionNeededError, ProfileOptions
from engine.importers.profiles.directory import Directory, Rows, Target, label, rows_of
from engine.importers.profiles.layouts import Meter
from engine.importers.profiles.measures import KIND_WORDS, Kind
from engine.importers.profiles.timeline import Series
from engine.importers.report import Notes

Channels = tuple[Series, ...]
"""Those of one meter that add up, such as its general and its controlled load."""


class Share(NamedTuple):
    """A load or a unit gets the sum of `channels`, divided by `between`."""

    channels: Channels
    between: int


Given = dict[tuple[Kind, int], Share]


def refuse_strangers(meters: list[Meter], in_rows: bool, directory: Directory) -> None:
    """One line for all the names that the feeder lacks.

    A heading may be misspelt, but rows often hold more meters than one feeder has.
    """
    unknown = list(dict.fromkeys(meter.name for meter in meters if not meter.target))
    some_fit = any(meter.target and not directory.is_only_a_bus(meter.name) for meter in meters)
    if not unknown or (in_rows and some_fit):
        return
    names = listed(list(map(quoted, unknown)))
    cause = f"the meters {names} are not named like the feeder's customers; rename them"
    if len(unknown) == 1:
        hint = f" (is {quoted(near)} meant?)" if (near := directory.nearest(unknown[0])) else ""
        cause = f"{names} is not a load, a unit or a bus with loads{hint}; rename it"
    offer = "or have the meters dealt out to the customers"
    raise OptionNeededError("deal_meters", f"in {meters[0].grid.label}, {cause}, {offer}")


def assign(
    series: list[Series], directory: Directory, options: ProfileOptions, notes: Notes
) -> Given:
    meters: dict[tuple[Grid, str, Kind], Channels] = defaultdict(tuple)
    for own in series:
        meters[own.meter.grid, own.meter.name, own.meter.kind] += (own,)
    named: dict[Channels, Target] = {}
    for channels in meters.values():
        name, target = channels[0].meter.name, channels[0].meter.target
        is_bus = directory.is_only_a_bus(name)  # numbered meters meet numbered buses by chance
        if target and not (is_bus and options.deal_meters):
            named[channels] = target
            notes.add_each("read", "Taken as the names of buses", [name] * is_bus)
    refuse(_conflicts(named, directory))

    given: Given = {}
    for channels, target in named.items():
        for rows in () if target.for_all else target.customers:
            given |= _shares(channels, target.kind, rows)
    strangers = [channels for channels in meters.values() if channels not in named]
    if options.deal_meters:
        strangers = _without_replaced_pv(strangers, named, notes)
        given |= _dealt(_on_one_day(strangers, options.date, notes), given, directory, notes)
    else:
        text = "Meters that are not named like any customer are not used, unless they are dealt out"
        notes.add_each("check", text, (channels[0].meter.name for channels in strangers))
    for channels, target in named.items():
        for rows in target.customers if target.for_all else ():
            shares = _shares(channels, target.kind, rows)
            given |= {row: shares[row] for row in shares if row not in given}
        if (
            target.for_all
            and target.customers
            and not any(share.channels == channels for share in given.values())
        ):
            text = "Not used, as every customer has a meter of its own"
            notes.add("check", text, quoted(channels[0].meter.heading))
        if not target.customers:
            whose = "The feeder has" if target.for_all else "Their customers have"
            text = f"{whose} no {target.kind}, so these were not used"
            notes.add("dropped", text, quoted(channels[0].meter.heading))
    return given


def _without_replaced_pv(
    strangers: list[Channels], named: dict[Channels, Target], notes: Notes
) -> list[Channels]:
    """Whoever gives a solar file beside meter data wants its PV, and not the meters'."""
    solar = {own[0].meter.grid for own, t in named.items() if t.for_all and t.kind == "units"}
    kept = []
    for channels in strangers:
        meter = channels[0].meter
        if meter.kind == "units" and solar - {meter.grid}:
            text = "PV in these is not dealt out, as another file gives it for all units"
            notes.add("check", text, meter.grid.label)
        else:
            kept.append(channels)
    return kept


def _shares(channels: Channels, kind: Kind, rows: Rows) -> Given:
    share = Share(channels, len(rows) if channels[0].meter.measure.actual else 1)
    return {(kind, k): share for k in rows}


def _conflicts(named: dict[Channels, Target], directory: Directory) -> list[str]:
    claims: dict[tuple[Kind, int | None], Meter] = {}
    faults = []
    for channels, target in named.items():
        meter = channels[0].meter
        for k in [None] if target.for_all else [k for rows in target.customers for k in rows]:
            if (first := claims.setdefault((target.kind, k), meter)) is not meter:
                other = quoted(first.heading) + f" of {first.grid.label}" * (
                    first.grid != meter.grid
                )
                who = (
                    f"all {target.kind}" if k is None else label(directory.devices[target.kind][k])
                )
                both = f"{other} and {quoted(meter.heading)} are both for {who}"
                faults.append(f"{meter.grid.label}: {both}; keep one")
                break
    return faults[:1]


def _on_one_day(meters: list[Channels], asked: str | None, notes: Notes) -> list[Channels]:
    """The meters that have the day which most in their file have."""
    days = {own: set.intersection(*(set(one.whole_days) for one in own)) for own in meters}
    counts: dict[Grid, Counter[str]] = defaultdict(Counter)
    for channels, own in days.items():
        counts[channels[0].meter.grid].update(day for day in own if is_same_day(day, asked))
    best = {grid: max(sorted(own), key=own.__getitem__) for grid, own in counts.items() if own}
    lacking = [
        own for own in meters if (day := best.get(own[0].meter.grid)) and day not in days[own]
    ]
    text = "Meters that lack the days that the others have"
    notes.add_each("dropped", text, (own[0].meter.heading for own in lacking))
    return [own for own in meters if own not in lacking]


def _dealt(meters: list[Channels], taken: Given, directory: Directory, notes: Notes) -> Given:
    """In the order of their names to the feeder's customers, and round again if they are too few.

    A customer's PV comes from the same meter as its demand, if that has any.
    """
    meters = sorted(
        meters, key=lambda own: re.sub(r"\d+", lambda n: n[0].zfill(20), own[0].meter.name)
    )
    given: Given = {}
    dealt: dict[str, Meter] = {}
    for kind in KIND_WORDS:
        of_kind = [own for own in meters if own[0].meter.kind == kind]
        by_name, in_turn = {own[0].meter.name: own for own in of_kind}, cycle(of_kind)
        for customer in directory.customers if of_kind else ():
            rows = rows_of(customer, kind)
            if rows and not any((kind, k) in taken for k in rows):
                same = by_name.get(dealt[customer.name].name) if customer.name in dealt else None
                channels = same or next(in_turn)
                dealt[customer.name] = meter = channels[0].meter
                given |= _shares(channels, kind, rows)
                notes.add("check", "Meters were dealt out", f"{meter.name} to {customer.name}")
    used = {share.channels[0].meter.name for share in given.values()}
    spare = (own[0].meter.name for own in meters if own[0].meter.name not in used)
    notes.add_each("dropped", "Meters that were left over", spare)
    return given
