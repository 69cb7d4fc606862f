"""A result's tables, for the page and the report alike."""

from engine.presentation.blocks import Table
from engine.presentation.export_limits import (
    export_table,
    limits_by_unit,
    together_sentence,
)
from engine.presentation.margins import proved_bound, reading
from engine.presentation.wording import NO_VALUE, scenario_name, short_name, verdict
from engine.results.envelopes import priced
from engine.results.issuing import issued_scenario
from engine.results.schema import Scenario, StudyResult


def scenario_table(result: StudyResult, robust: StudyResult | None = None) -> Table:
    if result.settings.mode == "operator":
        return export_table(result.scenarios)._replace(
            note=together_sentence(issued_scenario(result))
        )
    rows = [
        [
            scenario_name(s),
            f"{s.total_area:,.1f}" if s.feasible else "infeasible",
            _shown(s.area_lost_to_vuf_pct, "z.1f", " %"),
            _shown(s.jain_index, ".2f"),
        ]
        for s in (*result.scenarios, *(robust.scenarios if robust else ()))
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
    note = f"The baseline, which envelopes grow from, is {start}. VUF and loading are its highest."
    if result.settings.thermal == "stated":
        note += " Unlike the audit's, its loading also counts ratings that are only a default."
    return Table(
        ["Baseline", "Import, kW", "Losses, kW", "Voltage, pu", "VUF", "Loading"], rows, note
    )


def audit_table(*results: StudyResult | None) -> Table:
    """Under each worst value that was found stands the bound that is proved, if there is one."""
    audited = [
        (s, s.audit) for result in filter(None, results) for s in result.scenarios if s.audit
    ]
    kinds, rows = ("v_min", "v_max", "vuf", "thermal"), []
    for scenario, audit in audited:
        worst = {str(own.kind): reading(own, own.value) for own in audit.worst}
        if "vuf" in worst and not scenario.vuf_limit_pct:
            worst["vuf"] += ", no limit"
        issued = [unit for unit in scenario.units if not unit.passive]
        at_zero = f"{sum(unit.contains_zero for unit in issued)} of {len(issued)}"
        found = (worst.get(kind, NO_VALUE) for kind in kinds)
        rows.append([scenario_name(scenario), verdict(scenario), *found, at_zero])
        if audit.proved:
            bounds = (proved_bound(audit, kind) or NO_VALUE for kind in kinds)
            rows.append(["  cannot pass", "", *bounds, ""])
    reasons = dict.fromkeys(filter(None, (audit.no_proof_reason for _, audit in audited)))
    note = (
        "The worst found by AC power flow with each unit anywhere in its own envelope, from "
        f"{sum(audit.climbs for _, audit in audited):,} searches for a worst point and "
        f"{sum(audit.samples for _, audit in audited):,} samples. A search is no proof"
        + (", but the bound under it is." if any(audit.proved for _, audit in audited) else ".")
        + "".join(f" There is no bound where {reason}." for reason in reasons)
    )
    moves = "Independent moves"
    if any(scenario.strays is not None for scenario, _ in audited):
        moves = "Under one sky"
        note = (
            "The worst that a search by AC power flow found while all but the strays follow the "
            "sun. It is no proof."
        )
    header = [moves, "Holds", "V min", "V max", "VUF", "Loading", "Allow zero output"]
    return Table(header, rows, note)


def fairness_table(
    result: StudyResult, utilitarian: StudyResult | None, robust: StudyResult | None
) -> Table:
    if result.settings.mode == "operator":
        note = (
            "Method II raises all limits alike, which is best for the worst-off home. Method I "
            "favours homes that move the voltage less. Nash's rule gives more where a kW costs "
            "the network less, above a guarantee for the worst-off."
        )
        return export_table(result.scenarios)._replace(note=note)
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
    if result.settings.mode == "operator":
        return limits_by_unit(result)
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


def _shown(value: float | None, spec: str, suffix: str = "") -> str:
    return NO_VALUE if value is None else f"{value:{spec}}{suffix}"
