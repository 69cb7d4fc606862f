"""The bar that compares the result with a pin, or with the feeder before a change."""

from typing import Any
from urllib.parse import parse_qsl

from dash import html
from dash.development.base_component import Component

from components.content.summary import tables
from components.layout.buttons import action, link, presses
from components.layout.controls import named
from components.state.scene import PageData, Pin, Scene
from engine.presentation import comparison_table


def pin_bar(page: PageData) -> list[Component]:
    """The comparison with the latest pin. One that changes made offers to undo the last."""
    scene, works, last = page.scene, page.scene.works, page.last_pin
    words: list[Any] = []
    buttons = [_pin_button(scene, pin) for pin in scene.pins if not pin.steps]
    if works:
        words += [html.Strong("Applied: "), *(f"{s.text}. {s.note} " for s in works.steps)]
        buttons[:0] = [
            action("Undo last" if works.steps[1:] else "Undo", works={"data": {"undo": True}}),
            action("Keep", pins=_only([pin for pin in scene.pins if not pin.steps])),
            presses("Feeder", "export-feeder", "btn btn-sm btn-light download"),
        ]
    if not buttons:
        return []
    if not last:
        words = words or ["A pin is compared with its own feeder, once a setting differs."]
        return [html.Div([html.P(words), *buttons], className="message pinned")]
    pin, before = last
    if not pin.steps:
        words.append(f"Against “{pin.label}”")
    elif _settings(pin.query) != _settings(scene.shown["query"]):
        words.append(f"Settings have changed too: before is “{pin.label}”.")
    compared: list[Component] = [html.P("To compare, change “What to compute” back.")]
    look = "message pinned"
    if page.pinned:
        compared, look = tables(comparison_table(page.result, before))[:1], f"{look} comparison"
    side = html.Div([html.P(words), html.Div(buttons, className="buttons")])
    return [html.Div([side, *compared], className=look)]


def _pin_button(scene: Scene, pin: Pin) -> Component:
    cross = html.Span("×", role="img", **named(f"Unpin {pin.label}"))
    remove = action(cross, pins=_only([other for other in scene.pins if other is not pin]))
    return html.Div([link(pin.label, f"?{pin.query}"), remove], className="btn-group")


def _only(pins: list[Pin]) -> dict[str, Any]:
    return {"data": [pin.model_dump() for pin in pins]}


def _settings(query: str) -> list[tuple[str, str]]:
    return [pair for pair in parse_qsl(query) if pair[0] != "feeder"]
