"""One export limit at every customer's meter for the whole day, held against the network."""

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
    """Each home may produce anything that its sun, and this limit at its meter, allow."""
    prepared = PreparedStudy(feeder, settings).varied(share_at="meter", power_factor=1.0)
    with_vuf, breaches = settings.vuf != "off", []
    for minute in range(0, DAY_MIN, settings.interval_min):
        progress(minute / DAY_MIN, f"Interval at {clock(minute)}")
        moment = moment_at(feeder, minute)
        case = prepared.case(moment, with_vuf)
        if not case.inverters.available.any():
            continue
        if not isinstance(zero := ExportFirst.start(case, settings), Points):
            breaches.append(Breach(clock(minute), ()))
            continue
        problem = prepared.export_problem(moment, zero.generators, prepared.eased(with_vuf))
        if broken := problem.broken_by_fixed_limit(limit_kw / case.network.base_kva):
            readings = (limit_reading(row, excess) for row, excess in broken if np.isfinite(excess))
            breaches.append(Breach(clock(minute), tuple(readings)))
    return breaches
