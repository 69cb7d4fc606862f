"""The plain figures that an operator can issue, read off a polygon in kW and kvar."""

from math import ceil, floor
from typing import Literal, Protocol

from engine.arrays import Complexes
from engine.results.schema import CustomerLimits, DayResult, Scenario, StudyResult
from engine.settings import ShareAt, is_issued
from engine.sharing.geometry import contains, spans_at_zero_q

Verdict = Literal["proved", "holds", "no_new_breach", "breaks"]


class HasTotals(Protocol):
    @property
    def least_export_kw(self) -> float | None: ...
    @property
    def total_export_kw(self) -> float | None: ...
    @property
    def least_net_export_kw(self) -> float | None: ...
    @property
    def total_net_export_kw(self) -> float | None: ...


def issued_scenario(result: StudyResult) -> Scenario:
    """The one that the headline speaks of."""
    return next(
        scenario
        for scenario in result.scenarios
        if is_issued(result.settings, scenario.method, scenario.vuf_limit_pct)
    )


def issued_index(day: DayResult) -> int:
    """Its place among each interval's scenarios, and in the day's curtailment."""
    issued = [is_issued(day.settings, c.method, c.vuf_limit_pct) for c in day.curtailment]
    return issued.index(True)


def verdict_of(scenario: Scenario) -> Verdict:
    """Every front end words this, and none works it out again.

    The audit judges by ceilings that allow for what demand alone breaks, so neither its `safe`
    nor its `proved_safe` says by itself that the network's limits hold.
    """
    if not (scenario.audit and scenario.audit.safe):
        return "breaks"
    if scenario.broken_by_demand:
        return "no_new_breach"
    return "proved" if scenario.audit.proved_safe else "holds"


def least_kw(totals: HasTotals, share_at: ShareAt | None) -> float:
    """Of the limits that the rule shared out: at the meter, or else on generation."""
    return (totals.least_net_export_kw if share_at == "meter" else totals.least_export_kw) or 0


def total_kw(totals: HasTotals, share_at: ShareAt | None) -> float:
    return (totals.total_net_export_kw if share_at == "meter" else totals.total_export_kw) or 0


def limit_kw(home: CustomerLimits, share_at: ShareAt | None) -> float:
    return home.net_export_limit_kw if share_at == "meter" else home.export_limit_kw


def plain_limits(vertices: Complexes) -> dict[str, object]:
    """An envelope's fields for how far P may go either way from zero, at Q = 0."""
    spans = spans_at_zero_q(vertices)
    if contains(vertices, 0j):
        low, high = min(spans or [(0, 0)], key=lambda span: max(span[0], -span[1]))
        return {
            "contains_zero": True,
            "export_limit_kw": max(0, watts(high)) / 1e3,
            "import_limit_kw": max(0, watts(-low)) / 1e3,
            "no_limit_reason": None,
        }
    if not spans:
        return {"no_limit_reason": "No point of its envelope has Q = 0."}
    low, high = max(spans, key=lambda span: span[1] - span[0])
    inner = ceil(100 * low) / 100, floor(100 * high) / 100
    stay = (
        f"between {inner[0]:z.2f} and {inner[1]:z.2f}" if inner[0] < inner[1] else f"at {low:z.2f}"
    )
    return {"no_limit_reason": f"Zero output is outside it. At Q = 0, P must stay {stay} kW."}


def watts(limit_kw: float) -> int:
    """Rounded down, which is the safe side, but for the last digits of arithmetic."""
    return floor(1e3 * limit_kw + 1e-6)
