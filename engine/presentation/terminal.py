"""Results as plain-text tables, for a terminal."""

from collections.abc import Callable, Iterator, Sequence

from engine.feeder.changes import TAP_STEP_PCT
from engine.feeder.schema import Feeder
from engine.feeder.topology import bus_conductors
from engine.presentation.day_energy import day_sentence, day_warnings
from engine.presentation.export_limits import (
    export_figures,
    export_sentence,
    export_table,
    export_warnings,
    further_figures,
    limits_by_unit,
    tap_advice,
    together_sentence,
)
from engine.presentation.grounds import (
    assumptions_sentence,
    cause_sentence,
    limits_in_force_sentence,
    rule_sentence,
)
from engine.presentation.margins import (
    bound_sentence,
    conditions_sentence,
    margin_sentences,
    margin_table,
    sureness,
)
from engine.presentation.remedies import (
    binding_table,
    hosting_sentence,
    hosting_table,
    plan_sentence,
    remedies_sentence,
    remedy_table,
)
from engine.presentation.tables import audit_table
from engine.presentation.wording import (
    NO_VALUE,
    SCOPE,
    band_in_volts,
    describe_audit,
    remarks,
    scenario_name,
    scenario_names,
)
from engine.results.energy import allowed_kw, usable_kw
from engine.results.issuing import issued_scenario, verdict_of
from engine.results.remedies import RemedyResult
from engine.results.schema import (
    Curtailment,
    DayResult,
    Envelope,
    FlowResult,
    Interval,
    Scenario,
    StudyResult,
)
from engine.settings import METHOD_NAMES

_MISSING = "-"


def study_summary(result: StudyResult, long_tables: bool = False) -> str:
    if result.settings.mode == "operator":
        return _export_summary(result, long_tables)
    scenarios, time = result.scenarios, f", at {result.settings.time}" * bool(result.settings.time)
    blocks = ["\n".join([_heading(result) + time, *result.notes]), _scenario_table(scenarios)]
    if feasible := [scenario for scenario in scenarios if scenario.feasible]:
        blocks += ["Area of each envelope, kW*kvar", _unit_table(feasible, _area)]
        if any(unit.contains_zero for scenario in feasible for unit in scenario.units):
            heading = "Export / import limit at Q = 0, kW; - where zero output is outside"
            blocks += [heading, _unit_table(feasible, _plain_limits)]
        audits = [f"{scenario_name(s)}: {describe_audit(s.audit)}" for s in feasible if s.audit]
        if audits:
            blocks += [
                "Audit, with each unit free inside its own envelope",
                _table(*audit_table(result)[:2]),
            ]
        blocks.append("\n".join([*remarks(scenarios)[1], *(audits or [SCOPE])]))
    return "\n\n".join(blocks)


def limits_summary(feeder: Feeder, result: StudyResult) -> str:
    """The answer, its cause and its main assumptions, in about ten lines."""
    issued = issued_scenario(result)
    lines = [*_lead(result), *_warnings(result)]
    if issued.customers:
        lines += [
            cause_sentence(result),
            rule_sentence(result.settings),
            sureness(issued, result.settings, with_bounds=result.settings.prove),
            limits_in_force_sentence(result),
            assumptions_sentence(feeder, result),
        ]
    lines.append(" ".join([*result.notes, *issued.notes]))
    lines.append("For each home, add --csv PATH. For bounds and areas, add --tables.")
    blocks = ["\n".join(filter(None, lines))]
    if issued.customers and len(result.scenarios) > 1:
        blocks.append(_table(*export_table(result.scenarios).without("P-Q")[:2]))
    return "\n\n".join(blocks)


def _lead(result: StudyResult) -> list[str]:
    figures = [*export_figures(result), *further_figures(result)]
    width = max((len(figure.label) for figure in figures), default=0)
    lines = [export_sentence(result)]
    for label, figure, detail in figures:
        lines.append(f"  {label:{width}}  {figure}" + (f" ({detail})" if detail else ""))
    return lines


