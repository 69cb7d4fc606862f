"""The day that goes into a study, so that a misread file can be seen at a glance."""

import numpy as np

from engine.feeder.moments import clock, moment_at
from engine.feeder.schema import Feeder
from engine.presentation.figures import style

_MINUTES = range(0, 1440, 15)


def profiles_figure(feeder: Feeder) -> style.Figure:
    """The whole feeder's demand and available PV. A curve that no profile gives is marked so."""
    moments = [moment_at(feeder, minute) for minute in _MINUTES]
    curves = (
        ("Demand", feeder.loads, [now.demand_kva.real for now in moments], style.INK, "solid"),
        ("Available PV", feeder.units, [now.available_kw for now in moments], style.SUN, "6px,3px"),
    )
    traces = [
        {
            "x": [minute / 60 for minute in _MINUTES],
            "y": np.sum(kw, axis=1).round(3).tolist(),
            "text": list(map(clock, _MINUTES)),
            "name": name + " (synthetic)" * (not any(device.profile for device in devices)),
            "mode": "lines",
            "line": {"color": colour, "dash": dash, "width": 2},
            "hovertemplate": "%{y:.1f} kW at %{text}<extra></extra>",
        }
        for name, devices, kw, colour, dash in curves
        if devices
    ]
    hours = range(0, 25, 6)
    ticks = {"tickvals": list(hours), "ticktext": [clock(60 * h) for h in hours], "range": [0, 24]}
    frame = {
        "xaxis": ticks,
        "yaxis": {"rangemode": "tozero"},
        "margin": {"l": 48, "r": 20, "t": 6, "b": 20},
    }
    return style.chart(traces, "", "Whole feeder, kW", **frame)
