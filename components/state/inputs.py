"""From what the controls hold to a feeder and settings. Nothing from the browser is trusted."""

import re
from typing import Any

from components.layout.controls import LABELS
from components.storage.uploads import UploadStore
from engine import Feeder, InputError, StudySettings, bundled_feeders
from engine.settings import (
    FOLLOW_MODE,
    LIMITS_DEFAULTS,
    MIDDAY,
    OPERATOR_ONLY,
    TOLERANCES,
    Mode,
    resolve_limits,
)

_NUMBERS = (
    *("vuf_limit_pct", "step_deg", "v_min_pu", "v_max_pu", "load_scale", "pv_scale"),
    *("source_shift_pct", "floor_kw", *TOLERANCES),
    *("guarantee_pct", "independent_pct", "power_factor"),
)
_SWITCHES = ("no_import", "prove")
_HIDDEN = {"paper": tuple(OPERATOR_ONLY), "operator": ("anchor", "other_phases", "solver")}
_ONLY_WITH_VUF = ("vuf_limit_pct", "vuf_buses")
_BAND = ("v_min_pu", "v_max_pu")
_FOLLOW_MODE = (*FOLLOW_MODE, "methods", "time")


def read_controls(uploads: UploadStore, controls: dict[str, Any]) -> tuple[Feeder, StudySettings]:
    values: dict[str, Any] = {name: controls.get(name) for name in LABELS}
    feeder = uploads.feeder(values.pop("feeder")).feeder
    usual = usual_controls(feeder, values["mode"])
    methods = values["methods"]
    # Controls that are hidden or disabled do not count, since a fault in them could not be mended.
    unused = hidden_controls(values)
    if values["vuf"] == "off":
        unused += _ONLY_WITH_VUF
    values["methods"] = StudySettings().methods if methods == "both" else [methods]
    values["vuf_buses"] = values["vuf_buses"] or "all"
    if methods == "utilitarian":
        raise InputError("methods: the utilitarian allocation is in the Fairness view")
    # A band that is only the default stays unstated, so that each level keeps its own.
    unused += [name for name in (*_BAND, "floor_kw") if (values[name] or "") == usual[name]]
    values = {name: value for name, value in values.items() if name not in unused}
    values |= {name: read_number(name, values[name]) for name in _NUMBERS if name in values}
    for name in (name for name in _SWITCHES if name in values):
        if values[name] not in ("on", "off"):
            raise InputError(f"{name}: must be on or off, got {values[name]!r}")
        values[name] = values[name] == "on"
    values["time"] = values["time"] or None
    return feeder, StudySettings(**values)


def hidden_controls(controls: dict[str, Any]) -> list[str]:
    """Those that do not apply to the chosen mode and method."""
    hidden = list(_HIDDEN[controls["mode"]])
    if controls["methods"] != "nash":
        hidden.append("guarantee_pct")
    return hidden


def controls_of(feeder: Feeder, settings: StudySettings) -> dict[str, Any]:
    """What the controls hold for these settings, but for the choice of feeder."""
    limits = resolve_limits(feeder, settings)
    # A hidden control waits at the value that its own mode opens with.
    other = _opening_settings(feeder, _other_mode(settings.mode))
    hidden = {name: getattr(other, name) for name in _HIDDEN[settings.mode]}
    fields = dict(settings) | dict(limits) | hidden
    values = {name: value for name, value in fields.items() if name in LABELS}
    return (
        values
        | {name: "" if values[name] is None else f"{values[name]:g}" for name in _NUMBERS}
        | {
            "methods": _method_choice(settings),
            "vuf_buses": list(limits.vuf_buses or ()),
            **{name: "on" if values[name] else "off" for name in _SWITCHES},
            "time": settings.time or "",
        }
    )


def _method_choice(settings: StudySettings) -> str:
    """The page shows Nash's rule only by itself."""
    if "nash" in settings.methods:
        return "nash"
    return settings.methods[0] if len(settings.methods) == 1 else "both"


def _opening_settings(feeder: Feeder, mode: Mode) -> StudySettings:
    if mode != "operator":
        return StudySettings(mode=mode)
    on_the_page: dict[str, Any] = {"vuf": "both", "time": MIDDAY if feeder.profiles else None}
    return StudySettings(**LIMITS_DEFAULTS | on_the_page)


def _other_mode(mode: Mode) -> Mode:
    return "paper" if mode == "operator" else "operator"


def usual_controls(feeder: Feeder, mode: Mode) -> dict[str, Any]:
    return controls_of(feeder, _opening_settings(feeder, mode))


def for_new_mode(feeder: Feeder, controls: dict[str, Any]) -> dict[str, Any]:
    """Those that held the other mode's defaults take this one's. What the visitor set stays."""
    old = usual_controls(feeder, _other_mode(controls["mode"]))
    new = usual_controls(feeder, controls["mode"])
    return controls | {name: new[name] for name in _FOLLOW_MODE if controls[name] == old[name]}


def for_new_feeder(key: str, feeder: Feeder, controls: dict[str, Any]) -> dict[str, Any]:
    """Its own limits. The paper's examples open in its mode, and others in the operator's."""
    mode: Mode = "paper" if key in bundled_feeders() and not feeder.profiles else "operator"
    if mode != controls["mode"]:
        controls = for_new_mode(feeder, controls | {"mode": mode, "time": ""})
    usual = usual_controls(feeder, mode)
    if mode == "operator":
        controls = controls | {"time": usual["time"]}
    return controls | {
        name: usual[name] for name in (*_ONLY_WITH_VUF, *_BAND, "source_shift_pct", "floor_kw")
    }


def read_number(name: str, typed: object, *, may_be_thousands: bool = False) -> float:
    """A comma is a decimal comma, unless it could as well separate thousands."""
    text = "" if typed is None else str(typed).strip()
    if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", text):
        raise InputError(f"{name}: enter a number" + (f", not “{text}”" if text else ""))
    if may_be_thousands and re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        meanings = text.replace(",", ""), text.replace(",", ".")
        raise InputError(f"{name}: “{text}” could be {' or '.join(meanings)}; enter one of those")
    return float(text.replace(",", "."))


def in_terms_of_controls(message: str) -> str:
    """An engine's message, with the labels that the user sees in place of the settings' names."""
    names = rf"^(?:{'|'.join(LABELS)})(?=:)|\bv_m(?:in|ax)_pu\b"
    return re.sub(names, lambda name: f"“{LABELS[name[0]]}”", message, flags=re.MULTILINE)
