"""The same study at a range of VUF limits."""

from engine.feeder.schema import Feeder
from engine.results.schema import StudyResult
from engine.settings import StudySettings
from engine.sharing.allocation import Progress
from engine.studies.study import run_study

_LIMITS_PCT = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4)

VufSweep = dict[float, dict[tuple[str, str], float]]
"""The total of each method and phase at each VUF limit. An infeasible one has none."""


def sweep_vuf_limit(feeder: Feeder, settings: StudySettings, progress: Progress) -> VufSweep:
    totals: VufSweep = {}
    for k, limit_pct in enumerate(_LIMITS_PCT):
        progress(k / len(_LIMITS_PCT), f"ε = {limit_pct:g} %")
        result = run_study(feeder, settings.model_copy(update={"vuf_limit_pct": limit_pct}))
        totals[limit_pct] = phase_totals(result)
    return totals


def phase_totals(result: StudyResult) -> dict[tuple[str, str], float]:
    """By method and phase, with VUF: the area, or in the operator's mode the export limit."""
    in_kw = result.settings.mode == "operator"
    totals: dict[tuple[str, str], float] = {}
    for scenario in (s for s in result.scenarios if s.vuf_limit_pct and s.feasible):
        for unit in scenario.units:
            key = scenario.method, unit.phase
            totals[key] = totals.get(key, 0) + ((unit.export_limit_kw or 0) if in_kw else unit.area)
    return totals
