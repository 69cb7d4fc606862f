"""The report's first page, in homes, kW and kWh."""

from collections.abc import Iterator

from engine.feeder.schema import Feeder
from engine.presentation.blocks import Headline
from engine.presentation.export_limits import (
    NOTICEABLE_KW,
    count_of_homes,
    export_sentence,
    export_sentences,
    kw,
    typical_kw,
    worst_off,
    worst_off_homes,
)
from engine.presentation.figures.homes import homes_figure
from engine.presentation.margins import sureness
from engine.presentation.reasons import further_sentence, push_sentence
from engine.presentation.report.homes import Home, homes_of, kwh, without_vuf
from engine.presentation.report.inputs import demand_in_words, profiles_in_words
from engine.presentation.report.markup import Alert, Block, Lead, Plot, Section, Term, Tiles
from engine.presentation.report.worst_cases import (
    demand_alert,
    floor_alert,
    worst_case_sentence,
)
from engine.results.issuing import issued_scenario, least_kw, total_kw
from engine.results.phrases import describe_stop
from engine.results.schema import CustomerLimits, StudyResult
from engine.settings import METHOD_NAMES, StudySettings
from engine.studies.briefing import Briefing

_REMEDIES_SHOWN = 3
_LIMIT_CAPS = {
    "inverter": (
        "A limit on generation",
        "caps the power (kW) that a home's solar inverter produces, for its own use too.",
    ),
    "meter": (
        "A limit at the meter",
        "caps the power (kW) that a home sends to the network, after its own use.",
    ),
}
_VUF = Term(
    "VUF,",
    "the voltage unbalance factor, says how unequal the voltages of the network's three "
    "phases (its live wires a, b and c) are: 0 % is even, and too much overheats motors.",
)
_RULES = {
    "proportional": "gives more to homes that disturb the voltage less.",
    "maxmin": "raises all homes' limits alike, which is best for the worst-off home.",
    "nash": "gives more where a kW costs the network less, above a guarantee for every home.",
}


def summary_sections(feeder: Feeder, result: StudyResult, briefing: Briefing) -> list[Section]:
    question = Section("question", "The question", [*_question(feeder, result)])
    limits, homes = briefing.limits, homes_of(briefing)
    terms = Section("terms", "Words used here", [*_terms((limits or result).settings)])
    if not (limits and homes):
        return [question, Section("answer", "The answer", [*_no_answer(briefing)]), terms]
    return [
        question,
        Section("answer", "The answer", [*_answer(feeder, limits, briefing, homes)]),
        Section("finding", "What unbalance costs", [" ".join(_cost_of_vuf(limits, briefing))]),
        Section("finding", "Who loses", [" ".join(filter(None, _losers(limits, homes)))]),
        Section("finding", "How sure we are", [*_sureness(limits)]),
        Section("finding", "What would help", [*_remedies(briefing)]),
        terms,
    ]


def _terms(settings: StudySettings) -> Iterator[Term]:
    term, meaning = _LIMIT_CAPS[settings.share_at]
    others = "Energy (kWh) is power over time. A bus is a named point of the network."
    yield Term(term, f"{meaning} {others}")
    yield _VUF
    yield from (
        Term(METHOD_NAMES[rule], _RULES[rule]) for rule in settings.methods if rule in _RULES
    )


def _question(feeder: Feeder, result: StudyResult) -> Iterator[Block]:
    passive = sum(unit.passive for unit in feeder.units)
    neighbours = "whatever its neighbours do"
    if result.settings.independent_pct < 100:
        neighbours = f"while {100 - result.settings.independent_pct:g} % of homes follow the sun"
    yield (
        "These homes share one local power network, called a feeder. Too much solar export "
        "raises its voltage, overloads its cables, or unbalances it. What limit can each home be "
        f"given that is safe {neighbours}, {demand_in_words(result.settings)}?"
        + " Some solar inverters take no limit, and the rest share what they leave."
        * bool(passive)
    )
    if result.settings.mode == "paper":
        yield (
            "The study itself drew operating envelopes, which are for engineers and come later. "
            "The export limits here were worked out for the same feeder and settings."
        )


def _no_answer(briefing: Briefing) -> Iterator[Block]:
    if briefing.limits is None:
        yield Lead("The export limits could not be computed.")
        yield Alert(f"The reason: {briefing.gaps['limits']}")
    else:
        yield Lead(export_sentence(briefing.limits))
        yield Alert(
            "Even with no solar export, the homes ask for more power than the network can "
            "deliver. Check the demand and the cables in the feeder's data first."
        )


def _answer(
    feeder: Feeder, limits: StudyResult, briefing: Briefing, homes: list[Home]
) -> Iterator[Block]:
    issued = issued_scenario(limits)
    answer, *caveats = export_sentences(limits)
    yield Lead(answer)
    if caveats:
        yield " ".join(caveats)
    yield from map(Alert, filter(None, (demand_alert(limits), floor_alert(limits))))
    rating_kw = sum(home.limits.rating_kva for home in homes)
    tied = len(worst_off_homes(issued))
    tiles = [
        Headline(
            "Worst-off home",
            kw(least_kw(issued, issued.share_at)),
            f"for each of {count_of_homes(tied)}"
            if tied > 1
            else f"of its inverter's {worst_off(issued).rating_kva:.3g} kW",
        ),
        Headline("Typical home", kw(typical_kw(issued)), "the middle one"),
        Headline(
            f"In all, for {count_of_homes(len(homes))}",
            kw(total_kw(issued, issued.share_at)),
            f"of {kw(rating_kw)} installed",
        ),
    ]
    if briefing.energy:
        day = briefing.energy[-1]
        used = kwh(day.available_kwh - day.curtailed_kwh)
        tiles.append(Headline("Solar used in a day", used, f"of {kwh(day.available_kwh)} on offer"))
    yield Tiles(tiles)
    if further := further_sentence(limits):
        yield further
    yield _basis_of_kwh(feeder, briefing)
    caption = f"Each home's limit by {METHOD_NAMES[issued.method]}, lowest first"
    without_vuf_kw = [home.without_vuf_kw for home in homes]
    figure = homes_figure([home.limits for home in homes], issued.share_at, without_vuf_kw)
    yield Plot("homes", caption, figure)


