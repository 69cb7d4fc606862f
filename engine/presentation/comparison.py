"""One result against an earlier one: a pin, or the feeder before a remedy."""

from engine.presentation.blocks import Table
from engine.presentation.export_limits import issued_scenario, typical_kw
from engine.presentation.wording import scenario_name
from engine.results.issuing import watts
from engine.results.schema import StudyResult


def comparison_table(result: StudyResult, before: StudyResult) -> Table:
    """A column for each figure, to take little height. It has no rows if none is shared."""
    if result.settings.mode == before.settings.mode == "operator":
        header = ["kW", "Worst-off", "Typical", "Total"]
        then, now = (
            [
                watts(kw or 0) // 10 / 100
                for kw in (s.least_export_kw, typical_kw(s), s.total_export_kw)
            ]
            for s in map(issued_scenario, (before, result))
        )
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
