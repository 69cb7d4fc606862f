"""A study for each interval of a day, on one factored network."""

from engine.errors import SolverError
from engine.feeder.moments import clock, moment_at, profile_notes
from engine.feeder.schema import Feeder
from engine.feeder.topology import customer_volts
from engine.network.threads import one_thread
from engine.results.customers import site_demand_kva
from engine.results.energy import curtailment
from engine.results.schema import Curtailment, DayResult, Interval
from engine.settings import DAY_MIN, DaySettings, StudySettings, issued_only
from engine.sharing.allocation import Progress
from engine.sharing.geometry import ray_angles_deg
from engine.studies.prepared import PreparedStudy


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
        angles_deg=tuple(ray_angles_deg(day.step_deg)),
        notes=(*prepared.notes, *profile_notes(feeder)),
        curtailment=curtailment(intervals),
        intervals=tuple(intervals),
    )


def curtailed_kwh(feeder: Feeder, settings: StudySettings, progress: Progress) -> float:
    """Over the day, in the issued scenario."""
    day = DaySettings(**issued_only(settings).model_dump(exclude={"time"}))
    return sum(own.curtailed_kwh for own in daylight_curtailment(feeder, day, progress))


@one_thread()
def daylight_curtailment(
    feeder: Feeder, day: DaySettings, progress: Progress
) -> tuple[Curtailment, ...]:
    """What `run_day` finds, without solving the night. A day with no sun has none."""
    prepared, intervals = PreparedStudy(feeder, day), []
    for minute in range(0, DAY_MIN, day.interval_min):
        if moment_at(feeder, minute).available_kw.any():
            progress(minute / DAY_MIN, f"Interval at {clock(minute)}")
            intervals.append(_interval(prepared, minute, day.interval_min))
    if failure := next((own.failure for own in intervals if own.failure), None):
        raise SolverError(failure)
    return curtailment(intervals)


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
