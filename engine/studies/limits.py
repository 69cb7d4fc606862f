"""Each home's limits alone, with no polygons: for a day's energy, a sweep or a comparison."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.arrays import Bools, Complexes, Floats
from engine.feeder.moments import Moment
from engine.network.case import Points, idle_generators
from engine.network.limits import BROKEN
from engine.results.customers import limited_homes, totals_of
from engine.results.schema import Totals
from engine.settings import issued_method
from engine.sharing.allocation import NONE, HomeLimits, Progress
from engine.sharing.export_first.stages import Stages
from engine.sharing.export_first.way import ExportFirst
from engine.sharing.export_limits.homes import home_limits
from engine.sharing.export_limits.many import settled_batches
from engine.sharing.export_limits.settling import Settling
from engine.sharing.geometry import study_angles_deg
from engine.studies.prepared import PreparedStudy

# With no polygons to draw, the rays only have to pass through the corners of the limits.
_STEP_DEG = 45


class IssuedLimits(NamedTuple):
    """Of some moments. One whose demand has no power flow is not feasible, and has only zeros."""

    homes: HomeLimits
    feasible: Bools
    safe: Bools  # unless a floor, or homes' own use, can break a limit

    def totals(self, moment: int = 0) -> Totals:
        return totals_of(self.homes, moment)


def issue_limits(
    prepared: PreparedStudy,
    moments: Sequence[Moment],
    *,
    eased: Floats | None = None,
    audited: bool = False,
    progress: Progress | None = None,
) -> IssuedLimits:
    """Those of the scenario that the headline would speak of.

    `eased` is how far each row's limit is moved out, for each moment or for all. Moments are
    settled in batches, unless they are to be `audited` or proved as a study's are.
    """
    settings, model = prepared.settings, prepared.export_model
    with_vuf, method = settings.vuf != "off", issued_method(settings)
    eased = prepared.eased(with_vuf) if eased is None else eased
    generators = _held_generators(prepared, moments, with_vuf)
    issued = _nothing(prepared, len(moments))

    def keep(which: Sequence[int], settling: Settling) -> None:
        for whole, part in zip(issued.homes, home_limits(settling), strict=True):
            whole[which] = part
        ceilings = settling.batch.ceilings
        issued.feasible[which] = True
        issued.safe[which] = (ceilings.target <= ceilings.allowed + BROKEN).all(axis=1)
        if progress:
            progress((which[-1] + 1) / len(moments), "Export limits")

    if not (audited or (settings.prove and not model.case.curves)):
        for which, settling in settled_batches(model, settings, method, moments, generators, eased):
            keep(which.tolist(), settling)
        return issued

    angles_deg = study_angles_deg(settings.model_copy(update={"step_deg": _STEP_DEG}))
    for k, moment in enumerate(moments):
        problem = prepared.export_problem(
            moment, generators[[k]], eased if eased.ndim == 1 else eased[k]
        )
        if problem.has_power_flow:
            stages = Stages(problem, method, np.exp(1j * np.radians(angles_deg)), lambda *_: None)
            stages.check_limits(settings.prove)
            keep([k], stages.settling)
    return issued


def _held_generators(
    prepared: PreparedStudy, moments: Sequence[Moment], with_vuf: bool
) -> Complexes:
    """(moments, generators): at the cheapest dispatch with no export, if they have any choice."""
    generators = np.repeat(idle_generators(prepared.network), len(moments), axis=0)
    if prepared.export_model.case.redispatchable:
        for k, moment in enumerate(moments):
            start = ExportFirst.start(prepared.case(moment, with_vuf), prepared.settings)
            if isinstance(start, Points):
                generators[k] = start.generators[0]
    return generators


def _nothing(prepared: PreparedStudy, count: int) -> IssuedLimits:
    feeder = prepared.network.feeder
    shape = count, len(limited_homes(feeder))
    homes = HomeLimits(
        generation_kw=np.zeros(shape),
        charging_kw=np.zeros(shape),
        net_export_kw=np.zeros(shape),
        net_import_kw=np.zeros(shape),
        demand_kw=np.zeros(shape),
        unit_kw=np.zeros((count, len(feeder.units))),
        held_back=np.ones(shape, bool),
        row=np.full(shape, NONE),
        push_ratio=np.zeros(shape),
    )
    return IssuedLimits(homes, np.zeros(count, bool), np.zeros(count, bool))
