"""What the page shows at each position of the ε handle, until the exact result is drawn."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from dash import html

from components.content import summary
from components.content.parts import PARTS
from components.jobs.follow_ups import FollowUp
from components.layout.controls import SLIDERS
from components.state.scene import PageData, Scene
from components.storage.studies import Study, StudyStore
from engine.presentation import further_sentence
from engine.presentation.figures import restyled
from engine.results import Scenario
from engine.studies import estimate_at_limit

_FIGURE = "envelope-graph.figure"


class _Estimate(PageData):
    """It has no audit and no other follow-up, so it never claims to be safe."""

    audited = illustration = None

    def follow_up(self, follow_up: FollowUp) -> None:
        return None


def previews(
    scene: Scene, study: Study, studies: StudyStore, swept: Mapping[float, Sequence[Scenario]]
) -> dict[str, Any]:
    """A frame for each position. Frames share most of their traces, and name them by index."""
    own = [scenario for scenario in study.result.scenarios if scenario.vuf_limit_pct]
    swept = {**swept, own[0].vuf_limit_pct or 0: own}
    unit = PageData(scene, study, studies).unit
    scene = scene.model_copy(update={"shown": {"key": None}, "point": None, "worst": None})
    low, high, step, _ = SLIDERS["vuf_limit_pct"]
    frames: dict[str, Any] = {}
    traces: dict[str, int] = {}
    for position in np.arange(low, high + step / 2, step).round(6).tolist():
        result = estimate_at_limit(study.result, swept, position, unit)
        slots, figure = _drawn(_Estimate(scene, replace(study, result=result), studies))
        frames[f"{position:g}"] = {
            "slots": slots,
            "traces": [traces.setdefault(_bare(own), len(traces)) for own in figure["data"]],
            "annotations": figure["layout"]["annotations"],
        }
    return {"frames": frames, "traces": list(map(json.loads, traces))}


def _drawn(page: _Estimate) -> tuple[dict[str, Any], dict[str, Any]]:
    """The content of each slot that follows the handle, and the figure of the envelopes."""
    part = next(part for part in PARTS if _FIGURE in part.outputs)
    values = dict(zip(part.outputs, part.draw(page), strict=True))
    figure = restyled(values.pop(_FIGURE), page.scene.dark, page.scene.zoom)
    lines = html.Span("Preview"), html.Strong("An estimate"), html.Span("not checked")
    cards = [card for card in summary.headlines(page) if getattr(card, "id", "") != "badge"]
    cards.append(html.Div(lines, className="stat partly", id="badge"))
    slots = {name.removesuffix(".content"): value for name, value in values.items()} | {
        "preview-badge": f"Preview at ε = {page.result.settings.vuf_limit_pct:g} %",
        "headline": summary.headline(page),
        "headlines": cards,
        "further": further_sentence(page.result),
    }
    return slots, figure


def _bare(trace: dict[str, Any]) -> str:
    """As JSON, without the labels and the digits that nobody sees during a drag."""
    points = {axis: [value and round(value, 3) for value in trace[axis]] for axis in "xy"}
    return json.dumps(trace | points | {"hoverinfo": "skip", "hovertext": ""})
