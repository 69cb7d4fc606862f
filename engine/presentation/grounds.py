"""What export limits rest on, a sentence each: their cause, their rule and their assumptions."""

from collections.abc import Iterator

from engine.feeder.schema import Feeder
from engine.presentation.export_limits import worst_off
from engine.presentation.reasons import push_sentence
from engine.presentation.wording import band_in_volts
from engine.results.issuing import issued_scenario
from engine.results.schema import StudyResult
from engine.settings import StudySettings, issued_method


def cause_sentence(result: StudyResult) -> str:
    scenario = issued_scenario(result)
    if not scenario.customers:
        return ""
    home = worst_off(scenario)
    return push_sentence(home, home.name)


def rule_sentence(settings: StudySettings) -> str:
    method = issued_method(settings)
    if method == "proportional":
        return "Method I gives more to the homes that move the voltage less."
    if method == "maxmin":
        return "Method II raises all limits alike, which is best for the worst-off home."
    sentence = "Nash's rule gives more where a kW costs the network less"
    if not settings.guarantee_pct:
        return f"{sentence}."
    return (
        f"{sentence}, and to every home at least {settings.guarantee_pct:g} % of the best equal "
        "limit, or its rating."
    )


def assumptions_sentence(feeder: Feeder, result: StudyResult) -> str:
    return f"It assumes {'; '.join(_assumptions(feeder, result))}."


def limits_in_force_sentence(result: StudyResult) -> str:
    settings = result.settings
    band = band_in_volts(settings.v_min_pu or 0, settings.v_max_pu or 0, result.base_volts or 0)
    vuf = "no VUF limit" if settings.vuf == "off" else f"VUF up to {settings.vuf_limit_pct:g} %"
    ratings = {"on": "all ratings", "stated": "any ratings that it states", "off": "no ratings"}
    return f"The network is held to {band}, {vuf}, and {ratings[settings.thermal]}."


def _assumptions(feeder: Feeder, result: StudyResult) -> Iterator[str]:
    settings = result.settings
    if settings.source_vuf_pct:
        upstream = f"up to {settings.source_vuf_pct:g} % VUF upstream"
    elif feeder.source.infeeds:
        upstream = "an upstream grid as balanced as the file says"
    else:
        upstream = "a balanced upstream grid"
    if settings.source_tolerance_pct:
        yield f"{upstream}, within ±{settings.source_tolerance_pct:g} % of its voltage"
    else:
        yield f"{upstream}, at a steady voltage"

    if settings.demand_tolerance_pct:
        yield f"each load within ±{settings.demand_tolerance_pct:g} %"
    else:
        yield "demand known exactly"

    controlled = [unit for unit in issued_scenario(result).units if not unit.passive]
    if controlled and all(unit.sweep for unit in controlled):
        yield "inverters on their curves"
    elif settings.power_factor < 1:
        yield f"a power factor of at least {settings.power_factor:g}"
    else:
        yield "a power factor of 1"
