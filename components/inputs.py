"""From what the controls hold to a feeder and settings. Nothing from the browser is trusted."""

import re
from typing import Any

from components.layout.controls import LABELS
from engine import Feeder, InputError, StudySettings, bundled_feeders, load_feeder

_NUMBERS = ("vuf_limit_pct", "step_deg", "v_min_pu", "v_max_pu", "load_scale", "pv_scale")


def chosen_feeder(name: str) -> Feeder:
    """By name only: the browser must not be able to open a path on the server."""
    if name not in bundled_feeders():
        raise InputError("feeder: is not one of the bundled feeders")
    return load_feeder(name)


def read_controls(controls: dict[str, Any]) -> tuple[Feeder, StudySettings]:
    values: dict[str, Any] = {name: controls.get(name) for name in LABELS}
    feeder = chosen_feeder(values.pop("feeder"))
    methods = values["methods"]
    values["methods"] = StudySettings().methods if methods == "both" else [methods]
    values["vuf_buses"] = values["vuf_buses"] or "all"
    if values["vuf"] == "off":  # these two are disabled, so a fault in them could not be mended
        del values["vuf_limit_pct"], values["vuf_buses"]
    values |= {name: _number(name, values[name]) for name in _NUMBERS if name in values}
    return feeder, StudySettings(**values)


def _number(name: str, typed: object) -> float:
    """No setting reaches a thousand, so a comma can only be a decimal comma."""
    text = "" if typed is None else str(typed).strip()
    if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)", text):
        raise InputError(f"{name}: enter a number" + (f", not “{text}”" if text else ""))
    return float(text.replace(",", "."))


def in_terms_of_controls(message: str) -> str:
    """An engine's message, with the labels that the user sees in place of the settings' names."""
    names = rf"^(?:{'|'.join(LABELS)})(?=:)|\bv_m(?:in|ax)_pu\b"
    return re.sub(names, lambda name: f"“{LABELS[name[0]]}”", message, flags=re.MULTILINE)
