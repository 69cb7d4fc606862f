"""The Remedies view's list, and the tools that change one home on the map."""

from collections.abc import Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from components.content.summary import tables
from components.layout.buttons import action
from components.layout.controls import named
from components.state.scene import PageData
from engine import RemedyResult
from engine.feeder import Change, Customer, PhaseMove, homes_of, only_phase, other_phases
from engine.presentation import binding_table, plan_sentence, remedy_table

_HOMES_SHOWN = 3


def remedy_list(page: PageData) -> list[Component]:
    if not page.is_operators:
        words = "Remedies are ranked by the kW that they gain, so they need export limits."
        switch = action("Compute export limits", "btn btn-primary", mode={"value": "operator"})
        return [html.Div([html.P(words), switch], className="empty")]
    if not (result := page.remedies):
        words = "Trying taps, moves to other phases and thicker lines…"
        return [
            html.P(words if page.feasible else "There are no limits to raise.", className="empty")
        ]
    table = [_table(page, result, plan=False)] * bool(result.options)
    return [*table, *(html.P(note, className="hint") for note in result.notes)]


def plan_and_limits(page: PageData) -> list[Component]:
    if not (result := page.remedies):
        return []
    plan: list[Component] = [html.P("No second step adds to the best remedy.")] * len(result.plan)
    if result.plan[1:]:
        note = html.P(remedy_table(result, plan=True).note, className="hint")
        plan = [html.P(plan_sentence(result)), _table(page, result, plan=True), note]
    return [*plan, *tables(binding_table(result.binding))]


def _table(page: PageData, result: RemedyResult, plan: bool) -> Component:
    """A plan's button applies its steps as far as that row."""
    table, remedies = remedy_table(result, plan=plan), result.plan if plan else result.options
    head = html.Tr([html.Th(text, scope="col") for text in (*table.header, "kWh a day", "Try it")])
    rows = []
    for k, cells in enumerate(table.rows):
        steps = remedies[: k + 1] if plan else [remedies[k]]
        works, text = [step.change for step in steps], ". ".join(step.text for step in steps)
        apply = _apply(f"Apply 1–{k + 1}" if plan and k else "Apply", works, text)
        rows.append(
            html.Tr([*map(html.Td, cells), html.Td(_energy(page, works, text)), html.Td(apply)])
        )
    return html.Table([html.Thead(head), html.Tbody(rows)], className="table table-sm remedies")


def _energy(page: PageData, works: Sequence[Change], text: str) -> Component | str:
    if (name := page.weighing(text)) not in page.scene.weighed:
        asked = {"data": [*page.scene.weighed[-40:], name]}
        return action("Compute", "btn btn-sm btn-link", weighed=asked)
    return "…" if (kwh := page.gained_kwh(works)) is None else f"{kwh:+z,.0f}"


def _apply(label: str, works: Sequence[Change], text: str) -> Component:
    asked = {"works": [own.model_dump(mode="json") for own in works], "text": text}
    return action(label, works={"data": asked})


def home_tools(page: PageData) -> list[Component]:
    """For the home of the unit that was clicked, or those at the bus that was."""
    feeder, clicked = page.feeder, page.scene.home or {}
    homes = [
        home
        for home in homes_of(feeder)
        if home.bus == clicked.get("bus") or ("unit" in clicked and page.unit in home.units)
    ]
    if not homes:
        return []
    close = action(html.Span("×", role="img", **named("Close")), "btn btn-sm", home={"data": None})
    rows = [html.Div(_tools(page, home), className="toolbar") for home in homes[:_HOMES_SHOWN]]
    return [html.Div(rows), close]


def _tools(page: PageData, home: Customer) -> list[Any]:
    feeder, phase = page.feeder, only_phase(page.feeder, home)
    moves = [
        _apply(
            other,
            [PhaseMove(customer=home.name, phase=other)],
            f"Move {home.name} from phase {phase} to {other}",
        )
        for other in other_phases(feeder, home)
    ]
    rating = f"{sum(page.scenario.units[k].rating_kva for k in home.units):.6g}"
    box = {"defaultValue": rating, "key": f"{home.name} {rating}", "inputMode": "decimal"}
    box |= {"className": "form-control form-control-sm"}
    field: Any = {"type": "Input", "props": box}  # which `dash.html` lacks
    size = html.Label(["PV, kVA", field])
    data: dict[str, Any] = {"data-resize": home.name}
    return [
        html.Strong(home.name),
        *(["Move to", *moves] if moves else []),
        html.Form([size, html.Button("Resize", className="btn btn-sm btn-light")], **data),
    ]
