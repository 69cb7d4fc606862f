"""What would help, what binds, and how much more PV fits: in sentences and tables."""

from collections.abc import Iterator, Sequence

from engine.presentation.blocks import Headline, Table
from engine.presentation.export_limits import NOTICEABLE_KW, kw
from engine.results.issuing import least_kw, total_kw, watts
from engine.results.phrases import capitalised, limit_name
from engine.results.remedies import HostingStep, Relaxation, Remedy, RemedyResult

_LEAST_GAIN = 0.05


def remedies_sentence(result: RemedyResult) -> str:
    if not result.options:
        return result.notes[0]
    best = result.options[0]
    return f"What helps most: {best.text[0].lower()}{best.text[1:]}. {_outcome(result, best)}"


def plan_sentence(result: RemedyResult) -> str:
    if not result.plan[1:]:
        return ""
    return f"The plan has {len(result.plan)} steps. {_outcome(result, result.plan[-1])}"


def _outcome(result: RemedyResult, remedy: Remedy) -> str:
    share_at = result.settings.share_at
    before, after = least_kw(result, share_at), least_kw(remedy, share_at)
    least = f"goes from {kw(before)} to {kw(after)}"
    if after - before < NOTICEABLE_KW / 2:
        least = f"keeps {kw(after)}"
    where = "at the meter" if share_at == "meter" else "of generation"
    total = f"from {kw(total_kw(result, share_at))} to {kw(total_kw(remedy, share_at))}"
    return f"The worst-off home {least} {where}, and the total goes {total}."


def remedy_table(result: RemedyResult, *, plan: bool = False) -> Table:
    """Gains are against the feeder as it is, so a plan's add up step by step."""
    remedies = result.plan if plan else result.options
    share_at = result.settings.share_at
    by_metre = any(own.gain_w_per_m for own in remedies)
    by_day = any(own.gained_kwh is not None for own in remedies)
    rows = [
        [
            f"{k}. {own.text}",
            _difference(total_kw(own, share_at), total_kw(result, share_at), 1),
            _difference(least_kw(own, share_at), least_kw(result, share_at), 2),
            *[f"{own.gain_w_per_m:,.0f}" if own.gain_w_per_m else ""] * by_metre,
            *[f"{own.gained_kwh or 0:+z,.0f}"] * by_day,
        ]
        for k, own in enumerate(remedies, 1)
    ]
    header = ["The plan, step by step" if plan else "Each by itself", "Total, kW", "Worst-off, kW"]
    header += [*["W a metre"] * by_metre, *["kWh a day"] * by_day]
    adding_up = "Each row includes those above it" + ", except in W a metre" * by_metre
    return Table(
        header, rows, f"{adding_up}." if plan else "Each is from the changed feeder's own limits."
    )


def _difference(after_kw: float, before_kw: float, digits: int) -> str:
    """Of the two as they are printed, which is rounded down."""
    after, before = (watts(own) // 10 ** (3 - digits) for own in (after_kw, before_kw))
    return f"{(after - before) / 10**digits:+,.{digits}f}"


def binding_table(binding: Sequence[Relaxation]) -> Table:
    rows = [
        [f"{_name(own)}, {own.step}", _gain(own.gain, ".1f"), _gain(own.least_gain, ".2f")]
        for own in binding
    ]
    note = "The export that easing each limit by a small step would gain."
    return Table(["What binds export", "Total, kW", "Worst-off, kW"], rows, note)


def binding_headline(binding: Sequence[Relaxation]) -> Headline:
    """For the paper's envelopes, where the measure is their area."""
    label = "Binds the area most"
    if not binding:
        return Headline(label, "Only the inverters", "no network limit is reached")
    if (most := binding[0]).gain < _LEAST_GAIN:
        return Headline(label, "No one limit", "easing any by itself gains nothing")
    return Headline(label, _name(most), f"{most.step} adds {most.gain:,.1f} kW·kvar")


def _name(relaxation: Relaxation) -> str:
    return capitalised(limit_name(relaxation.kind).removeprefix("the "))


def _gain(value: float, spec: str) -> str:
    return f"+{value:{spec}}" if float(f"{value:{spec}}") > 0 else "none"


def curtailment_begins_pct(steps: Sequence[HostingStep]) -> int | None:
    """The least share at which some placement curtails some home."""
    return next((step.share_pct for step in steps if any(step.curtails)), None)


def by_vuf(steps: Sequence[HostingStep]) -> Iterator[tuple[str, list[HostingStep]]]:
    for name, with_vuf in (("without VUF", False), ("with VUF", True)):
        yield name, [step for step in steps if bool(step.vuf_limit_pct) == with_vuf]


def hosting_sentence(steps: Sequence[HostingStep]) -> str:
    free, limited = (curtailment_begins_pct(own) for _, own in by_vuf(steps))
    if limited is None:
        return "Every home could have PV, and none would be curtailed."
    words = f"Curtailment can begin once {limited} % of the homes have PV"
    if free == limited:
        return f"{words}, with or without the VUF limit."
    return f"{words}. Without the VUF limit it " + (
        f"begins at {free} %." if free else "never does."
    )


def hosting_table(steps: Sequence[HostingStep]) -> Table:
    def spread(values: Sequence[float]) -> str:
        return " to ".join(dict.fromkeys(f"{end:.2f}" for end in (min(values), max(values))))

    names, columns = zip(*by_vuf(steps), strict=True)
    rows = [
        [
            f"{pair[0].share_pct} %",
            *(spread(v) for own in pair for v in (own.least_export_kw, own.typical_export_kw)),
        ]
        for pair in zip(*columns, strict=True)
    ]
    header = [f"{who} {name}, kW" for name in names for who in ("Least", "Typical")]
    return Table(["Homes with PV", *header], rows, "The range is over several seeded placements.")
