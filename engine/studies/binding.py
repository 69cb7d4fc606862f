"""Which kind of limit binds most, judged by what easing it would gain."""

from dataclasses import replace

import numpy as np

from engine.feeder.moments import moment_of
from engine.network.limits import Bound, LimitKind, Limits
from engine.results.remedies import Relaxation
from engine.results.schema import Scenario
from engine.studies.prepared import PreparedStudy

# A tenth of each limit's usual room: the voltage's band is about ±10 %.
_VOLTAGE_STEP_PU, _STEP = 0.01, 0.1


def relaxations(prepared: PreparedStudy, scenario: Scenario) -> tuple[Relaxation, ...]:
    """For each kind that stops a unit, the largest gain first. Export counts if it is issued."""
    issued, settings = scenario.customers is not None, prepared.settings
    stops = {
        stop.kind for unit in scenario.units for stop in unit.limited_by[: 1 if issued else None]
    }
    one = {"vuf": "on" if scenario.vuf_limit_pct else "off", "methods": (scenario.method,)}
    prepared = prepared.varied(**one, audit=False, solver="fast")
    moment, found = moment_of(prepared.network.feeder, settings.time), []
    for kind in (bound.kind for bound in prepared.every_limit.bounds if bound.kind in stops):
        limits = Limits(
            [_eased(own) if own.kind == kind else own for own in prepared.every_limit.bounds]
        )
        (eased,) = prepared.with_limits(limits).scenarios(moment, with_bounds=False)
        gain, least_gain = np.subtract(_sizes(eased), _sizes(scenario)).round(3)
        found.append(Relaxation(kind=kind, step=_step(kind), gain=gain, least_gain=least_gain))
    return tuple(sorted(found, key=lambda own: -own.gain))


def _eased(bound: Bound) -> Bound:
    step = _VOLTAGE_STEP_PU if bound.kind in ("v_min", "v_max") else _STEP * np.abs(bound.value)
    return replace(bound, value=bound.value + bound.sign * step)


def _step(kind: LimitKind) -> str:
    if kind in ("v_min", "v_max"):
        return f"{_VOLTAGE_STEP_PU:g} pu {'lower' if kind == 'v_min' else 'higher'}"
    return "a tenth wider" if kind.startswith("source") else "a tenth higher"


def _sizes(scenario: Scenario) -> tuple[float, float]:
    if scenario.customers is None:
        return scenario.total_area, scenario.smallest_area
    return scenario.total_export_kw or 0, scenario.least_export_kw or 0
