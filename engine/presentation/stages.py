"""The levels at which the units of one phase stop along a ray."""

from collections import Counter
from math import dist
from typing import NamedTuple

from engine.results.schema import Envelope, Scenario

_SAME_KVA = 1e-4
_CAUSES = {
    "own_inverter": "inverter rating",
    "other_inverter": "inverter rating",
    "v_min": "voltage limit",
    "v_max": "voltage limit",
    "vuf": "VUF limit",
    "thermal": "thermal limit",
}


class Stage(NamedTuple):
    step_kva: float
    cause: str  # what stops most of the units that end here


def step_kva(unit: Envelope, ray: int) -> float:
    return dist(unit.vertices[ray], unit.anchor or (0, 0))


def ray_stages(scenario: Scenario, phase: str, ray: int) -> list[Stage]:
    """Shortest first. Under Method II, each level is the end of a stage."""
    units = (unit for unit in scenario.units if unit.phase == phase and unit.vertices)
    ends = sorted((step_kva(unit, ray), unit.limited_by[ray].kind) for unit in units)
    levels: list[tuple[float, Counter[str]]] = []
    for step, kind in ends:
        if not levels or step - levels[-1][0] > _SAME_KVA:
            levels.append((step, Counter()))
        levels[-1][1][_CAUSES.get(kind, "another limit")] += 1
    return [Stage(step, causes.most_common(1)[0][0]) for step, causes in levels]
