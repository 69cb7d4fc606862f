"""What is worked out after a study, in a job of its own, and only when a view wants it."""

from typing import Any, Literal

from pydantic import Field

from components.storage.studies import Study, digest
from engine import DaySettings, StudySettings, run_day, run_study
from engine.settings import CheckedRecord
from engine.studies import Progress, audit_fixed_limit, sweep_vuf_limit, with_audits

_TITLES = {
    "audit": "Checking independent moves",
    "robust": "Growing robust envelopes",
    "price": "Solving the utilitarian allocation",
    "sweep": "Sweeping the VUF limit",
    "day": "Computing the day",
    "fixed": "Checking the fixed limit",
}


class FollowUp(CheckedRecord):
    kind: Literal["audit", "robust", "price", "sweep", "day", "fixed"]
    changes: dict[str, Any] = Field(default_factory=dict)
    fixed_kw: float = Field(default=0, ge=0)

    @property
    def title(self) -> str:
        return _TITLES[self.kind]

    def settings(self, study: Study) -> StudySettings:
        """What does not bear on the answer is set aside, so that changing it keeps the answer."""
        own = study.settings.model_dump()
        if self.kind in ("day", "fixed"):
            return DaySettings(**{**own, "solver": "fast", "time": None, **self.changes})
        changes: dict[str, Any] = {
            "audit": {},
            "robust": {"robust": True, "solver": "fast", "other_phases": "baseline"},
            "price": {"methods": ["utilitarian"], "solver": "fast"},
            "sweep": {"vuf": "on", "vuf_limit_pct": None, "solver": "fast"},
        }
        return StudySettings(**own | changes[self.kind])

    def key(self, study: Study) -> str:
        settings = self.settings(study).model_dump_json()
        return digest(self.kind, study.feeder_digest, settings, repr(float(self.fixed_kw)))

    def run(self, study: Study, progress: Progress) -> object:
        settings = self.settings(study)
        match self.kind:
            case "audit":
                return with_audits(study.prepared, study.result, progress)
            case "sweep":
                return sweep_vuf_limit(study.feeder, settings, progress)
            case "day":
                return run_day(study.feeder, settings, progress=progress)
            case "fixed":
                day = DaySettings(**dict(settings))
                return audit_fixed_limit(study.feeder, day, self.fixed_kw, progress)
            case _:
                return run_study(study.feeder, settings, progress=progress)
