"""Applies a remedy, or a change to one home, and undoes it. The result before it is pinned."""

import re
from typing import Any

from dash import Dash, Input, Output, State, no_update, set_props
from dash.exceptions import PreventUpdate

from components.layout.controls import with_feeder
from components.state.inputs import read_number
from components.state.scene import Pin, Scene, Step, feeder_in
from components.storage.studies import Study, StudyStore
from components.storage.uploads import UploadStore
from engine import InputError
from engine.feeder import Change, PhaseMove, changed, homes_of, only_phase
from engine.presentation.figures import usual_colouring
from engine.settings import CheckedRecord

# A size that is past both may be in the wrong unit.
_MOST_FOR_A_ROOF_KVA, _TIMES_THE_LARGEST = 30, 10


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
        pin = scene.works or Pin(**scene.shown)
        try:
            opened, study = uploads.feeder(key), studies.get(str(scene.shown.get("key")))
            if not study or study.feeder != opened.feeder:
                raise InputError("It was for the feeder before. Wait for this one's result.")
            if "undo" in asked:
                steps = pin.steps[:-1]
            else:
                works = _read(asked, study.settings.pv_scale or 1)
                if not (feeder := changed(opened.feeder, works.works)).units:
                    raise InputError("It would leave the feeder with no PV.")
                made = uploads.put(opened.as_variant(feeder))
                steps = [*pin.steps, Step(text=works.text, made=made, note=_note(study, works))]
            label = uploads.feeder(new := steps[-1].made if steps else feeder_in(pin.query)).label
        except InputError as error:
            set_props("notice", {"children": f"That change was not made. {error}"})
            return (no_update,) * 3
        pins = [own for own in scene.pins if not own.steps]
        pins += [pin.model_copy(update={"steps": steps})] * bool(steps)
        colouring = "change" if steps else usual_colouring(study.settings.mode)
        set_props("pins", {"data": [own.model_dump() for own in pins]})
        set_props("colouring", {"value": colouring})
        set_props("view", {"value": "envelopes"})
        # The list keeps only the latest of a series of changes.
        passed = {step.made for step in pin.steps}
        feeders = [own for own in feeders if own["value"] not in passed]
        return with_feeder(feeders, new, label), new, new


def _read(asked: dict[str, Any], pv_scale: float) -> _Works:
    """A new size comes as it was typed, which is after the PV scale."""
    if "resize" not in asked:
        return _Works(**asked)
    kva = read_number("PV, kVA", asked.get("to"), may_be_thousands=True)
    if kva < 0:
        raise InputError("PV, kVA: it cannot be negative.")
    size: Any = {"what": "size", "customer": asked["resize"], "rating_kva": kva / pv_scale}
    return _Works(works=(size,), text=f"Give {asked['resize']} {kva:g} kVA of PV")


def _note(study: Study, works: _Works) -> str:
    """What might mislead about these works: a name with the old phase in it, or a huge size."""
    feeder, scale, notes = study.feeder, study.settings.pv_scale or 1, []
    homes = {home.name: home for home in homes_of(feeder)}
    largest = scale * max(sum(feeder.units[k].rating_kva for k in h.units) for h in homes.values())
    for change in works.works:
        if isinstance(change, PhaseMove) and (home := homes.get(change.customer)):
            if re.search(rf"(?<![a-z]){only_phase(feeder, home)}$", home.name, re.IGNORECASE):
                notes.append(f"{home.name} keeps its name.")
        elif change.what == "size" and scale * change.rating_kva > max(
            _MOST_FOR_A_ROOF_KVA, _TIMES_THE_LARGEST * largest
        ):
            notes.append(f"The largest before had {largest:g} kVA. Is the size in kVA, not W?")
    return " ".join(notes)
