"""The operator's answer in kW and homes: in sentences, figures and tables."""

from collections.abc import Iterator, Sequence
from statistics import median

from engine.feeder.changes import TAP_STEP_PCT
from engine.presentation.blocks import Headline, Table
from engine.presentation.wording import describe_audit, scenario_name, short_name, verdict
from engine.results.phrases import describe_stop, describe_violations, split_stop
from engine.results.schema import CustomerLimits, Scenario, StudyResult
from engine.settings import METHOD_NAMES, TOLERANCES

# Differences below this, in kW a home, are the search's own.
NOTICEABLE_KW = 0.02


def issued_scenario(result: StudyResult) -> Scenario:
    """The one that the headline speaks of: with VUF and by Method II, where those were computed."""
    strictest = [s for s in result.scenarios if s.vuf_limit_pct] or list(result.scenarios)
    return max(strictest, key=lambda scenario: scenario.method == "maxmin")


def worst_off(scenario: Scenario) -> CustomerLimits:
    """Of those with the least limit, the one at the bus that sets it, or else the furthest."""
    distance_m = {unit.name: unit.distance_m for unit in scenario.units}
    return min(
        scenario.customers or (),
        key=lambda c: (c.export_limit_kw, c.bus != c.limited_by.bus, -distance_m[c.units[0]]),
    )


def typical_kw(scenario: Scenario) -> float:
    return median([own.export_limit_kw for own in scenario.customers or ()] or [0])


def has_own_q(scenario: Scenario) -> bool:
    """Whether any unit may choose its reactive power."""
    return not all(unit.passive or unit.sweep for unit in scenario.units)


def kw(value: float | None) -> str:
    """Rounded down, so that a limit is never overstated."""
    value = value or 0
    digits = 2 if value < 10 else 1 if value < 1000 else 0
    return f"{(value * 10**digits + 1e-6) // 1 / 10**digits:,.{digits}f} kW"


def export_sentence(result: StudyResult) -> str:
    scenario = issued_scenario(result)
    has_passive = bool(scenario.customers) and any(unit.passive for unit in scenario.units)
    return _limits_sentence(result) + " Passive inverters have no limit." * has_passive


def _limits_sentence(result: StudyResult) -> str:
    scenario, where = issued_scenario(result), f"On {result.feeder}"
    where += f" at {result.settings.time}" * bool(result.settings.time)
    if shift := result.settings.source_shift_pct:
        where += f" with the source {abs(shift):g} % {'higher' if shift > 0 else 'lower'}"
    if not scenario.customers:
        return f"{where}, the feeder cannot carry its demand, so there are no export limits."
    least, typical = kw(scenario.least_export_kw), kw(typical_kw(scenario))
    limits = {kw(own.export_limit_kw) for own in scenario.customers}
    each = f"each of {len(scenario.customers):,} homes" if scenario.customers[1:] else "the home"
    if all(own.limited_by.kind == "own_inverter" for own in scenario.customers):
        size = f", {least}" * (len(limits) == 1)
        return f"{where}, {each} may export its inverter's whole rating{size}."
    if len(limits) == 1:
        return f"{where}, {each} may export {least}."
    if least == typical:
        return f"{where}, {each} may export at least {least}."
    return f"{where}, the worst-off home may export {least} and the typical home {typical}."


def export_figures(result: StudyResult) -> list[Headline]:
    """The worst-off home, what sets its limit, the typical home, and what the VUF limit costs."""
    if not (scenario := issued_scenario(result)).customers:
        return []
    least, count = worst_off(scenario), len(scenario.customers)
    what, where = split_stop(least.limited_by)
    figures = [
        Headline(
            f"Worst-off home, {METHOD_NAMES[scenario.method]}",
            kw(least.export_limit_kw),
            f"{least.name}, with {least.rating_kva:g} kVA",
        ),
        Headline("That limit is set by", what, where),
        Headline(
            "Typical home",
            kw(typical_kw(scenario)),
            f"{kw(scenario.total_export_kw)} in all, for {count_of_homes(count)}",
        ),
    ]
    for free in result.scenarios:
        if free.method == scenario.method and scenario.vuf_limit_pct and not free.vuf_limit_pct:
            figures.append(_cost_of_vuf(scenario, free, count))
    return figures


def _cost_of_vuf(scenario: Scenario, free: Scenario, homes: int) -> Headline:
    label = f"A VUF limit of {scenario.vuf_limit_pct:g} % costs"
    total = (free.total_export_kw or 0) - (scenario.total_export_kw or 0)
    least = (free.least_export_kw or 0) - (scenario.least_export_kw or 0)
    in_all = total > NOTICEABLE_KW * homes / 10
    if least > NOTICEABLE_KW:
        gain = f", but the total rises {kw(-total)}" * (-total > NOTICEABLE_KW * homes / 10)
        rest = f", and {kw(total)} in all" if in_all else gain
        return Headline(label, kw(least), f"for the worst-off home{rest}")
    if in_all:
        return Headline(label, f"{kw(total)} in all", "none of it the worst-off's")
    return Headline(label, "Nothing", "it takes no export away")


