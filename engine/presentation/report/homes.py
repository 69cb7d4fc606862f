"""Each home's limit beside what it loses: the facts that the report's words rest on."""

from typing import NamedTuple

from engine.presentation.export_limits import NOTICEABLE_KW
from engine.results.issuing import issued_scenario, limit_kw
from engine.results.schema import CustomerLimits, Scenario, StudyResult
from engine.studies.briefing import Briefing


class Home(NamedTuple):
    limits: CustomerLimits
    limit_kw: float  # of the kind that was shared out
    without_vuf_kw: float | None
    curtailed_kwh: float | None

    @property
    def is_held_back(self) -> bool:
        return self.limits.limited_by.kind != "own_inverter"

    @property
    def loses_to_vuf(self) -> bool:
        return (self.without_vuf_kw or 0) - self.limit_kw > NOTICEABLE_KW


def without_vuf(limits: StudyResult) -> Scenario | None:
    """The issued scenario's twin, if the issued one has a VUF limit."""
    issued = issued_scenario(limits)
    twins = (s for s in limits.scenarios if s.method == issued.method and s is not issued)
    return next((twin for twin in twins if twin.customers), None)


def homes_of(briefing: Briefing) -> list[Home]:
    """The lowest limit first. There are none if there are no export limits."""
    if briefing.limits is None:
        return []
    issued, twin = issued_scenario(briefing.limits), without_vuf(briefing.limits)
    twins = (twin and twin.customers) or ()
    free_kw = {home.units: limit_kw(home, issued.share_at) for home in twins}
    by_unit_kwh = briefing.energy[-1].by_unit_kwh if briefing.energy else ()
    kwh = dict(zip((unit.name for unit in issued.units), by_unit_kwh, strict=False))
    homes = (
        Home(
            home,
            limit_kw(home, issued.share_at),
            free_kw.get(home.units),
            sum(kwh[name] for name in home.units) if kwh else None,
        )
        for home in issued.customers or ()
    )
    return sorted(homes, key=lambda home: home.limit_kw)


def kwh(value: float) -> str:
    return f"{value:z,.{1 if abs(value) < 10 else 0}f} kWh"
