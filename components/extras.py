"""What is worked out after a study, in a job of its own, and only when a view wants it."""

from typing import Any, Literal

from pydantic import BaseModel

from components.studies import Study, digest
from engine import DaySettings, StudyResult, StudySettings, run_day, run_study
from engine.day.moments import moment_of
from engine.safety.scenario import audited
from engine.study import Progress

SWEPT_LIMITS_PCT = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4)
_TITLES = {
    "audit": "Checking independent moves",
    "robust": "Growing robust envelopes",
    "price": "Solving the utilitarian allocation",
    "sweep": "Sweeping the VUF limit",
    "day": "Computing the day",
}

Sweep = dict[float, dict[tuple[str, str], float]]
"""The area of each method and phase at each VUF limit. An infeasible one has none."""


class Wish(BaseModel):
    kind: Literal["audit", "robust", "price", "sweep", "day"]
    changes: dict[str, Any] = {}

    @property
    def title(self) -> str:
        return _TITLES[self.kind]

    def settings(self, study: Study) -> StudySettings:
        """What does not bear on the answer is set aside, so that changing it keeps the answer."""
        own = study.result.settings.model_dump()
        if self.kind == "day":
            return DaySettings(**{**own, "solver": "fast", "time": None, **self.changes})
        changes: dict[str, Any] = {
            "audit": {},
            "robust": {"robust": True, "solver": "fast", "other_phases": "baseline"},
            "price": {"methods": ["utilitarian"], "solver": "fast"},
            "sweep": {"vuf": "on", "vuf_limit_pct": None, "solver": "fast"},
        }
        return StudySettings(**own | changes[self.kind])

    def key(self, study: Study) -> str:
        return digest(self.kind, study.feeder_digest, self.settings(study).model_dump_json())

    def grant(self, study: Study, progress: Progress) -> object:
        settings = self.settings(study)
        match self.kind:
            case "audit":
                return with_audits(study, progress)
            case "sweep":
                return _sweep(study, settings, progress)
            case "day":
                return run_day(study.feeder, settings, progress=progress)
            case _:
                return run_study(study.feeder, settings, progress=progress)


def with_audits(study: Study, progress: Progress = lambda share, text: None) -> StudyResult:
    plan, done = study.plan, []
    moment = moment_of(study.feeder, plan.settings.time)
    for k, scenario in enumerate(study.result.scenarios):
        progress(k / len(study.result.scenarios), "")
        case = plan.case(moment, with_vuf=scenario.vuf_limit_pct is not None)
        done.append(scenario if scenario.audit else audited(scenario, case, plan.every_limit))
    return study.result.model_copy(update={"scenarios": tuple(done)})


def _sweep(study: Study, settings: StudySettings, progress: Progress) -> Sweep:
    areas: Sweep = {}
    for k, limit_pct in enumerate(SWEPT_LIMITS_PCT):
        progress(k / len(SWEPT_LIMITS_PCT), f"ε = {limit_pct:g} %")
        result = run_study(study.feeder, settings.model_copy(update={"vuf_limit_pct": limit_pct}))
        areas[limit_pct] = phase_areas(result)
    return areas


def phase_areas(result: StudyResult) -> dict[tuple[str, str], float]:
    """By method and phase, with VUF."""
    areas: dict[tuple[str, str], float] = {}
    for scenario in (s for s in result.scenarios if s.vuf_limit_pct and s.feasible):
        for unit in scenario.units:
            key = scenario.method, unit.phase
            areas[key] = areas.get(key, 0) + unit.area
    return areas
