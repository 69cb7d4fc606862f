"""The bar that compares the result with a pin, or with the feeder before a change."""

from typing import Any
from urllib.parse import urlencode

from dash import html
from dash.development.base_component import Component

from components.content.summary import tables
from components.layout.buttons import action, link, presses
from components.layout.controls import named
from components.state.scene import PageData, Pin
from engine.presentation import comparison_table
from engine.presentation.figures import usual_colouring


def pin_bar(page: PageData) -> list[Component]:
    """The comparison with the latest pin. One that a change made offers to undo it."""
    every = page.scene.pins

    def without(pin: Pin) -> dict[str, Any]:
        return {"data": [other.model_dump() for other in every if other is not pin]}

    buttons: list[Component] = []
    for pin in (pin for pin in every if not pin.works):
        remove = action(
            html.Span("×", role="img", **named(f"Unpin {pin.label}")), pins=without(pin)
        )
        buttons.append(html.Div([link(pin.label, f"?{pin.query}"), remove], className="btn-group"))
    if not page.last_pin:
        words = html.P("A pin is compared with its own feeder, once a setting differs.")
        return [html.Div([words, *buttons], className="message pinned")] * bool(buttons)
    pin, before = page.last_pin
    words = html.P(f"Against “{pin.label}”")
    if pin.works:
        words = html.P([html.Strong("Applied: "), f"{pin.works}."])
        view: dict[str, str] = {"colouring": usual_colouring(before.settings.mode)}
        if (unit := page.feeder.units[page.unit].name) in (
            u.name for u in before.scenarios[0].units
        ):
            view["unit"] = unit
        undo = link("Undo", f"?{pin.query}&{urlencode(view)}", pins=without(pin))
        keep = action("Keep", pins=without(pin))
        buttons = [
            undo,
            keep,
            presses("Feeder", "export-feeder", "btn btn-sm btn-light download"),
            *buttons,
        ]
    compared: list[Component] = [html.P("To compare, change “What to compute” back.")]
    look = "message pinned"
    if page.pinned:
        compared, look = tables(comparison_table(page.result, before))[:1], f"{look} comparison"
    side = html.Div([words, html.Div(buttons, className="buttons")])
    return [html.Div([side, *compared], className=look)]
