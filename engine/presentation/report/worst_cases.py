"""What is broken already, and what could happen if the limits were used in the worst way."""

from collections.abc import Iterator

from engine.presentation.blocks import Table
from engine.presentation.export_limits import why_unsafe
from engine.presentation.margins import proved_bound, reading
from engine.presentation.wording import scenario_name
from engine.results.issuing import issued_scenario, verdict_of
from engine.results.phrases import describe_violations, place
from engine.results.schema import Audit, LimitReading, Scenario, StudyResult

# kind: its row in a table, and what is wrong when it is broken
_KINDS = {
    "v_max": ("Highest voltage", "the voltage is too high"),
    "v_min": ("Lowest voltage", "the voltage is too low"),
    "vuf": ("Unbalance (VUF)", "unbalance is too high"),
    "thermal": ("Loading of a cable or transformer", "equipment is overloaded"),
}


def demand_alert(limits: StudyResult) -> str | None:
    issued, settings = issued_scenario(limits), limits.settings
    if not issued.broken_by_demand:
        return None
    worst = {own.kind: own for own in reversed(issued.broken_by_demand)}.values()
    faults = " and ".join(dict.fromkeys(map(_fault, reversed(worst))))
    if any(unit.passive for unit in issued.units):
        opening = "The network can be outside its limits before these homes export anything"
    elif settings.demand_tolerance_pct or settings.source_tolerance_pct or settings.source_vuf_pct:
        opening = "Within the margins allowed for, demand alone can break the network's limits"
    else:
        opening = "Demand alone already breaks the network's limits"
    return (
        f"{opening}: {faults}. Export may make this only a sliver worse, so a home whose export "
        "could add to it gets very little. The network needs attention with or without solar."
    )


def floor_alert(limits: StudyResult) -> str | None:
    issued, floor_kw = issued_scenario(limits), limits.settings.floor_kw
    if issued.audit is None or verdict_of(issued) != "breaks":
        return None
    cause = why_unsafe(limits.settings)
    if floor_kw:
        cause = f"Promising every home {floor_kw:g} kW is more than the network can take."
    return f"{cause} If the limits were used in the worst way: {_could_break(issued.audit)}"


def worst_case_sentence(scenario: Scenario) -> str:
    found = scenario.audit.worst if scenario.audit else ()
    worst = {own.kind: reading(own, own.value) for own in found}
    if not {"v_min", "v_max"} <= worst.keys():
        return ""
    vuf = f", and VUF could reach {worst['vuf']}" if "vuf" in worst else ""
    allowed = "" if scenario.strays is None else " that this allows"
    return (
        f"If the limits were used in the worst way{allowed}, the voltage could fall to "
        f"{worst['v_min']} or rise to {worst['v_max']}{vuf}."
    )


def worst_case_table(scenario: Scenario) -> Table:
    if not (audit := scenario.audit):
        return Table([], [])
    proved = bool(audit.proved)
    rows = [
        [
            _KINDS[own.kind][0],
            reading(own, own.value),
            *[proved_bound(audit, own.kind)] * proved,
            reading(own, own.limit) if own.kind != "vuf" or scenario.vuf_limit_pct else "none",
            place(own),
        ]
        for own in audit.worst
        if own.kind in _KINDS
    ]
    note = (
        "“Could reach” is the worst that a search found. The true worst lies between that and "
        "the proved bound, which is cautious and may be past the limit."
    )
    header = ["At worst", "Could reach", *["Proved bound"] * proved, "Limit", "Where"]
    return Table(header, rows, note * proved)


def envelope_risks(*results: StudyResult | None) -> Iterator[str]:
    """A sentence for each scenario whose envelopes fail their audit."""
    for scenario in (s for result in filter(None, results) for s in result.scenarios):
        if scenario.audit and verdict_of(scenario) == "breaks":
            risk = _could_break(scenario.audit)
            yield f"{scenario_name(scenario)}, if used in the worst way: {risk}"


def _could_break(audit: Audit) -> str:
    broken = describe_violations([own for own in audit.worst if own.broken], "could reach")
    return ("The voltage could collapse. " * bool(audit.collapse) + broken).strip()


def _fault(broken: LimitReading) -> str:
    if broken.kind not in _KINDS:
        return "the supply is outside its bounds"
    figures = f"{reading(broken, broken.value)} against {reading(broken, broken.limit)}"
    return f"{_KINDS[broken.kind][1]} ({figures})"
