"""What each real-world margin costs: the same study with one of them off at a time."""

from engine.feeder.curves import unit_curves
from engine.feeder.moments import Moment
from engine.results.schema import Scenario, UnderOneSky, WithoutMargin
from engine.settings import OPERATOR_ONLY, TOLERANCES
from engine.sharing.allocation import Progress
from engine.sharing.export_limits.sets import Sets
from engine.studies.limits import issue_limits
from engine.studies.prepared import PreparedStudy

COMPARED_INDEPENDENT_PCT = 10.0
# At three times this, the comparison adds a third to the time of a study.
_MOST_UNITS_COMPARED = 500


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
    """For the scenario that is issued."""
    margins, found = margins_in_force(prepared), []
    for k, (name, off) in enumerate(margins.items()):
        progress(k / len(margins), "What each margin costs")
        varied = prepared.varied(**{"prove": "prove" in margins} | {name: off})
        issued = issue_limits(varied, [moment], audited=bool(varied.export_model.case.curves))
        found.append(WithoutMargin(setting=name, **dict(issued.totals())))
    return tuple(found)


def under_one_sky(prepared: PreparedStudy, moment: Moment, issued: Scenario) -> UnderOneSky | None:
    """What the guarantee against any choice of every home costs, where it is given and can."""
    held_back = any(home.limited_by.kind != "own_inverter" for home in issued.customers or ())
    if prepared.settings.independent_pct < 100 or not held_back:
        return None
    if len(issued.units) > _MOST_UNITS_COMPARED:
        return None
    if not Sets(prepared.export_model.fleet, COMPARED_INDEPENDENT_PCT).share_a_sky:
        return None
    varied = prepared.varied(independent_pct=COMPARED_INDEPENDENT_PCT, prove=False)
    totals = issue_limits(varied, [moment]).totals()
    return UnderOneSky(independent_pct=COMPARED_INDEPENDENT_PCT, **dict(totals))
