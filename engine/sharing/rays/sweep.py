"""One sweep: every ray of every phase, for one method under one set of limits."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.network.case import Case, Points
from engine.settings import Method
from engine.sharing.allocation import Ends, PhasePolygons, Progress
from engine.sharing.weights import sensitivity_weights


class Tracer(Protocol):
    batch_size: int
    """How many rays to give it at once."""

    def trace(self, method: Method, start: Points, heading: Complexes, rate: Floats) -> Ends: ...


def sweep(
    case: Case,
    tracer: Tracer,
    method: Method,
    phases: Sequence[tuple[Ints, Points]],
    angles_deg: Floats,
    progress: Progress,
) -> list[PhasePolygons]:
    """Trace each phase's units from its anchor."""
    weights = [sensitivity_weights(case.network, at.current[0], units) for units, at in phases]
    rates = np.zeros((len(phases), len(case.rating)))
    anchors = Points.joined([anchor for _, anchor in phases])
    for k, (units, _) in enumerate(phases):
        rates[k, units] = weights[k] if method == "proportional" else 1

    phase_of = np.repeat(np.arange(len(phases)), len(angles_deg))
    heading = np.tile(np.exp(1j * np.radians(angles_deg)), len(phases))
    batches = []
    for first in range(0, len(heading), tracer.batch_size):
        if first:
            progress(first / len(heading), f"{first} of {len(heading)} rays")
        rays = slice(first, first + tracer.batch_size)
        start, rate = anchors[phase_of[rays]], rates[phase_of[rays]]
        batches.append(tracer.trace(method, start, heading[rays], rate))

    ends = Ends(
        *map(np.concatenate, zip(*(vars(batch).values() for batch in batches), strict=True))
    )
    return [
        PhasePolygons(units, anchor, weights[k], ends.of(units, phase_of == k))
        for k, (units, anchor) in enumerate(phases)
    ]
