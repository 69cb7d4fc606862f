"""One export limit for every customer and the whole day, held against the network."""

from typing import NamedTuple

import numpy as np

from engine.feeder.moments import clock, moment_at
from engine.feeder.schema import Feeder
from engine.network.case import Points
from engine.network.threads import one_thread
from engine.results.schema import LimitReading
from engine.results.state import limit_reading
from engine.settings import DAY_MIN, DaySettings
from engine.sharing.allocation import Progress
from engine.sharing.export_first.problem import ExportProblem
from engine.sharing.export_first.way import ExportFirst
from engine.studies.prepared import PreparedStudy


class Breach(NamedTuple):
    """The worst of each kind of limit that breaks in an interval. None means a voltage collapse."""

    start: str
    readings: tuple[LimitReading, ...]


@one_thread()
def audit_fixed_limit(
    feeder: Feeder, settings: DaySettings, limit_kw: float, progress: Progress
) -> list[Breach]:
    """Each customer may export anything up to the limit that its sun allows, at Q = 0."""
    prepared, breaches = PreparedStudy(feeder, settings), []
    for minute in range(0, DAY_MIN, settings.interval_min):
        progress(minute / DAY_MIN, f"Interval at {clock(minute)}")
        case = prepared.case(moment_at(feeder, minute), with_vuf=settings.vuf != "off")
        if not case.inverters.available.any():
            continue
        if not isinstance(zero := ExportFirst.start(case, settings), Points):
            breaches.append(Breach(clock(minute), ()))
            continue
        problem = ExportProblem(case, case.limits, zero)
        limits = problem.equal_limits(limit_kw / case.network.base_kva)
        sun = problem.search.case.inverters.available[: problem.count]
        if broken := problem.broken_by(np.minimum(limits, sun)):
            readings = (limit_reading(row, e) for row, e in broken if np.isfinite(e))
            breaches.append(Breach(clock(minute), tuple(readings)))
    return breaches
