"""Turns the audit's worst points into physical units."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Complexes, Floats
from engine.audit.search import TOLERANCE, WorstPoints
from engine.network.case import Case
from engine.results.schema import Audit, Envelope, WorstCase
from engine.results.state import limit_reading


def describe_audit(
    case: Case, found: WorstPoints, ceiling: Floats, envelopes: Sequence[Envelope]
) -> Audit:
    """`case` has every kind of limit, so that one that is not in force is still measured.

    `ceiling` is the excess that each row may reach.
    """

    def in_kva(units: Complexes) -> tuple[tuple[float, float], ...]:
        return tuple((kva.real, kva.imag) for kva in (units * case.network.base_kva).tolist())

    worst = {}
    for rows in case.limits.split(np.arange(len(found.excess))):
        if np.isfinite(found.excess[rows]).any():
            row = rows[found.excess[rows].round(12).argmax()]
            reading = limit_reading(case.limits.rows[row], found.excess[row])
            worst[reading.kind] = WorstCase(
                **dict(reading),
                broken=bool((found.excess[rows] > ceiling[rows] + TOLERANCE).any()),
                units=in_kva(found.points.units[found.point_of[row]]),
            )
    values = {kind: own.value for kind, own in worst.items()}
    collapse = in_kva(found.unsolved.units[0]) if len(found.unsolved.units) else None
    return Audit(
        safe=not (collapse or any(own.broken for own in worst.values())),
        v_min_pu=values.get("v_min"),
        v_max_pu=values.get("v_max"),
        vuf_max_pct=values.get("vuf"),
        loading_max_pct=values.get("thermal"),
        worst=tuple(worst.values()),
        collapse=collapse,
        zero_inside_all=all(envelope.contains_zero for envelope in envelopes),
        climbs=found.climbs,
        samples=found.samples,
    )
