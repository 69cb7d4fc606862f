"""What each real-world margin costs: the same study with one of them off at a time."""

from engine.feeder.curves import unit_curves
from engine.feeder.moments import Moment
from engine.results.schema import WithoutMargin
from engine.settings import OPERATOR_ONLY, TOLERANCES, issued_methods
from engine.sharing.allocation import Progress
from engine.studies.prepared import PreparedStudy


def margins_in_force(prepared: PreparedStudy) -> dict[str, object]:
    """Each such setting, and the value that turns it off."""
    settings = prepared.settings
    names = (name for name in (*TOLERANCES, "prove") if getattr(settings, name))
    off: dict[str, object] = {name: OPERATOR_ONLY[name] for name in names}
    if settings.mode == "operator" and unit_curves(
        prepared.network.feeder, settings.inverter_curve
    ):
        off.pop("prove", None)  # with curves there is no proof to pay for
        return {"inverter_curve": "none", **off}
    return off


def without_margins(
    prepared: PreparedStudy, moment: Moment, progress: Progress
) -> tuple[WithoutMargin, ...]:
    """For the scenario that is issued: with VUF and by Method II, where those are asked for."""
    settings, margins, found = prepared.settings, margins_in_force(prepared), []
    issued = {
        "vuf": "off" if settings.vuf == "off" else "on",
        "methods": issued_methods(settings),
    }
    for k, (name, off) in enumerate(margins.items()):
        progress(k / len(margins), "What each margin costs")
        changes = issued | {"prove": settings.prove and "prove" in margins} | {name: off}
        (scenario,) = prepared.varied(**changes).scenarios(moment, with_bounds=False)
        found.append(
            WithoutMargin(
                setting=name,
                least_export_kw=scenario.least_export_kw or 0,
                total_export_kw=scenario.total_export_kw or 0,
            )
        )
    return tuple(found)
