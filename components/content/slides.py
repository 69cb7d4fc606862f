"""A figure of the page, drawn again to be saved for a slide."""

from typing import Any

from pydantic import BaseModel

from components.content.parts import PARTS
from components.state.scene import PageData
from engine.presentation.figures import slide, slide_subject
from engine.results import capitalised

# Where a panel's own heading leans on the page around it.
_TITLES = {
    "envelope": "One unit's operating envelopes",
    "day-envelope": "One unit's operating envelopes",
    "feeder": "The feeder",
    "day-feeder": "The feeder",
    "remedy-feeder": "Where the remedies are",
    "curve": "One inverter's curves",
    "voltage": "Voltage along the feeder, by phase",
    "vuf": "Voltage unbalance (VUF) along the feeder",
    "area": "Each unit's share against its distance from the source",
    "rules": "The worst-off home against the total, by each rule",
    "sweep": "What each phase gets as the VUF limit is eased",
    "phasor": "The three voltages, and their unbalance",
    "limits": "One unit's limit through the day",
    "heat": "Every unit's limit through the day",
    "energy": "Energy curtailed over the day",
}


class Panel(BaseModel):
    """What the browser reads off the panel whose figure is to be saved."""

    name: str
    heading: str
    caption: str
    clock: str = ""  # the time on show, in the Day view


def slide_of(page: PageData, panel: Panel) -> dict[str, Any] | None:
    """In the light theme, whichever the page has."""
    output = f"{panel.name}-graph.figure"
    if not (part := next((own for own in PARTS if output in own.outputs), None)):
        return None
    drawn = part.draw(page)
    figure = drawn[part.outputs.index(output)] if part.outputs[1:] else drawn
    time = panel.clock if page.scene.view == "day" else page.result.settings.time
    subject = slide_subject(page.result, page.feeder.units[page.unit].name, time)
    return slide(
        figure, _TITLES.get(panel.name, panel.heading), [subject, capitalised(panel.caption)]
    )
