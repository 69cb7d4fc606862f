"""A figure that stands by itself on a 16:9 slide."""

from collections.abc import Sequence
from textwrap import shorten

from engine.presentation.figures import style
from engine.results.schema import StudyResult

# Drawn at this size and enlarged, so that lines and markers grow with the type.
_WIDTH, _HEIGHT, _ZOOM = 960, 540, 1.3
_EDGE, _TITLE_PX, _LINE_PX, _LINE_CHARACTERS = 24, 24, 15, 112


def slide(figure: style.Figure, title: str, lines: Sequence[str]) -> style.Figure:
    """With a title, lines of text under it, larger type, and a legend in words."""
    figure = style.restyled(style.in_words(figure), dark=False, zoom=_ZOOM)
    layout, lines = figure["layout"], [line for line in lines if line]
    margin = {side: layout.get("margin", {}).get(side, 0) + _EDGE for side in "lrtb"}
    margin["t"] += _TITLE_PX + _EDGE + 1.3 * _LINE_PX * len(lines)
    heading = {
        "text": f"<b>{style.plain(title)}</b>",
        "font": {"size": _TITLE_PX},
        "subtitle": {
            "text": "<br>".join(style.plain(shorten(own, _LINE_CHARACTERS)) for own in lines),
            "font": {"size": _LINE_PX, "color": style.MUTED},
        },
        **{"x": _EDGE / _WIDTH, "xanchor": "left"},
        **{"y": 1 - (_EDGE + _TITLE_PX / 2) / _HEIGHT, "yanchor": "top"},
    }
    legend = layout.get("legend", {})
    if legend.get("yref") == "container":
        legend = legend | {"y": _EDGE / 2 / _HEIGHT}
    frame = {"width": _WIDTH, "height": _HEIGHT, "margin": margin, "legend": legend}
    return {"data": figure["data"], "layout": layout | frame | {"title": heading}}


def slide_subject(result: StudyResult, unit: str, time: str | None) -> str:
    """The feeder, the unit and ε, and whatever else tells this study from its neighbours."""
    own = result.settings
    parts = [
        f"Feeder {shorten(result.feeder, 40)}",
        f"unit {unit}",
        "no VUF limit" if own.vuf == "off" else f"VUF limit ε = {own.vuf_limit_pct:g} %",
        *[f"at {time}"] * bool(time),
        *[f"demand at {100 * own.load_scale:g} %"] * (own.load_scale != 1),
    ]
    return " · ".join(parts)
