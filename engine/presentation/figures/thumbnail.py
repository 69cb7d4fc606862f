"""A unit's envelopes as a small SVG. A gallery of Plotly figures would be slow to draw."""

from itertools import groupby

from engine.presentation.figures import style
from engine.presentation.wording import is_robust_variant
from engine.results.issuing import issued_scenario
from engine.results.schema import StudyResult

_RADIUS = 100


def thumbnail_url(
    result: StudyResult,
    unit: int,
    robust: StudyResult | None = None,
    point_kva: complex | None = None,
) -> str:
    """A data URL, scaled so that the inverter's circle fills the picture."""
    scale = _RADIUS / (result.scenarios[0].units[unit].rating_kva or 1)
    polygons, anchors = [], {}
    for scenario in (*result.scenarios, *([issued_scenario(robust)] if robust else [])):
        envelope = scenario.units[unit]
        if envelope.anchor is None:
            continue
        outline = envelope.sweep.band if envelope.sweep else envelope.vertices
        points = (f"{p * scale:z.1f},{-q * scale:z.1f}" for p, q in outline)
        corners = (point for point, _ in groupby(points))
        colour, dashed = (
            style.colour(scenario),
            style.has_vuf(scenario) and not is_robust_variant(scenario),
        )
        polygons.append(
            f"<polygon points='{' '.join(corners)}' stroke='{colour}' stroke-width='3' "
            f"stroke-dasharray='{'9 6' if dashed else 'none'}' stroke-linejoin='round' "
            f"fill='{colour}' fill-opacity='{style.fill_opacity(scenario)}'/>"
        )
        p, q = envelope.anchor
        anchors[p, q] = f"<circle cx='{p * scale:.1f}' cy='{-q * scale:.1f}' r='6'/>"
    if point_kva is not None:
        p, q = point_kva.real * scale, -point_kva.imag * scale
        polygons.append(
            f"<path d='M{p - 11:.0f} {q - 11:.0f}l22 22m0-22l-22 22' "
            "stroke='#e5322d' stroke-width='8'/>"
        )
    svg = (
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='-108 -108 216 216'>"
        f"<path d='M-108 0H108M0-108V108' stroke='{style.FAINT}' opacity='.3' stroke-width='2'/>"
        f"<circle r='{_RADIUS}' fill='none' stroke='{style.FAINT}' stroke-width='2'/>"
        f"{''.join(polygons)}"
        f"<g fill='{style.INK}' stroke='white' stroke-width='2'>"
        f"{''.join(anchors.values())}</g></svg>"
    )
    return "data:image/svg+xml," + svg.replace("#", "%23")
