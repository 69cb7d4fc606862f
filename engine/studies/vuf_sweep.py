"""The same study at a range of VUF limits."""

from engine.feeder.schema import Feeder
from engine.results.schema import StudyResult
from engine.settings import StudySettings
from engine.studies.progress import Progress
from engine.studies.study import run_study

_LIMITS_PCT = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4)

VufSweep = dict[float, dict[tuple[str, str], float]]
"""The area of each method and phase at each VUF limit. An infeasible one has none."""


def sweep_vuf_limit(feeder: Feeder, settings: StudySettings, progress: Progress) -> VufSweep:
    areas: VufSweep = {}
    for k, limit_pct in enumerate(_LIMITS_PCT):
        progress(k / len(_LIMITS_PCT), f"ε = {limit_pct:g} %")
        result = run_study(feeder, settings.model_copy(update={"vuf_limit_pct": limit_pct}))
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
