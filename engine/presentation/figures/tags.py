"""Labels that point at places on the map, each where it hides the least."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.arrays import Complexes, Floats
from engine.feeder.schema import Feeder
from engine.feeder.topology import links
from engine.presentation.figures import style
from engine.presentation.figures.positions import Positions

# Sizes are in pixels, as width + j height. The server cannot see the screen, so a place must suit
# a small laptop's map, a tall one and larger ones.
_MAPS = (340 + 250j, 340 + 480j, 440 + 325j, 610 + 450j)
# Two labels can meet on a map of a size between those, so they are kept apart on many more.
_MAPS_BETWEEN = np.outer(range(340, 741, 40), [1 + 0.73j, 1 + 1.4j]).ravel()
_BORDER, _MARK = 14 + 12j, 20 + 20j
_LETTER, _PADDING = 7, 8 + 20j
_DIRECTIONS = 1j * np.exp(2j * np.pi * np.arange(12) / 12)
_GAPS = np.array([14, 28, 44, 64])
_NEVER = 20  # what it costs to hide a label or leave the map, beside hiding as much of a mark
_MISLEADING = 12  # and to end an arrow over another mark, which it then seems to mean


class _Box(NamedTuple):
    label: int
    offset: complex
    size: complex


def tags(
    feeder: Feeder, at: Positions, labels: Sequence[tuple[complex, str]]
) -> list[dict[str, Any]]:
    """Annotations for the map, from each label's place and text."""
    if not labels:
        return []
    marks = np.array([*at.buses.values(), *at.units])
    ends = np.array([(at.buses[a], at.buses[b]) for a, b, _ in links(feeder)]).reshape(-1, 2)
    lines = (ends @ [[0.75, 0.5, 0.25], [0.25, 0.5, 0.75]]).ravel()
    places = np.array([place for place, _ in labels])
    screens = {
        room: [_on_screen(own, marks, room, at.to_scale) for own in (places, marks, lines)]
        for room in _MAPS
    }
    starts_between = [_on_screen(places, marks, room, at.to_scale) for room in _MAPS_BETWEEN]

    placed: list[_Box] = []
    for k, (place, text) in enumerate(labels):
        size = _LETTER * len(text) + _PADDING
        to_edge = (size.real * _DIRECTIONS.real + 1j * size.imag * _DIRECTIONS.imag) / 2
        leaders = np.outer(_GAPS, _DIRECTIONS).ravel()
        offsets = leaders + np.tile(to_edge, len(_GAPS))
        cost = 2 * abs(leaders)
        for room, (starts, dots, cables) in screens.items():
            start, others = starts[k], dots[marks != place]
            centres = start + offsets
            inside = _shared(centres, size, [0j], room + 2 * _BORDER)
            cost += _shared(centres, size, others, _MARK)
            cost += _shared(centres, size, cables, _MARK / 3)
            for pixels in (8, 14):
                tips = start + pixels * leaders / abs(leaders)
                cost += _MISLEADING * _shared(tips, _MARK / 4, others, _MARK * 0.7)
            for along in (0.5, 0.75, 1):
                cost += _shared(start + along * leaders, _MARK / 2, others, _MARK)
            cost += _NEVER * (size.real * size.imag - inside)
        for starts in starts_between:
            for box in placed:
                taken = starts[box.label] + box.offset
                cost += _NEVER * _shared(starts[k] + offsets, size, [taken], box.size)
        placed.append(_Box(k, offsets[cost.round(3).argmin()], size + 4 + 4j))
    return [_tag(*label, box.offset) for label, box in zip(labels, placed, strict=True)]


def _on_screen(points: Complexes, marks: Complexes, room: complex, to_scale: bool) -> Complexes:
    """From the middle of the map."""
    x, y = marks.real, marks.imag
    across, up = room.real / (np.ptp(x) or 1e-9), room.imag / (np.ptp(y) or 1e-9)
    if to_scale:
        across = up = min(across, up)
    moved = points - complex(x.min() + x.max(), y.min() + y.max()) / 2
    scaled: Complexes = across * moved.real + 1j * up * moved.imag
    return scaled


def _shared(centres: Complexes, size: complex, others: ArrayLike, their_size: complex) -> Floats:
    """The area that a box at each of the centres has in common with the other boxes."""
    apart, area = centres[:, None] - np.asarray(others), np.ones(1)
    for part in (np.real, np.imag):
        own, theirs = part(size), part(their_size)
        area = area * np.clip((own + theirs) / 2 - abs(part(apart)), 0, min(own, theirs))
    total: Floats = area.sum(axis=1)
    return total


def _tag(point: complex, text: str, offset: complex) -> dict[str, Any]:
    return {
        **{"x": point.real, "y": point.imag, "ax": round(offset.real), "ay": -round(offset.imag)},
        **{"text": f"<b>{style.plain(text)}</b>", "font": {"size": 11}},
        **{"arrowcolor": style.INK, "arrowwidth": 1, "arrowhead": 2, "standoff": 4},
        **{"bgcolor": style.PAPER, "bordercolor": style.INK, "borderpad": 2},
    }
