"""The operator's answer in kW and homes: in sentences, figures and tables."""

from collections.abc import Iterator, Sequence
from statistics import median

from engine.feeder.changes import TAP_STEP_PCT
from engine.presentation.blocks import Headline, Table
from engine.presentation.wording import describe_audit, scenario_name, short_name, verdict
from engine.results.issuing import issued_scenario, least_kw, limit_kw, total_kw, verdict_of
from engine.results.phrases import describe_violations, split_stop
from engine.results.schema import CustomerLimits, Scenario, StudyResult
from engine.settings import METHOD_NAMES, TOLERANCES, ShareAt, StudySettings

# Differences below this, in kW a home, are the search's own.
NOTICEABLE_KW = 0.02
_NAMED_INVERTERS = 3


def limits_kw(scenario: Scenario) -> list[float]:
    """Each home's limit, of the kind that the rule shared out."""
    return [limit_kw(home, scenario.share_at) for home in scenario.customers or ()]


def worst_off_homes(scenario: Scenario) -> list[CustomerLimits]:
    """Those whose limit reads as the least. The one that pushes its cause hardest comes first."""
    least, share_at = kw(min(limits_kw(scenario), default=0)), scenario.share_at
    tied = [home for home in scenario.customers or () if kw(limit_kw(home, share_at)) == least]
    causes = [home.limited_by for home in tied]
    return sorted(tied, key=lambda home: (-causes.count(home.limited_by), -(home.push_ratio or 0)))


def worst_off(scenario: Scenario) -> CustomerLimits:
    return worst_off_homes(scenario)[0]


def who_is_worst_off(scenario: Scenario) -> str:
    first, *others = worst_off_homes(scenario)
    if others:
        return count_of_homes(1 + len(others))
    return f"{first.name}, with {first.rating_kva:g} kVA"


def typical_kw(scenario: Scenario) -> float:
    return median(limits_kw(scenario) or [0])


def may(share_at: ShareAt | None, amount: str) -> str:
    """A limit at the inverter is one on generation, of which the home uses some itself."""
    return f"may export {amount} at the meter" if share_at == "meter" else f"may generate {amount}"


def limit_title(share_at: ShareAt | None) -> str:
    """For an axis or a column. The paper's mode shares nothing out, and knows no meter."""
    titles = {"meter": "Limit at the meter", "inverter": "Limit on generation"}
    return titles[share_at] if share_at else "Export limit"


def has_own_q(scenario: Scenario) -> bool:
    """Whether any unit may choose its reactive power."""
    return not all(unit.passive or unit.sweep for unit in scenario.units)


def kw(value: float | None) -> str:
    """Rounded down, so that a limit is never overstated."""
    value = value or 0
    digits = 2 if value < 10 else 1 if value < 1000 else 0
    return f"{(value * 10**digits + 1e-6) // 1 / 10**digits:z,.{digits}f} kW"


def export_sentence(result: StudyResult) -> str:
    return " ".join(export_sentences(result))


def export_sentences(result: StudyResult) -> list[str]:
    """The answer, and then what it must not be read without."""
    scenario = issued_scenario(result)
    sentences = [_limits_sentence(result), _inverters_sentence(scenario), _sky_sentence(result)]
    if scenario.customers and any(unit.passive for unit in scenario.units):
        sentences.append("Passive inverters have no limit.")
    return [sentence for sentence in sentences if sentence]


def _limits_sentence(result: StudyResult) -> str:
    scenario, settings = issued_scenario(result), result.settings
    where = f"On {result.feeder} at {settings.time}" if settings.time else f"On {result.feeder}"
    if shift := settings.source_shift_pct:
        where += f" with the source {abs(shift):g} % {'higher' if shift > 0 else 'lower'}"
    if not scenario.customers:
        return f"{where}, the feeder cannot carry its demand, so there are no export limits."
    share_at, homes = scenario.share_at, scenario.customers
    least, typical = kw(least_kw(scenario, share_at)), kw(typical_kw(scenario))
    are_equal = len(set(map(kw, limits_kw(scenario)))) == 1
    each = f"each of {len(homes):,} homes" if len(homes) > 1 else "the home"
    if all(home.limited_by.kind == "own_inverter" for home in homes):
        verb = "export" if share_at == "meter" else "generate"
        size = f", {least}" if are_equal else ""
        return f"{where}, {each} may {verb} its inverter's whole rating{size}."
    if are_equal:
        return f"{where}, {each} {may(share_at, least)}."
    tied = len(worst_off_homes(scenario))
    if least == typical == kw(0):
        return f"{where}, {tied:,} of {len(homes):,} homes {may(share_at, least)}."
    if least == typical:
        return f"{where}, {each} {may(share_at, f'at least {least}')}."
    who = f"the {tied:,} worst-off homes" if tied > 1 else "the worst-off home"
    return f"{where}, {who} {may(share_at, least)}, and the typical home {typical}."


