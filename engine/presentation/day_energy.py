"""What a day's limits do to the energy that homes can export, against a fixed limit."""

from collections.abc import Iterator, Sequence

from engine.presentation.blocks import Table
from engine.presentation.export_limits import why_unsafe
from engine.presentation.wording import NO_VALUE, scenario_names
from engine.results.energy import FixedLimit
from engine.results.issuing import issued_index, verdict_of
from engine.results.phrases import describe_violations
from engine.results.schema import DayResult
from engine.studies.fixed_limit import Breach


def day_sentence(day: DayResult, fixed: FixedLimit | None = None) -> str:
    """Of the scenario that is issued."""
    if not day.curtailment:
        return f"On {day.feeder}, no interval of the day was solved."
    issued = day.curtailment[issued_index(day)]
    kept_kwh = issued.available_kwh - issued.curtailed_kwh
    words = (
        f"On {day.feeder}, these limits let homes use {kept_kwh:,.0f} of the day's "
        f"{issued.available_kwh:,.0f} kWh of sun"
    )
    if fixed is None:
        return f"{words}."
    gain = round(fixed.curtailed_kwh.sum() - issued.curtailed_kwh)
    change = f"{abs(gain):,} kWh {'more' if gain > 0 else 'less'} than" if gain else "as much as"
    return f"{words}: {change} a fixed limit of {fixed.kw:g} kW at the meter."


def day_warnings(day: DayResult) -> Iterator[str]:
    """In the operator's mode: when demand alone breaks a limit or a floor does, and what is not
    proved though a proof was asked for."""
    if day.settings.mode == "paper" or not day.curtailment:
        return
    issued = {i.start: i.scenarios[issued_index(day)] for i in day.intervals if i.scenarios}
    if starts := [start for start, s in issued.items() if s.broken_by_demand]:
        middle = starts[len(starts) // 2]
        yield (
            f"With no export at all, a limit is already broken {_when(starts)}. "
            f"At {middle}: {describe_violations(issued[middle].broken_by_demand or ())}"
        )
    audits = {start: s.audit for start, s in issued.items() if s.audit}
    if starts := [start for start in audits if verdict_of(issued[start]) == "breaks"]:
        yield f"A limit can break {_when(starts)}. {why_unsafe(day.settings)}"
    starts = [start for start, audit in audits.items() if audit.safe and not audit.proved_safe]
    if day.settings.prove and starts:
        reason = audits[starts[0]].no_proof_reason or "demand, or a floor, leaves too little room"
        when = "in any interval" if len(starts) == len(audits) else _when(starts)
        yield f"The limits were searched, but there is no proof {when}: {reason}."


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
