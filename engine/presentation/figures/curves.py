"""An inverter's Volt-var and Volt-Watt curves, and where on them it works."""

from typing import Any

from engine.presentation.figures import style
from engine.results.schema import Envelope

_MARGIN_V, _FAR_V = 0.02, 0.2


def curve_figure(unit: Envelope, point: tuple[str, float, complex] | None = None) -> style.Figure:
    """`point` is a name, the volts that the unit reads there, and its power in kVA."""
    if not (sweep := unit.sweep):
        return style.notice("This unit follows no curve.")
    low, high = min(sweep.band_volts), max(sweep.band_volts)
    knees = [v for v, _ in (*sweep.volt_var, *sweep.volt_watt) if abs(v / high - 1) < _FAR_V]
    ends = [(1 - _MARGIN_V) * min(low, *knees, high), (1 + _MARGIN_V) * max(low, *knees, high)]

    def line(points: tuple[tuple[float, float], ...], name: str, **look: Any) -> dict[str, Any]:
        volts, pct = zip((0, points[0][1]), *points, (10 * high, points[-1][1]), strict=True)
        return {
            "x": volts,
            "y": pct,
            "name": name,
            "mode": "lines",
            "line": look,
            "hoverinfo": "skip",
        }

    traces = [
        line(own, name, **look)
        for own, name, look in (
            (sweep.volt_var, "Q (Volt-var)", {"color": style.ROBUST}),
            (sweep.volt_watt, "Most P (Volt-Watt)", {"color": style.MUTED, "dash": "6px,4px"}),
        )
        if own
    ]
    if point and unit.rating_kva:
        name, volts, kva = point
        traces.append(
            {
                "x": [volts],
                "y": [100 * kva.imag / unit.rating_kva],
                "name": name,
                "mode": "markers",
                "marker": {"size": 11, "color": style.INK},
                "hovertemplate": f"{name}: %{{x:.1f}} V, Q = {kva.imag:z.2f} kvar<extra></extra>",
            }
        )
    swept = {
        **{"type": "rect", "x0": low, "x1": high, "yref": "paper", "y0": 0, "y1": 1},
        **{"layer": "below", "fillcolor": style.GRID, "line": {"width": 0}},
        **{"name": "Voltages that it can meet", "showlegend": True},
    }
    return style.chart(
        traces,
        "Voltage at the inverter (V)",
        "% of the rating",
        xaxis={"autorangeoptions": {"minallowed": ends[0], "maxallowed": ends[1]}},
        shapes=[swept],
    )
