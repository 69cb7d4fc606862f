"""Keeps the controls in step with each other and with the chosen feeder."""

from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State, ctx, no_update, set_props
from dash.exceptions import PreventUpdate

from components.layout.controls import CUSTOM_BAND, SLIDERS, band_options, band_texts
from components.state.inputs import for_new_feeder, for_new_mode, read_number
from components.storage.uploads import UploadStore
from engine import Feeder, InputError
from engine.feeder import customer_volts, three_phase_buses
from engine.presentation import band_in_volts
from engine.presentation.figures import usual_colouring

# The controls that follow the choice of a feeder or a mode.
_FOLLOWING = (
    *("mode", "vuf_buses", "vuf_limit_pct", "v_min_pu", "v_max_pu"),
    *("thermal", "no_import", "time", "source_shift_pct", "floor_kw", "methods"),
)


def register(app: Dash, uploads: UploadStore) -> None:
    def chosen(key: str) -> Feeder:
        try:
            return uploads.feeder(key).feeder
        except InputError:
            raise PreventUpdate from None  # the job reports it

    @app.callback(
        Output("feeder-description", "children"),
        Output("band", "options"),
        Output("vuf_buses", "options"),
        *(Output(name, "value", allow_duplicate=name in SLIDERS) for name in _FOLLOWING),
        Input("feeder", "value"),
        Input("mode", "value"),
        State("limits-of", "data"),
        *(State(name, "value") for name in _FOLLOWING[1:]),
        prevent_initial_call=True,
    )
    def follow_choice(key: str, mode: str, limits_of: str | None, *present: Any) -> list[Any]:
        """A link or an edit brings settings with it, and says so by naming the feeder."""
        feeder, before = chosen(key), dict(zip(_FOLLOWING, (mode, *present), strict=True))
        is_new, values = "feeder.value" in ctx.triggered_prop_ids, before
        if key == limits_of:
            set_props("next-colouring", {"data": None})
        else:
            values = for_new_feeder(key, feeder, before) if is_new else for_new_mode(feeder, before)
            if not is_new or values["mode"] != mode:
                set_props("next-colouring", {"data": usual_colouring(values["mode"])})
        if limits_of:
            set_props("limits-of", {"data": None})
        about = feeder.description, band_options(feeder), three_phase_buses(feeder)
        # Each output that is sent costs the page a pass, even if it is as it was.
        return [
            *(own if is_new else no_update for own in about),
            *(no_update if values[name] == before[name] else values[name] for name in _FOLLOWING),
        ]

    @app.callback(
        Output("v_min_pu", "value", allow_duplicate=True),
        Output("v_max_pu", "value", allow_duplicate=True),
        Input("band", "value"),
        State("feeder", "value"),
        State("v_min_pu", "value"),
        State("v_max_pu", "value"),
        prevent_initial_call=True,
    )
    def fill_band(band: str, key: str, *present: str) -> tuple[str, str]:
        if (texts := band_texts(chosen(key)).get(band, present)) == present:
            raise PreventUpdate
        return texts[0], texts[1]

    @app.callback(
        Output("band-volts", "children"),
        Input("v_min_pu", "value"),
        Input("v_max_pu", "value"),
        Input("band", "options"),  # which a new feeder brings
        State("feeder", "value"),
        State("band", "value"),
    )
    def describe_band(low: str, high: str, _: Any, key: str, band: str) -> str:
        feeder = chosen(key)
        texts = band_texts(feeder)
        if texts.get(band) != (low, high):
            matches = (name for name, own in texts.items() if own == (low, high))
            set_props("band", {"value": next(matches, CUSTOM_BAND)})
        try:
            ends, base = (read_number("", low), read_number("", high)), customer_volts(feeder)
        except InputError:
            return ""
        return f"{band_in_volts(*ends, base)}, where 1 pu is {base:,.1f} V."

    only_with_vuf = ("vuf_limit_pct", "vuf_limit_pct-slider", "vuf_buses")
    app.clientside_callback(
        ClientsideFunction("controls", "disableIfOff"),
        [Output(name, "disabled") for name in only_with_vuf],
        Input("vuf", "value"),
        prevent_initial_call=True,
    )

    for box in SLIDERS:
        slider = f"{box}-slider"
        app.clientside_callback(
            ClientsideFunction("controls", "link"),
            [Output(box, "value"), Output(slider, "value")],
            [Input(box, "value"), Input(slider, "value")],
            [State(slider, "min"), State(slider, "max")],
            prevent_initial_call=True,
        )
