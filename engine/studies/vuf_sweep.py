"""The same study at a range of VUF limits."""

from collections.abc import Sequence

from engine.feeder.moments import moment_of
from engine.feeder.schema import Feeder
from engine.network.threads import one_thread
from engine.results.schema import Scenario
from engine.settings import StudySettings
from engine.sharing.allocation import Progress
from engine.studies.prepared import PreparedStudy

_LIMITS_PCT = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4)

VufSweep = dict[float, dict[tuple[str, str], float]]
"""The total of each method and phase at each VUF limit. An infeasible one has none."""


@one_thread()
def sweep_vuf_limit(feeder: Feeder, settings: StudySettings, progress: Progress) -> VufSweep:
    totals: VufSweep = {}
    for k, limit_pct in enumerate(_LIMITS_PCT):
        progress(k / len(_LIMITS_PCT), f"ε = {limit_pct:g} %")
        prepared = PreparedStudy(feeder, settings.model_copy(update={"vuf_limit_pct": limit_pct}))
        scenarios = prepared.scenarios(moment_of(feeder, settings.time), with_bounds=False)
        totals[limit_pct] = phase_totals(scenarios)
    return totals


def phase_totals(scenarios: Sequence[Scenario]) -> dict[tuple[str, str], float]:
    """By method and phase, with VUF: the area, or in the operator's mode the export limit."""
    totals: dict[tuple[str, str], float] = {}
    for scenario in (s for s in scenarios if s.vuf_limit_pct and s.feasible):
        in_kw = scenario.customers is not None
        for unit in scenario.units:
            key = scenario.method, unit.phase
            totals[key] = totals.get(key, 0) + ((unit.export_limit_kw or 0) if in_kw else unit.area)
    return totals
