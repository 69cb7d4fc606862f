"""From what the controls hold to a feeder and settings. Nothing from the browser is trusted."""

import re
from typing import Any

from components.layout.controls import LABELS
from components.storage.uploads import UploadStore
from engine import Feeder, InputError, StudySettings
from engine.settings import resolve_limits

_NUMBERS = ("vuf_limit_pct", "step_deg", "v_min_pu", "v_max_pu", "load_scale", "pv_scale")


def read_controls(uploads: UploadStore, controls: dict[str, Any]) -> tuple[Feeder, StudySettings]:
    values: dict[str, Any] = {name: controls.get(name) for name in LABELS}
    feeder = uploads.feeder(values.pop("feeder")).feeder
    methods = values["methods"]
    values["methods"] = StudySettings().methods if methods == "both" else [methods]
    values["vuf_buses"] = values["vuf_buses"] or "all"
    if methods == "utilitarian":
        raise InputError("methods: the utilitarian allocation is in the Fairness view")
    if values["vuf"] == "off":  # these two are disabled, so a fault in them could not be mended
        del values["vuf_limit_pct"], values["vuf_buses"]
    values |= {name: read_number(name, values[name]) for name in _NUMBERS if name in values}
    if values["no_import"] not in ("on", "off"):
        raise InputError(f"no_import: must be on or off, got {values['no_import']!r}")
    values |= {"no_import": values["no_import"] == "on", "time": values["time"] or None}
    return feeder, StudySettings(**values)


def controls_of(feeder: Feeder, settings: StudySettings) -> dict[str, Any]:
    """What the controls hold for these settings, but for the choice of feeder."""
    limits = resolve_limits(feeder, settings)
    values = {name: v for name, v in (dict(settings) | dict(limits)).items() if name in LABELS}
    return (
        values
        | {name: f"{values[name]:g}" for name in _NUMBERS}
        | {
            "methods": settings.methods[0] if len(settings.methods) == 1 else "both",
            "vuf_buses": list(limits.vuf_buses or ()),
            "no_import": "on" if settings.no_import else "off",
            "time": settings.time or "",
        }
    )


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
