"""Demand and available power at a time of day, from the feeder's profiles."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.arrays import Complexes, Floats
from engine.feeder.schema import Feeder, Load, Profile, Unit
from engine.feeder.synthetic import CLEAR_SKY, RESIDENTIAL


class Moment(NamedTuple):
    """What varies over a day, in kW and kvar, before the settings' scales."""

    demand_kva: Complexes  # (loads,)
    available_kw: Floats  # (units,); infinite where only the rating counts


def clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"


def moment_of(feeder: Feeder, time: str | None) -> Moment:
    """At HH:MM, or with no time, at nominal demand and with every unit free up to its rating."""
    if time:
        return moment_at(feeder, 60 * int(time[:2]) + int(time[3:]))
    demand = np.array([_demand(load, None) for load in feeder.loads], complex)
    return Moment(demand, np.full(len(feeder.units), np.inf))


def moment_at(feeder: Feeder, minute: int) -> Moment:
    """If no load has a profile, all follow a synthetic one. So does any unit that has none."""
    now = {p.name: _Sample(p, minute) for p in feeder.profiles}
    shaped = any(load.profile for load in feeder.loads)
    usual, sun = None if shaped else _Sample(RESIDENTIAL, minute), _Sample(CLEAR_SKY, minute)
    demand = [_demand(load, now[load.profile] if load.profile else usual) for load in feeder.loads]
    available = [_available(u, now[u.profile] if u.profile else sun) for u in feeder.units]
    return Moment(np.array(demand, complex), np.array(available, float))


def profile_notes(feeder: Feeder) -> Iterator[str]:
    """Where the day's demand and sun come from."""
    loads, units = ([bool(d.profile) for d in devices] for devices in (feeder.loads, feeder.units))
    if feeder.profile_date:
        yield f"The profiles are those of {feeder.profile_date}."
    if any(loads):
        steady = f", and {loads.count(False)} that have none stay at their nominal power"
        yield f"{sum(loads)} loads follow their own profiles{steady * (not all(loads))}."
    elif loads:
        yield "Demand is synthetic: a made-up residential day that peaks at each load's power."
    if any(units):
        yield f"{sum(units)} units follow their own profiles."
    if not all(units):
        whose = f"for the other {units.count(False)} " * any(units)
        yield f"Available PV {whose}is synthetic: a made-up clear sky from 06:00 to 18:00."


class _Sample:
    """As OpenDSS does: the nearest value of a profile in steps, and a line between listed times."""

    def __init__(self, profile: Profile, minute: int) -> None:
        self.actual = profile.actual
        self.p = self._value(profile, profile.p, minute)
        self.q = self._value(profile, profile.q, minute) if profile.q else None

    @staticmethod
    def _value(profile: Profile, values: tuple[float, ...], minute: int) -> float:
        if profile.step_min:
            return values[(round(minute / profile.step_min) - 1) % len(values)]
        times = profile.at_min or ()
        if times[0] > 0:  # it comes round again after its last time
            times, values = (0, *times), (values[-1], *values)
        return float(np.interp(minute % times[-1] if times[-1] > 0 else 0, times, values))


def _demand(load: Load, now: _Sample | None) -> complex:
    if now is None:
        return complex(load.p_kw, load.q_kvar)
    if not now.actual:
        return complex(load.p_kw * now.p, load.q_kvar * (now.p if now.q is None else now.q))
    at_own_power_factor = now.p * load.q_kvar / load.p_kw if load.p_kw else 0
    return complex(now.p, at_own_power_factor if now.q is None else now.q)


def _available(unit: Unit, now: _Sample) -> float:
    peak_kw = unit.rating_kva if unit.peak_kw is None else unit.peak_kw
    return max(0, now.p * (1 if now.actual else peak_kw))
