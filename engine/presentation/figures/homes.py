"""Every home's export limit as a bar, for a reader who knows no other plot."""

from collections.abc import Sequence
from statistics import median

from engine.presentation.export_limits import limit_title
from engine.presentation.figures import style
from engine.results.issuing import limit_kw
from engine.results.schema import CustomerLimits
from engine.settings import ShareAt

# A few large customers must not flatten the homes. Past this many typical ratings, bars are cut.
_TALLEST = 4


def homes_figure(
    homes: Sequence[CustomerLimits],
    share_at: ShareAt | None,
    without_vuf_kw: Sequence[float | None],
) -> style.Figure:
    """In the order given. Behind each limit stands its inverter's rating."""
    ratings = [home.rating_kva for home in homes]
    shared = {
        "text": [style.plain(home.name) for home in homes],
        "hovertemplate": "%{text}: %{y:.2f} kW",
    }
    bar = shared | {"type": "bar", "textposition": "none"}
    traces = [
        bar | {"name": "Inverter's full power", "y": ratings, "marker": {"color": "#dde2e9"}},
        bar
        | {
            "name": limit_title(share_at),
            "y": [limit_kw(home, share_at) for home in homes],
            "marker": {"color": style.METHOD_COLOURS["proportional"]},
        },
    ]
    if None not in without_vuf_kw:
        marker = {"symbol": "diamond", "size": 7 if len(homes) < 25 else 4, "color": style.INK}
        name = "Limit if unbalance were ignored"
        traces.append(
            shared | {"name": name, "y": list(without_vuf_kw), "mode": "markers", "marker": marker}
        )
    top = min(max(ratings), _TALLEST * median(ratings))
    cut = {"text": "Taller bars are cut off", "showarrow": False, "xref": "paper", "yref": "paper"}
    return style.chart(
        traces,
        "",
        "kW",
        barmode="overlay",
        annotations=[cut | {"x": 0, "y": 1}] * (top < max(ratings)),
        xaxis={"visible": False, "range": [-0.6, len(homes) - 0.4]},
        yaxis={"range": [0, 1.06 * top]},
        margin={"l": 40, "r": 4, "t": 6, "b": 28},
    )
