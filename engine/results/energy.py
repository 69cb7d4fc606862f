"""The energy that the limits of a day leave unused."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.feeder.schema import Feeder
from engine.results.customers import limited_homes
from engine.results.schema import Curtailment, Envelope, Interval

_ROUNDING_KW = 1e-3


def usable_kw(unit: Envelope) -> float:
    """What a unit could export with no limit from the network."""
    return unit.rating_kva if unit.available_kw is None else min(unit.rating_kva, unit.available_kw)


def allowed_kw(unit: Envelope) -> float:
    """Its export limit; failing that its anchor, which is a dispatch that works; or nothing."""
    if unit.passive:
        return usable_kw(unit)
    if unit.export_limit_kw is not None:
        return unit.export_limit_kw
    return max(0, unit.anchor[0]) if unit.anchor else 0


def output_kw(
    feeder: Feeder, usable: Floats, unit_limit: Floats, net_limit: Floats, demand: Floats
) -> Floats:
    """What each unit produces, within its own limit and its home's limit at the meter.

    The first two arrays and the result are (intervals, units), and the others (intervals, homes),
    for the homes that get a limit. A home that is held back holds its inverters back alike.
    """
    output = np.minimum(usable, unit_limit)
    for index, home in enumerate(limited_homes(feeder)):
        passive = [k for k in home.units if feeder.units[k].passive]
        controlled = [k for k in home.units if not feeder.units[k].passive]
        allowed = net_limit[:, index] + demand[:, index] - output[:, passive].sum(axis=1)
        wanted = output[:, controlled].sum(axis=1)
        output[:, controlled] *= (allowed / wanted.clip(min=1e-12)).clip(0, 1)[:, None]
    return output


def curtailed_kwh(usable: Floats, output: Floats, hours: Floats) -> Floats:
    """Of each unit. A limit is rounded down to a watt, which is no curtailment."""
    lost: Floats = hours @ np.where(usable - output > _ROUNDING_KW, usable - output, 0)
    return lost


def curtailment(feeder: Feeder, intervals: Sequence[Interval]) -> tuple[Curtailment, ...]:
    """For each scenario. An infeasible interval curtails everything. A failed one is left out."""
    solved = [interval for interval in intervals if interval.scenarios]
    totals = []
    for over_day in zip(*(interval.scenarios for interval in solved), strict=True):
        usable = np.array([[usable_kw(unit) for unit in s.units] for s in over_day])
        output = np.array([[allowed_kw(unit) for unit in s.units] for s in over_day])
        if over_day[0].share_at == "meter":
            demand = _demand_of_homes(feeder, solved)
            net_limit = np.zeros_like(demand)
            for row, scenario in enumerate(over_day):
                net_limit[row] = [
                    home.net_export_limit_kw for home in scenario.customers or ()
                ] or 0
            output = output_kw(feeder, usable, output, net_limit, demand)
        lost = curtailed_kwh(usable, output, _hours(solved))
        totals.append(
            Curtailment(
                method=over_day[0].method,
                vuf_limit_pct=over_day[0].vuf_limit_pct,
                robust=over_day[0].robust,
                available_kwh=(_hours(solved) @ usable).sum(),
                curtailed_kwh=lost.sum(),
                by_unit_kwh=tuple(lost),
                infeasible_intervals=sum(not scenario.feasible for scenario in over_day),
            )
        )
    return tuple(totals)


class FixedLimit(NamedTuple):
    """One export limit at every customer's meter, for the whole day."""

    kw: float
    by_unit_kw: Floats  # (intervals, units): the generation that it allows. NaN where one failed
    curtailed_kwh: Floats  # of each unit


def fixed_limit(feeder: Feeder, intervals: Sequence[Interval], limit_kw: float) -> FixedLimit:
    is_solved = [bool(interval.scenarios) for interval in intervals]
    solved = [interval for interval in intervals if interval.scenarios]
    units = [interval.scenarios[0].units for interval in solved]
    usable = np.array([[usable_kw(unit) for unit in row] for row in units])
    rating = np.array([[usable_kw(u) if u.passive else u.rating_kva for u in row] for row in units])
    # In the paper's mode no unit is passive.
    as_studied = tuple(
        unit.model_copy(update={"passive": envelope.passive})
        for unit, envelope in zip(feeder.units, units[0], strict=True)
    )
    feeder = feeder.model_copy(update={"units": as_studied})
    demand = _demand_of_homes(feeder, solved)
    net_limit = np.full(demand.shape, limit_kw)

    by_unit_kw = np.full((len(intervals), len(feeder.units)), np.nan)
    by_unit_kw[is_solved] = output_kw(feeder, rating, rating, net_limit, demand)
    output = output_kw(feeder, usable, rating, net_limit, demand)
    return FixedLimit(limit_kw, by_unit_kw, curtailed_kwh(usable, output, _hours(solved)))


def _demand_of_homes(feeder: Feeder, intervals: Sequence[Interval]) -> Floats:
    by_unit = np.array([interval.site_demand for interval in intervals])[:, :, 0]
    return np.transpose([by_unit[:, home.units].sum(axis=1) for home in limited_homes(feeder)])


def _hours(intervals: Sequence[Interval]) -> Floats:
    return np.array([interval.duration_min / 60 for interval in intervals])
