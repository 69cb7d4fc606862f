"""The sidebar. Each control's id is the name of the setting that it holds."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import dcc, html
from dash.development.base_component import Component

from components.content.glossary import linked
from components.layout.holders import Lazy, Slot
from engine import Feeder, StudySettings, bundled_feeders
from engine.feeder import BANDS, PRESETS, customer_volts, free_name, three_phase_buses
from engine.settings import LIMITS_DEFAULTS, MAX_STEP_DEG, MIN_STEP_DEG, Mode

LABELS = {
    "feeder": "Feeder",
    "mode": "What to compute",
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
    "anchor": "Rays start at",
    "no_import": "Export only",
    "time": "Time of day",
    "source_shift_pct": "Source shift, %",
    "share_at": "Limits are set at the",
    "guarantee_pct": "Guarantee, %",
    "independent_pct": "Independent homes, %",
    "power_factor": "Power factor",
    "floor_kw": "Floor, kW",
    "inverter_curve": "Inverter curves",
    "demand_tolerance_pct": "Loads, ± %",
    "source_tolerance_pct": "Source, ± %",
    "source_vuf_pct": "Upstream VUF, %",
    "prove": "Proof",
}
_HINTS = {
    "mode": "Safe kW, or the published method.",
    "source_shift_pct": "Raises or lowers the source's voltage. One tap is often 2.5 %.",
    "share_at": "The meter limits what a home exports after its own use. "
    "The inverter limits all that it generates.",
    "guarantee_pct": "Every home gets at least this share of the best equal limit. "
    "Less gives a larger total.",
    "independent_pct": "These may do anything within their limits, and the rest follow the sun. "
    "Fewer gives higher limits, at some risk.",
    "power_factor": "Limits hold down to this, either way. "
    "Below 1 keeps room for reactive power, and can cost kW.",
    "floor_kw": "The least limit that any home gets, even if the network cannot take it.",
    "vuf": "VUF: how unequal the phases are.",
    "vuf_limit_pct": "2 % is the usual limit (EN 50160).",
    "vuf_buses": "Where ε applies.",
    "methods": "I favours homes that move the voltage less; II, the worst-off.",
    "step_deg": "Each gives an envelope a corner.",
    "solver": "Ipopt solves the paper's program on every ray: the same polygons, far more slowly.",
    "other_phases": "Rays move one phase at a time.",
    "thermal": "The ratings of lines and transformers, where the feeder has them. "
    "Stated leaves out those that are only a program's default.",
    "anchor": "The cheapest dispatch, or zero output, so that a passing cloud is always allowed.",
    "no_import": "Units cannot absorb active power, as with PV that has no battery.",
    "time": "Demand and sun from the profiles. Empty is nominal demand and full rating.",
    "inverter_curve": "Volt-var and Volt-Watt: an inverter's own answer to its voltage.",
    "source_vuf_pct": "Unbalance that comes from the grid, at any angle.",
    "prove": "Gives up some export, for limits that are proved and not only searched.",
}
_NASH_HINT = " Nash seeks a larger total too."
# setting: lowest, highest, step and marks
SLIDERS: dict[str, tuple[float, float, float, list[int]]] = {
    "vuf_limit_pct": (0.1, 4, 0.05, [1, 2, 3]),
    "step_deg": (MIN_STEP_DEG, MAX_STEP_DEG, 1, [5, 15, 30]),
}
OWN_BAND, CUSTOM_BAND = "own", "custom"
_SWITCH = {"off": "Off", "on": "On"}
_TYPING_PAUSE_MS = 400


def controls(name: str, feeder: Feeder) -> Component:
    default, limits = StudySettings(), feeder.limits
    feeders = dbc.Select(
        options({own: own for own in bundled_feeders()}), name, id="feeder", size="sm"
    )
    methods = {"proportional": "I", "maxmin": "II", "both": "Both", "nash": "Nash"}
    about = html.Span(feeder.description, id="feeder-description")
    return html.Aside(
        [
            html.Button("Done", id="close-drawer", className="btn btn-sm btn-primary only-phone"),
            _field("feeder", feeders, about),
            html.Div(
                [button("Open your own…", "open"), button("Edit…", "edit")],
                className="field buttons minor",
            ),
            _choice("mode", {"operator": "Export limits", "paper": "The paper's"}, default.mode),
            _choice("vuf", {"off": "Off", "on": "On", "both": "Compare"}, default.vuf),
            _slider("vuf_limit_pct", limits.vuf_limit_pct),
            _choice("methods", methods, "both"),
            _slider("step_deg", default.step_deg),
            _group("moment", "Demand and sun", _moment(default)),
            _group("network", "Network limits", _network(feeder, default), _watched(feeder)),
            _group("rules", "Sharing rules", _rules(default)),
            only_in("operator", _group("margins", "Real-world margins", _margins(default))),
        ],
        className="sidebar",
        **named("Settings"),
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
    own = "The feeder's own" if feeder.limits.states_band else "±10 % of nominal"
    labels = {OWN_BAND: own} | {name: band.label for name, band in BANDS.items()}
    suits = band_texts(feeder)
    listed = options(labels | {CUSTOM_BAND: "Custom"})
    return [option | {"disabled": option["value"] not in suits} for option in listed]


def _group(name: str, title: str, fields: list[Component], *always: Component) -> Component:
    """Folded. Its `fields` join the page when it is first opened, and the rest at once."""
    held: dict[str, Any] = {"data-settings": " ".join(_settings_in([*fields, *always]))}
    return html.Details(
        [html.Summary(title, **held), Lazy(fields), *always], id=name, className="group minor"
    )


def _settings_in(part: Any) -> list[str]:
    if isinstance(part, list | tuple):
        return [name for own in part for name in _settings_in(own)]
    if name := getattr(part, "data-setting", None):
        return [name]
    return _settings_in(part.children) if getattr(part, "children", None) else []


def _moment(default: StudySettings) -> list[Component]:
    time = dbc.Input(id="time", value="", placeholder="HH:MM", debounce=True, size="sm")
    return [
        _field("time", time),
        _pair(_number("load_scale", default.load_scale), _number("pv_scale", default.pv_scale)),
        html.P("They multiply every load, and every rating.", className="hint field"),
    ]


def _network(feeder: Feeder, default: StudySettings) -> list[Component]:
    band, limits = dbc.Select(band_options(feeder), OWN_BAND, id="band", size="sm"), feeder.limits
    return [
        html.Div([html.Label("Voltage band", htmlFor="band"), band], className="field"),
        _pair(_number("v_min_pu", limits.v_min_pu), _number("v_max_pu", limits.v_max_pu)),
        html.P(id="band-volts", className="hint field"),
        _number("source_shift_pct", default.source_shift_pct),
        _choice("thermal", {"off": "Off", "stated": "Stated", "on": "All"}, default.thermal),
    ]


def _watched(feeder: Feeder) -> Component:
    buses = dcc.Dropdown(
        three_phase_buses(feeder),
        list(feeder.limits.vuf_buses or ()),
        id="vuf_buses",
        multi=True,
        placeholder="All three-phase buses",
    )
    return _field("vuf_buses", buses)


def _rules(default: StudySettings) -> list[Component]:
    stay = {
        "baseline": "Their baseline",
        "nominal": "Their rating",
        "curtailed": "Zero (curtailed)",
    }
    others = dbc.Select(options(stay), default.other_phases, id="other_phases", size="sm")
    places = {"meter": "Meter", "inverter": "Inverter"}
    return [
        only_in(
            "operator",
            _choice("share_at", places, LIMITS_DEFAULTS["share_at"]),
            _number("guarantee_pct", default.guarantee_pct),
            _number("independent_pct", default.independent_pct),
            _number("power_factor", default.power_factor),
            _number("floor_kw", default.floor_kw),
        ),
        _choice("no_import", _SWITCH, "off"),
        only_in(
            "paper",
            _choice("anchor", {"opf": "Cheapest", "zero": "Zero"}, default.anchor),
            _field("other_phases", others),
            _choice("solver", {"fast": "Fast", "ipopt": "Ipopt"}, default.solver),
        ),
    ]


def _margins(default: StudySettings) -> list[Component]:
    names = {"feeder": "The feeder's own, if any", "none": "None"}
    names |= {choice: curve.name for choice, curve in PRESETS.items()}
    curves = dbc.Select(options(names), default.inverter_curve, id="inverter_curve", size="sm")
    return [
        _field("inverter_curve", curves),
        _pair(_number("demand_tolerance_pct", 0), _number("source_tolerance_pct", 0)),
        html.P(
            "Limits hold with each load, and the source's voltage, this far off.",
            className="hint field",
        ),
        _number("source_vuf_pct", 0),
        _choice("prove", _SWITCH, "off"),
    ]


def _field(name: str, control: Component, hint: Component | None = None) -> Component:
    parts = [html.Label(LABELS[name], htmlFor=name), control]
    if hint or name in _HINTS:
        parts.append(html.Div(hint, className="hint") if hint else _hint(name))
    return html.Div(parts, className="field", **_setting(name))


def _hint(name: str) -> Component:
    words = linked(_HINTS[name])
    if name == "methods":
        words.append(html.Span(linked(_NASH_HINT), className="only-operator"))
    return Slot(f"{name}-hint", words, className="hint")


def _setting(name: str) -> dict[str, Any]:
    return {"data-setting": name}


def _pair(*fields: Component) -> Component:
    return html.Div(fields, className="field-pair")


def options(labels: dict[str, str]) -> list[dict[str, Any]]:
    return [{"label": label, "value": value} for value, label in labels.items()]


def with_feeder(feeders: list[dict[str, str]], key: str, label: str) -> list[dict[str, str]]:
    """The list of feeders with this one in it, under a label that no other has."""
    if key in (own["value"] for own in feeders):
        return feeders
    return [*feeders, *options({key: free_name(label, {own["label"] for own in feeders})})]


def only_in(mode: Mode, *parts: Component) -> Component:
    """The style sheet hides it in the other mode."""
    return html.Div(parts, className=f"only-{mode}")


def named(label: str) -> dict[str, Any]:
    """For a screen reader."""
    return {"aria-label": label}


def button(label: str, name: str, *, primary: bool = False) -> Component:
    look = "btn-primary" if primary else "btn-light"
    return html.Button(label, id=name, className=f"btn btn-sm {look}")


def download(label: str, name: str) -> Component:
    return html.Button(label, id=name, className="btn btn-sm btn-light download")


def segmented(name: str, labels: dict[str, str], value: str) -> Component:
    """Radio buttons, drawn as one bar."""
    buttons: Component = dbc.RadioItems(
        options(labels),
        value,
        id=name,
        name=name,
        class_name="segmented",
        input_class_name="btn-check",
    )
    return buttons


def _choice(name: str, labels: dict[str, str], value: str) -> Component:
    parts = [html.Legend(LABELS[name]), segmented(name, labels, value)]
    return html.Fieldset([*parts, _hint(name)], className="field", **_setting(name))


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


def _number(name: str, value: float | None) -> Component:
    return _field(name, _box(name, value))


def _box(name: str, value: float | None) -> Component:
    # Text, because a browser's number box drops a decimal comma and reads 1,5 as 15.
    box: Component = dbc.Input(
        id=name,
        value="" if value is None else f"{value:g}",
        inputmode="decimal",
        autocomplete="off",
        debounce=_TYPING_PAUSE_MS,
        size="sm",
    )
    return box