def _inverters_sentence(scenario: Scenario) -> str:
    """A home's limit on generation is then only the sum of its inverters'."""
    homes = [
        h for h in scenario.customers or () if h.inverters and h.limited_by.kind != "own_inverter"
    ]
    if not homes:
        return ""
    if len(homes) == 1 and len(homes[0].inverters or ()) <= _NAMED_INVERTERS:
        return f"Each inverter of {homes[0].name} has its own limit: {inverter_limits(homes[0])}."
    least = min(inverter.export_limit_kw for home in homes for inverter in home.inverters or ())
    return f"Where a home has several inverters, each has its own limit, from {kw(least)}."


def inverter_limits(home: CustomerLimits) -> str:
    each = (f"{kw(one.export_limit_kw)} for {one.units[0]}" for one in home.inverters or ())
    return ", ".join(each)


def _sky_sentence(result: StudyResult) -> str:
    """What is assumed of the homes' independence, or what it costs to assume nothing."""
    scenario, compared = issued_scenario(result), result.under_one_sky
    if scenario.strays == 0:
        return "That assumes that all homes just follow the sun."
    if scenario.strays:
        return f"That assumes that all but {count_of_homes(scenario.strays)} just follow the sun."
    if compared is None:
        return ""
    share_at = scenario.share_at
    opening = f"If all but {compared.independent_pct:g} % just followed the sun"
    if result.settings.prove:
        opening += ", for which there is no proof"
    if least_kw(compared, share_at) - least_kw(scenario, share_at) > NOTICEABLE_KW:
        return f"{opening}, the least would be {kw(least_kw(compared, share_at))}."
    gain_kw = total_kw(compared, share_at) - total_kw(scenario, share_at)
    if gain_kw > NOTICEABLE_KW * len(scenario.customers or ()):
        return f"{opening}, they would get {kw(gain_kw)} more in all."
    return f"{opening}, they would get no more."


def export_figures(result: StudyResult) -> list[Headline]:
    """The worst-off home, what sets its limit, the typical home, and what the VUF limit costs."""
    scenario = issued_scenario(result)
    if not scenario.customers:
        return []
    share_at, count = scenario.share_at, len(scenario.customers)
    figures = [
        Headline(
            f"Worst-off, {METHOD_NAMES[scenario.method]}",
            kw(least_kw(scenario, share_at)),
            who_is_worst_off(scenario),
        ),
        Headline("That limit is set by", *split_stop(worst_off(scenario).limited_by)),
        Headline(
            "Typical home",
            kw(typical_kw(scenario)),
            f"{kw(total_kw(scenario, share_at))} in all, for {count_of_homes(count)}",
        ),
    ]
    for free in result.scenarios:
        if free.method == scenario.method and scenario.vuf_limit_pct and not free.vuf_limit_pct:
            figures.append(_cost_of_vuf(scenario, free, count))
    return figures


def further_figures(result: StudyResult) -> Iterator[Headline]:
    """Where there is room for them: what is left at the meter, and import."""
    scenario = issued_scenario(result)
    if not (homes := scenario.customers):
        return
    if scenario.share_at == "inverter":
        net_kw = [home.net_export_limit_kw for home in homes]
        detail = f"after its own demand; {kw(median(net_kw))} for the typical home"
        if min(net_kw) < 0:
            detail = f"so that home must import; {kw(median(net_kw))} for the typical home"
        yield Headline("Least export at the meter", kw(min(net_kw)), detail)
    if not result.settings.no_import:
        import_kw = [home.import_limit_kw for home in homes]
        detail = f"beyond its demand; {kw(median(import_kw))} for the typical home"
        yield Headline("Least import", kw(min(import_kw)), detail)


