"""What a result comes to, in a sentence and a few figures."""

from collections import Counter
from collections.abc import Sequence
from math import dist

from engine.presentation.blocks import Headline
from engine.presentation.export_limits import export_figures, export_sentence
from engine.presentation.remedies import binding_headline
from engine.results.phrases import describe_violations, split_stop
from engine.results.remedies import Relaxation
from engine.results.schema import Envelope, Scenario, StudyResult
from engine.settings import METHOD_NAMES
from engine.studies.probe import Probe

_OWN_STOPS = ("own_inverter", "other_inverter", "no_import", "available_power")


def headline_sentence(result: StudyResult) -> str:
    if result.settings.mode == "operator":
        return export_sentence(result)
    missing = {found.phase for s in result.scenarios for found in s.infeasibilities if found.phase}
    return _answer(result) + (" Not every phase has envelopes." if missing else "")


def _answer(result: StudyResult) -> str:
    scenarios = result.scenarios
    kind = "robust envelopes" if result.settings.robust else "envelopes"
    limit = f"a VUF limit of {result.settings.vuf_limit_pct:g} %"
    if not any(scenario.feasible for scenario in scenarios):
        return f"{result.feeder} has no feasible operating point with these settings."
    if not scenarios[-1].feasible:
        return f"{result.feeder} cannot meet {limit}, so it has envelopes only without one."
    if all(map(is_collapsed, scenarios)):
        return f"On {result.feeder} the {kind} collapse to points: no ray can leave the baseline."
    if compared := [s for s in scenarios if s.area_lost_to_vuf_pct is not None]:
        if not any(round(s.area_lost_to_vuf_pct or 0) for s in compared):
            return f"On {result.feeder}, {limit} costs the {kind} nothing."
        changes = " and ".join(map(_change, compared))
        return f"On {result.feeder}, {limit} leaves the {kind} {changes}."
    shown = [s for s in scenarios if s.vuf_limit_pct == scenarios[-1].vuf_limit_pct]
    areas = " and ".join(f"{s.total_area:.1f} kW·kvar by {METHOD_NAMES[s.method]}" for s in shown)
    condition = "no VUF limit" if result.settings.vuf == "off" else limit
    return f"On {result.feeder} with {condition}, the {kind} cover {areas}."


def is_collapsed(scenario: Scenario) -> bool:
    return all(dist(v, unit.vertices[0]) < 1e-3 for unit in scenario.units for v in unit.vertices)


def _change(scenario: Scenario) -> str:
    lost_pct = round(scenario.area_lost_to_vuf_pct or 0)
    change = f"{abs(lost_pct)} % {'smaller' if lost_pct > 0 else 'larger'}"
    return f"{change if lost_pct else 'the same size'} by {METHOD_NAMES[scenario.method]}"


def headline_figures(
    result: StudyResult, scenario: Scenario, binding: Sequence[Relaxation] | None = None
) -> list[Headline]:
    """How much VUF costs, who loses most, and what binds: by `binding`, if that is known."""
    if result.settings.mode == "operator":
        return export_figures(result)
    if is_collapsed(scenario):
        return []
    method = METHOD_NAMES[scenario.method] + ", robust" * scenario.robust
    lost_pct = scenario.area_lost_to_vuf_pct
    if lost_pct is not None and round(lost_pct):
        loser = max(scenario.units, key=lambda unit: unit.area_lost_to_vuf_pct or 0)
        first = Headline(
            f"Lost to VUF, {method}",
            f"{lost_pct:.0f} %",
            f"{scenario.total_area:,.1f} kW·kvar remain",
        )
        second = Headline(
            "Loses most",
            loser.name,
            f"{loser.area_lost_to_vuf_pct:.0f} % of its area, on phase {loser.phase}",
        )
    else:
        least = min(scenario.units, key=lambda unit: unit.area)
        first = Headline(f"Total area, {method}", f"{scenario.total_area:,.1f}", "kW·kvar")
        second = Headline(
            "Smallest envelope", least.name, f"{least.area:.1f} kW·kvar, on phase {least.phase}"
        )

    stops = Counter(
        s for unit in scenario.units for s in unit.limited_by if s.kind not in _OWN_STOPS
    )
    if binding is not None or not stops:
        return [first, second, binding_headline(binding or ())]
    ((stop, count),) = stops.most_common(1)
    name, where = split_stop(stop)
    return [first, second, Headline("Stops most rays", name, where or f"on {count} rays")]


def probe_verdict(found: Probe, unit: Envelope, index: int) -> tuple[bool, str]:
    if abs(found.units_kva[index]) > unit.rating_kva + 1e-6:
        beyond = f"This is beyond the inverter's {unit.rating_kva:g} kVA. "
    else:
        beyond = ""
    if found.state is None:
        return False, f"{beyond}The voltage collapses: there is no power flow here."
    if found.violations:
        return False, beyond + describe_violations(found.violations)
    state = found.state
    figures = (
        f"{state.v_min_pu:.3f} to {state.v_max_pu:.3f} pu, VUF up to {state.vuf_max_pct:.2f} %"
    )
    return (
        not beyond,
        f"{beyond}{'The network is within' if beyond else 'Within'} limits: {figures}.",
    )
