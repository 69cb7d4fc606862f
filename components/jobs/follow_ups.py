"""What is worked out after a study, in a job of its own, and only when a view wants it."""

from typing import Any, Literal, get_args

from pydantic import Field

from components.jobs.sweep import SET_ASIDE, Sweep
from components.storage.studies import Study, StudyStore, digest
from engine import DaySettings, StudySettings, run_day, run_remedies, run_study
from engine.feeder import Change, changed
from engine.presentation.figures import leading_scenario
from engine.results import RemedyKind
from engine.settings import CheckedRecord
from engine.studies import (
    PreparedStudy,
    Progress,
    audit_fixed_limit,
    gather_briefing,
    hosting_steps,
    lost_kwh,
    relaxations,
    rule_points,
    with_audits,
)

_TITLES = {
    "audit": "Checking independent moves",
    "robust": "Growing robust envelopes",
    "price": "Solving the utilitarian allocation",
    "sweep": "Sweeping the VUF limit",
    "rules": "Trying every rule",
    "day": "Computing the day",
    "fixed": "Checking the fixed limit",
    "report": "Preparing the report",
    "binding": "Finding what binds",
    "remedies": "Trying remedies",
    "energy": "Adding up a day's energy",
    "hosting": "Trying more PV",
}


class FollowUp(CheckedRecord):
    kind: Literal[
        "audit",
        "robust",
        "price",
        "sweep",
        "rules",
        "day",
        "fixed",
        "binding",
        "remedies",
        "energy",
        "hosting",
        "report",
    ]
    changes: dict[str, Any] = Field(default_factory=dict)
    fixed_kw: float = Field(default=0, ge=0)
    works: tuple[Change, ...] = Field(default=(), max_length=20)  # to make on the feeder first

    @property
    def title(self) -> str:
        return _TITLES[self.kind]

    def settings(self, study: Study) -> StudySettings:
        """What does not bear on the answer is set aside, so that changing it keeps the answer."""
        own = study.settings.model_dump()
        if self.kind in ("day", "fixed"):
            return DaySettings(**{**own, "solver": "fast", "time": None, **self.changes})
        changes: dict[str, Any] = {
            "robust": {"robust": True, "solver": "fast", "other_phases": "baseline"},
            "price": {"methods": ["utilitarian"], "solver": "fast"},
            "sweep": SET_ASIDE,
            "rules": {"methods": ["nash"], "guarantee_pct": StudySettings().guarantee_pct},
        }
        return StudySettings(**own | changes.get(self.kind, {}))

    def key(self, study: Study) -> str:
        settings = self.settings(study).model_dump_json()
        works = self.model_dump_json(include={"works"})
        return digest(self.kind, study.feeder_digest, settings, repr(float(self.fixed_kw)), works)

    def request(self, key: str, study_key: str) -> dict[str, Any]:
        """What `assets/follow-ups.js` starts its job with."""
        return {"key": key, "title": self.title, "follow_up": self.model_dump(), "study": study_key}

    def run(self, study: Study, studies: StudyStore, progress: Progress) -> object:
        settings = self.settings(study)
        match self.kind:
            case "audit":
                return with_audits(study.prepared, study.result, progress)
            case "sweep":
                return Sweep(study, studies).totals(progress)
            case "rules":
                return rule_points(PreparedStudy(study.feeder, settings), progress)
            case "report":
                return gather_briefing(study.feeder, settings, study.result, progress)
            case "day":
                return run_day(study.feeder, settings, progress=progress)
            case "fixed":
                day = DaySettings(**dict(settings))
                return audit_fixed_limit(study.feeder, day, self.fixed_kw, progress)
            case "binding":
                return relaxations(study.prepared, leading_scenario(study.result))
            case "remedies":
                return run_remedies(
                    study.feeder, settings, kinds=get_args(RemedyKind), progress=progress
                )
            case "energy":
                return lost_kwh(changed(study.feeder, self.works), settings, progress)
            case "hosting":
                return hosting_steps(study.feeder, settings, progress)
            case _:
                return run_study(study.feeder, settings, progress=progress)
