"""Turns the audit's worst points and bounds into physical units."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Floats
from engine.audit.search import TOLERANCE
from engine.network.case import Case, Points
from engine.network.limits import Limits
from engine.network.uncertainty import Deviation
from engine.results.schema import Audit, Conditions, Envelope, Extremes, WorstCase
from engine.results.state import limit_reading
from engine.sharing.allocation import Searched

_FIELDS = {
    "v_min": "v_min_pu",
    "v_max": "v_max_pu",
    "vuf": "vuf_max_pct",
    "thermal": "loading_max_pct",
}


def describe_audit(
    searched: Searched, bounds: Floats | str, envelopes: Sequence[Envelope]
) -> Audit:
    """A limit that is not in force is still measured. `bounds` may be why there are none."""
    case, found, ceiling = searched.case, searched.worst, searched.ceiling

    def in_kva(point: Points) -> tuple[tuple[float, float], ...]:
        units = searched.by_unit(point).units[0] * case.network.base_kva
        return tuple((kva.real, kva.imag) for kva in units.tolist())

    worst = {}
    for rows in case.limits.split(np.arange(len(found.excess))):
        if np.isfinite(found.excess[rows]).any():
            row = rows[found.excess[rows].round(12).argmax()]
            reading = limit_reading(case.limits.rows[row], found.excess[row])
            point = found.points[[found.point_of[row]]]
            worst[reading.kind] = WorstCase(
                **dict(reading),
                broken=bool((found.excess[rows] > ceiling[rows] + TOLERANCE).any()),
                units=in_kva(point),
                conditions=_conditions(case, searched.deviation(point.units[0])),
            )
    collapse = in_kva(found.unsolved[:1]) if len(found.unsolved.units) else None
    return Audit(
        safe=not (collapse or any(own.broken for own in worst.values())),
        **{name: worst[kind].value if kind in worst else None for kind, name in _FIELDS.items()},
        proved=None if isinstance(bounds, str) else _extremes(case.limits, bounds),
        proved_safe=not isinstance(bounds, str) and bool((bounds <= ceiling).all()),
        no_proof_reason=bounds if isinstance(bounds, str) else None,
        worst=tuple(worst.values()),
        collapse=collapse,
        zero_inside_all=all(own.contains_zero or own.passive for own in envelopes),
        climbs=found.climbs,
        samples=found.samples,
    )


def _extremes(limits: Limits, excess: Floats) -> Extremes:
    """Over all rows, whose limits may differ from one voltage level to another."""
    values: dict[str, float | None] = dict.fromkeys(_FIELDS.values())
    for bound, own in zip(limits.bounds, limits.split(excess), strict=True):
        if bound.kind in _FIELDS and len(own):
            furthest = bound.sign * (own + bound.sign * bound.value).max()
            values[_FIELDS[bound.kind]] = float(furthest * bound.display_scale)
    return Extremes(**values)


def _conditions(case: Case, by: Deviation | None) -> Conditions | None:
    if by is None:
        return None
    phases = np.array([load.phase for load in case.network.feeder.loads])
    size = np.abs(case.load_kva)
    return Conditions(
        load_change_pct=tuple(by.load_pct.round(9) + 0),
        phase_change_pct={
            phase: np.average(by.load_pct[phases == phase], weights=size[phases == phase])
            for phase in sorted(set(phases[size > 0].tolist()))
        },
        source_change_pct=by.level_pct,
        source_vuf_pct=abs(by.negative_pct),
        source_vuf_deg=np.angle(by.negative_pct, deg=True),
    )
