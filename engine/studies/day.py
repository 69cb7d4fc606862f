"""A study for each interval of a day, on one factored network."""

import numpy as np

from engine.errors import SolverError
from engine.feeder.moments import clock, moment_at, profile_notes
from engine.feeder.schema import Feeder
from engine.feeder.topology import customer_volts
from engine.network.threads import one_thread
from engine.results.customers import site_demand_kva
from engine.results.energy import curtailed_kwh, curtailment, output_kw
from engine.results.schema import Curtailment, DayResult, Interval
from engine.settings import DAY_MIN, DaySettings, StudySettings, issued_method, issued_only
from engine.sharing.allocation import Progress
from engine.sharing.geometry import study_angles_deg
from engine.studies.limits import issue_limits
from engine.studies.prepared import PreparedStudy
from engine.studies.progress import span


@one_thread()
def run_day(
    feeder: Feeder, settings: StudySettings | None = None, *, progress: Progress | None = None
) -> DayResult:
    """Compute the envelopes at the start of every interval, as `run_study` would for that time.

    What `settings` leaves unset is as in `DaySettings`. An interval that is infeasible, or whose
    solve does not finish, says so, and the others still come out. Raises `InputError`.
    """
    day = DaySettings(**(settings or DaySettings()).model_dump(exclude_unset=True))
    prepared, intervals = PreparedStudy(feeder, day), []
    for minute in range(0, DAY_MIN, day.interval_min):
        if progress:
            progress(minute / DAY_MIN, f"Interval at {clock(minute)}")
        intervals.append(_interval(prepared, minute, min(day.interval_min, DAY_MIN - minute)))
    if progress:
        progress(1, "Done")
    return DayResult(
        feeder=feeder.name,
        settings=day.model_copy(update=dict(prepared.settings)),
        base_volts=customer_volts(feeder),
        angles_deg=tuple(study_angles_deg(day)),
        notes=(*prepared.notes, *profile_notes(feeder)),
        curtailment=curtailment(feeder, intervals),
        intervals=tuple(intervals),
    )


def lost_kwh(feeder: Feeder, settings: StudySettings, progress: Progress) -> float:
    """The solar energy that the issued limits curtail over the day."""
    day = DaySettings(**issued_only(settings).model_dump(exclude={"time"}))
    return sum(found.curtailed_kwh for found in daylight_curtailment(feeder, day, progress))


@one_thread()
def daylight_curtailment(
    feeder: Feeder, day: DaySettings, progress: Progress
) -> tuple[Curtailment, ...]:
    """What `run_day` finds for the issued method in the operator's mode, from the limits alone.

    The night is not solved, and a day with no sun has no curtailment.
    """
    every = (moment_at(feeder, minute) for minute in range(0, DAY_MIN, day.interval_min))
    moments = [moment for moment in every if moment.available_kw.any()]
    if not moments:
        return ()
    prepared, totals = PreparedStudy(feeder, day), []
    most_kw = [min(unit.rating_kva, _or_infinite(unit.p_max_kw)) for unit in feeder.units]
    usable = day.pv_scale * np.minimum([moment.available_kw for moment in moments], most_kw)
    hours = np.full(len(moments), day.interval_min / 60)
    choices = ("off", "on") if day.vuf == "both" else (day.vuf,)
    for k, vuf in enumerate(choices):
        part = span(progress, k / len(choices), (k + 1) / len(choices))
        homes, feasible, _ = issue_limits(prepared.varied(vuf=vuf), moments, progress=part)
        output = np.where([unit.passive for unit in feeder.units], usable, homes.unit_kw)
        if day.share_at == "meter":
            output = output_kw(feeder, usable, output, homes.net_export_kw, homes.demand_kw)
        lost = curtailed_kwh(usable, output, hours)
        totals.append(
            Curtailment(
                method=issued_method(day),
                vuf_limit_pct=prepared.settings.vuf_limit_pct if vuf == "on" else None,
                robust=True,
                available_kwh=(hours @ usable).sum(),
                curtailed_kwh=lost.sum(),
                by_unit_kwh=tuple(lost),
                infeasible_intervals=int((~feasible).sum()),
            )
        )
    return tuple(totals)


def _or_infinite(bound: float | None) -> float:
    return np.inf if bound is None else bound


def _interval(prepared: PreparedStudy, minute: int, duration_min: int) -> Interval:
    feeder = prepared.network.feeder
    moment = moment_at(feeder, minute)
    demand = prepared.settings.load_scale * moment.demand_kva
    try:
        scenarios, failure = prepared.scenarios(moment, with_bounds=False), None
    except SolverError as error:
        scenarios, failure = (), str(error)
    return Interval(
        start=clock(minute),
        duration_min=duration_min,
        demand_kw=demand.real.sum(),
        demand_kvar=demand.imag.sum(),
        site_demand=tuple((kva.real, kva.imag) for kva in site_demand_kva(feeder, demand)),
        failure=failure,
        scenarios=scenarios,
    )
