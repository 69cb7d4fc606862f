"""The guided lessons. Each is a link that sets the page, and words that quote its live figures."""

from collections.abc import Callable
from typing import NamedTuple

from components.state.scene import PageData, judged
from engine.presentation import describe_audit
from engine.results import Envelope, Scenario, describe_stop, describe_violations
from engine.studies import sequences_pu


class Lesson(NamedTuple):
    title: str
    query: str
    idea: str
    now: Callable[[PageData], str]
    try_this: str


def _step_kva(unit: Envelope, ray: int) -> float:
    return abs(complex(*unit.vertices[ray]) - complex(*unit.anchor)) if unit.anchor else 0


def _one_ray(page: PageData) -> str:
    unit, ray = page.scenario.units[page.unit], page.ray
    if not unit.vertices:
        return f"{unit.name} has no envelope with these settings."
    p, q = unit.vertices[ray]
    return (
        f"On the ray at {page.result.angles_deg[ray]:g}°, {unit.name} goes "
        f"{_step_kva(unit, ray):.2f} kVA, to {p:z.2f} kW and {q:z.2f} kvar, where it is stopped by "
        f"{describe_stop(unit.limited_by[ray])}."
    )


def _unbalance(page: PageData) -> str:
    if (chosen := page.chosen_bus) is None:
        return "This feeder has no three-phase bus to look at."
    positive, negative, _ = map(abs, sequences_pu(chosen[1]))
    return (
        f"At bus {chosen[0]} the positive sequence is {positive:.4f} pu and the negative "
        f"{negative:.4f} pu, so the VUF is {100 * negative / positive:.2f} %."
    )


def _cut(page: PageData) -> str:
    scenario = page.scenario
    unit = scenario.units[page.unit]
    if scenario.area_lost_to_vuf_pct is None or unit.area_lost_to_vuf_pct is None:
        return "Set the VUF limit to Compare to see what it takes."
    return (
        f"With ε = {scenario.vuf_limit_pct:g} %, {unit.name} loses "
        f"{unit.area_lost_to_vuf_pct:z.0f} % of its area, "
        f"and the feeder {scenario.area_lost_to_vuf_pct:z.0f} %."
    )


def _methods(page: PageData) -> str:
    latest: dict[str, Scenario] = {s.method: s for s in page.result.scenarios if s.feasible}
    if len(latest) < 2:
        return "Set the fairness method to Both to compare them."
    first, second = latest["proportional"], latest["maxmin"]
    phase = first.units[page.unit].phase
    weights = [unit.weight or 0 for unit in first.units if unit.phase == phase]
    stages = {round(_step_kva(unit, page.ray), 4) for unit in second.units if unit.phase == phase}
    return (
        f"On phase {phase} the weights run from {min(weights):.2f} to 1, and on this ray Method II "
        f"has {len(stages)} stage{'s' * (len(stages) > 1)}. The smallest envelope is "
        f"{first.smallest_area:.1f} kW·kvar by Method I and "
        f"{second.smallest_area:.1f} by Method II."
    )


def _independent(page: PageData) -> str:
    if not (page.audited and (audit := judged(page.audited).audit)):
        return "The audit is searching for the worst case."
    vuf = [own for own in audit.worst if own.kind == "vuf" and own.broken]
    words = f"In the worst case found: {describe_violations(vuf) or describe_audit(audit)}"
    if page.robust and page.scenario.total_area:
        kept_pct = 100 * page.robust.scenarios[-1].total_area / page.scenario.total_area
        words += f" The robust envelopes keep {kept_pct:.0f} % of the area."
    return words


LESSONS = (
    Lesson(
        "What an envelope is",
        "feeder=nw1&vuf=off&methods=maxmin&step_deg=15&unit=PV+11a",
        "An envelope is the region of active and reactive power that an inverter may use. From the "
        "baseline, all units of one phase move along a ray until a limit stops them. The ends of "
        "the rays are its corners.",
        _one_ray,
        "Turn the ray with the slider.",
    ),
    Lesson(
        "What unbalance is",
        "feeder=nw2&vuf=on&methods=maxmin&view=unbalance",
        "Three equal voltages 120° apart are balanced. Single-phase homes pull them apart. Any "
        "three are a balanced set, plus one that turns backwards and heats motors, plus a common "
        "part. The VUF is the backward set over the forward one.",
        _unbalance,
        "Choose a bus nearer the source.",
    ),
    Lesson(
        "What VUF cuts",
        "feeder=nw1&methods=maxmin&colouring=vuf&unit=PV+11a",
        "The solid envelope respects only the voltage band. The dashed one also keeps the VUF "
        "within ε. The baseline already exports all it can, so the cut falls on curtailing and on "
        "reactive power.",
        _cut,
        "Move ε, or click between the two outlines.",
    ),
    Lesson(
        "Method I against Method II",
        "feeder=nw2&vuf=on&view=fairness&unit=PV+25b&ray=105",
        "Method I is proportional: each unit steps in proportion to a weight, which is larger the "
        "less it moves the voltages. Method II is max–min: all step alike, and when some are "
        "stopped the rest go on in a new stage.",
        _methods,
        "Turn the ray, and watch the steps in “One ray”.",
    ),
    Lesson(
        "Why robust envelopes",
        "feeder=nw2&vuf=on&methods=maxmin&colouring=vuf&robust=1&unit=PV+39c",
        "Rays move one phase, all together. Real customers move as they please, and can break a "
        "limit with each inside its own envelope. Robust envelopes, the filled green ones, hold "
        "for any mix.",
        _independent,
        "Click the badge to see that case.",
    ),
)


def lesson_link(number: int) -> str:
    return f"?v=1&{LESSONS[number - 1].query}&lesson={number}"
