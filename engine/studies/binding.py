"""Which kind of limit binds most, judged by what easing it would gain."""

from collections.abc import Container
from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.feeder.moments import Moment, moment_of
from engine.network.limits import Bound, LimitKind, Limits
from engine.results.remedies import Relaxation
from engine.results.schema import Scenario
from engine.studies.limits import issue_limits
from engine.studies.prepared import PreparedStudy

# A tenth of each limit's usual room: the voltage's band is about ±10 %.
_VOLTAGE_STEP_PU, _STEP = 0.01, 0.1


def relaxations(prepared: PreparedStudy, scenario: Scenario) -> tuple[Relaxation, ...]:
    """In the paper's mode: the area gained for each kind that stops a ray, the largest first."""
    stops = {stop.kind for unit in scenario.units for stop in unit.limited_by}
    one = {"vuf": "on" if scenario.vuf_limit_pct else "off", "methods": (scenario.method,)}
    prepared = prepared.varied(**one, audit=False, solver="fast")
    moment, found = moment_of(prepared.network.feeder, prepared.settings.time), []
    bounds = prepared.every_limit.bounds
    for kind in (bound.kind for bound in bounds if bound.kind in stops):
        limits = Limits([_eased(bound) if bound.kind == kind else bound for bound in bounds])
        (eased,) = prepared.with_limits(limits).scenarios(moment, with_bounds=False)
        gains = eased.total_area - scenario.total_area, eased.smallest_area - scenario.smallest_area
        found.append(_relaxation(kind, *gains))
    return _largest_first(found)


def export_relaxations(
    prepared: PreparedStudy, moment: Moment, stops: Container[str]
) -> tuple[Relaxation, ...]:
    """The kW gained for each of these kinds, the largest first. Each is a moment of one batch."""
    limits, share_at = prepared.every_limit, prepared.settings.share_at
    kinds = [bound.kind for bound in limits.bounds if bound.kind in stops]
    steps = np.concatenate([_step_size(bound) for bound in limits.bounds])
    as_it_is = prepared.eased(with_vuf=prepared.settings.vuf != "off")
    eased = np.array([as_it_is, *(as_it_is + steps * (limits.kind == kind) for kind in kinds)])
    limits_kw = issue_limits(prepared, [moment] * len(eased), eased=eased).homes.shared_kw(share_at)
    before, *after = limits_kw
    return _largest_first(
        [
            _relaxation(kind, kw.sum() - before.sum(), kw.min() - before.min())
            for kind, kw in zip(kinds, after, strict=True)
        ]
    )


def _relaxation(kind: LimitKind, gain: float, least_gain: float) -> Relaxation:
    gain, least_gain = np.round([gain, least_gain], 3)
    return Relaxation(kind=kind, step=_step(kind), gain=gain, least_gain=least_gain)


def _largest_first(found: list[Relaxation]) -> tuple[Relaxation, ...]:
    return tuple(sorted(found, key=lambda relaxation: -relaxation.gain))


def _eased(bound: Bound) -> Bound:
    return replace(bound, value=bound.value + bound.sign * _step_size(bound))


def _step_size(bound: Bound) -> Floats:
    if bound.kind in ("v_min", "v_max"):
        return np.full(len(bound.value), _VOLTAGE_STEP_PU)
    return _STEP * np.abs(bound.value)


def _step(kind: LimitKind) -> str:
    if kind in ("v_min", "v_max"):
        return f"{_VOLTAGE_STEP_PU:g} pu {'lower' if kind == 'v_min' else 'higher'}"
    return "a tenth wider" if kind.startswith("source") else "a tenth higher"
