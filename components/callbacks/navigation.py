"""From an address to the controls and the view. `assets/address.js` goes the other way."""

from typing import Any

from dash import Dash, Input, Output, State

from components.layout.controls import LABELS, with_feeder
from components.state.links import read_query
from components.storage.uploads import UploadStore
from engine.feeder import three_phase_buses

_VIEW = {
    "view": "value",
    "colouring": "value",
    "robust": "value",
    "unit": "value",
    "ray": "value",
    "lesson": "data",
    "presenting": "data",
}


def register(app: Dash, uploads: UploadStore) -> None:
    @app.callback(
        Output("notice", "children"),
        Output("feeder", "options", allow_duplicate=True),
        # The list drops a value that is not among its options, so those must come with it.
        Output("vuf_buses", "options", allow_duplicate=True),
        Output("limits-of", "data", allow_duplicate=True),
        *(Output(name, "value", allow_duplicate=True) for name in LABELS),
        *(Output(name, own, allow_duplicate=True) for name, own in _VIEW.items()),
        Input("address", "data"),
        State("feeder", "options"),
        prevent_initial_call=True,
    )
    def follow(address: dict[str, Any], feeders: list[dict[str, str]]) -> list[Any]:
        controls, view, notice = read_query(uploads, str(address["query"]))
        opened = uploads.feeder(key := controls["feeder"])
        return [
            notice,
            with_feeder(feeders, key, opened.label),
            three_phase_buses(opened.feeder),
            key,
            *(controls[name] for name in LABELS),
            *(view[name] for name in _VIEW),
        ]
