"""From the scene to what is drawn: components → `scene` → parts → `drawn`."""

import json
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, no_update, set_props
from dash.exceptions import PreventUpdate
from pydantic import ValidationError

from components.content.parts import PARTS, signature
from components.state.scene import PageData, Scene
from components.storage.studies import StudyStore, digest
from engine import InputError
from engine.presentation.figures import for_a_phone, restyled

_VALUES = (
    "view",
    "unit",
    "colouring",
    "robust",
    "together",
    "ray",
    "bus",
    "added_kw",
    "added_phase",
    "frame",
    "fixed_kw",
    "heat",
)
_OUTPUTS = [name for part in PARTS for name in part.outputs]
_LATER = {"audit": 1, "binding": 2, "hosting": 2}
_CLICKABLE = (
    "feeder",
    "remedy-feeder",
    "day-feeder",
    "voltage",
    "vuf",
    "area",
    "ray",
    "heat",
    "energy",
)


def register(app: Dash, studies: StudyStore) -> None:
    fields = [Input(name, "value" if name in _VALUES else "data") for name in Scene.model_fields]
    app.clientside_callback(
        ClientsideFunction("scene", "compose"), Output("scene", "data"), *fields
    )
    clicks = [Input(f"{name}-graph", "clickData") for name in _CLICKABLE]
    for function, inputs in (
        ("select", clicks),
        ("selectRow", [Input("unit-table", "selectedRows")]),
        ("typePoint", [Input("probe-text", "value")]),
        (
            "askForDay",
            [Input("run-day", "n_clicks"), State("interval", "value"), State("from-zero", "value")],
        ),
    ):
        app.clientside_callback(
            ClientsideFunction("scene", function), *inputs, prevent_initial_call=True
        )

    @app.callback(
        Output("drawn", "data"),
        *(Output(*name.partition(".")[::2]) for name in _OUTPUTS),
        Input("scene", "data"),
        State("drawn", "data"),
        prevent_initial_call=True,
    )
    def draw(given: dict[str, Any], drawn: dict[str, Any] | None) -> list[Any]:
        try:
            scene = Scene.model_validate(given)
        except ValidationError:
            raise PreventUpdate from None
        try:
            if (study := studies.get(str(scene.shown.get("key")))) is None:
                raise InputError("The server no longer holds this result.")
            summary, values = render(
                PageData(scene, study, studies), (drawn or {}).get("parts", {})
            )
        except InputError as error:
            set_props("main", {"className": "failed"})
            set_props("status-text", {"children": str(error)})
            raise PreventUpdate from None
        return [summary | {"scene": given}, *(values.get(name, no_update) for name in _OUTPUTS)]


def render(page: PageData, before: dict[str, str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """What is now drawn and which follow-ups are missing, and the outputs that have changed."""
    scene, signatures = page.scene, dict(before)
    values: dict[str, Any] = {}
    # The view's own parts come first, so that their follow-ups do.
    for part in sorted(
        (p for p in PARTS if p.view in (None, scene.view)), key=lambda p: not p.view
    ):
        signatures[name := part.outputs[0]] = signature(part, page)
        if signatures[name] != before.get(name):
            drawn = part.draw(page)
            values |= zip(part.outputs, drawn if len(part.outputs) > 1 else [drawn], strict=True)
    for name in [name for name in values if name.endswith(".figure")]:
        if scene.dark or scene.zoom != 1:
            values[name] = restyled(values[name], scene.dark, scene.zoom)
        if scene.narrow:
            values[name] = for_a_phone(values[name])
        # A new study often leaves a figure as it was, and Plotly would take its time all the same.
        signatures[content := f"{name} content"] = digest(json.dumps(values[name]))
        if signatures[content] == before.get(content):
            del values[name]
    follow_ups = [
        follow_up.request(key, scene.shown["key"])
        for key, follow_up in sorted(
            page.missing.items(), key=lambda pair: _LATER.get(pair[1].kind, 0)
        )
    ]
    return {
        "parts": signatures,
        "unit": page.feeder.units[page.unit].name,
        "follow_ups": follow_ups,
    }, values
