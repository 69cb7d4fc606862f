"""All units at a glance: a row a phase, nearest to the source first."""

from itertools import groupby
from math import ceil
from typing import Any

from dash import html
from dash.development.base_component import Component

from engine import StudyResult
from engine.presentation import kw
from engine.presentation.figures import phase_colour, thumbnail_url
from engine.results import issued_scenario
from engine.studies import Complexes

_ROOMY, _MAX_TILES = 40, 300


def gallery(
    result: StudyResult, robust: StudyResult | None = None, points_kva: Complexes | None = None
) -> list[Component]:
    units = result.scenarios[0].units
    ranked = sorted(range(len(units)), key=lambda k: (units[k].phase, units[k].distance_m))
    stride = ceil(len(units) / _MAX_TILES)
    limits_kw, rows = _limits_kw(result), []
    for phase, on_phase in groupby(ranked[::stride], lambda k: units[k].phase):
        tiles = [_tile(result, k, limits_kw, robust, points_kva) for k in on_phase]
        rows.append(_row(phase, tiles, len(units) > _ROOMY))
    note = f"One unit in {stride} is shown here. The feeder graph selects any of them."
    return rows + [html.P(note, className="hint")] * (stride > 1)


def gallery_caption(result: StudyResult) -> str:
    order = "a row for each phase, nearest to the source first"
    if result.settings.mode == "paper":
        return order
    if result.settings.share_at == "meter":
        return f"each with its home's limit at the meter; {order}"
    return f"each with its limit on generation; {order}"


def _limits_kw(result: StudyResult) -> dict[str, float | None]:
    """The limit that was shared out, by the unit's name. There are none in the paper's mode."""
    scenario = issued_scenario(result)
    if result.settings.mode == "paper":
        return {}
    limits_kw = {unit.name: unit.export_limit_kw for unit in scenario.units}
    if scenario.share_at == "meter":
        for home in scenario.customers or ():
            limits_kw |= dict.fromkeys(home.units, home.net_export_limit_kw)
    return limits_kw


def _row(phase: str, tiles: list[Component], crowded: bool) -> Component:
    colour = {"background": phase_colour(phase)}
    badge = html.Div(phase, title=f"Phase {phase}", className="phase-badge", style=colour)
    own = html.Div(tiles, className="tiles crowded" if crowded else "tiles")
    return html.Div([badge, own], className="gallery-row")


def _tile(
    result: StudyResult,
    index: int,
    limits_kw: dict[str, float | None],
    robust: StudyResult | None,
    points_kva: Complexes | None,
) -> Component:
    """One component, because Dash takes its time over each. The style sheet draws the rest."""
    unit = result.scenarios[0].units[index]
    picture = thumbnail_url(
        result, index, robust, None if points_kva is None else points_kva[index]
    )
    distance = figure = f"{unit.distance_m:,.0f} m"
    if limits_kw:
        figure = "passive" if unit.passive else kw(limits_kw[unit.name])
    data: dict[str, Any] = {"data-figure": figure, "data-unit": unit.name}
    return html.Button(
        unit.name,
        className="tile",
        style={"backgroundImage": f'url("{picture}")'},
        title=f"{unit.name}: {unit.rating_kva:g} kVA at bus {unit.bus}, {distance} from the source",
        **data,
    )
