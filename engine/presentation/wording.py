"""Results in words, the same on the command line and on the page."""

from collections.abc import Sequence

from engine.results.issuing import verdict_of
from engine.results.phrases import describe_violations
from engine.results.schema import Audit, DayResult, Scenario
from engine.settings import METHOD_NAMES

NO_VALUE = "–"
_VERDICTS = {"proved": "Proved", "holds": "Yes", "no_new_breach": "Adds no breach", "breaks": "No"}
SCOPE = (
    "The envelopes trace one phase's units moving together in one direction. "
    "Units that move independently inside them can still break a limit."
)


def is_robust_variant(scenario: Scenario) -> bool:
    """Robust envelopes that stand beside the paper's. The operator's are always robust."""
    return scenario.robust and scenario.customers is None


def scenario_names(day: DayResult) -> list[str]:
    solved = next((interval.scenarios for interval in day.intervals if interval.scenarios), ())
    return list(map(scenario_name, solved))


def scenario_name(scenario: Scenario) -> str:
    vuf = "without VUF" if scenario.vuf_limit_pct is None else "with VUF"
    return f"{METHOD_NAMES[scenario.method]} {vuf}" + ", robust" * is_robust_variant(scenario)


def short_name(scenario: Scenario) -> str:
    """For a legend or a narrow column."""
    method = METHOD_NAMES[scenario.method].removeprefix("Method ").removesuffix("'s rule")
    if is_robust_variant(scenario):
        return f"{method}, robust"
    return f"{method}, {'VUF' if scenario.vuf_limit_pct else 'no VUF'}"


def band_in_volts(v_min_pu: float, v_max_pu: float, base_volts: float) -> str:
    return f"{v_min_pu * base_volts:,.1f} to {v_max_pu * base_volts:,.1f} V"


def verdict(scenario: Scenario) -> str:
    """Whether its limits hold, for a table."""
    return _VERDICTS[verdict_of(scenario)]


def describe_audit(audit: Audit) -> str:
    if audit.safe:
        return "No limit in force was found broken with each unit anywhere in its envelope."
    collapse = ["The voltage can collapse."] * bool(audit.collapse)
    return " ".join(
        [*collapse, describe_violations([own for own in audit.worst if own.broken])]
    ).strip()


def remarks(scenarios: Sequence[Scenario]) -> tuple[list[str], list[str]]:
    """The scenarios' infeasibilities and notes, each once, with whom it concerns."""
    problems = [[found.message for found in s.infeasibilities] for s in scenarios]
    return _merged(scenarios, problems), _merged(scenarios, [s.notes for s in scenarios])


def needs_operator_mode(scenarios: Sequence[Scenario]) -> bool:
    """Whether the paper's mode has left some phase with no envelopes, or collapsed ones."""
    return any(
        s.customers is None and (s.infeasibilities or any("collapse:" in n for n in s.notes))
        for s in scenarios
    )


def day_problems(day: DayResult) -> list[str]:
    """Each interval that has no envelopes, and why."""
    return [
        f"{interval.start}: {problem}"
        for interval in day.intervals
        for problem in ([interval.failure] if interval.failure else remarks(interval.scenarios)[0])
    ]


def _merged(scenarios: Sequence[Scenario], texts: Sequence[Sequence[str]]) -> list[str]:
    owners: dict[str, list[Scenario]] = {}
    for scenario, own in zip(scenarios, texts, strict=True):
        for text in own:
            owners.setdefault(text, []).append(scenario)
    return [f"{_prefix(concerned, scenarios)}{text}" for text, concerned in owners.items()]


def _prefix(concerned: Sequence[Scenario], scenarios: Sequence[Scenario]) -> str:
    if len(concerned) == len(scenarios):
        return ""
    limit = concerned[0].vuf_limit_pct
    if concerned == [scenario for scenario in scenarios if scenario.vuf_limit_pct == limit]:
        return "Without VUF: " if limit is None else "With VUF: "
    return ", ".join(map(scenario_name, concerned)) + ": "
