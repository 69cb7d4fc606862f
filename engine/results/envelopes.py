"""Turns polygons into envelopes in physical units, and measures them."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats
from engine.network.case import Case, Points
from engine.results.issuing import plain_limits
from engine.results.schema import Envelope, Scenario, Stop, StopKind, Sweep
from engine.sharing.allocation import NONE, Allocation, Sweeps
from engine.sharing.geometry import half_planes, polygon_area

# An area below this share of its rating squared is the solvers' noise: ratios of it mean nothing.
_NO_AREA = 1e-6
_PASSIVE = "It is passive: it gets no envelope, and produces whatever is available."

_Points = tuple[tuple[float, float], ...]


def describe_envelopes(
    case: Case, allocation: Allocation, angles_deg: Floats, convex: bool
) -> tuple[Envelope, ...]:
    """An envelope for every unit, in the feeder's order: empty if its phase has no polygons."""
    feeder, base_kva = case.network.feeder, case.network.base_kva
    own = case.inverters
    available_kw = (
        np.where(np.isinf(own.available), np.inf, own.available.clip(max=own.p_max)) * base_kva
    )
    sweeps = _sweeps(case, allocation.export.sweeps if allocation.export else None)
    passive = set(case.passive)
    envelopes = [
        Envelope(
            name=unit.name,
            bus=unit.bus,
            phase=unit.phase,
            rating_kva=round(rating * base_kva, 9),
            distance_m=round(case.network.routes[unit.bus].distance_m, 6),
            available_kw=None if np.isinf(available) else available,
            no_limit_reason=_PASSIVE if k in passive else "It has no envelope.",
            passive=k in passive,
            sweep=sweeps.get(k),
        )
        for k, (unit, rating, available) in enumerate(
            zip(feeder.units, case.rating.tolist(), available_kw.tolist(), strict=True)
        )
    ]

    @cache
    def stop(kind: StopKind, inverter: int, limit: int) -> Stop:
        if inverter != NONE:
            unit = feeder.units[inverter]
            return Stop(
                kind=kind,
                bus=unit.bus,
                phase=unit.phase,
                unit=unit.name,
            )
        if limit != NONE:
            row = case.limits.rows[limit]
            return Stop(kind=row.bound.kind, **row.place._asdict())
        return Stop(kind="power_factor" if kind == "power_factor" else "voltage_collapse")

    for phase in allocation.phases:
        own_stops = _own_stops(case, phase.anchor, angles_deg)
        for column, index in enumerate(phase.units.tolist()):
            anchor = complex(phase.anchor.units[0, index]) * base_kva
            kva = phase.ends.power[:, column] * base_kva
            inverter, limit = phase.ends.inverter[:, column], phase.ends.limit[:, column]
            kinds = np.where(inverter == index, own_stops[:, index], "other_inverter")
            if allocation.export:
                # With no row to blame, a ray off the P axis ends where its limit stops holding.
                is_bare = (inverter == NONE) & (limit == NONE) & (angles_deg % 180 != 0)
                kinds = np.where(is_bare, "power_factor", kinds)
            envelopes[index] = envelopes[index].model_copy(
                update={
                    "anchor": (anchor.real, anchor.imag),
                    "weight": float(phase.weights[column]),
                    "area": polygon_area(kva),
                    "vertices": tuple(zip(kva.real.tolist(), kva.imag.tolist(), strict=True)),
                    "limited_by": tuple(
                        map(stop, kinds.tolist(), inverter.tolist(), limit.tolist())
                    ),
                    "inequalities": tuple(half_planes(kva)) if convex else None,
                }
                | plain_limits(kva)
            )
    return tuple(envelopes)


def _own_stops(case: Case, anchor: Points, angles_deg: Floats) -> NDArray[np.str_]:
    """Which of a unit's own bounds is first on each ray: (rays, units)."""
    headings = np.exp(1j * np.radians(angles_deg))[:, None]
    own = case.inverters
    steps, at_bound = own.reach(anchor.units, headings)
    p, near = (anchor.units + steps * headings).real, 1e-7 * own.rating
    in_sun = (headings.real > 1e-9) & (own.p_max == own.available) & (p >= own.p_max - near)
    at_zero = (headings.real < -1e-9) & (own.p_min == 0) & (p <= near)
    kinds = np.select(
        [at_bound & in_sun, at_bound & at_zero], ["available_power", "no_import"], "own_inverter"
    )
    if case.curves:
        kinds[np.ix_(np.abs(headings[:, 0].imag) > 1e-9, case.curves.units)] = "curve"
    return kinds


def _sweeps(case: Case, swept: Sweeps | None) -> dict[int, Sweep]:
    if not (swept and (curves := case.curves)):
        return {}

    def points(at_pu: Sequence[float] | None, pct: Sequence[float] | None, base: float) -> _Points:
        return tuple((round(v * base, 6), y) for v, y in zip(at_pu or (), pct or (), strict=True))

    kva = (np.r_[swept.power[0], swept.power[1, ::-1]] * case.network.base_kva).round(4) + 0
    volts = (np.r_[swept.sensed_pu[0], swept.sensed_pu[1, ::-1]] * curves.base_volts).round(2)
    return {
        int(curves.units[k]): Sweep(
            curve=curve.name,
            volt_var=points(curve.var_at_pu, curve.var_pct, curves.base_volts[k]),
            volt_watt=points(curve.watt_at_pu, curve.watt_pct, curves.base_volts[k]),
            band=tuple(zip(kva[:, k].real.tolist(), kva[:, k].imag.tolist(), strict=True)),
            band_volts=tuple(volts[:, k].tolist()),
        )
        for curve, columns in curves.shapes
        for k in np.arange(len(curves.units))[columns]
    }


def jain_index(units: Sequence[Envelope]) -> float | None:
    """(Σx)² / (n·Σx²): 1 when all areas are equal, 1/n when one unit has everything."""
    if not _has_area(units):
        return None
    areas = [unit.area for unit in units]
    return sum(areas) ** 2 / (len(areas) * sum(area**2 for area in areas))


def compared(with_vuf: Scenario, without_vuf: Scenario) -> Scenario:
    """The scenario with VUF, told what share of each area the VUF limit takes."""
    units = tuple(
        unit.model_copy(update={"area_lost_to_vuf_pct": _lost_pct([unit], [free])})
        for unit, free in zip(with_vuf.units, without_vuf.units, strict=True)
    )
    lost_pct = _lost_pct(with_vuf.units, without_vuf.units)
    return with_vuf.model_copy(update={"units": units, "area_lost_to_vuf_pct": lost_pct})


def priced(fair: Scenario, utilitarian: Scenario) -> Scenario:
    """The price of fairness is the share of the utilitarian area that a method gives up."""
    price_pct = _lost_pct(fair.units, utilitarian.units)
    return fair.model_copy(update={"price_of_fairness_pct": price_pct})


def _lost_pct(units: Sequence[Envelope], whole: Sequence[Envelope]) -> float | None:
    if not _has_area(whole):
        return None
    return 100 * (1 - sum(unit.area for unit in units) / sum(unit.area for unit in whole))


def _has_area(units: Sequence[Envelope]) -> bool:
    return sum(unit.area - _NO_AREA * unit.rating_kva**2 for unit in units) > 0
