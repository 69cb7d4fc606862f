"""What a day's limits do to the energy that homes can export, against a fixed limit."""

from collections.abc import Iterator, Sequence

from engine.presentation.blocks import Table
from engine.presentation.wording import NO_VALUE, scenario_names
from engine.results.energy import FixedLimit
from engine.results.phrases import describe_violations
from engine.results.schema import DayResult
from engine.studies.fixed_limit import Breach


def day_sentence(day: DayResult, fixed: FixedLimit | None = None) -> str:
    """Of the strictest scenario: with VUF and by Method II, where those were computed."""
    if not day.curtailment:
        return f"On {day.feeder}, no interval of the day was solved."
    own = max(day.curtailment, key=lambda c: (bool(c.vuf_limit_pct), c.method == "maxmin"))
    kept_kwh = own.available_kwh - own.curtailed_kwh
    words = (
        f"On {day.feeder}, these limits let homes use {kept_kwh:,.0f} of the day's "
        f"{own.available_kwh:,.0f} kWh of sun"
    )
    if fixed is None:
        return f"{words}."
    gain = round(fixed.curtailed_kwh.sum() - own.curtailed_kwh)
    change = f"{abs(gain):,} kWh {'more' if gain > 0 else 'less'} than" if gain else "as much as"
    return f"{words}: {change} a fixed limit of {fixed.kw:g} kW."


def day_warnings(day: DayResult) -> Iterator[str]:
    """In the operator's mode: when demand alone breaks a limit, and when a floor does."""
    last = {i.start: i.scenarios[-1] for i in day.intervals if i.scenarios}
    if starts := [start for start, s in last.items() if s.broken_by_demand]:
        readings = last[middle := starts[len(starts) // 2]].broken_by_demand or ()
        yield (
            f"With no export at all, a limit is already broken {_when(starts)}. "
            f"At {middle}: {describe_violations(readings)}"
        )
    if day.settings.floor_kw and (
        starts := [start for start, s in last.items() if s.audit and not s.audit.safe]
    ):
        yield f"The floor of {day.settings.floor_kw:g} kW can break a limit {_when(starts)}."


def _when(starts: Sequence[str]) -> str:
    if len(starts) == 1:
        return f"at {starts[0]}"
    return f"in {len(starts)} intervals between {starts[0]} and {starts[-1]}"


def fixed_limit_verdict(fixed: FixedLimit, breaches: Sequence[Breach]) -> str:
    opening = f"The fixed limit of {fixed.kw:g} kW"
    if not breaches:
        return f"{opening} holds all day."
    worst = max(
        breaches,
        key=lambda b: max(
            (abs(r.value - r.limit) / (abs(r.limit) or 1) for r in b.readings), default=1e9
        ),
    )
    when = _when([breach.start for breach in breaches])
    what = describe_violations(worst.readings) or "The voltage can collapse."
    return f"{opening} can break a limit {when}. At {worst.start}: {what}"


def energy_table(day: DayResult, fixed: FixedLimit | None) -> Table:
    lost = {
        name: (own.curtailed_kwh, str(own.infeasible_intervals))
        for name, own in zip(scenario_names(day), day.curtailment, strict=True)
    }
    if fixed:
        lost[f"A fixed limit of {fixed.kw:g} kW"] = fixed.curtailed_kwh.sum(), NO_VALUE
    whole = day.curtailment[0].available_kwh
    rows = [
        [name, f"{kwh:,.1f}", f"{100 * kwh / (whole or 1):.1f} %", count]
        for name, (kwh, count) in lost.items()
    ]
    note = f"Of {whole:,.1f} kWh available. An infeasible interval curtails everything."
    return Table(["Export limits", "Curtailed, kWh", "Share", "Infeasible intervals"], rows, note)
