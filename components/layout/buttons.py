"""Buttons inside a `Slot`, which `assets/actions.js` carries out."""

import json
from typing import Any

from dash import html
from dash.development.base_component import Component


def action(
    label: Any, look: str = "btn btn-sm btn-light", /, **changes: dict[str, Any]
) -> Component:
    """A button that sets other components' properties."""
    data: dict[str, Any] = {"data-set": json.dumps(changes)}
    return html.Button(label, className=look, **data)


def link(
    label: Any, address: str, look: str = "btn btn-sm btn-light", /, **changes: dict[str, Any]
) -> Component:
    data: dict[str, Any] = {"data-go": address, "data-set": json.dumps(changes)}
    return html.Button(label, className=look, **data)


def presses(label: str, button: str, look: str) -> Component:
    """A stand-in for another button, which a callback listens to."""
    data: dict[str, Any] = {"data-presses": button}
    return html.Button(label, className=look, **data)
