"""Results in words, the same on the command line and on the page."""

from collections.abc import Sequence

from engine.results.schema import Audit, Curtailment, DayResult, LimitReading, Scenario, Stop
from engine.settings import METHOD_NAMES

# kind: (the limit, the quantity that it bounds, its unit)
_LIMITS = {
    "v_min": ("the lower voltage limit", "the voltage", "pu"),
    "v_max": ("the upper voltage limit", "the voltage", "pu"),
    "vuf": ("the VUF limit", "the VUF", "%"),
    "thermal": ("the thermal limit", "the loading", "%"),
    "source_p_min": ("the source's lower P bound", "the source's active power", "kW"),
    "source_p_max": ("the source's upper P bound", "the source's active power", "kW"),
    "source_q_min": ("the source's lower Q bound", "the source's reactive power", "kvar"),
    "source_q_max": ("the source's upper Q bound", "the source's reactive power", "kvar"),
}

SCOPE = (
    "The envelopes trace one phase's units moving together in one direction. "
    "Units that move independently inside them can still break a limit."
)


def scenario_name(scenario: Scenario | Curtailment) -> str:
    vuf = "without VUF" if scenario.vuf_limit_pct is None else "with VUF"
    return f"{METHOD_NAMES[scenario.method]} {vuf}" + ", robust" * scenario.robust


def band_in_volts(v_min_pu: float, v_max_pu: float, base_volts: float) -> str:
    return f"{v_min_pu * base_volts:,.1f} to {v_max_pu * base_volts:,.1f} V"


def describe_stop(stop: Stop | LimitReading) -> str:
    """A phrase to follow "stopped by"."""
    if isinstance(stop, Stop) and stop.kind not in _LIMITS:
        return {
            "own_inverter": "its own inverter's rating",
            "other_inverter": f"the inverter of {stop.unit}",
            "no_import": "the rule that units do not import",
            "available_power": "the power available to it",
            "voltage_collapse": "voltage collapse: the power flow has no solution further on",
        }[stop.kind]
    return f"{_LIMITS[stop.kind][0]} {_place(stop)}"


def describe_violations(violations: Sequence[LimitReading]) -> str:
    """A sentence on the worst violation of each kind. They must come worst first."""
    sentences = []
    for kind in dict.fromkeys(violation.kind for violation in violations):
        worst, *others = (violation for violation in violations if violation.kind == kind)
        _, quantity, unit = _LIMITS[kind]
        gap = worst.value - worst.limit
        more = len({other.bus for other in others} - {worst.bus})
        sentences.append(
            f"{quantity[0].upper()}{quantity[1:]} {_place(worst)} is {worst.value:.4g} {unit}, "
            f"{abs(gap):.2g} {'points' if unit == '%' else unit} {'above' if gap > 0 else 'below'} "
            f"its limit of {worst.limit:g} {unit}"
            + (f" (also broken at {more} other bus{'es' * (more > 1)})." if more else ".")
        )
    return " ".join(sentences)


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


def _place(limit: Stop | LimitReading) -> str:
    where = (f"of {limit.branch} " if limit.branch else "") + f"at bus {limit.bus}"
    return where + {None: "", "n": ", in the neutral"}.get(limit.phase, f", phase {limit.phase}")
