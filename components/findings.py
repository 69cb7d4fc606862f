"""What a result says, in sentences and plain tables, for the page and the report alike."""

from collections import Counter
from collections.abc import Sequence
from math import dist
from typing import NamedTuple

from engine import DayResult, StudyResult
from engine.day.energy import curtailed_by_fixed_limit_kwh
from engine.probe import Probe
from engine.results.envelopes import priced
from engine.results.schema import Envelope, Scenario
from engine.results.wording import describe_stop, describe_violations, scenario_name
from engine.settings import METHOD_NAMES

NONE = "–"
_OWN_STOPS = ("own_inverter", "other_inverter", "no_import", "available_power")


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]
    note: str = ""


class Headline(NamedTuple):
    label: str
    figure: str
    detail: str


def sentence(result: StudyResult) -> str:
    missing = {found.phase for s in result.scenarios for found in s.infeasibilities if found.phase}
    return _finding(result) + (" Not every phase has envelopes." if missing else "")


def _finding(result: StudyResult) -> str:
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


def short_name(scenario: Scenario) -> str:
    """For a legend or a narrow column."""
    method = METHOD_NAMES[scenario.method].removeprefix("Method ")
    kind = "robust" if scenario.robust else "VUF" if scenario.vuf_limit_pct else "no VUF"
    return f"{method}, {kind}"


def headlines(scenario: Scenario) -> list[Headline]:
    """How much VUF costs, who loses most, and which limit binds where."""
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
    if not stops:
        return [
            first,
            second,
            Headline("Binds most", "Only the inverters", "no network limit is reached"),
        ]
    ((stop, count),) = stops.most_common(1)
    what, _, where = describe_stop(stop).removeprefix("the ").partition(" limit ")
    name = what[0].upper() + what[1:] + " limit" * bool(where)
    return [first, second, Headline("Binds most", name, where or f"on {count} rays")]


def against_pin(result: StudyResult, pinned: StudyResult) -> str:
    changes = [
        f"{scenario_name(now)} {now.total_area - then.total_area:+z,.1f}"
        + (
            f" ({100 * (now.total_area / then.total_area - 1):+z.0f} %)"
            if then.total_area > 1e-6
            else ""
        )
        for now in result.scenarios
        for then in pinned.scenarios
        if scenario_name(now) == scenario_name(then)
    ]
    return "; ".join(changes) or "it has no scenario in common with this result"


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


def scenario_table(*results: StudyResult | None) -> Table:
    rows = [
        [
            scenario_name(s),
            f"{s.total_area:,.1f}" if s.feasible else "infeasible",
            _shown(s.area_lost_to_vuf_pct, "z.1f", " %"),
            _shown(s.jain_index, ".2f"),
        ]
        for result in filter(None, results)
        for s in result.scenarios
    ]
    note = "Jain's index is 1 when all envelopes have the same area, and 1/n when one has it all."
    return Table(["Scenario", "Area, kW·kvar", "Lost to VUF", "Jain's index"], rows, note)


def baseline_table(result: StudyResult) -> Table:
    baselines = {bool(s.vuf_limit_pct): s.baseline for s in result.scenarios if s.baseline}
    rows = [
        [
            "With VUF limit" if with_vuf else "No VUF limit",
            f"{own.import_kw:z,.2f}",
            f"{own.loss_kw:z.2f}",
            f"{own.v_min_pu:.3f} to {own.v_max_pu:.3f}",
            f"{own.vuf_max_pct:.2f} %",
            _shown(own.loading_max_pct, ".0f", " %"),
        ]
        for with_vuf, own in baselines.items()
    ]
    start = "every unit at zero" if result.settings.anchor == "zero" else "the cheapest dispatch"
    note = f"The baseline, where rays start, is {start}. VUF and loading are its highest."
    return Table(
        ["Baseline", "Import, kW", "Losses, kW", "Voltage, pu", "VUF", "Loading"], rows, note
    )


