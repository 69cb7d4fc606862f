"""The energy that the limits of a day leave unused."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.feeder.customers import customer_shares
from engine.feeder.schema import Feeder
from engine.results.schema import Curtailment, Envelope, Interval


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


def curtailment(intervals: Sequence[Interval]) -> tuple[Curtailment, ...]:
    """For each scenario. An infeasible interval curtails everything. A failed one is left out."""
    solved = [interval for interval in intervals if interval.scenarios]
    totals = []
    for over_day in zip(*(interval.scenarios for interval in solved), strict=True):
        usable = np.array([[usable_kw(unit) for unit in s.units] for s in over_day])
        allowed = np.array([[allowed_kw(unit) for unit in s.units] for s in over_day])
        # A limit is rounded down to a watt, which is no curtailment.
        lost = _hours(solved) @ np.where(usable - allowed > 1e-3, usable - allowed, 0)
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
    """One export limit for every customer and the whole day."""

    kw: float
    by_unit_kw: Floats
    curtailed_kwh: Floats  # of each unit


def fixed_limit(feeder: Feeder, intervals: Sequence[Interval], limit_kw: float) -> FixedLimit:
    solved = [interval for interval in intervals if interval.scenarios]
    usable = np.array([[usable_kw(unit) for unit in i.scenarios[0].units] for i in solved])
    units = solved[0].scenarios[0].units
    passive = [k for k, unit in enumerate(units) if unit.passive]
    by_unit_kw = limit_kw * np.array(customer_shares(feeder, passive))
    by_unit_kw[passive] = [units[k].rating_kva for k in passive]
    return FixedLimit(limit_kw, by_unit_kw, _hours(solved) @ (usable - by_unit_kw).clip(min=0))


def _hours(intervals: Sequence[Interval]) -> Floats:
    return np.array([interval.duration_min / 60 for interval in intervals])
