"""Applies a remedy, or a change to one home, and pins the result before it to compare with."""

from dataclasses import replace
from typing import Any

from dash import Dash, Input, Output, State, no_update, set_props
from dash.exceptions import PreventUpdate

from components.layout.controls import with_feeder
from components.state.inputs import read_number
from components.state.scene import Pin, Scene
from components.storage.studies import StudyStore
from components.storage.uploads import UploadStore
from engine import InputError
from engine.feeder import Change, changed
from engine.settings import CheckedRecord

_PINS_KEPT = 5


class _Works(CheckedRecord):
    works: tuple[Change, ...]
    text: str


def register(app: Dash, uploads: UploadStore, studies: StudyStore) -> None:
    @app.callback(
        Output("feeder", "options", allow_duplicate=True),
        Output("feeder", "value", allow_duplicate=True),
        Output("limits-of", "data", allow_duplicate=True),
        Input("works", "data"),
        State("scene", "data"),
        State("feeder", "value"),
        State("feeder", "options"),
        prevent_initial_call=True,
    )
    def apply(asked: dict[str, Any] | None, given: Any, key: str, feeders: list[Any]) -> Any:
        if not asked:
            raise PreventUpdate
        set_props("works", {"data": None})  # or the same could not be asked for again
        scene = Scene.model_validate(given)
        try:
            opened, study = uploads.feeder(key), studies.get(str(scene.shown.get("key")))
            if not study or study.feeder != opened.feeder:
                raise InputError("It was for the feeder before. Wait for this one's result.")
            works = _read(asked, study.settings.pv_scale or 1)
            if not (feeder := changed(opened.feeder, works.works)).units:
                raise InputError("It would leave the feeder with no PV.")
        except InputError as error:
            set_props("notice", {"children": f"That change was not made. {error}"})
            return (no_update,) * 3
        new = uploads.put(edited := replace(opened, feeder=feeder, edited=True))
        pin = Pin(**scene.shown, works=works.text)
        pins = [*[own for own in scene.pins if own.key != pin.key][-_PINS_KEPT:], pin]
        set_props("pins", {"data": [own.model_dump() for own in pins]})
        set_props("colouring", {"value": "change"})
        set_props("view", {"value": "envelopes"})
        return with_feeder(feeders, new, edited.label), new, new


def _read(asked: dict[str, Any], pv_scale: float) -> _Works:
    """A new size comes as it was typed, which is after the PV scale."""
    if "resize" not in asked:
        return _Works(**asked)
    kva = read_number("PV, kVA", asked.get("to"), may_be_thousands=True)
    if kva < 0:
        raise InputError("PV, kVA: it cannot be negative.")
    size: Any = {"what": "size", "customer": asked["resize"], "rating_kva": kva / pv_scale}
    return _Works(works=(size,), text=f"Give {asked['resize']} {kva:g} kVA of PV")
