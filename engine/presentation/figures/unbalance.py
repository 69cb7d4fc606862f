"""What unbalance is, and what a limit on it costs."""

from typing import Any

import numpy as np

from engine.arrays import Complexes
from engine.presentation.export_limits import limit_title
from engine.presentation.figures import style
from engine.results.schema import StudyResult
from engine.settings import METHOD_NAMES, issued_method
from engine.studies.probe import aligned_pu, sequence_sets_pu
from engine.studies.vuf_sweep import VufSweep, phase_totals


def sweep_figure(result: StudyResult, sweep: VufSweep | None) -> style.Figure:
    """Area or kW against ε for each method and phase. The knee is where the limit stops binding."""
    if sweep is None:
        return style.notice("The curve appears when its studies are done.")
    title, unit = "Area of the phase", "kW·kvar"
    if result.settings.mode == "operator":
        title, unit = f"{limit_title(result.settings.share_at)}, whole phase", "kW"
    issued = issued_method(result.settings)
    now_pct = result.settings.vuf_limit_pct or 0
    points = dict(
        sorted(
            (sweep | {now_pct: phase_totals(result.scenarios) or sweep.get(now_pct, {})}).items()
        )
    )
    limits = [limit for limit, areas in points.items() if areas or limit in sweep]
    traces = [
        {
            "x": limits,
            "y": [points[limit].get((method, phase)) for limit in limits],
            "name": f"{METHOD_NAMES[method]}, phase {phase}",
            "mode": "lines+markers+text" if method == issued else "lines+markers",
            "text": [phase * (limit == limits[-1]) for limit in limits],
            "textposition": "middle right",
            "cliponaxis": False,
            "line": {
                "color": style.METHOD_COLOURS[method],
                "dash": "dot" if method == "proportional" else "solid",
            },
            "marker": {"symbol": style.SHAPES[phase[0]], "size": 8},
            "hovertemplate": f"ε = %{{x}} %: %{{y:.1f}} {unit}",
        }
        for method in result.settings.methods
        for phase in sorted({phase for areas in points.values() for _, phase in areas})
    ]
    if not traces:
        return style.notice("No VUF limit up to 4 % can be met.")
    now = style.limit_line(now_pct, f"Now, {now_pct:g} %", upright=True)
    return style.chart(
        traces,
        "VUF limit ε (%)",
        f"{title} ({unit})",
        shapes=[now],
        yaxis={"rangemode": "tozero"},
    )


def phasor_figure(voltages_pu: Complexes | None, limit_pct: float) -> style.Figure:
    """The three voltages, and beside them, enlarged, the negative sequence within its limit.

    The zero sequence is the dot at their centre. It stays out of the circle, which is not for it.
    """
    if voltages_pu is None:
        return style.notice("There is no three-phase power flow to show.")
    positive, negative, zero = sequence_sets_pu(voltages_pu)
    traces = [
        _arrow(tip, "Positive sequence", style.FAINT, "dot") | {"showlegend": k == 0}
        for k, tip in enumerate(positive)
    ]
    traces += [
        _arrow(
            tip,
            f"{phase}: {abs(tip):.3f} pu, {np.angle(tip, deg=True):z.1f}°",
            style.phase_colour(phase),
            label=phase,
        )
        for phase, tip in zip("abc", aligned_pu(voltages_pu), strict=True)
    ]
    negative_pct, zero_pct = (100 * own[0] / abs(positive[0]) for own in (negative, zero))
    traces += [
        _arrow(negative_pct, f"Negative: {abs(negative_pct):.2f} %, the VUF", style.INK)
        | {"xaxis": "x2", "yaxis": "y2"},
        _arrow(zero[0], f"Zero: {abs(zero_pct):.2f} %, no part of the VUF", style.MUTED)
        | {"mode": "markers", "marker": {"size": [0, 7], "color": style.MUTED}},
    ]
    circle = style.limit_line(0, f"ε = {limit_pct:g} %") | {
        "type": "circle",
        "xref": "x2",
        "yref": "y2",
    }
    circle |= {"x0": -limit_pct, "y0": -limit_pct, "x1": limit_pct, "y1": limit_pct}
    reach = 1.2 * max(limit_pct, abs(negative_pct))
    caption = {"text": "Negative, % of positive", "showarrow": False, "yanchor": "bottom"}
    bare = {
        "constrain": "domain",
        "showgrid": False,
        "showticklabels": False,
        "zeroline": False,
        "automargin": False,
    }
    inset = {
        "constrain": "domain",
        "nticks": 5,
        "automargin": False,
        "range": [-reach, reach],
        "showline": True,
        "mirror": True,
        "linecolor": style.FAINT,
    }
    return style.chart(
        traces,
        "",
        "",
        xaxis=bare | {"range": [-0.8, 1.5]},
        yaxis=bare | {"scaleanchor": "x", "range": [-1.25, 1.1]},
        xaxis2=style.axis("") | inset | {"domain": [0.52, 0.98], "anchor": "y2"},
        yaxis2=style.axis("") | inset | {"domain": [0, 0.42], "scaleanchor": "x2", "anchor": "x2"},
        shapes=[circle],
        annotations=[caption | {"xref": "x2 domain", "yref": "y2 domain", "x": 0.5, "y": 1}],
        margin={"l": 8, "r": 8, "t": 8, "b": 110},
    )


def _arrow(
    tip: complex, name: str, colour: str, dash: str = "solid", label: str = ""
) -> dict[str, Any]:
    return {
        "x": [0, tip.real],
        "y": [0, tip.imag],
        "text": ["", label],
        "textposition": "bottom center" if tip.imag < -abs(tip) / 2 else "top center",
        "name": name,
        "mode": "lines+markers+text",
        "line": {"color": colour, "width": 2.5, "dash": dash},
        "marker": {"symbol": "arrow", "angleref": "previous", "size": [0, 12], "color": colour},
        "hoverinfo": "name",
        "hoverlabel": {"namelength": -1},
    }
