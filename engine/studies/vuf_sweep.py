"""The same study at a range of VUF limits, and estimates of it between them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from engine.feeder.moments import moment_of
from engine.feeder.schema import Feeder
from engine.network.threads import one_thread
from engine.results.customers import limited_homes
from engine.results.envelopes import compared
from engine.results.issuing import limit_kw
from engine.results.schema import Result, Scenario, StudyResult
from engine.settings import METHOD_NAMES, StudySettings
from engine.sharing.allocation import Progress
from engine.studies.limits import issue_limits
from engine.studies.prepared import PreparedStudy

SWEPT_LIMITS_PCT = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4)

VufSweep = dict[float, dict[tuple[str, str], float]]
"""The total of each method and phase at each VUF limit. An infeasible one has none."""

_Record = TypeVar("_Record", bound=Result)


@one_thread()
def scenarios_at_limit(
    feeder: Feeder, settings: StudySettings, limit_pct: float
) -> tuple[Scenario, ...]:
    """Each method's scenario with this VUF limit."""
    changes = {"vuf": "on", "vuf_limit_pct": limit_pct}
    prepared = PreparedStudy(feeder, settings.model_copy(update=changes))
    return prepared.scenarios(moment_of(feeder, settings.time), with_bounds=False)


@one_thread()
def swept_export_totals(feeder: Feeder, settings: StudySettings, progress: Progress) -> VufSweep:
    """In the operator's mode, from the limits alone. Each VUF limit is a moment of one batch."""
    prepared = PreparedStudy(feeder, settings.model_copy(update={"vuf": "on"}))
    limits = prepared.every_limit
    raised = np.array(SWEPT_LIMITS_PCT)[:, None] / 100 - limits.value
    eased = prepared.eased(with_vuf=True) + np.where(limits.kind == "vuf", raised, 0)
    moments = [moment_of(feeder, settings.time)] * len(eased)
    totals: VufSweep = {limit_pct: {} for limit_pct in SWEPT_LIMITS_PCT}
    for k, method in enumerate(settings.methods):
        progress(k / len(settings.methods), METHOD_NAMES[method])
        issued = issue_limits(prepared.varied(methods=(method,)), moments, eased=eased)
        shared_kw = issued.homes.shared_kw(settings.share_at)
        for row in np.flatnonzero(issued.feasible):
            homes = (
                [
                    (feeder.units[k].phase, issued.homes.unit_kw[row, k])
                    for k in home.units
                    if not feeder.units[k].passive
                ]
                for home in limited_homes(feeder)
            )
            totals[SWEPT_LIMITS_PCT[row]] |= _by_phase(method, homes, shared_kw[row].tolist())
    return totals


def phase_totals(scenarios: Sequence[Scenario]) -> dict[tuple[str, str], float]:
    """By method and phase, with VUF: the area, or in the operator's mode the shared limit."""
    totals: dict[tuple[str, str], float] = {}
    for scenario in (s for s in scenarios if s.vuf_limit_pct and s.feasible):
        if scenario.customers is None:
            for unit in scenario.units:
                key = scenario.method, unit.phase
                totals[key] = totals.get(key, 0) + unit.area
            continue
        units = {unit.name: (unit.phase, unit.export_limit_kw or 0) for unit in scenario.units}
        homes = ([units[name] for name in home.units] for home in scenario.customers)
        limits_kw = [limit_kw(home, scenario.share_at) for home in scenario.customers]
        totals |= _by_phase(scenario.method, homes, limits_kw)
    return totals


def _by_phase(
    method: str, homes: Iterable[Sequence[tuple[str, float]]], limits_kw: list[float]
) -> dict[tuple[str, str], float]:
    """A home is its units' phases and limits, and its own limit is laid on those in proportion."""
    totals: dict[tuple[str, str], float] = {}
    for units, home_kw in zip(homes, limits_kw, strict=True):
        whole_kw = sum(unit_kw for _, unit_kw in units)
        for phase, unit_kw in units:
            share = unit_kw / whole_kw if whole_kw else 0
            totals[method, phase] = totals.get((method, phase), 0) + share * home_kw
    return totals


def estimate_at_limit(
    result: StudyResult, swept: Mapping[float, Sequence[Scenario]], limit_pct: float, unit: int
) -> StudyResult:
    """The result with another VUF limit, to look at only: nothing says that it is safe.

    Between the nearest swept limits ε₀ ≤ ε ≤ ε₁, each number is x₀ + (x₁ − x₀)(ε − ε₀)/(ε₁ − ε₀),
    and so is each vertex of the unit at this index. All else is the nearer limit's. Beyond the
    swept limits, or where one of the two has fewer envelopes, the estimate is the nearer limit's
    own result, and its settings say so.
    """
    low = max((own for own in swept if own <= limit_pct), default=min(swept))
    high = min((own for own in swept if own >= limit_pct), default=max(swept))
    near, far = sorted((low, high), key=lambda own: abs(own - limit_pct))
    scenarios = swept[near]
    if near != far and _outline(swept[near]) == _outline(swept[far]):
        share = (limit_pct - near) / (far - near)
        scenarios = [
            _scenario_between(*pair, share, unit).model_copy(update={"vuf_limit_pct": limit_pct})
            for pair in zip(swept[near], swept[far], strict=True)
        ]
    free = {s.method: s for s in result.scenarios if s.vuf_limit_pct is None}
    scenarios = [compared(s, free[s.method]) if free else s for s in scenarios]
    settings = result.settings.model_copy(update={"vuf_limit_pct": scenarios[0].vuf_limit_pct})
    every = (*free.values(), *scenarios)
    return result.model_copy(
        update={"settings": settings, "scenarios": every, "under_one_sky": None}
    )


def _outline(scenarios: Sequence[Scenario]) -> list[tuple[int, list[int]]]:
    return [(len(s.customers or ()), [len(unit.vertices) for unit in s.units]) for s in scenarios]


def _scenario_between(near: Scenario, far: Scenario, share: float, unit: int) -> Scenario:
    units = [_between(*pair, share) for pair in zip(near.units, far.units, strict=True)]
    if (own := near.units[unit]).anchor and (other := far.units[unit]).anchor:
        start, end = (np.array([each.anchor, *each.vertices]) for each in (own, other))
        anchor, *vertices = map(tuple, (start + share * (end - start)).tolist())
        units[unit] = units[unit].model_copy(update={"anchor": anchor, "vertices": tuple(vertices)})
    homes = near.customers and tuple(
        _between(*pair, share) for pair in zip(near.customers, far.customers or (), strict=True)
    )
    return _between(near, far, share, units=tuple(units), customers=homes)


def _between(near: _Record, far: _Record, share: float, **others: Any) -> _Record:
    numbers = {
        name: start + share * (end - start)
        for name, start in vars(near).items()
        if isinstance(start, float) and isinstance(end := getattr(far, name), float)
    }
    return near.model_copy(update=numbers | others)