def audit_table(*results: StudyResult | None) -> Table:
    audited = [
        (s, s.audit) for result in filter(None, results) for s in result.scenarios if s.audit
    ]
    rows = [
        [
            scenario_name(s),
            "Yes" if audit.safe else "No",
            f"{_shown(audit.v_min_pu, '.3f')} to {_shown(audit.v_max_pu, '.3f')}",
            _shown(audit.vuf_max_pct, ".2f", " %" if s.vuf_limit_pct else " %, no limit"),
            _shown(audit.loading_max_pct, ".0f", " %"),
            f"{sum(unit.contains_zero for unit in s.units)} of {len(s.units)}",
        ]
        for s, audit in audited
    ]
    note = (
        "The worst found by AC power flow with each unit anywhere in its own envelope, from "
        f"{sum(audit.climbs for _, audit in audited):,} searches for a worst point and "
        f"{sum(audit.samples for _, audit in audited):,} samples. It is a search, not a proof."
    )
    return Table(
        ["Independent moves", "Holds", "Voltage, pu", "VUF", "Loading", "Zero inside"], rows, note
    )


def fairness_table(
    result: StudyResult, utilitarian: StudyResult | None, robust: StudyResult | None
) -> Table:
    best = {s.vuf_limit_pct: s for s in utilitarian.scenarios} if utilitarian else {}
    scenarios = [priced(s, best[s.vuf_limit_pct]) if best else s for s in result.scenarios]
    rows = [
        [
            scenario_name(s),
            f"{s.total_area:,.1f}",
            f"{s.smallest_area:.2f}",
            _shown(s.jain_index, ".2f"),
            _shown(s.price_of_fairness_pct, "z.1f", " %"),
        ]
        for s in (*scenarios, *best.values(), *(robust.scenarios if robust else ()))
    ]
    note = (
        "Areas are in kW·kvar. The price of fairness is the share of area given up against the "
        "utilitarian allocation, which takes the largest sum of steps on each ray, whoever gets it."
    )
    if robust:
        note += (
            " A robust Method I can have the larger area: on a ray, the first full inverter stops "
            "its whole phase, but in a robust envelope it stops only itself."
        )
    return Table(["Scenario", "Total", "Smallest", "Jain's index", "Price of fairness"], rows, note)


def unit_table(result: StudyResult, issued: Scenario) -> Table:
    """Numbers stay numbers, so that it sorts. The loss and the limits are those of `issued`."""
    shown = [*result.scenarios, *[issued] * (issued.robust and not result.settings.robust)]
    areas = [f"Area {short_name(s)}" for s in shown]
    lost = "Lost to VUF, %" + ", robust" * issued.robust
    limits = [f"{way} limit, kW" + ", robust" * issued.robust for way in ("Export", "Import")]
    rows = [
        [
            *(unit.name, unit.bus, unit.phase, round(unit.rating_kva, 3), round(unit.distance_m)),
            *(round(s.units[k].area, 2) for s in shown),
            None if unit.area_lost_to_vuf_pct is None else round(unit.area_lost_to_vuf_pct) + 0,
            *(unit.export_limit_kw, unit.import_limit_kw),
        ]
        for k, unit in enumerate(issued.units)
    ]
    note = (
        f"Limits are at Q = 0, by {scenario_name(issued)}. "
        "There is none where zero output is outside the envelope."
    )
    return Table(
        ["Unit", "Bus", "Phase", "kVA", "From source, m", *areas, lost, *limits],
        rows,
        note,
    )


def energy_table(day: DayResult, fixed_kw: float | None) -> Table:
    lost = {
        scenario_name(own): (own.curtailed_kwh, str(own.infeasible_intervals))
        for own in day.curtailment
    }
    if fixed_kw is not None and lost:
        fixed_kwh = curtailed_by_fixed_limit_kwh(day.intervals, fixed_kw).sum()
        lost[f"A fixed limit of {fixed_kw:g} kW"] = fixed_kwh, NONE
    whole = day.curtailment[0].available_kwh if lost else 0
    rows = [
        [name, f"{kwh:,.1f}", f"{100 * kwh / (whole or 1):.1f} %", count]
        for name, (kwh, count) in lost.items()
    ]
    note = (
        f"Of {whole:,.1f} kWh available. An infeasible interval curtails everything. "
        "The fixed limit is not checked against the network."
    )
    return Table(["Export limits", "Curtailed, kWh", "Share", "Infeasible intervals"], rows, note)


def _shown(value: float | None, spec: str, suffix: str = "") -> str:
    return NONE if value is None else f"{value:{spec}}{suffix}"
