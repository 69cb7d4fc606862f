"""Three phase voltages as the sum of their sequence sets, in SVG that `assets/lessons.css` turns.

All phasors turn the same way, which is why they add up at every instant. What tells the negative
set from the positive is the order in which its phases pass the top.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from dash import html
from dash.development.base_component import Component

from engine.studies import Complexes, sequence_sets_pu

Shape = dict[str, Any]


class _Set(NamedTuple):
    name: str
    factor: int  # kept for as long as it fits, so that the arrows grow with the load
    order: str
    effect: str


_SETS = (
    _Set("positive", 1, "Order a, b, c", "Drives a motor forwards"),
    _Set("negative", 80, "Order a, c, b", "Brakes a motor, and heats it"),
    _Set("zero", 20, "All three together", "Turns no motor, and is no part of the VUF"),
)
_SUM_FACTOR = 10
_FACTORS = (80, 40, 20, 10, 5, 2, 1)
# In drawn pu: how long a set's arrows may be, and how far the small sets may take the sum.
_LONGEST, _LONGEST_DETOUR = 1.0, 0.6
_HALF_WIDTH = 1.5
_UNSEEN = 0.02


def turning_sets(voltages_pu: Complexes) -> list[Component]:
    sets = sequence_sets_pu(voltages_pu)
    parts: list[Component] = []
    for own, phasors, sign in zip(_SETS, sets, "++=", strict=True):
        parts += [_set_dial(own, phasors), html.Span(sign, className="sign")]
    return [*parts, _sum_dial(sets)]


def _set_dial(own: _Set, phasors: Complexes) -> Component:
    size_pu = abs(phasors[0])
    factor = _fitting(own.factor, size_pu, _LONGEST)
    tips, tails = factor * phasors, np.zeros(3, complex)
    if own.name == "zero":  # side by side, or they would hide each other
        tails = 0.32j * np.exp(1j * np.angle(tips[0])) * np.array([1, 0, -1])
    shapes = [_arrow(t, t + tip, own.name, 0.2) for t, tip in zip(tails, tips, strict=True)]
    if is_seen := abs(tips[0]) > _UNSEEN:
        shapes += _letters(tails + tips + 0.2 * tips / abs(tips), 0.28)
    title = f"{own.name.capitalize()} sequence"
    facts = f"{size_pu:.4f} pu", f"Drawn ×{factor}" if factor > 1 else "True size", own.order
    motor = html.Span(className=f"motor {own.name}" if is_seen else "motor")
    lines = [*map(html.Span, facts), motor, html.Span(own.effect)]
    return _dial(title, shapes, lines, own.name)


def _sum_dial(sets: Complexes) -> Component:
    """Each phase's three parts, tip to tail, and an arrow to where they end."""
    factor = _fitting(_SUM_FACTOR, np.abs(sets[1:, 0]).sum(), _LONGEST_DETOUR)
    drawn = sets * np.array([[1], [factor], [factor]])
    tips = drawn.cumsum(axis=0)
    shapes = [_arrow(0, tip, "sum", 0.11) for tip in tips[-1]]
    for own, starts, ends in zip(_SETS, tips - drawn, tips, strict=True):
        shapes += [_arrow(*pair, own.name, 0.07) for pair in zip(starts, ends, strict=True)]
    shapes += _letters(tips[-1] + 0.14 * np.exp(1j * (np.angle(tips[-1]) + 1)), 0.15)
    sizes = (f"{p} {abs(v):.3f}" for p, v in zip("abc", sets.sum(axis=0), strict=True))
    lines = [html.Span(f"{', '.join(sizes)} pu")]
    if factor > 1:
        lines.append(html.Span(f"The two small sets are drawn ×{factor} here"))
    return _dial("The three voltages", shapes, lines, "sum")


def _fitting(wanted: int, size: float, room: float) -> int:
    return next((factor for factor in _FACTORS if factor <= wanted and factor * size <= room), 1)


def _dial(title: str, shapes: list[Shape], lines: Sequence[Component], look: str) -> Component:
    edge = _HALF_WIDTH
    top = _svg("path", className="top", d=f"M-.07 {-edge}h.14l-.07 .13z")
    picture = _svg(
        "svg",
        _svg("circle", r=1, className="rim"),
        top,
        _svg("g", *shapes, className="turning"),
        viewBox=f"{-edge} {-edge} {2 * edge} {2 * edge}",
        role="img",
        **{"aria-label": f"{title}, as turning arrows"},
    )
    words = html.Figcaption([html.Strong(title), *lines])
    return html.Figure([picture, words], className=f"dial {look}")  # type: ignore[list-item]


def _arrow(tail: complex, tip: complex, look: str, head: float) -> Shape:
    if (length := abs(tip - tail)) < _UNSEEN:
        return _svg("g")
    back = (tail - tip) * min(head / length, 0.7)
    barbs = (_xy(tip + back * (1 + side)) for side in (0.45j, -0.45j))
    return _svg(
        "g",
        _svg("polyline", points=f"{_xy(tail)} {_xy(tip + back)}"),
        _svg("polygon", points=" ".join([_xy(tip), *barbs])),
        className=f"arrow {look}",
    )


def _letters(places: Complexes, size: float) -> list[Shape]:
    """Scaled down, because a browser may refuse to set type that is less than a pixel high."""
    return [
        _svg("g", _svg("text", phase), transform=f"translate({_xy(at)}) scale({size / 16})")
        for phase, at in zip("abc", places, strict=True)
    ]


def _xy(point: complex) -> str:
    return f"{point.real:z.4f},{-point.imag:z.4f}"


def _svg(tag: str, *children: Shape | str, **attributes: object) -> Shape:
    """As a `Slot` takes it. Dash has no SVG elements of its own."""
    return {"type": tag, "props": {"children": children, **attributes}}
