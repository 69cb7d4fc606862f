"""What a bus's colour stands for in the feeder graph."""

from statistics import median
from typing import Any, Literal

from engine.feeder.schema import Feeder
from engine.feeder.topology import customer_level_buses, routes
from engine.results.issuing import issued_scenario, limit_kw
from engine.results.schema import Baseline, Scenario, StudyResult
from engine.settings import Mode, ShareAt, StudySettings

Colouring = Literal["voltage", "vuf", "loading", "export", "change"]

_DIVERGING = ["#2166ac", "#92c5de", "#e9e9e2", "#f4a582", "#b2182b"]
_RISING = ["#fbf0c0", "#f9c74f", "#e8703a", "#8f1d3f"]
# Dark enough all along for a white letter.
_EXPORT = ["#6a1b7a", "#3f51a3", "#1f8a8a", "#7a9a1f"]
_CHANGE = ["#c2410c", "#8b929b", "#0b57b8"]
_LIMIT_SCALES = {
    "meter": "At the<br>meter, kW",
    "inverter": "Generation,<br>kW",
    None: "Export, kW",
}


def shared_at(settings: StudySettings) -> ShareAt | None:
    """The paper's mode shares no limits out."""
    return settings.share_at if settings.mode == "operator" else None


def usual_colouring(mode: Mode) -> Colouring:
    return "export" if mode == "operator" else "voltage"


def leading_scenario(result: StudyResult) -> Scenario:
    """The one that the map, probes and lessons speak of, in whatever order methods were listed.

    It is the issued one. Only where the paper's mode cannot meet the VUF limit does the same
    method without that limit stand in.
    """
    issued = issued_scenario(result)
    if issued.baseline or result.settings.mode == "operator":
        return issued
    return next((s for s in result.scenarios if s.method == issued.method and s.baseline), issued)


def bus_values(feeder: Feeder, baseline: Baseline, colouring: Colouring) -> dict[str, float]:
    """A bus that has no such value, or no limit on it, is left out."""
    if colouring in ("export", "change"):
        return {}
    if colouring == "loading":
        return feeding_loads(feeder, baseline)
    limited = customer_level_buses(feeder)
    buses = [bus for bus in baseline.buses if bus.name in limited and bus.v_pu]
    if colouring == "vuf":
        return {bus.name: bus.vuf_pct for bus in buses if bus.vuf_pct is not None}
    return {bus.name: max(bus.v_pu.values(), key=lambda v_pu: abs(v_pu - 1)) for bus in buses}


def unit_values(scenario: Scenario, share_at: ShareAt | None = None) -> dict[str, float]:
    """Each unit's export limit, or in the operator's mode its customer's, as it was shared."""
    if scenario.customers is not None:
        homes, share_at = scenario.customers, share_at or scenario.share_at
        return {name: limit_kw(home, share_at) for home in homes for name in home.units}
    return {u.name: u.export_limit_kw for u in scenario.units if u.export_limit_kw is not None}


def unit_changes(result: StudyResult, before: StudyResult) -> dict[str, float]:
    """In each home's export limit, or in the paper's mode in each unit's area."""

    def sizes(study: StudyResult) -> dict[str, float]:
        scenario = leading_scenario(study)
        if result.settings.mode == "operator":
            return unit_values(scenario, result.settings.share_at)
        return {unit.name: unit.area for unit in scenario.units}

    then = sizes(before)
    return {name: size - then.get(name, 0) for name, size in sizes(result).items()}


def feeding_loads(feeder: Feeder, baseline: Baseline) -> dict[str, float]:
    """The highest loading of the lines and transformers that reach each bus from the source."""
    rank = {bus: k for k, bus in enumerate(routes(feeder))}
    loadings: dict[str, float] = {}
    for flow in baseline.flows:
        if flow.loading_pct is not None:
            far = max(flow.from_bus, flow.to_bus, key=lambda bus: rank.get(bus, -1))
            loadings[far] = max(loadings.get(far, 0), flow.loading_pct)
    return loadings


def colour_axis(
    result: StudyResult, values: dict[str, float], colouring: Colouring
) -> dict[str, Any]:
    """The scale ends at the limits, so a strong colour always means a limit is near."""
    settings = result.settings
    if colouring == "voltage":
        low, high = settings.v_min_pu or 0, settings.v_max_pu or 0
        nominal = (1 - low) / (high - low) if low < 1 < high else 0.5
        title, colours = "V, pu", _DIVERGING
        stops = [0, nominal / 2, nominal, (1 + nominal) / 2, 1]
    elif colouring == "change":
        unit = "kW" if settings.mode == "operator" else "kW·kvar"
        title, colours, stops = f"Change, {unit}", _CHANGE, [0, 0.5, 1]
        sizes = [abs(change) for change in values.values() if abs(change) > 0.01] or [1]
        low = -(high := min(max(sizes), 1.5 * median(sizes)))
    elif colouring == "export":
        title = _LIMIT_SCALES[shared_at(settings)]
        colours, stops = _EXPORT, [0, 1 / 3, 2 / 3, 1]
        # A few large customers must not leave all the homes one colour.
        limits_kw = list(values.values()) or [0]
        low, high = 0, min(max(limits_kw), 2 * median(limits_kw)) or 1
    else:
        title, limit = (
            ("VUF, %", settings.vuf_limit_pct) if colouring == "vuf" else ("Loading, %", 100)
        )
        low, high = 0, max([limit or 0, *values.values()])
        colours, stops = _RISING, [0, 1 / 3, 2 / 3, 1]
    bar = {
        "title": {"text": f"{title}<br>&nbsp;", "side": "top", "font": {"size": 11}},
        "thickness": 9,
        "len": 0.8,
        "outlinewidth": 0,
        "xpad": 4,
    }
    scale = [list(pair) for pair in zip(stops, colours, strict=True)]
    return {"cmin": low, "cmax": high, "colorscale": scale, "colorbar": bar}
