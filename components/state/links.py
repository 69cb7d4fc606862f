"""The page's address, which holds the settings and the view. `v` is its format's version."""

from typing import Any, get_args
from urllib.parse import parse_qs, urlencode

from components.content.lessons import LESSONS
from components.layout.controls import LABELS
from components.state.inputs import (
    controls_of,
    hidden_controls,
    in_terms_of_controls,
    read_controls,
    usual_controls,
)
from components.state.scene import View
from components.storage.uploads import UploadStore
from engine import Feeder, ImportReport, InputError, StudySettings
from engine.presentation.figures import Colouring
from engine.settings import METHOD_NAMES, Mode, resolve_limits

VERSION = "2"
# A link holds only what differs from the defaults of its day. These are the defaults for export
# limits in each version, where they are not today's. A link with no version is of the first.
_EARLIER_DEFAULTS: dict[str, dict[str, str]] = {
    "1": {"methods": "both", "share_at": "inverter", "time": ""},
    VERSION: {},
}
OPENING_FEEDER = "nw1"
_UNNAMED = ("mode", "vuf", "vuf_limit_pct", "vuf_buses", "methods")
# What `assets/address.js` adds to the settings, with the values that each may have.
_VIEW: dict[str, dict[str, object]] = {
    "view": {name: name for name in get_args(View)},
    "colouring": {name: name for name in get_args(Colouring)},
    "robust": {"": False, "1": True},
    "presenting": {"": False, "1": True},
    "ray": {"": 180} | {str(angle): angle for angle in range(0, 360, 5)},
    "lesson": {"": None} | {str(k): k for k in range(1, len(LESSONS) + 1)},
}


def query_of(key: str, feeder: Feeder, controls: dict[str, Any]) -> str:
    """The settings that differ from the feeder's own."""
    return urlencode({"v": VERSION, "feeder": key} | _changed(feeder, controls), doseq=True)


def label_of(feeder: Feeder, controls: dict[str, Any]) -> str:
    """A short name for a pin. The VUF choice, and the paper's methods, show in the result."""
    parts, changed = [feeder.name], _changed(feeder, controls)
    if controls["mode"] == "operator":
        parts.append("export limits")
        if "methods" in changed:
            parts.append(METHOD_NAMES.get(changed["methods"], "Methods I and II"))
    if controls["vuf"] != "off":
        parts.append(f"ε {controls['vuf_limit_pct']} %")
    for name, value in changed.items():
        if name not in _UNNAMED:
            parts.append(f"{LABELS[name]} {value or 'none'}")
    return ", ".join(parts)


def saved_query(key: str, feeder: Feeder, report: ImportReport, settings: StudySettings) -> str:
    wants_robust = settings.robust or report.saved_view.get("robust")
    robust = "1" if wants_robust and settings.mode == "paper" else ""
    view = {
        name: value for name, value in (report.saved_view | {"robust": robust}).items() if value
    }
    return f"{query_of(key, feeder, controls_of(feeder, settings))}&{urlencode(view)}"


def _changed(feeder: Feeder, controls: dict[str, Any]) -> dict[str, Any]:
    usual = usual_controls(feeder, controls["mode"]) | {"mode": "paper"}
    hidden = hidden_controls(controls)
    return {
        name: controls[name] or ""
        for name in usual
        if controls.get(name, usual[name]) != usual[name] and name not in hidden
    }


def read_query(uploads: UploadStore, query: str) -> tuple[dict[str, Any], dict[str, Any], str]:
    """The controls, the view, and a notice of whatever could not be used."""
    fields = parse_qs(query.removeprefix("?"), keep_blank_values=True)
    last, faults = {name: values[-1] for name, values in fields.items()}, []
    version = last.get("v", "1")
    if version not in _EARLIER_DEFAULTS:
        fields, last, faults = {}, {}, ["It comes from a newer release."]
    try:
        feeder = uploads.feeder(key := last.get("feeder", OPENING_FEEDER)).feeder
    except InputError:
        faults.append("Its feeder is not on this server; open the file again.")
        feeder, fields = uploads.feeder(key := OPENING_FEEDER).feeder, {}

    mode: Mode = "operator" if fields.get("mode", [])[-1:] == ["operator"] else "paper"
    usual = {"feeder": key} | usual_controls(feeder, mode)
    if mode == "operator":
        usual |= _EARLIER_DEFAULTS[version]
    given = {name: last[name] for name in LABELS if name in fields and name != "feeder"}
    if "vuf_buses" in given:
        given["vuf_buses"] = list(filter(None, fields["vuf_buses"]))  # type: ignore[assignment]
    controls = usual | given
    if _fault(uploads, controls):  # keep those that work, one at a time
        controls = usual
        for name, value in given.items():
            fault = _fault(uploads, controls | {name: value})
            controls, faults = (
                (controls, [*faults, f"{fault}."]) if fault else (controls | {name: value}, faults)
            )

    view: dict[str, Any] = {"unit": last.get("unit")}
    for name, allowed in _VIEW.items():
        view[name] = allowed.get(last.get(name, ""), next(iter(allowed.values())))
        faults += (
            [f"There is no {name} “{last[name]}”."]
            if last.get(name, "") not in {"", *allowed}
            else []
        )
    if view["unit"] not in {None, *(unit.name for unit in feeder.units)}:
        faults.append(f"There is no unit “{view['unit']}”.")
    if unknown := last.keys() - {"v", *LABELS, *view}:
        faults.append(f"There is no setting “{min(unknown)}”.")
    opening = "Part of this link could not be used, so defaults stand in."
    return controls, view, " ".join([opening, *faults]) if faults else ""


def _fault(uploads: UploadStore, controls: dict[str, Any]) -> str:
    try:
        resolve_limits(*read_controls(uploads, controls))
    except InputError as error:
        return in_terms_of_controls(str(error))
    return ""
