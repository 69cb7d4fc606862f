"""The sidebar. Each control's id is the name of the setting that it holds."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import dcc, html
from dash.development.base_component import Component

from engine import Feeder, StudySettings, bundled_feeders
from engine.bands import BANDS
from engine.feeder.topology import customer_volts, three_phase_buses
from engine.settings import MAX_STEP_DEG, MIN_STEP_DEG

LABELS = {
    "feeder": "Feeder",
    "vuf": "Unbalance (VUF) limit",
    "vuf_limit_pct": "Limit ε, %",
    "vuf_buses": "Watched buses",
    "methods": "Fairness method",
    "step_deg": "Angle between rays, °",
    "solver": "Solver",
    "other_phases": "Other phases stay at",
    "v_min_pu": "V min, pu",
    "v_max_pu": "V max, pu",
    "load_scale": "Load scale",
    "pv_scale": "PV scale",
    "thermal": "Thermal limits",
}
# setting: lowest, highest, step and marks
SLIDERS: dict[str, tuple[float, float, float, list[int]]] = {
    "vuf_limit_pct": (0.1, 4, 0.05, [1, 2, 3]),
    "step_deg": (MIN_STEP_DEG, MAX_STEP_DEG, 1, [5, 15, 30]),
}
OWN_BAND, CUSTOM_BAND = "own", "custom"
_TYPING_PAUSE_MS = 400


def controls(name: str, feeder: Feeder) -> Component:
    default, limits = StudySettings(), feeder.limits
    return html.Aside(
        [
            _field(
                "feeder",
                dbc.Select(
                    _options({n: n for n in bundled_feeders()}), name, id="feeder", size="sm"
                ),
                html.Span(feeder.description, id="feeder-description"),
            ),
            html.Div(
                [button("Open your own…", "open"), button("Edit…", "edit")],
                className="field buttons",
            ),
            _choice("vuf", {"off": "Off", "on": "On", "both": "Compare"}, default.vuf),
            _slider("vuf_limit_pct", limits.vuf_limit_pct),
            _field(
                "vuf_buses",
                dcc.Dropdown(
                    three_phase_buses(feeder),
                    list(limits.vuf_buses or ()),
                    id="vuf_buses",
                    multi=True,
                    placeholder="All three-phase buses",
                ),
            ),
            _choice(
                "methods",
                {"proportional": "I", "maxmin": "II", "both": "Both"},
                "both",
                "Method I favours units that move the voltage least. Method II, the worst-off.",
            ),
            _slider("step_deg", default.step_deg),
            html.Details([html.Summary("More settings"), *_more(feeder, default)], id="more"),
        ],
        className="sidebar",
    )


def band_texts(feeder: Feeder) -> dict[str, tuple[str, ...]]:
    """What each band that suits the feeder puts in the two boxes."""
    base, ends = (
        customer_volts(feeder),
        {OWN_BAND: (feeder.limits.v_min_pu, feeder.limits.v_max_pu)},
    )
    ends |= {name: band.per_unit(base) for name, band in BANDS.items() if band.fits(base)}
    return {name: tuple(f"{end:g}" for end in pair) for name, pair in ends.items()}


def band_options(feeder: Feeder) -> list[dict[str, Any]]:
    labels = {OWN_BAND: "The feeder's own"} | {name: band.label for name, band in BANDS.items()}
    suits = band_texts(feeder)
    options = _options(labels | {CUSTOM_BAND: "Custom"})
    return [option | {"disabled": option["value"] not in suits} for option in options]


def _more(feeder: Feeder, default: StudySettings) -> list[Component]:
    other_phases = {
        "baseline": "Their baseline",
        "nominal": "Their rating",
        "curtailed": "Zero (curtailed)",
    }
    return [
        _pair(_number("load_scale", default.load_scale), _number("pv_scale", default.pv_scale)),
        html.Div(
            [
                html.Label("Voltage band", htmlFor="band"),
                dbc.Select(band_options(feeder), OWN_BAND, id="band", size="sm"),
            ],
            className="field",
        ),
        _pair(
            _number("v_min_pu", feeder.limits.v_min_pu), _number("v_max_pu", feeder.limits.v_max_pu)
        ),
        html.P(id="band-volts", className="hint field"),
        _choice(
            "thermal",
            {"off": "Off", "on": "On"},
            default.thermal,
            "The ratings of lines and transformers, where the feeder has them.",
        ),
        _field(
            "other_phases",
            dbc.Select(_options(other_phases), default.other_phases, id="other_phases", size="sm"),
            "Rays move one phase at a time.",
        ),
        _choice(
            "solver",
            {"fast": "Fast", "ipopt": "Ipopt"},
            default.solver,
            "Ipopt solves the paper's program on every ray: the same polygons, far more slowly.",
        ),
    ]


def _field(name: str, control: Component, hint: Component | str = "") -> Component:
    parts = [html.Label(LABELS[name], htmlFor=name), control]
    return html.Div(
        [*parts, html.Div(hint, className="hint")] if hint else parts, className="field"
    )


def _pair(*fields: Component) -> Component:
    return html.Div(fields, className="field-pair")


def _options(labels: dict[str, str]) -> list[dict[str, Any]]:
    return [{"label": label, "value": value} for value, label in labels.items()]


def button(label: str, name: str, *, primary: bool = False) -> Component:
    look = "btn-primary" if primary else "btn-light"
    return html.Button(label, id=name, className=f"btn btn-sm {look}")


def segmented(name: str, labels: dict[str, str], value: str) -> Component:
    """Radio buttons, drawn as one bar."""
    buttons: Component = dbc.RadioItems(
        _options(labels), value, id=name, class_name="segmented", input_class_name="btn-check"
    )
    return buttons


def _choice(name: str, labels: dict[str, str], value: str, hint: str = "") -> Component:
    parts = [html.Legend(LABELS[name]), segmented(name, labels, value)]
    return html.Fieldset([*parts, html.Div(hint, className="hint")], className="field")


def _slider(name: str, value: float) -> Component:
    low, high, step, marks = SLIDERS[name]
    slider = dcc.Slider(
        low,
        high,
        step,
        value=value,
        marks={mark: str(mark) for mark in marks},
        allow_direct_input=False,  # that box ignores Enter, and rounds and clamps in silence
        id=f"{name}-slider",
    )
    return _field(name, html.Div([slider, _box(name, value)], className="slider"))


def _number(name: str, value: float) -> Component:
    return _field(name, _box(name, value))


def _box(name: str, value: float) -> Component:
    # Text, because a browser's number box drops a decimal comma and reads 1,5 as 15.
    box: Component = dbc.Input(
        id=name,
        value=f"{value:g}",
        inputmode="decimal",
        autocomplete="off",
        debounce=_TYPING_PAUSE_MS,
        size="sm",
    )
    return box
