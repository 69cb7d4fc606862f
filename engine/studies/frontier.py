"""What fairness costs: the worst-off home's limit against the total, by every rule."""

from typing import NamedTuple

from engine.feeder.moments import moment_of
from engine.network.threads import one_thread
from engine.settings import Method
from engine.sharing.allocation import Progress
from engine.studies.limits import issue_limits
from engine.studies.prepared import PreparedStudy

_GUARANTEES_PCT = (0, 25, 50, 70, 80, 90, 95, 100)


class RulePoint(NamedTuple):
    """Of the limits that the rule shares out. Only Nash's rule has a guarantee."""

    method: Method
    guarantee_pct: float | None
    least_kw: float
    total_kw: float


@one_thread()
def rule_points(prepared: PreparedStudy, progress: Progress) -> tuple[RulePoint, ...]:
    """With the VUF limit, unless that is off. The settings' own guarantee is among them."""
    settings = prepared.settings
    moment = moment_of(prepared.network.feeder, settings.time)
    choices: list[tuple[Method, float | None]] = [("proportional", None), ("maxmin", None)]
    choices += [("nash", pct) for pct in sorted({*_GUARANTEES_PCT, settings.guarantee_pct})]
    has_curves, points = bool(prepared.export_model.case.curves), []
    for k, (method, guarantee_pct) in enumerate(choices):
        progress(k / len(choices), "")
        varied = prepared.varied(methods=(method,), guarantee_pct=guarantee_pct or 0)
        limits_kw = issue_limits(varied, [moment], audited=has_curves).homes.shared_kw(
            settings.share_at
        )
        points.append(
            RulePoint(method, guarantee_pct, float(limits_kw.min()), float(limits_kw.sum()))
        )
    return tuple(points)
