"""All units at a glance: a row a phase, nearest to the source first."""

from dash import html
from dash.development.base_component import Component

from components.figures.style import phase_colour
from components.figures.thumbnail import thumbnail_url
from engine import StudyResult


def gallery(result: StudyResult, selected: int) -> list[Component]:
    units = result.scenarios[0].units
    by_distance = sorted(range(len(units)), key=lambda index: units[index].distance_m)
    return [
        html.Div(
            [
                html.Div(
                    phase,
                    title=f"Phase {phase}",
                    className="phase-badge",
                    style={"background": phase_colour(phase)},
                ),
                html.Div(
                    [
                        _tile(result, k, k == selected)
                        for k in by_distance
                        if units[k].phase == phase
                    ],
                    className="tiles",
                ),
            ],
            className="gallery-row",
        )
        for phase in sorted({unit.phase for unit in units})
    ]


def tile_class(selected: bool) -> str:
    return "tile selected" if selected else "tile"


def _tile(result: StudyResult, index: int, selected: bool) -> Component:
    unit = result.scenarios[0].units[index]
    return html.Button(
        [
            html.Img(src=thumbnail_url(result, index), alt=""),
            html.Span(unit.name, className="tile-name"),
            html.Span(f"{unit.distance_m:.0f} m", className="tile-distance"),
        ],
        id={"tile": index},
        className=tile_class(selected),
        title=f"{unit.name}: {unit.rating_kva:g} kVA at bus {unit.bus}",
    )
