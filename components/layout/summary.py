"""The result in words and figures."""

import dash_bootstrap_components as dbc
from dash import html
from dash.development.base_component import Component

from components.figures import style
from components.figures.colouring import Colouring, coloured_scenario
from engine import StudyResult
from engine.results.schema import Baseline, Envelope, Scenario
from engine.results.wording import SCOPE, remarks, scenario_name
from engine.settings import METHOD_NAMES

_MESSAGES_SHOWN = 2
_BASELINE_HINT = "The cheapest dispatch within the limits, with its highest VUF and loading."


def headline(result: StudyResult) -> str:
    missing = {found.phase for s in result.scenarios for found in s.infeasibilities if found.phase}
    return _finding(result) + (" Not every phase has envelopes." if missing else "")


def _finding(result: StudyResult) -> str:
    scenarios = result.scenarios
    limit = f"a VUF limit of {result.settings.vuf_limit_pct:g} %"
    if not any(scenario.feasible for scenario in scenarios):
        return f"{result.feeder} has no feasible operating point with these settings."
    if not scenarios[-1].feasible:
        return f"{result.feeder} cannot meet {limit}, so it has envelopes only without one."
    if compared := [s for s in scenarios if s.area_lost_to_vuf_pct is not None]:
        changes = " and ".join(map(_change, compared))
        return f"On {result.feeder}, {limit} leaves the envelopes {changes}."
    shown = [s for s in scenarios if s.vuf_limit_pct == scenarios[-1].vuf_limit_pct]
    areas = " and ".join(f"{s.total_area:.1f} kW·kvar by {METHOD_NAMES[s.method]}" for s in shown)
    condition = "no VUF limit" if result.settings.vuf == "off" else limit
    return f"On {result.feeder} with {condition}, the envelopes cover {areas}."


def _change(scenario: Scenario) -> str:
    lost_pct = round(scenario.area_lost_to_vuf_pct or 0)
    change = f"{abs(lost_pct)} % {'smaller' if lost_pct > 0 else 'larger'}"
    return f"{change if lost_pct else 'the same size'} by {METHOD_NAMES[scenario.method]}"


def messages(result: StudyResult) -> list[Component]:
    """One box, problems first. A long list is folded, to keep the plots in sight."""
    problems, notes = remarks(result.scenarios)
    if not (paragraphs := [html.P(text) for text in problems + notes]):
        return []
    parts: list[Component] = [*paragraphs[:_MESSAGES_SHOWN]]
    if more := paragraphs[_MESSAGES_SHOWN:]:
        parts.append(html.Details([html.Summary(f"{len(more)} more"), *more]))
    if problems:
        parts.append(html.P(html.Strong(_advice(result))))
    return [dbc.Alert(parts, color="danger" if problems else "warning")]


def _advice(result: StudyResult) -> str:
    found = [found for scenario in result.scenarios for found in scenario.infeasibilities]
    kinds = {violation.kind for f in found for violation in f.violations}
    remedies = {
        "the other phases at their baseline": any(f.phase for f in found),
        "less load": kinds != {"v_max"},
        "a wider voltage band": bool(kinds & {"v_min", "v_max"}),
        "a higher ε": "vuf" in kinds,
        "thermal limits off": "thermal" in kinds,
    }
    return f"Try {', or '.join(remedy for remedy, helps in remedies.items() if helps)}."


def unit_caption(unit: Envelope) -> str:
    place = f"bus {unit.bus}, phase {unit.phase}, {unit.distance_m:.0f} m from the source"
    return f"{place}; areas in kW·kvar"


def feeder_caption(result: StudyResult, colouring: Colouring) -> str:
    if (scenario := coloured_scenario(result)) is None:
        return "no baseline to show"
    baseline = "baseline " + ("with VUF" if style.has_vuf(scenario) else "without VUF")
    if colouring == "loading" and scenario.baseline and scenario.baseline.loading_max_pct is None:
        return "this feeder has no ratings"
    detail = {"voltage": ", phase furthest from 1 pu", "loading": ", line into each bus"}
    return baseline + detail.get(colouring, "")


def figures(result: StudyResult) -> list[Component]:
    """A table of the scenarios, and one of their baselines."""
    baselines = {style.has_vuf(s): s.baseline for s in result.scenarios if s.baseline}
    tables = [
        _table(
            ["Scenario", "Area, kW·kvar", "Lost to VUF", "Jain's index"],
            [_scenario_row(scenario) for scenario in result.scenarios],
        ),
        html.P("Jain's index is 1 when all envelopes have the same area.", className="hint"),
    ]
    if baselines:
        header = ["Baseline", "Import, kW", "Losses, kW", "Voltage, pu", "VUF", "Loading"]
        tables.append(_table(header, [_baseline_row(*pair) for pair in baselines.items()]))
        tables.append(
            html.P(
                _BASELINE_HINT,
                className="hint",
            )
        )
    return [*tables, html.P(SCOPE, className="hint")]


def _scenario_row(scenario: Scenario) -> list[Component | str]:
    pattern = "dashed" if style.has_vuf(scenario) else "solid"
    line = f"2px {pattern} {style.METHOD_COLOURS[scenario.method]}"
    lost_pct, jain = scenario.area_lost_to_vuf_pct, scenario.jain_index
    return [
        html.Span(
            [html.Span(className="swatch", style={"borderTop": line}), scenario_name(scenario)]
        ),
        f"{scenario.total_area:.1f}" if scenario.feasible else "infeasible",
        "–" if lost_pct is None else f"{lost_pct:z.1f} %",
        "–" if jain is None else f"{jain:.2f}",
    ]


def _baseline_row(with_vuf: bool, baseline: Baseline) -> list[Component | str]:
    return [
        "With VUF limit" if with_vuf else "No VUF limit",
        f"{baseline.import_kw:z.2f}",
        f"{baseline.loss_kw:z.2f}",
        f"{baseline.v_min_pu:.3f} to {baseline.v_max_pu:.3f}",
        f"{baseline.vuf_max_pct:.2f} %",
        "–" if baseline.loading_max_pct is None else f"{baseline.loading_max_pct:.0f} %",
    ]


def _table(header: list[str], rows: list[list[Component | str]]) -> Component:
    head = html.Thead(html.Tr([html.Th(text, scope="col") for text in header]))
    body = html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in rows])
    return html.Table([head, body], className="table table-sm")
