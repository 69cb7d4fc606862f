"""From InvControl to the format's Volt-var and Volt-Watt curves."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.feeder.edits import free_name
from engine.feeder.schema import EARTH, Curve
from engine.importers.opendss.customers import ACTIVE_RATING, CircuitDevice
from engine.importers.opendss.objects import Objects
from engine.importers.opendss.parts import enabled
from engine.importers.opendss.simulator import Simulator
from engine.importers.report import Notes

_PARTS = {"voltvar": ["var"], "voltwatt": ["watt"], "vv_vw": ["var", "watt"], "vv_drc": ["var"]}
_CURVE_PROPERTIES = {"var": "vvc_curve1", "watt": "voltwatt_curve"}
# OpenDSS carries a curve's first and last slope on without end. Ours are flat, so they end here.
_WIDEST_PU = 0.0, 2.0
# A vertical step takes this long, since our voltages must rise.
_STEP_PU = 1e-6
_ITEM = r"[^\s,\[\]()]+"
_LEFT_OUT = "Inverter controls that are left out"

Points = tuple[Floats, Floats]


def attach_curves(
    simulator: Simulator, objects: Objects, customers: Sequence[CircuitDevice], notes: Notes
) -> None:
    """Two controls of one unit may give it a curve each. Units with equal curves share one."""
    units = {c.label: c for c in customers if c.kind in ("pvsystem", "storage")}
    fields: dict[str, dict[str, Any]] = defaultdict(dict)
    for key in list(enabled(simulator, "invcontrol")):
        simulator.select(*key)
        control = {p.lower(): simulator.text(p) for p in simulator.api.Element.AllPropertyNames()}
        points, label = {}, ".".join(key)
        for part, found in _parts(simulator, control, key in objects):
            if isinstance(found, str):
                notes.add("check", _LEFT_OUT, f"{label} ({found})")
            else:
                points[part] = found
        listed = dict.fromkeys(re.findall(_ITEM, control["derlist"]) or units)
        for unit in (units[name] for name in listed if name in units and points):
            if (sensing := _sensing(control, unit)) is None:
                notes.add("check", _LEFT_OUT, f"{label} (it answers another bus's voltage)")
                continue
            simulator.select(unit.kind, unit.name)
            own = fields[unit.label]
            own |= {"name": key[1]} | sensing
            if "var" in points:
                own |= _volt_var(unit, points["var"], control["refreactivepower"])
            if "watt" in points:
                whole_kw = _whole_kw(simulator, objects, unit, control["voltwattyaxis"])
                own |= _scaled("watt", points["watt"], whole_kw / unit.kva.real, 0, np.inf)
            notes.add("read", "Curves that units follow, in the operator's mode only", label)
            for difference in _differences(simulator, control, unit, "var" in points):
                notes.add("approximated", f"Inverter curves are followed {difference}", label)

    curves: dict[Curve, Curve] = {}
    for label, own in fields.items():
        if (curve := Curve.model_validate(own | {"name": "any"})) not in curves:
            name = free_name(own["name"], {known.name for known in curves.values()})
            curves[curve] = curve.model_copy(update={"name": name})
        units[label].curve = curves[curve]


def _parts(
    simulator: Simulator, control: dict[str, str], is_whole: bool
) -> Iterator[tuple[str, Points | str]]:
    """Each curve of a control, or else why it cannot be followed."""
    mode = control["combimode"] or control["mode"]
    if not is_whole:
        yield "", "it could not be read"
    elif mode not in _PARTS:
        yield "", f"mode {mode}" if mode else "it has no mode"
    elif control["voltage_curvex_ref"] != "rated":
        yield "", "it answers an averaged voltage"
    else:
        if mode == "vv_drc":
            yield "", "its dynamic reactive current"
        for part in _PARTS[mode]:
            yield part, _points(simulator, control[_CURVE_PROPERTIES[part]], part)


def _sensing(control: dict[str, str], unit: CircuitDevice) -> dict[str, Any] | None:
    """OpenDSS reads a phase against earth, unless MonBus names two nodes. None if another's."""
    watched, bases = (re.findall(_ITEM, control[name]) for name in ("monbus", "monbusesvbase"))
    if not watched:
        floats = any(second[1] != EARTH for _, second in unit.ports)
        return {"base_volts": round(unit.port_volts, 9), "to_earth": floats}
    own = {f"{bus}.{first}.{second}".removesuffix(".0") for (bus, first), (_, second) in unit.ports}
    is_own = {name.lower() for name in watched} == own and len(set(bases)) == 1
    return {"base_volts": float(bases[0])} if is_own and float(bases[0]) >= 50 else None


