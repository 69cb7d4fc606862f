"""The sidebar. Each control's id is the name of the setting that it holds."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import dcc, html
from dash.development.base_component import Component

from engine import Feeder, StudySettings, bundled_feeders
from engine.feeder.topology import three_phase_buses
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
}
SETTINGS = [name for name in LABELS if name != "feeder"]


def controls(name: str, feeder: Feeder) -> Component:
    default, limits = StudySettings(), feeder.limits
    return html.Aside(
        [
            _field(
                "feeder",
                dbc.Select(bundled_feeders(), name, id="feeder", size="sm"),
                html.Span(feeder.description, id="feeder-description"),
            ),
            _choice("vuf", {"off": "Off", "on": "On", "both": "Compare"}, default.vuf),
            _field(
                "vuf_limit_pct",
                _slider("vuf_limit_pct", limits.vuf_limit_pct, 0.1, 4, 0.05, [1, 2, 3]),
            ),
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
                "I gives more to units that move the voltage less. II raises the worst-off first.",
            ),
            _field(
                "step_deg",
                _slider("step_deg", default.step_deg, MIN_STEP_DEG, MAX_STEP_DEG, 1, [5, 15, 30]),
            ),
            html.Details([html.Summary("More settings"), *_more(feeder, default)], id="more"),
        ],
        className="sidebar",
    )


def settings_from(values: dict[str, Any]) -> dict[str, Any]:
    """The fields of `StudySettings`, unchecked, from the controls' values."""
    methods = values["methods"]
    # A number box that is empty, or holds no number, must not pass for "the feeder's own".
    return {name: "" if value is None else value for name, value in values.items()} | {
        "methods": list(StudySettings().methods) if methods == "both" else [methods],
        "vuf_buses": values["vuf_buses"] or "all",
    }


def _more(feeder: Feeder, default: StudySettings) -> list[Component]:
    other_phases = {"baseline": "Their baseline", "nominal": "Their rating", "curtailed": "Zero"}
    return [
        _pair(_number("load_scale", default.load_scale), _number("pv_scale", default.pv_scale)),
        _pair(
            _number("v_min_pu", feeder.limits.v_min_pu), _number("v_max_pu", feeder.limits.v_max_pu)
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
    parts = [html.Label(LABELS[name], htmlFor=name, id=f"{name}-label"), control]
    return html.Div(
        [*parts, html.Div(hint, className="hint")] if hint else parts, className="field"
    )


def _pair(*fields: Component) -> Component:
    return html.Div(fields, className="field-pair")


def _options(labels: dict[str, str]) -> list[dict[str, str]]:
    return [{"label": label, "value": value} for value, label in labels.items()]


def segmented(name: str, labels: dict[str, str], value: str) -> Component:
    """Radio buttons, drawn as one bar."""
    buttons: Component = dbc.RadioItems(
        _options(labels), value, id=name, class_name="segmented", input_class_name="btn-check"
    )
    return buttons


def _choice(name: str, labels: dict[str, str], value: str, hint: str = "") -> Component:
    parts = [html.Legend(LABELS[name]), segmented(name, labels, value)]
    return html.Fieldset([*parts, html.Div(hint, className="hint")], className="field")


def _slider(
    name: str, value: float, low: float, high: float, step: float, marks: list[int]
) -> Component:
    return dcc.Slider(low, high, step, value=value, marks={m: str(m) for m in marks}, id=name)


def _number(name: str, value: float) -> Component:
    box = dbc.Input(value=value, id=name, type="number", step="any", debounce=True, size="sm")
    return _field(name, box)
