"""Export limits customer by customer, and the demand behind each meter."""

from collections.abc import Iterator, Sequence
from math import isfinite
from typing import get_args

import numpy as np

from engine.arrays import Complexes
from engine.feeder.customers import Customer, customers, inverters
from engine.feeder.schema import Feeder
from engine.network.limits import LimitKind
from engine.results.issuing import watts
from engine.results.schema import CustomerLimits, Envelope, InverterLimit, Scenario, Stop, Totals
from engine.results.state import limit_reading
from engine.sharing.allocation import NONE, ExportFacts, HomeLimits, Sharing


def export_fields(sharing: Sharing, scenario: Scenario, facts: ExportFacts) -> dict[str, object]:
    """What a scenario adds in the operator's mode."""
    homes = facts.homes
    return {
        "share_at": sharing.settings.share_at,
        "strays": facts.strays,
        **dict(totals_of(homes)),
        "together_export_kw": watts(facts.together * sharing.case.network.base_kva) / 1e3,
        "together_breaks": tuple(
            limit_reading(row, excess) for row, excess in facts.together_breaks if isfinite(excess)
        ),
        "broken_by_demand": tuple(limit_reading(*broken) for broken in facts.broken_at_zero),
        "customers": tuple(_limits(sharing, scenario.units, homes)) if homes else (),
    }


def totals_of(homes: HomeLimits | None, moment: int = 0) -> Totals:
    """All zero if there are no limits."""
    generation_kw = homes.generation_kw[moment] if homes else np.zeros(1)
    net_kw = homes.net_export_kw[moment] if homes else np.zeros(1)
    return Totals(
        least_export_kw=generation_kw.min(),
        total_export_kw=generation_kw.sum().round(3),
        least_net_export_kw=net_kw.min(),
        total_net_export_kw=net_kw.sum().round(3),
    )


def limited_homes(feeder: Feeder) -> list[Customer]:
    """The customers that get a limit, in the order of `HomeLimits`."""
    return [
        home for home in customers(feeder) if not all(feeder.units[k].passive for k in home.units)
    ]


def site_demand_kva(feeder: Feeder, load_kva: Complexes) -> Complexes:
    """Each customer's whole demand, laid on its units by rating: on those of its phase, if any."""
    demand = np.zeros(len(feeder.units), complex)
    rating = np.array([unit.rating_kva for unit in feeder.units])
    for customer in (customer for customer in customers(feeder) if customer.units):
        for load in customer.loads:
            phase = feeder.loads[load].phase
            units = [k for k in customer.units if feeder.units[k].phase == phase] or customer.units
            demand[units] += load_kva[load] * rating[units] / rating[units].sum()
    return demand


def _limits(
    sharing: Sharing, envelopes: Sequence[Envelope], homes: HomeLimits
) -> Iterator[CustomerLimits]:
    feeder = sharing.case.network.feeder
    inverter_of = {unit: tuple(members) for members in inverters(feeder) for unit in members}
    for index, home in enumerate(limited_homes(feeder)):
        controlled = [k for k in home.units if not envelopes[k].passive]
        units = [envelopes[k] for k in controlled]
        available = [unit.available_kw for unit in units]
        each = [
            _inverter_limit([envelopes[k] for k in members])
            for members in dict.fromkeys(inverter_of[k] for k in controlled)
        ]
        has_several = len(each) > 1 and sharing.settings.share_at == "inverter"
        stop = _stop(sharing, homes, index, units[0])
        is_pushed = homes.push_ratio[0, index] > 0 and stop.kind in get_args(LimitKind)
        yield CustomerLimits(
            name=home.name,
            bus=home.bus,
            phases=tuple(sorted({unit.phase for unit in units})),
            units=tuple(unit.name for unit in units),
            rating_kva=round(sum(unit.rating_kva for unit in units), 6),
            available_kw=None if None in available else sum(filter(None, available)),
            demand_kw=homes.demand_kw[0, index],
            export_limit_kw=homes.generation_kw[0, index],
            import_limit_kw=homes.charging_kw[0, index],
            net_export_limit_kw=homes.net_export_kw[0, index],
            net_import_limit_kw=homes.net_import_kw[0, index],
            limited_by=stop,
            push_ratio=homes.push_ratio[0, index].round(3) if is_pushed else None,
            inverters=tuple(each) if has_several else None,
        )


def _inverter_limit(units: Sequence[Envelope]) -> InverterLimit:
    limit_kw = watts(sum(unit.vertices[0][0] for unit in units)) / 1e3
    return InverterLimit(units=tuple(unit.name for unit in units), export_limit_kw=limit_kw)


def _stop(sharing: Sharing, homes: HomeLimits, index: int, unit: Envelope) -> Stop:
    if not homes.held_back[0, index]:
        return Stop(kind="own_inverter", bus=unit.bus, phase=unit.phase, unit=unit.name)
    settings = sharing.settings
    limit_kw = homes.shared_kw(settings.share_at)[0, index]
    if settings.floor_kw and limit_kw < settings.floor_kw + 5e-4:
        return Stop(kind="floor")
    if homes.row[0, index] == NONE:
        return Stop(kind="voltage_collapse")
    row = sharing.measured.rows[homes.row[0, index]]
    return Stop(kind=row.bound.kind, **row.place._asdict())