def _cost_of_vuf(scenario: Scenario, free: Scenario, homes: int) -> Headline:
    label, share_at = f"A VUF limit of {scenario.vuf_limit_pct:g} % costs", scenario.share_at
    total = total_kw(free, share_at) - total_kw(scenario, share_at)
    least = least_kw(free, share_at) - least_kw(scenario, share_at)
    moves_total = abs(total) > NOTICEABLE_KW * homes / 10
    if least > NOTICEABLE_KW:
        rest = f", and {kw(total)} in all" if total > 0 else f", but the total rises {kw(-total)}"
        return Headline(label, kw(least), "for the worst-off home" + (rest if moves_total else ""))
    if moves_total and total > 0:
        return Headline(label, f"{kw(total)} in all", "none of it the worst-off's")
    return Headline(label, "Nothing", "it takes no export away")


def export_warnings(result: StudyResult) -> Iterator[str]:
    """What demand breaks by itself, and what no limit can prevent."""
    scenario, settings = issued_scenario(result), result.settings
    if scenario.broken_by_demand:
        has_passive = any(unit.passive for unit in scenario.units)
        is_uncertain = has_passive or any(getattr(settings, name) for name in TOLERANCES)
        yield (
            f"With no {'controlled export' if has_passive else 'export'} at all, a limit "
            f"{'can already be' if is_uncertain else 'is already'} broken. "
            f"{describe_violations(scenario.broken_by_demand)} "
            "Export may make that only slightly worse: a voltage, by 0.2 % of its nominal value."
        )
    if scenario.audit and verdict_of(scenario) == "breaks":
        yield f"{why_unsafe(settings)} In the worst case: {describe_audit(scenario.audit)}"


def why_unsafe(settings: StudySettings) -> str:
    """Limits break the network's only through what they may not take away."""
    if settings.floor_kw:
        return f"A floor of {settings.floor_kw:g} kW is more than the feeder can take."
    if settings.share_at == "meter":
        return (
            "A limit at the meter lets each home cover its own use, and that floor is more than "
            "the feeder can take, so homes that add to it may export nothing. "
            "Only a limit on generation can prevent it."
        )
    return "Passive inverters, or the tolerances, can by themselves leave no steady power flow."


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
    opening = (
        f"If all homes generated at once, each could generate {kw(scenario.together_export_kw)}"
    )
    if scenario.together_breaks:
        return (
            f"{opening}, which is what most tools would say. That is not safe when only some do. "
            + describe_violations(scenario.together_breaks, "would reach")
        )
    return f"{opening}."


def export_table(scenarios: Sequence[Scenario]) -> Table:
    def figures(scenario: Scenario) -> list[str]:
        share_at = scenario.share_at
        values = least_kw(scenario, share_at), typical_kw(scenario), total_kw(scenario, share_at)
        return [kw(value).removesuffix(" kW") for value in values]

    rows = [
        [
            scenario_name(scenario),
            *figures(scenario),
            f"{scenario.total_area:,.1f}" if has_own_q(scenario) else "on curves",
            verdict(scenario),
        ]
        for scenario in scenarios
        if scenario.customers
    ]
    title = limit_title(scenarios[0].share_at).replace("Limit", "Limits")
    return Table([title, "Worst-off, kW", "Typical, kW", "Total, kW", "P-Q area", "Holds"], rows)


def limits_by_unit(result: StudyResult) -> Table:
    """Numbers stay numbers, so that it sorts."""
    issued = issued_scenario(result)
    home_of = {name: home for home in issued.customers or () for name in home.units}
    rows = []
    for k, unit in enumerate(issued.units):
        home = home_of.get(unit.name)
        no_cause = "Passive" if unit.passive else ""
        rows.append(
            [
                *(unit.name, home.name if home else "", unit.bus, unit.phase),
                *(round(unit.rating_kva, 3), round(unit.distance_m)),
                *(s.units[k].export_limit_kw for s in result.scenarios),
                home.net_export_limit_kw if home else None,
                split_stop(home.limited_by)[0] if home else no_cause,
            ]
        )
    limits = [f"Generation {short_name(s)}, kW" for s in result.scenarios]
    header = ["Unit", "Home", "Bus", "Phase", "kVA", "From source, m", *limits]
    note = (
        "A unit is one phase of an inverter. The last two columns are its whole home's, by "
        f"{scenario_name(issued)}."
    )
    return Table([*header, "At the meter, kW", "Set by"], rows, note)


def count_of_homes(count: int) -> str:
    return f"{count:,} home{'s' * (count != 1)}"