def _basis_of_kwh(feeder: Feeder, briefing: Briefing) -> str:
    if briefing.energy:
        return (
            "The kW are for that one level of demand. The kWh are for a day on which the limits "
            f"are set afresh each hour as demand changes. They rest on {profiles_in_words(feeder)}."
        )
    if reason := briefing.gaps.get("energy"):
        return f"A day's energy could not be computed: {reason}"
    return "There are no kWh, because the feeder's day has no sun."


def _cost_of_vuf(limits: StudyResult, briefing: Briefing) -> Iterator[str]:
    issued, free = issued_scenario(limits), without_vuf(limits)
    if free is None:
        yield "This study sets no limit on unbalance (VUF), so its cost was not worked out."
        return
    keeping = f"Keeping unbalance (VUF) within {issued.vuf_limit_pct:g} %"
    least_before, least_after = (least_kw(one, issued.share_at) for one in (free, issued))
    total_before, total_after = (total_kw(one, issued.share_at) for one in (free, issued))
    total = f"from {kw(total_before)} to {kw(total_after)}"
    moves_total = abs(total_before - total_after) > NOTICEABLE_KW * len(issued.customers or ()) / 10
    if least_before - least_after > NOTICEABLE_KW:
        least = f"from {kw(least_before)} to {kw(least_after)}"
        yield f"{keeping} lowers the worst-off home's limit {least}."
    elif moves_total:
        yield f"{keeping} costs the worst-off home nothing."
    else:
        yield f"{keeping} takes no export away at this level of demand."
    if moves_total and total_before > total_after:
        yield f"The total falls {total}."
    elif moves_total:
        yield f"The total rises {total}, because other homes take up the room that is left."
    if briefing.energy:
        before, after = briefing.energy
        if abs(lost_kwh := after.curtailed_kwh - before.curtailed_kwh) < 0.05:
            yield "Over a day it costs no solar energy."
        else:
            verb = "costs" if lost_kwh > 0 else "gains"
            yield (
                f"Over a day it {verb} {kwh(abs(lost_kwh))} of solar energy, "
                f"{100 * abs(lost_kwh) / after.available_kwh:.1f} % of what is on offer."
            )


def _losers(limits: StudyResult, homes: list[Home]) -> Iterator[str]:
    if not (held := [home.limits for home in homes if home.is_held_back]):
        yield "Nobody: at this level of demand, every home may use its whole inverter."
    else:
        who = f"{len(held):,} of the {len(homes):,} homes"
        who = "Every home" if len(held) == len(homes) else who
        yield f"{who} must stay below the inverter's full power."
        worst_off_first = worst_off_homes(issued_scenario(limits))
        tied = [home for home in worst_off_first if home in held] or held[:1]
        cause, name = describe_stop(tied[0].limited_by), _called(tied[0])
        if len(tied) == 1:
            yield f"Of those, {name} gets least, because of {cause}."
            yield push_sentence(tied[0], "it")
        else:
            all_alike = all(home.limited_by == tied[0].limited_by for home in tied)
            because = "because" if all_alike else "most often because"
            yield f"{count_of_homes(len(tied))} share the lowest limit, {because} of {cause}."
        if to_vuf := sum(home.loses_to_vuf for home in homes):
            yield f"Without the VUF limit, {count_of_homes(to_vuf)} would get more."
    most = max(homes, key=lambda home: home.curtailed_kwh or 0)
    if most.curtailed_kwh and most.curtailed_kwh >= 0.05:
        yield (
            f"The most that a home gives up in a day is {kwh(most.curtailed_kwh)} "
            f"({_called(most.limits)})."
        )


def _called(home: CustomerLimits) -> str:
    """A home that the feeder does not name is known by its place."""
    phases = "".join(home.phases)
    is_unnamed = home.name == f"Bus {home.bus} {phases}"
    return f"the home on phase {phases} of bus {home.bus}" if is_unnamed else home.name


def _sureness(limits: StudyResult) -> Iterator[Block]:
    issued, settings = issued_scenario(limits), limits.settings
    verdict = sureness(issued, settings) or "These export limits are not safe."
    exact = "Demand is taken as known exactly." * (not settings.demand_tolerance_pct)
    yield " ".join(filter(None, (verdict, worst_case_sentence(issued), exact)))


def _remedies(briefing: Briefing) -> Iterator[Block]:
    """The best of each kind, since their costs differ far more than their gains."""
    if (found := briefing.remedies) is None:
        yield f"Remedies could not be computed: {briefing.gaps['remedies']}"
    elif not found.options:
        yield found.notes[0]
    else:
        best = {own.kind: own for own in reversed(found.options)}.values()
        for own in [own for own in found.options if own in best][:_REMEDIES_SHOWN]:
            yield Term(
                f"{own.text}.",
                f"The worst-off home gets {kw(least_kw(own, found.settings.share_at))}, "
                f"and all together {kw(total_kw(own, found.settings.share_at))}.",
            )
        yield "The price of the work is not counted."
