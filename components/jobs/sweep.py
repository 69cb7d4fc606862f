"""A study at other VUF limits. The curve against ε and the previews of a drag share each point."""

from collections.abc import Callable
from functools import partial
from typing import Any

from components.storage.studies import Study, StudyStore, digest
from engine import StudySettings
from engine.results import Scenario
from engine.studies import (
    SWEPT_LIMITS_PCT,
    Progress,
    VufSweep,
    phase_totals,
    scenarios_at_limit,
    swept_export_totals,
)

Point = tuple[Scenario, ...]
# What does not bear on a point, so that changing it keeps the points.
SET_ASIDE: dict[str, Any] = {"vuf": "on", "vuf_limit_pct": None, "solver": "fast"}


class Sweep:
    def __init__(self, study: Study, studies: StudyStore) -> None:
        self._study, self._studies = study, studies
        self._settings = StudySettings(**study.settings.model_dump() | SET_ASIDE)

    def has(self, limit_pct: float) -> bool:
        return self._key(limit_pct) in self._studies

    def point(
        self, limit_pct: float, run: Callable[[Callable[[], Point]], Point] = lambda work: work()
    ) -> Point:
        """From the store, or else worked out through `run` and stored."""
        point: Point | None = self._studies.get(key := self._key(limit_pct))
        if point is None:
            point = run(partial(scenarios_at_limit, self._study.feeder, self._settings, limit_pct))
            self._studies.put(key, point)
        return point

    def totals(self, progress: Progress) -> VufSweep:
        if self._settings.mode == "operator":
            return swept_export_totals(self._study.feeder, self._settings, progress)
        totals: VufSweep = {}
        for k, limit_pct in enumerate(SWEPT_LIMITS_PCT):
            progress(k / len(SWEPT_LIMITS_PCT), f"ε = {limit_pct:g} %")
            totals[limit_pct] = phase_totals(self.point(limit_pct))
        return totals

    def _key(self, limit_pct: float) -> str:
        settings = self._settings.model_dump_json()
        return digest("sweep point", self._study.feeder_digest, settings, f"{limit_pct:g}")
