"""The last of the cards at the top: whether the limits hold, and a way to their worst case."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from components.layout.buttons import action
from components.state.scene import PageData, judged
from engine.presentation import worst_off
from engine.results import Audit, Scenario, verdict_of

WORST_CASES = {
    "vuf": "VUF",
    "v_min": "Lowest voltage",
    "v_max": "Highest voltage",
    "thermal": "Loading",
}


def card_lines(label: str, figure: str, detail: str) -> list[Component]:
    return [html.Span(label), html.Strong(figure, title=figure), html.Span(detail, title=detail)]


def badge(page: PageData) -> Component:
    label = condition(page.issued)
    scenario = judged(page.audited) if page.audited else None
    if not (scenario and scenario.audit):
        lines = card_lines(label, "Not checked yet", "rays move one phase together")
        return html.Div(lines, className="stat", id="badge")
    words, detail, look = _verdict(page, scenario)
    button = action(
        card_lines(label, words, detail),
        f"stat {look}",
        **to_worst_case(_most_telling(scenario, scenario.audit)),
        point={"data": None},
        view={"value": "envelopes"},
    )
    button.id = "badge"  # type: ignore[attr-defined]
    return button


def condition(scenario: Scenario) -> str:
    """What the audit let the homes do, which is all that its verdict speaks of."""
    if scenario.strays is None:
        return f"If {'homes' if scenario.share_at else 'units'} move independently"
    if scenario.strays == 0:
        return "If all homes follow the sun"
    return f"If all but {scenario.strays:,} follow the sun"


def _verdict(page: PageData, scenario: Scenario) -> tuple[str, str, str]:
    """Its words, those of its link, and its class."""
    found = "see the worst case found"
    match verdict_of(scenario):
        case "proved":
            return "✓ Proved to hold", found, "holds"
        case "holds":
            return f"✓ The {'limits' if page.is_operators else 'envelopes'} hold", found, "holds"
        case "no_new_breach":
            return "No new breach", found, "partly"
    if page.robust and verdict_of(page.issued) != "breaks":
        return "Only the robust ones hold", "see the others' worst case", "partly"
    return "⚠ A limit can break", "see the worst case", "fails"


def _most_telling(scenario: Scenario, audit: Audit) -> str:
    """The kind of limit that breaks, or else the one that sets the worst-off home's limit."""
    if audit.collapse:
        return "collapse"
    broken = [worst.kind for worst in audit.worst if worst.broken]
    binding = [worst_off(scenario).limited_by.kind] if scenario.customers else []
    measured = {worst.kind for worst in audit.worst}
    telling = measured.intersection(broken or binding) or measured
    return next(kind for kind in (*WORST_CASES, *telling) if kind in telling or not telling)


def to_worst_case(kind: str) -> dict[str, dict[str, Any]]:
    """What a button sets, to show the worst case of this kind of limit."""
    colouring = {"vuf": "vuf", "thermal": "loading"}.get(kind, "voltage")
    return {"worst": {"data": kind}, "colouring": {"value": colouring}}
