"""Every rule and guarantee beside the present one, for the Fairness view."""

from dash import html
from dash.development.base_component import Component

from components.layout.buttons import action
from components.layout.controls import named
from engine import StudyResult
from engine.presentation import kw
from engine.presentation.figures import rule_name, strictest
from engine.results import Scenario, issued_scenario, least_kw, total_kw
from engine.studies import RulePoint


def present_rule(result: StudyResult) -> RulePoint:
    return _point_of(issued_scenario(result), result)


def with_studied_rules(points: tuple[RulePoint, ...], result: StudyResult) -> list[RulePoint]:
    """The study's own figures stand for its rules, so that they are the headline's to the watt."""
    studied = [_point_of(scenario, result) for scenario in strictest(result)]
    by_rule = {(point.method, point.guarantee_pct): point for point in (*points, *studied)}
    methods = [point for point in by_rule.values() if point.guarantee_pct is None]
    nash = [point for point in by_rule.values() if point.guarantee_pct is not None]
    return methods + sorted(nash, key=lambda point: point.guarantee_pct or 0, reverse=True)


def _point_of(scenario: Scenario, result: StudyResult) -> RulePoint:
    guarantee_pct = result.settings.guarantee_pct if scenario.method == "nash" else None
    limits_kw = least_kw(scenario, scenario.share_at), total_kw(scenario, scenario.share_at)
    return RulePoint(scenario.method, guarantee_pct, *limits_kw)


def rule_list(points: list[RulePoint], now: RulePoint) -> list[Component]:
    head = html.Tr(
        [html.Th(text, scope="col") for text in ("Rule", "Worst-off", "Total", "Try it")]
    )
    rows = [_row(point, is_in_use=point == now) for point in points]
    note = (
        "A guarantee is the share of the best equal limit that every home gets. Above that, "
        "Nash's rule gives more where a kW costs the network less."
    )
    if len({(kw(point.least_kw), kw(point.total_kw)) for point in points}) == 1:
        note = "Every rule gives the same here, so there is nothing to trade."
    table = html.Table([html.Thead(head), html.Tbody(rows)], className="table table-sm rules")
    return [html.P(note, className="hint"), table]


def _row(point: RulePoint, is_in_use: bool) -> Component:
    changes: dict[str, dict[str, str]] = {"methods": {"value": point.method}}
    if point.guarantee_pct is not None:
        changes["guarantee_pct"] = {"value": f"{point.guarantee_pct:g}"}
    label = html.Span("Use", role="img", **named(f"Use {rule_name(point)}"))
    last = "In use" if is_in_use else action(label, "btn btn-sm btn-link", **changes)
    cells = rule_name(point), kw(point.least_kw), kw(point.total_kw), last
    return html.Tr([html.Td(cell) for cell in cells], className="in-use" if is_in_use else "")
