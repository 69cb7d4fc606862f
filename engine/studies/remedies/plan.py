"""Finds each candidate's limits, ranks those that are fair, and takes the best in turn."""

from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple

from pydantic import Field

from engine.errors import InputError, NoSolutionError, SolverError
from engine.feeder.fields import Flag
from engine.feeder.schema import Feeder
from engine.network.threads import one_thread
from engine.results.issuing import least_kw, total_kw
from engine.results.remedies import USUAL_KINDS, Remedy, RemedyKind, RemedyResult
from engine.settings import CheckedRecord, StudySettings, in_mode, issued_only
from engine.sharing.allocation import Progress
from engine.studies.binding import export_relaxations
from engine.studies.day import lost_kwh
from engine.studies.hosting import hosting_steps
from engine.studies.progress import span
from engine.studies.remedies.candidates import Candidate, candidates
from engine.studies.remedies.moves import every_move
from engine.studies.remedies.trial import Trial, day_of

# A smaller share of the total, or of the least limit, may be the search's own doing.
_NOTICEABLE = 0.004
_OF_A_KIND = 5


class _Options(CheckedRecord):
    kinds: Annotated[Sequence[RemedyKind], Field(min_length=1)]
    steps: Annotated[int, Field(strict=True, ge=0, le=20)]
    energy: Flag
    hosting: Flag


class _Found(NamedTuple):
    """It keeps no network, since many of those would not fit in memory."""

    remedy: Remedy
    feeder: Feeder


@one_thread()
def run_remedies(
    feeder: Feeder,
    settings: StudySettings | None = None,
    *,
    kinds: Sequence[RemedyKind] = USUAL_KINDS,
    steps: int = 3,
    energy: bool = False,
    hosting: bool = False,
    progress: Progress | None = None,
) -> RemedyResult:
    """Find what would raise the export limits of the issued scenario, in the operator's mode.

    No remedy lowers the worst-off customer's limit, or worsens a limit that demand breaks.
    `energy` adds each one's kWh over the day, and `hosting` how much more PV fits. Raises
    `InputError`, or `NoSolutionError` if the feeder cannot carry its demand.
    """
    asked = _Options(kinds=kinds, steps=steps, energy=energy, hosting=hosting)
    given = StudySettings(**in_mode(feeder, settings or StudySettings(), "operator"))
    base = Trial(feeder, issued_only(given), day_of(feeder))
    if not base.issued.feasible[0]:
        (explained,) = base.prepared.scenarios(base.moment)
        raise NoSolutionError(explained.infeasibilities[0].message)

    rounds = max(asked.steps, 1)
    part = 1 / (rounds + 3 * asked.energy + 2 * asked.hosting)
    options, notes = _ranked(base, asked, [], span(progress, 0, part))
    plan = options[: min(asked.steps, 1)]
    for step in range(1, asked.steps if plan else 0):
        step_progress = span(progress, step * part, (step + 1) * part)
        so_far = Trial(plan[-1].feeder, base.settings, base.day)
        next_steps, _ = _ranked(so_far, asked, plan, step_progress)
        if not next_steps:
            break
        plan.append(next_steps[0])

    kind_of = [own.remedy.kind for own in options]
    options = [own for k, own in enumerate(options) if kind_of[:k].count(kind_of[k]) < _OF_A_KIND]
    remedies = [own.remedy for own in (*options, *plan)]
    if asked.energy:
        own = span(progress, rounds * part, (rounds + 3) * part)
        remedies = list(_with_energy(base, [*options, *plan], own))
    last = span(progress, 1 - 2 * part, 1)
    return RemedyResult(
        feeder=feeder.name,
        settings=base.prepared.settings,
        **dict(base.issued.totals()),
        options=tuple(remedies[: len(options)]),
        plan=tuple(remedies[len(options) :]),
        binding=export_relaxations(
            base.prepared, base.moment, {row.bound.kind for row in base.binding_rows}
        ),
        notes=(*_verdict(base, asked, options), *notes),
        hosting=hosting_steps(feeder, given, last) if asked.hosting else None,
    )


def _ranked(
    base: Trial, asked: _Options, plan: list[_Found], progress: Progress
) -> tuple[list[_Found], list[str]]:
    """The fair ones that gain, the largest total first; and why a tap that gains is left out."""
    if _all_at_rating(base):
        return [], []
    found, notes, step = [], [], f"Step {len(plan) + 1}"
    progress(0, step)
    every = candidates(base, asked.kinds, [own.remedy.change for own in plan])
    for k, candidate in enumerate(every):
        progress(k / len(every), f"{step}: {candidate.text}")
        try:
            trial = Trial(candidate.change.applied(base.feeder), base.settings, base.day)
            harm = trial.harm(base)
            worth_a_note = candidate.kind == "source" and not plan and base.day.minutes
            if (harm and not worth_a_note) or not _gains(trial, base):
                continue
        except (InputError, SolverError):  # as when a tap takes the source out of all range
            continue
        if harm:
            notes.append(
                f"Not advised, since demand would break or worsen {harm}: {candidate.text}."
            )
        else:
            found.append(_Found(_remedy(candidate, trial, base), trial.feeder))

    def figures(one: _Found) -> tuple[float, float]:
        share_at = base.settings.share_at
        return total_kw(one.remedy, share_at), least_kw(one.remedy, share_at)

    return sorted(found, key=figures, reverse=True), notes


def _gains(trial: Trial, base: Trial) -> bool:
    is_less_safe = base.issued.safe[0] and not trial.issued.safe[0]
    if not trial.issued.feasible[0] or is_less_safe or trial.least_kw < base.least_kw:
        return False
    for_the_least = trial.least_kw > (1 + _NOTICEABLE) * base.least_kw + 1e-3
    return trial.total_kw > (1 + _NOTICEABLE * (not for_the_least)) * base.total_kw


def _remedy(candidate: Candidate, trial: Trial, base: Trial) -> Remedy:
    gain_w, length_m = 1e3 * (trial.total_kw - base.total_kw), candidate.length_m
    return Remedy(
        **candidate._asdict(),
        **dict(trial.issued.totals()),
        gain_w_per_m=round(gain_w / length_m, 1) if length_m else None,
    )


def _with_energy(base: Trial, found: list[_Found], progress: Progress) -> Iterator[Remedy]:
    by_feeder: dict[int, float] = {}
    feeders = {id(feeder): feeder for feeder in (base.feeder, *(one.feeder for one in found))}
    for k, (key, feeder) in enumerate(feeders.items() if found else ()):
        part = span(progress, k / len(feeders), (k + 1) / len(feeders))
        by_feeder[key] = lost_kwh(feeder, base.settings, part)
    for remedy, feeder in found:
        gained_kwh = by_feeder[id(base.feeder)] - by_feeder[id(feeder)]
        yield remedy.model_copy(update={"gained_kwh": round(gained_kwh, 2)})


def _all_at_rating(base: Trial) -> bool:
    return not base.issued.homes.held_back.any()


def _verdict(base: Trial, asked: _Options, options: list[_Found]) -> Iterator[str]:
    if _all_at_rating(base):
        yield "Nothing is needed: every home may use its inverter's whole rating."
        return
    if not options:
        yield (
            "Nothing helps: no remedy that was tried raises the export limits without lowering "
            "the worst-off home's, or worsening a limit that demand breaks."
        )
    served = {move.customer.name for move in every_move(base.feeder) if move.service}
    if served and "phase" in asked.kinds and "service" not in asked.kinds:
        yield (
            f"{len(served):,} homes have only one phase at their bus. To try reconnecting their "
            "service lines, add the kind “service”."
        )
