"""One result against an earlier one: a pin, or the feeder before a remedy."""

from statistics import median

from engine.presentation.blocks import Table
from engine.presentation.wording import scenario_name
from engine.results.issuing import issued_scenario, limit_kw, watts
from engine.results.schema import Scenario, StudyResult
from engine.settings import ShareAt


def comparison_table(result: StudyResult, before: StudyResult) -> Table:
    """A column for each figure, to take little height. It has no rows if none is shared."""
    if result.settings.mode == before.settings.mode == "operator":
        # Both are read as the present one was shared, or generation would stand beside export.
        share_at = result.settings.share_at
        header = ["kW at the meter" if share_at == "meter" else "kW generated"]
        header += ["Worst-off", "Typical", "Total"]
        then, now = (_figures(issued_scenario(one), share_at) for one in (before, result))
    else:
        pairs = [
            (earlier, own)
            for own in result.scenarios
            for earlier in before.scenarios
            if (scenario_name(own), own.robust) == (scenario_name(earlier), earlier.robust)
        ]
        header = ["Area, kW·kvar", *(scenario_name(own) for _, own in pairs)]
        then, now = ([pair[k].total_area for pair in pairs] for k in (0, 1))
    rows = [
        ["Before", *(f"{value:,.2f}" for value in then)],
        [
            "Now",
            *(f"{value:,.2f} ({value - was:+z,.2f})" for value, was in zip(now, then, strict=True)),
        ],
    ]
    return Table(header, rows if now else [])


def _figures(scenario: Scenario, share_at: ShareAt) -> list[float]:
    """The least, the median and the sum, rounded down as they are printed."""
    limits_kw = [limit_kw(home, share_at) for home in scenario.customers or ()] or [0]
    return [watts(kw) // 10 / 100 for kw in (min(limits_kw), median(limits_kw), sum(limits_kw))]
