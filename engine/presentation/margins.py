"""How sure the limits are, and what that costs: bounds, tolerances and curves in words."""

from collections.abc import Iterator

from engine.presentation.blocks import Table
from engine.presentation.export_limits import NOTICEABLE_KW, count_of_homes, worst_off
from engine.results.issuing import issued_scenario, least_kw, total_kw, verdict_of
from engine.results.phrases import capitalised
from engine.results.schema import Audit, Conditions, LimitReading, Scenario, StudyResult, WorstCase
from engine.settings import TOLERANCES, StudySettings

# kind: what it is, its verb, and the field of its proved bound
_BOUNDS = {
    "v_min": ("The voltage", "falls to", "v_min_pu"),
    "v_max": ("The voltage", "reaches", "v_max_pu"),
    "vuf": ("VUF", "reaches", "vuf_max_pct"),
    "thermal": ("Loading", "reaches", "loading_max_pct"),
}


def sureness(scenario: Scenario, settings: StudySettings, with_bounds: bool = True) -> str:
    """Whether the limits are proved or only searched, and for what conditions.

    Without `with_bounds`, it does not say why a proof that nobody asked for is missing.
    """
    verdict, audit = verdict_of(scenario), scenario.audit
    if verdict == "breaks" or audit is None:
        return ""
    scope = "whatever each home does within its limit"
    if scenario.strays is not None:
        others = f"all but {count_of_homes(scenario.strays)}" if scenario.strays else "all homes"
        scope = f"while {others} follow the sun up to their limits"
    within = [_margin_name(name, settings) for name in TOLERANCES if getattr(settings, name)]
    if within:
        scope += f", with {', '.join(within)}"
    claim = "the limits hold"
    if verdict == "no_new_breach":
        claim = "export adds at most a sliver to what is broken already"
    if audit.proved_safe:
        return f"It is proved that {claim}, {scope}."
    opening = f"A search found that {claim}, {scope}."
    if not with_bounds:
        return opening
    if audit.no_proof_reason:
        return f"{opening} There is no proof: {audit.no_proof_reason}."
    if settings.prove:
        return f"{opening} It could not be proved: demand, or a floor, leaves too little room."
    return (
        f"{opening} The bounds that can be proved reach a little past a limit, so that is no proof."
    )


def bound_sentence(audit: Audit, worst: WorstCase) -> str:
    """The worst value that was found, and the bound that is proved."""
    if worst.kind not in _BOUNDS:
        return ""
    what, verb, field = _BOUNDS[worst.kind]
    found = f"{what} {verb} {reading(worst, worst.value)}"
    if (bound := getattr(audit.proved, field, None)) is None:
        return f"{found}."
    return f"{found}, and cannot pass {reading(worst, bound, outward=True)}."


def reading(worst: LimitReading, value: float, outward: bool = False) -> str:
    """A bound is rounded outward, so that what is printed is proved too."""
    scale, digits, unit = {"vuf": (1, 2, "%"), "thermal": (1, 0, "%")}.get(
        worst.kind, (worst.base_volts, 1, "V") if worst.base_volts else (1, 3, "pu")
    )
    nudge = outward * (-0.5 if worst.kind == "v_min" else 0.5) * 10.0**-digits
    return f"{value * scale + nudge:,.{digits}f} {unit}"


def proved_bound(audit: Audit, kind: str) -> str | None:
    worst = next((own for own in audit.worst if own.kind == kind), None)
    bound = getattr(audit.proved, _BOUNDS[kind][2], None)
    return None if worst is None or bound is None else reading(worst, bound, outward=True)


def conditions_sentence(conditions: Conditions | None) -> str:
    """The demand and the source that give a worst case."""
    if conditions is None:
        return ""
    parts = []
    if any(conditions.load_change_pct):
        changes = (f"{pct:+z.0f} % on {p}" for p, pct in conditions.phase_change_pct.items())
        parts.append(f"demand is {', '.join(changes)}")
    if pct := round(conditions.source_change_pct, 2):
        parts.append(f"the source is {abs(pct):g} % {'high' if pct > 0 else 'low'}")
    if pct := round(conditions.source_vuf_pct, 2):
        parts.append(f"the upstream VUF is {pct:g} % at {conditions.source_vuf_deg:z.0f}°")
    return f"There, {'; '.join(parts)}." if parts else ""


def margin_table(result: StudyResult) -> Table:
    scenario, share_at = issued_scenario(result), result.settings.share_at
    rows = [
        [
            capitalised(_margin_name(own.setting, result.settings)),
            f"{least_kw(scenario, share_at) - least_kw(own, share_at):+z.2f}",
            f"{total_kw(scenario, share_at) - total_kw(own, share_at):+z,.1f}",
        ]
        for own in result.without_margins or ()
    ]
    note = "Each row is the change from the same study with only that margin off."
    header = ["What each margin changes", "Worst-off, kW", "Total, kW"]
    return Table(header, rows, " ".join([*margin_sentences(result), note]))


def margin_sentences(result: StudyResult) -> Iterator[str]:
    """What the curves gain or cost, and which tolerance is most worth narrowing."""
    scenario, share_at = issued_scenario(result), result.settings.share_at
    cost = {
        own.setting: least_kw(own, share_at) - least_kw(scenario, share_at)
        for own in result.without_margins or ()
    }
    if (by_curves := cost.pop("inverter_curve", 0)) > NOTICEABLE_KW:
        by_vuf = worst_off(scenario).limited_by.kind == "vuf"
        why = ": reactive power on one phase adds to the unbalance, which is what binds" * by_vuf
        yield f"The curves cost the worst-off home {by_curves:.2f} kW{why}."
    elif by_curves < -NOTICEABLE_KW:
        yield f"The curves gain the worst-off home {-by_curves:.2f} kW."
    known = {
        "demand_tolerance_pct": "each home's demand",
        "source_tolerance_pct": "the source's voltage",
        "source_vuf_pct": "that the source is balanced",
    }
    dearest = max(known, key=lambda name: cost.get(name, 0))
    if cost.get(dearest, 0) > NOTICEABLE_KW:
        yield f"Knowing {known[dearest]} would give the worst-off home {cost[dearest]:.2f} kW more."


def _margin_name(setting: str, settings: StudySettings) -> str:
    return {
        "inverter_curve": "inverter curves",
        "prove": "the proof",
        "demand_tolerance_pct": f"each load within ±{settings.demand_tolerance_pct:g} %",
        "source_tolerance_pct": f"the source within ±{settings.source_tolerance_pct:g} %",
        "source_vuf_pct": f"up to {settings.source_vuf_pct:g} % VUF upstream",
    }[setting]
