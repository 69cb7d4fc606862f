"""What a report needs beside its study: export limits, a day's energy, and remedies."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar, get_args

from engine.errors import InputError, SolverError
from engine.feeder.schema import Feeder
from engine.results.issuing import issued_scenario
from engine.results.remedies import RemedyKind, RemedyResult
from engine.results.schema import Curtailment, StudyResult
from engine.settings import DaySettings, StudySettings, in_mode, issued_method
from engine.sharing.allocation import Progress
from engine.studies.day import daylight_curtailment
from engine.studies.progress import span
from engine.studies.remedies.plan import run_remedies
from engine.studies.study import run_study

Part = Literal["limits", "energy", "remedies"]
Found = TypeVar("Found")


@dataclass(frozen=True)
class Briefing:
    """A part that could not be computed is None, and `gaps` says why."""

    limits: StudyResult | None  # in the operator's mode
    energy: tuple[Curtailment, ...] | None = None  # by the issued method; VUF's comes last
    remedies: RemedyResult | None = None
    gaps: dict[Part, str] = field(default_factory=dict)


def gather_briefing(
    feeder: Feeder, settings: StudySettings, result: StudyResult, progress: Progress | None = None
) -> Briefing:
    """`settings` are those that `result` was asked for with, before its limits were filled in."""
    gaps: dict[Part, str] = {}

    def attempt(part: Part, compute: Callable[[], Found]) -> Found | None:
        try:
            return compute()
        except (InputError, SolverError) as error:
            gaps[part] = str(error)
            return None

    def step(title: str, start: float, end: float) -> Progress:
        return lambda share, text: span(progress, start, end)(share, f"{title}. {text}")

    asked = _for_export_limits(feeder, settings)
    limits: StudyResult | None = result
    if (settings.mode, settings.vuf) != (asked.mode, asked.vuf):
        own = step("Export limits", 0, 0.1)
        limits = attempt("limits", lambda: run_study(feeder, asked, progress=own))
    if limits is None or not issued_scenario(limits).feasible:
        return Briefing(limits, gaps=gaps)

    issued = asked.model_copy(update={"methods": (issued_method(asked),)})
    day = DaySettings(**issued.model_dump(exclude={"time"}), interval_min=60)
    energy = attempt(
        "energy", lambda: daylight_curtailment(feeder, day, step("A day's energy", 0.1, 0.5))
    )
    kinds, last = get_args(RemedyKind), step("Remedies", 0.5, 1)
    remedies = attempt(
        "remedies", lambda: run_remedies(feeder, issued, kinds=kinds, steps=1, progress=last)
    )
    return Briefing(limits, energy, remedies, gaps)


def _for_export_limits(feeder: Feeder, settings: StudySettings) -> StudySettings:
    """A VUF limit comes with the same study without it, which is what shows its cost."""
    changes: dict[str, Any] = {
        "methods": [own for own in settings.methods if own != "utilitarian"] or ["maxmin"],
        "vuf": "off" if settings.vuf == "off" else "both",
    }
    return StudySettings(**in_mode(feeder, settings, "operator") | changes)
