"""Export limits customer by customer, and the demand behind each meter."""

from collections.abc import Iterator, Sequence
from math import isfinite

import numpy as np

from engine.arrays import Complexes
from engine.feeder.customers import customers
from engine.feeder.schema import Feeder
from engine.network.case import Case
from engine.results.issuing import watts
from engine.results.schema import CustomerLimits, Envelope, Scenario, Stop
from engine.results.state import limit_reading
from engine.sharing.allocation import ExportFacts


def export_fields(
    case: Case, scenario: Scenario, facts: ExportFacts, floor_kw: float | None
) -> dict[str, object]:
    """What a scenario adds in the operator's mode."""
    limits = tuple(_limits(case, scenario.units, floor_kw)) if scenario.feasible else ()
    export_kw = [own.export_limit_kw for own in limits]
    return {
        "total_export_kw": round(sum(export_kw), 3),
        "least_export_kw": min(export_kw, default=0.0),
        "together_export_kw": watts(facts.together * case.network.base_kva) / 1e3,
        "together_breaks": tuple(
            limit_reading(row, excess) for row, excess in facts.together_breaks if isfinite(excess)
        ),
        "broken_by_demand": tuple(limit_reading(*own) for own in facts.broken_at_zero),
        "customers": limits,
    }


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
    case: Case, envelopes: Sequence[Envelope], floor_kw: float | None
) -> Iterator[CustomerLimits]:
    for customer in customers(case.network.feeder):
        if not (units := [envelopes[k] for k in customer.units if not envelopes[k].passive]):
            continue
        # From the vertices, since three phases that are each rounded down would miss a floor.
        export_kw = watts(sum(unit.vertices[0][0] for unit in units)) / 1e3
        import_kw = round(sum(unit.import_limit_kw or 0 for unit in units), 3)
        demand_kw = float(case.load_kva[customer.loads].real.sum())
        available = [unit.available_kw for unit in units]
        stop = max((unit.limited_by[0] for unit in units), key=lambda s: s.kind != "own_inverter")
        at_floor = floor_kw and stop.kind != "own_inverter" and export_kw < floor_kw + 5e-4
        yield CustomerLimits(
            name=customer.name,
            bus=customer.bus,
            phases=tuple(sorted({unit.phase for unit in units})),
            units=tuple(unit.name for unit in units),
            rating_kva=round(sum(unit.rating_kva for unit in units), 6),
            available_kw=None if None in available else sum(filter(None, available)),
            demand_kw=demand_kw,
            export_limit_kw=export_kw,
            import_limit_kw=import_kw,
            net_export_limit_kw=watts(export_kw - demand_kw) / 1e3,
            net_import_limit_kw=watts(import_kw + demand_kw) / 1e3,
            limited_by=Stop(kind="floor") if at_floor else stop,
        )