def _points(simulator: Simulator, name: str, part: str) -> Points | str:
    """As written: InvControl does not apply an XYCurve's shift and scale."""
    if not name:
        return f"it has no {_CURVE_PROPERTIES[part]}"
    simulator.api.XYCurves.Name(name)
    x, y = np.array(simulator.api.XYCurves.XArray()), np.array(simulator.api.XYCurves.YArray())
    if not (np.isfinite([x, y]).all() and x.any() and 0 <= x[0] < 2 and (np.diff(x) >= 0).all()):
        return f"the voltages of curve {name} are not in per unit and in order"
    if (np.diff(y) > 0).any():
        return f"curve {name} rises with the voltage"
    x = x + _STEP_PU * np.r_[0, np.cumsum(np.diff(x) == 0)]
    if len(x) > 1:
        first, last = np.diff(y)[[0, -1]] / np.diff(x)[[0, -1]]
        low, high = _WIDEST_PU
        if first and x[0] > low:
            x, y = np.r_[low, x], np.r_[y[0] + first * (low - x[0]), y]
        if last and x[-1] < high:
            x, y = np.r_[x, high], np.r_[y, y[-1] + last * (high - x[-1])]
    return x, y


def _volt_var(unit: CircuitDevice, points: Points, reference: str) -> dict[str, Any]:
    if reference != "varmax":
        return _scaled("var", points, 1, 1, 1) | {"var_of": "spare"}
    rating = unit.kva.real
    supplied, absorbed = (abs(unit.limits.get(n, rating)) for n in ("q_max_kvar", "q_min_kvar"))
    return _scaled("var", points, supplied / rating, absorbed / rating, 1) | {"var_of": "rating"}


def _whole_kw(simulator: Simulator, objects: Objects, unit: CircuitDevice, axis: str) -> float:
    """What 1 on a Volt-Watt curve stands for, at each port."""
    active = ACTIVE_RATING[unit.kind]
    if axis == "pavailablepu":
        return unit.peak_kw * (simulator.number("irradiance") if unit.kind == "pvsystem" else 1)
    if axis == "kvaratingpu":
        return unit.kva.real
    stated = objects.gives(unit.kind, unit.name, active)
    kw = simulator.number(active) / unit.phases if stated else unit.kva.real
    share_pct = simulator.number("%pmpp" if unit.kind == "pvsystem" else "%kwrated")
    return kw * (share_pct / 100 if axis == "pctpmpppu" else 1)


def _scaled(part: str, points: Points, above: float, below: float, most: float) -> dict[str, Any]:
    """pct = 100·clip(y·scale, ±1), where y is within ±most and the scale depends on its sign."""
    x, y = points
    top = min(most, 1 / above) if above > 0 else 0
    for level in (top, 0, -1):
        for k in np.flatnonzero((y[:-1] > level) & (y[1:] < level)):
            at = np.interp(level, y[[k + 1, k]], x[[k + 1, k]])
            x, y = np.insert(x, k + 1, at), np.insert(y, k + 1, level)
    pct = 100 * np.clip(y, -1, top) * np.where(y > 0, above, below)
    x, kept = np.unique(x.clip(max=_WIDEST_PU[1]).round(9), return_index=True)
    return {f"{part}_at_pu": x.tolist(), f"{part}_pct": (pct[kept].round(9) + 0.0).tolist()}


def _differences(
    simulator: Simulator, control: dict[str, str], unit: CircuitDevice, has_var: bool
) -> Iterator[str]:
    """How our inverter differs from the active one."""
    if unit.phases > 1 and control["monvoltagecalc"] != "avg":
        yield "without MonVoltageCalc"
    if control["voltwattyaxis"] == "pavailablepu":
        yield "with Volt-Watt as a share of the power in full sun, not of the power available"
    if control["voltwattch_curve"]:
        yield "without their curve for charging"
    if has_var:
        if float(control["hysteresis_offset"]):
            yield "without their hysteresis"
        for name in ("WattPriority", "PFPriority"):
            if simulator.text(name) == "yes":
                yield f"without {name}"
        if max(map(simulator.number, ("%pminnovars", "%pminkvarmax"))) > 0:
            yield "without %PminNoVars and %PminkvarMax"
