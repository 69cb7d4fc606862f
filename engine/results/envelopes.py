"""Turns sweeps into envelopes in physical units, and measures them."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from engine.case import Case
from engine.envelopes.geometry import polygon_area
from engine.envelopes.stages import NONE
from engine.envelopes.sweep import PhaseSweep
from engine.feeder.topology import routes
from engine.results.schema import Envelope, Scenario, Stop

# Areas below this, in kW·kvar, are rounding error, and ratios of them mean nothing.
_NO_AREA = 1e-9


def describe_envelopes(case: Case, sweeps: Sequence[PhaseSweep]) -> tuple[Envelope, ...]:
    """An envelope for every unit, in the feeder's order: an empty one if no sweep covers it."""
    feeder, base_kva = case.network.feeder, case.network.base_kva
    route = routes(feeder)
    envelopes = [
        Envelope(
            name=unit.name,
            bus=unit.bus,
            phase=unit.phase,
            rating_kva=round(rating * base_kva, 9),
            distance_m=round(route[unit.bus].distance_m, 6),
        )
        for unit, rating in zip(feeder.units, case.rating.tolist(), strict=True)
    ]

    @cache
    def stop(own: bool, inverter: int, limit: int) -> Stop:
        if inverter != NONE:
            unit = feeder.units[inverter]
            return Stop(
                kind="own_inverter" if own else "other_inverter",
                bus=unit.bus,
                phase=unit.phase,
                unit=unit.name,
            )
        if limit != NONE:
            row = case.limits.rows[limit]
            return Stop(kind=row.bound.kind, **row.place._asdict())
        return Stop(kind="voltage_collapse")

    for phase in sweeps:
        for column, index in enumerate(phase.units.tolist()):
            anchor = complex(phase.anchor.units[0, index]) * base_kva
            kva = phase.ends.power[:, column] * base_kva
            causes = np.c_[phase.ends.inverter[:, column], phase.ends.limit[:, column]].tolist()
            envelopes[index] = envelopes[index].model_copy(
                update={
                    "anchor": (anchor.real, anchor.imag),
                    "weight": float(phase.weights[column]),
                    "area": polygon_area(kva),
                    "vertices": tuple(zip(kva.real.tolist(), kva.imag.tolist(), strict=True)),
                    "limited_by": tuple(stop(by == index, by, limit) for by, limit in causes),
                }
            )
    return tuple(envelopes)


def jain_index(areas: Sequence[float]) -> float | None:
    """(Σx)² / (n·Σx²): 1 when all areas are equal, 1/n when one unit has everything."""
    if sum(areas) < _NO_AREA:
        return None
    return sum(areas) ** 2 / (len(areas) * sum(area**2 for area in areas))


def compared(with_vuf: Scenario, without_vuf: Scenario) -> Scenario:
    """The scenario with VUF, told what share of each area the VUF limit takes."""
    units = tuple(
        unit.model_copy(update={"area_lost_to_vuf_pct": _lost_pct(unit.area, free.area)})
        for unit, free in zip(with_vuf.units, without_vuf.units, strict=True)
    )
    lost_pct = _lost_pct(with_vuf.total_area, without_vuf.total_area)
    return with_vuf.model_copy(update={"units": units, "area_lost_to_vuf_pct": lost_pct})


def _lost_pct(area: float, area_without_vuf: float) -> float | None:
    return 100 * (1 - area / area_without_vuf) if area_without_vuf >= _NO_AREA else None