def export_warnings(result: StudyResult) -> Iterator[str]:
    """What demand breaks by itself, and what a floor breaks."""
    scenario = issued_scenario(result)
    if scenario.broken_by_demand:
        controlled = "controlled " * any(unit.passive for unit in scenario.units)
        uncertain = any(getattr(result.settings, name) for name in TOLERANCES)
        is_ = "can already be" if uncertain or controlled else "is already"
        yield (
            f"With no {controlled}export at all, a limit {is_} broken. "
            f"{describe_violations(scenario.broken_by_demand)} "
            "Export may make that only slightly worse: a voltage, by 0.2 % of its nominal value."
        )
    if scenario.audit and not scenario.audit.safe:
        floor = f"A floor of {result.settings.floor_kw or 0:g} kW is more than the feeder can take."
        yield f"{floor} In the worst case: {describe_audit(scenario.audit)}"


def tap_advice(result: StudyResult) -> str | None:
    """If the voltage starts near its ceiling, and a step down would keep it off its floor."""
    scenario, settings = issued_scenario(result), result.settings
    if not (scenario.customers and (start := scenario.baseline)):
        return None
    above, below = (
        (settings.v_max_pu or 0) - start.v_max_pu,
        start.v_min_pu - (settings.v_min_pu or 0),
    )
    step = TAP_STEP_PCT / 100
    if worst_off(scenario).limited_by.kind == "v_max" and above < step and below > 2 * step:
        where = f"within {100 * above:.1f} % of" if above > 0 else "above"
        return (
            f"With no export the voltage is already {where} its upper limit. "
            "A lower source voltage would raise the export limits."
        )
    return None


def together_sentence(scenario: Scenario) -> str:
    """The figure that most tools give, and what is wrong with it."""
    opening = f"If all homes exported at once, each could have {kw(scenario.together_export_kw)}"
    if scenario.together_breaks:
        return (
            f"{opening}, which is what most tools would say. That is not safe when only some do. "
            + describe_violations(scenario.together_breaks, "would reach")
        )
    return f"{opening}."


def home_sentence(scenario: Scenario, unit: int) -> str:
    name = scenario.units[unit].name
    if scenario.units[unit].passive:
        return f"{name} is passive: it gets no limit, and may produce all that is available."
    own = next((c for c in scenario.customers or () if name in c.units), None)
    if own is None:
        return "There are no export limits."
    shared = f" over {len(own.units)} units" * (len(own.units) > 1)
    net = f"With its demand of {own.demand_kw:z.2f} kW, " + (
        f"up to {kw(own.net_export_limit_kw)} flows out at the meter."
        if own.net_export_limit_kw > 0
        else "nothing flows out at the meter."
    )
    return (
        f"{own.name} may export {kw(own.export_limit_kw)}{shared}, set by "
        f"{describe_stop(own.limited_by)}. {net}"
    )


def export_table(scenarios: Sequence[Scenario]) -> Table:
    rows = [
        [
            scenario_name(s),
            *(
                kw(v).removesuffix(" kW")
                for v in (s.least_export_kw, typical_kw(s), s.total_export_kw)
            ),
            f"{s.total_area:,.1f}" if has_own_q(s) else "on curves",
            verdict(s),
        ]
        for s in scenarios
        if s.customers
    ]
    header = ["Export limits", "Worst-off, kW", "Typical, kW", "Total, kW", "P-Q area", "Holds"]
    return Table(header, rows)


def limits_by_unit(result: StudyResult) -> Table:
    """Numbers stay numbers, so that it sorts."""
    issued = issued_scenario(result)
    home = {name: own.name for own in issued.customers or () for name in own.units}
    rows = [
        [
            *(unit.name, home.get(unit.name, ""), unit.bus, unit.phase),
            *(round(unit.rating_kva, 3), round(unit.distance_m)),
            *(s.units[k].export_limit_kw for s in result.scenarios),
            split_stop(unit.limited_by[0])[0] if unit.limited_by else "Passive" * unit.passive,
        ]
        for k, unit in enumerate(issued.units)
    ]
    limits = [f"Export {short_name(s)}, kW" for s in result.scenarios]
    header = ["Unit", "Home", "Bus", "Phase", "kVA", "From source, m", *limits, "Set by"]
    note = f"A unit is one phase of an inverter. The last column is for {scenario_name(issued)}."
    return Table(header, rows, note)


def count_of_homes(count: int) -> str:
    return f"{count:,} home{'s' * (count != 1)}"