def _warnings(result: StudyResult) -> Iterator[str]:
    yield from export_warnings(result)
    is_own_use = result.settings.share_at == "meter" and not result.settings.floor_kw
    if (
        is_own_use
        and issued_scenario(result).audit
        and verdict_of(issued_scenario(result)) == "breaks"
    ):
        yield "Try --share-at inverter."
    if advice := tap_advice(result):
        yield f"{advice} Try --source-shift {result.settings.source_shift_pct - TAP_STEP_PCT:g}."


def _export_summary(result: StudyResult, long_tables: bool) -> str:
    issued = issued_scenario(result)
    blocks = [
        "\n".join(filter(None, [*_lead(result), cause_sentence(result)])),
        "\n".join(_warnings(result)),
    ]
    if issued.customers:
        blocks += [_table(*export_table(result.scenarios)[:2]), _how_sure(result, issued)]
        if result.without_margins:
            costs = _table(*margin_table(result)[:2])
            blocks.append("\n".join([costs, *margin_sentences(result)]))
        blocks.append(together_sentence(issued))
        if long_tables:
            blocks += [_table(*limits_by_unit(result)[:2]), _table(*audit_table(result)[:2])]
    more = ["For each home's limits, add --csv PATH or --tables."] * (not long_tables)
    blocks.append(
        "\n".join([_heading(result), *result.notes, *remarks(result.scenarios)[1], *more])
    )
    return "\n\n".join(filter(None, blocks))


def _how_sure(result: StudyResult, issued: Scenario) -> str:
    if not (audit := issued.audit):
        return ""
    lines = (
        f"  {bound} {conditions_sentence(worst.conditions)}".rstrip()
        for worst in audit.worst
        if (bound := bound_sentence(audit, worst))
    )
    return "\n".join(filter(None, [sureness(issued, result.settings), *lines]))


def remedies_summary(result: RemedyResult) -> str:
    tables = [remedy_table(result), remedy_table(result, plan=True), binding_table(result.binding)]
    blocks = [
        "\n".join(filter(None, [remedies_sentence(result), plan_sentence(result)])),
        *(_table(*own[:2]) for own in tables if own.rows),
    ]
    if result.hosting:
        blocks += [hosting_sentence(result.hosting), _table(*hosting_table(result.hosting)[:2])]
    return "\n\n".join(filter(None, [*blocks, "\n".join(result.notes[not result.options :])]))


def day_summary(day: DayResult, long_tables: bool = False) -> str:
    energy = [
        [
            name,
            f"{c.available_kwh:.1f}",
            f"{c.curtailed_kwh:.1f}",
            str(c.infeasible_intervals),
        ]
        for name, c in zip(scenario_names(day), day.curtailment, strict=True)
    ]
    limits = [
        [interval.start, f"{interval.demand_kw:.1f}", *_totals(interval, len(energy))]
        for interval in day.intervals
    ]
    heading = "\n".join([f"{_heading(day)}, every {day.settings.interval_min} minutes", *day.notes])
    totals = _table(
        ["Scenario", "Available, kWh", "Curtailed, kWh", "Infeasible intervals"], energy
    )
    by_interval = [
        "Sum of the limits on generation at Q = 0, kW",
        _table(["Start", "Demand", "Available", *map(_short_name, day.curtailment)], limits),
    ]
    if day.settings.mode == "paper":
        return "\n\n".join([heading, totals, *by_interval, *[SCOPE] * (not day.settings.robust)])
    lead = "\n".join([day_sentence(day), *day_warnings(day)])
    more = by_interval if long_tables else ["For the schedule, add --csv PATH or --tables."]
    return "\n\n".join([lead, totals, heading, *more])


def _totals(interval: Interval, scenarios: int) -> list[str]:
    if not interval.scenarios:
        return [_MISSING, *["failed"] * scenarios]
    available = f"{sum(map(usable_kw, interval.scenarios[0].units)):.1f}"
    sums = (
        f"{sum(map(allowed_kw, s.units)):.1f}" if s.feasible else "infeasible"
        for s in interval.scenarios
    )
    return [available, *sums]


