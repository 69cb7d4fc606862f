"""A study of one moment."""

from collections.abc import Iterator

from engine.feeder.moments import moment_of, profile_notes
from engine.feeder.schema import Feeder
from engine.feeder.topology import customer_volts
from engine.network.threads import one_thread
from engine.results.schema import StudyResult
from engine.settings import StudySettings, is_issued
from engine.sharing.allocation import Progress
from engine.sharing.geometry import study_angles_deg
from engine.studies.margins import margins_in_force, under_one_sky, without_margins
from engine.studies.prepared import PreparedStudy
from engine.studies.progress import span


@one_thread()
def run_study(
    feeder: Feeder, settings: StudySettings | None = None, *, progress: Progress | None = None
) -> StudyResult:
    """Compute the envelopes of every scenario that the settings ask for.

    A scenario with no feasible operating point is part of the result: its `feasible` is False
    and its `infeasibilities` say why. `progress` is called with the share of the work done and
    a description of the present step. Raises `InputError` or `SolverError`.
    """
    prepared = PreparedStudy(feeder, settings or StudySettings())
    settings = prepared.settings
    moment, margins = moment_of(feeder, settings.time), len(margins_in_force(prepared))
    asked = len(settings.methods) * (2 if settings.vuf == "both" else 1)
    split = asked / (asked + margins)
    scenarios = prepared.scenarios(moment, span(progress, 0, split))
    issued = next(s for s in scenarios if is_issued(settings, s.method, s.vuf_limit_pct))
    costs = None
    if margins and issued.feasible:
        costs = without_margins(prepared, moment, span(progress, split, 1))
    return StudyResult(
        feeder=feeder.name,
        settings=prepared.settings,
        base_volts=customer_volts(feeder),
        angles_deg=tuple(study_angles_deg(prepared.settings)),
        notes=(*prepared.notes, *_demand_notes(feeder, prepared.settings)),
        scenarios=scenarios,
        without_margins=costs,
        under_one_sky=under_one_sky(prepared, moment, issued),
    )


def _demand_notes(feeder: Feeder, settings: StudySettings) -> Iterator[str]:
    if settings.time:
        yield from profile_notes(feeder)
    elif settings.mode == "operator" and any(load.profile for load in feeder.loads):
        yield "Every load is at its nominal power. Give a time of day to use the feeder's profiles."
    elif settings.mode == "operator" and settings.load_scale == 1 and feeder.loads:
        yield (
            "Every load is at its nominal power. With less demand, as at noon, the limits can be "
            "lower: give a time of day, or a load scale."
        )
