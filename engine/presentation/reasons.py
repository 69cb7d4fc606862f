"""Why a home has its limit, in words that its customer can follow."""

from math import pi

from engine.presentation.export_limits import (
    NOTICEABLE_KW,
    further_figures,
    inverter_limits,
    kw,
    may,
)
from engine.results.issuing import limit_kw
from engine.results.phrases import describe_stop
from engine.results.schema import CustomerLimits, Envelope, Scenario, StudyResult
from engine.settings import StudySettings

# Pushes within this ratio of each other read as alike.
_ALIKE = 1.1
# An envelope is a sliver if it covers less than this share of a half disc as long as its limit.
_SLIVER = 0.15
OFFERED_POWER_FACTOR = 0.95


def further_sentence(result: StudyResult) -> str:
    """What the headline's kW leave out: export where generation was shared, and import."""
    figures = further_figures(result)
    return " ".join(f"{label}: {value} ({detail})." for label, value, detail in figures)


def home_sentence(scenario: Scenario, unit: int) -> str:
    name = scenario.units[unit].name
    if scenario.units[unit].passive:
        return f"{name} is passive: it gets no limit, and may produce all that is available."
    home = next((home for home in scenario.customers or () if name in home.units), None)
    if home is None:
        return "There are no export limits."
    amount = kw(limit_kw(home, scenario.share_at))
    if home.inverters:
        amount += f" in all ({inverter_limits(home)})"
    sentences = [
        f"{home.name} {may(scenario.share_at, amount)}, set by {describe_stop(home.limited_by)}.",
        push_sentence(home, "this home"),
        _other_side(scenario, home),
    ]
    if home.import_limit_kw:
        sentences.append(f"It may import {kw(home.import_limit_kw)} beyond its demand.")
    return " ".join(filter(None, sentences))


def push_sentence(home: CustomerLimits, called: str) -> str:
    """Nothing, unless a limit of the network sets the home's."""
    ratio = home.push_ratio
    if not ratio:
        return ""
    if ratio > _ALIKE:
        how = f"{ratio:,.1f} times as hard as"
    elif ratio > 1 / _ALIKE:
        how = "about as hard as"
    else:
        how = f"{max(1, round(100 * ratio))} % as hard as"
    return f"A kW from {called} pushes that limit {how} a kW from the typical home that adds to it."


def _other_side(scenario: Scenario, home: CustomerLimits) -> str:
    opening = f"With its demand of {home.demand_kw:z.2f} kW"
    if scenario.share_at == "meter":
        whole = "its whole " if kw(home.export_limit_kw) == kw(home.rating_kva) else ""
        return f"{opening}, it may generate {whole}{kw(home.export_limit_kw)}."
    if home.net_export_limit_kw > 0:
        return f"{opening}, it may export {kw(home.net_export_limit_kw)} at the meter."
    return f"{opening}, it may export nothing at the meter."


def sliver_sentence(scenario: Scenario, settings: StudySettings, unit: int) -> str:
    """Why a unit has next to no reactive power, where a power factor would buy it some."""
    envelope = scenario.units[unit]
    if envelope.sweep or settings.power_factor < 1 or not _is_sliver(envelope):
        return ""
    which = "Its envelope with VUF" if settings.vuf == "both" else "Its envelope"
    if scenario.strays is not None:
        why = "Its envelope is only a line: homes that follow the sun get no reactive power."
    elif scenario.broken_by_demand:
        why = f"{which} is only a sliver: demand and export leave no room for reactive power."
    else:
        why = f"{which} is only a sliver: export leaves no room for reactive power."
    return f"{why} A lower power factor trades kW for some."


def _is_sliver(envelope: Envelope) -> bool:
    """A unit with no kW, such as a passive one, has none to trade for reactive power."""
    reach_kw = envelope.export_limit_kw or 0
    return reach_kw > NOTICEABLE_KW and envelope.area < _SLIVER * pi * reach_kw**2 / 2
