"""What each lesson finds in the result that is on the page, in a sentence or two."""

from math import dist

from components.state.scene import PageData
from engine.presentation import kw, may, ray_stages, remedies_sentence
from engine.results import Scenario, describe_stop
from engine.studies import sequences_pu

_OTHER_SETTINGS = "The settings are not this lesson's. Reset brings them back."


def ray_end(page: PageData) -> str:
    unit, ray = page.scenario.units[page.unit], page.ray
    if not (unit.anchor and unit.vertices):
        return f"{unit.name} has no envelope with these settings."
    (p, q), stop = unit.vertices[ray], unit.limited_by[ray]
    opening = f"On the ray at {page.result.angles_deg[ray]:g}°, {unit.name}"
    if dist(unit.anchor, (p, q)) < 0.005:
        return f"{opening} cannot move: it is stopped at once by {describe_stop(stop)}."
    words = f"{opening} reaches {p:z.2f} kW and {q:z.2f} kvar."
    words += f" It is stopped by {describe_stop(stop)}"
    if stop.kind in ("v_min", "v_max") and page.ray_end and (state := page.ray_end.state):
        v_pu = next(bus.v_pu for bus in state.buses if bus.name == stop.bus)
        words += f", where the voltage is {v_pu[stop.phase or '']:.3f} pu"
    return f"{words}."


def unbalance(page: PageData) -> str:
    phase = page.scene.added_phase
    if (load := page.lone_load) is None:
        return f"There is no three-phase power flow at the far end of phase {phase}."
    positive, negative, _ = map(abs, sequences_pu(load.flow.voltages_pu[load.bus]))
    return (
        f"With {page.scene.added_kw:g} kW on phase {phase} at bus {load.bus} and all else off, "
        f"the VUF there is {negative:.4f} ÷ {positive:.4f} = {100 * negative / positive:.2f} %."
    )


def cut(page: PageData) -> str:
    scenario = page.scenario
    unit = scenario.units[page.unit]
    if page.result.settings.vuf != "both":
        return _OTHER_SETTINGS
    if scenario.area_lost_to_vuf_pct is None or unit.area_lost_to_vuf_pct is None:
        return "With this ε there are no two envelopes to compare."
    return (
        f"With ε = {scenario.vuf_limit_pct:g} %, {unit.name} loses "
        f"{unit.area_lost_to_vuf_pct:z.0f} % of its envelope's area, "
        f"and all units together {scenario.area_lost_to_vuf_pct:z.0f} %."
    )


def stages(page: PageData) -> str:
    latest: dict[str, Scenario] = {
        s.method: s for s in page.result.scenarios if s.units[page.unit].vertices
    }
    if len(latest) < 2:
        return _OTHER_SETTINGS
    phase = page.feeder.units[page.unit].phase
    first, second = (ray_stages(latest[own], phase, page.ray) for own in ("proportional", "maxmin"))
    count = f"{len(second)} stages" if second[1:] else "one stage"
    return (
        f"On this ray Method II has {count}. The worst-off unit on phase {phase} gets "
        f"{first[0].step_kva:.2f} kVA by Method I, and {second[0].step_kva:.2f} kVA by Method II."
    )


def worst_case(page: PageData) -> str:
    if (case := page.worst_vuf) is None:
        waiting = page.feasible and not page.audited
        return "The search for the worst case is running." if waiting else _OTHER_SETTINGS
    words = "Even this case meets the VUF limit."
    if worst := next((own for own in case.violations if own.kind == "vuf"), None):
        words = f"The VUF at bus {worst.bus} is {worst.value:.2f} %, and ε is {worst.limit:g} %."
    if page.robust and page.scenario.total_area:
        kept_pct = 100 * page.issued.total_area / page.scenario.total_area
        words += f" Safety has a price: robust envelopes keep {kept_pct:.0f} % of the area."
    return words


def export_limit(page: PageData) -> str:
    scenario, name = page.issued, page.feeder.units[page.unit].name
    home = next((own for own in scenario.customers or () if name in own.units), None)
    if home is None:
        return _OTHER_SETTINGS
    words = (
        f"The home with {name} may generate {kw(home.export_limit_kw)}, "
        f"set by {describe_stop(home.limited_by)}."
    )
    at_meter = kw(home.net_export_limit_kw) if home.net_export_limit_kw > 0 else "nothing"
    words += f" After its own use, it {may('meter', at_meter)}."
    if scenario.together_breaks and (scenario.together_export_kw or 0) > home.export_limit_kw:
        words += (
            f" If all homes generated at once, each could have {kw(scenario.together_export_kw)}, "
            "but that breaks a limit when only some do."
        )
    return words


def best_remedy(page: PageData) -> str:
    if page.remedies:
        return remedies_sentence(page.remedies)
    waiting = page.is_operators and page.feasible and page.scene.view == "remedies"
    return "Each remedy is being tried." if waiting else _OTHER_SETTINGS