def _heading(result: StudyResult | DayResult) -> str:
    settings = result.settings
    heading = f"{result.feeder}: voltage {settings.v_min_pu:.4g} to {settings.v_max_pu:.4g} pu"
    if result.base_volts and settings.v_min_pu and settings.v_max_pu:
        heading += f" ({band_in_volts(settings.v_min_pu, settings.v_max_pu, result.base_volts)})"
    if settings.vuf != "off":
        buses = settings.vuf_buses
        where = "buses " + ", ".join(buses) if isinstance(buses, tuple) else "all three-phase buses"
        heading += f", VUF at most {settings.vuf_limit_pct:g} % at {where}"
    if settings.source_shift_pct:
        heading += f", source shifted by {settings.source_shift_pct:+g} %"
    return f"{heading}, a ray every {settings.step_deg:g} degrees"


def _short_name(scenario: Scenario | Curtailment) -> str:
    return METHOD_NAMES[scenario.method] + (", VUF" if scenario.vuf_limit_pct else "")


def flow_summary(result: FlowResult) -> str:
    heading = (
        f"{result.feeder}: import {result.import_kw:.3f} kW and {result.import_kvar:.3f} kvar, "
        f"losses {result.loss_kw:.3f} kW"
    )
    phases = sorted(
        {phase for bus in result.buses for phase in bus.v_pu}, key=lambda p: (len(p), p)
    )
    rows = [
        [bus.name, *(_number(bus.v_pu.get(phase), 4) for phase in phases), _number(bus.vuf_pct, 3)]
        for bus in result.buses
    ]
    return heading + "\n\n" + _table(["Bus", *(f"{p}, pu" for p in phases), "VUF, %"], rows)


def feeder_list(feeders: Sequence[Feeder]) -> str:
    rows = [
        [feeder.name, str(len(bus_conductors(feeder))), str(len(feeder.units))]
        for feeder in feeders
    ]
    lines = _table(["Feeder", "Buses", "Units"], rows).splitlines()
    descriptions = ["Description", *(feeder.description for feeder in feeders)]
    return "\n".join(f"{line}  {text}" for line, text in zip(lines, descriptions, strict=True))


def _scenario_table(scenarios: Sequence[Scenario]) -> str:
    header = ["Scenario", "Area", "Lost to VUF, %", "Jain", "Import, kW", "Losses, kW"]
    priced = any(s.price_of_fairness_pct is not None for s in scenarios)
    rows = [
        [
            scenario_name(s),
            _number(s.total_area, 2) if s.feasible else "infeasible",
            _number(s.area_lost_to_vuf_pct, 1),
            _number(s.jain_index, 3),
            _number(s.import_kw, 3),
            _number(s.baseline.loss_kw if s.baseline else None, 3),
            *[_number(s.price_of_fairness_pct, 1)] * priced,
        ]
        for s in scenarios
    ]
    return _table(header + ["Price of fairness, %"] * priced, rows)


def _area(unit: Envelope) -> str:
    return _number(unit.area if unit.vertices else None, 2)


def _plain_limits(unit: Envelope) -> str:
    if unit.export_limit_kw is None:
        return _MISSING
    return f"{unit.export_limit_kw:.3f} / {unit.import_limit_kw:.3f}"


def _unit_table(scenarios: Sequence[Scenario], cell: Callable[[Envelope], str]) -> str:
    rows = [
        [
            units[0].name,
            units[0].bus,
            units[0].phase,
            f"{units[0].rating_kva:g}",
            *map(cell, units),
        ]
        for units in zip(*(scenario.units for scenario in scenarios), strict=True)
    ]
    return _table(["Unit", "Bus", "Phase", "kVA", *map(_short_name, scenarios)], rows)


def _number(value: float | None, digits: int) -> str:
    return _MISSING if value is None else f"{value:z.{digits}f}"


def _table(header: Sequence[str], values: Sequence[Sequence[object]]) -> str:
    """The first column flush left, the others flush right."""
    rows = [[_MISSING if cell in (None, NO_VALUE) else str(cell) for cell in row] for row in values]
    first, *others = (max(map(len, column)) for column in zip(header, *rows, strict=True))
    return "\n".join(
        "  ".join([label.ljust(first), *map(str.rjust, cells, others)])
        for label, *cells in (header, *rows)
    )
