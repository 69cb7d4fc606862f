"""The pages behind the summary: the export limits, their worst cases, and the remedies."""

from collections.abc import Iterator

from engine.feeder.moments import profile_notes
from engine.feeder.schema import Feeder
from engine.presentation.blocks import Table
from engine.presentation.export_limits import (
    count_of_homes,
    export_table,
    kw,
    limit_title,
    together_sentence,
)
from engine.presentation.figures.feeder import feeder_figure
from engine.presentation.figures.style import unselected
from engine.presentation.margins import margin_table
from engine.presentation.remedies import binding_table, remedy_table
from engine.presentation.report.homes import Home, homes_of
from engine.presentation.report.markup import Alert, Block, Plot, Section
from engine.presentation.report.worst_cases import worst_case_table
from engine.presentation.wording import remarks, scenario_name
from engine.results.issuing import issued_scenario
from engine.results.phrases import describe_stop, describe_violations
from engine.results.remedies import RemedyResult
from engine.results.schema import Curtailment, StudyResult
from engine.studies.briefing import Briefing


def detail_sections(feeder: Feeder, briefing: Briefing) -> list[Section]:
    limits, homes = briefing.limits, homes_of(briefing)
    if not (limits and homes):
        return []
    return [
        Section("limits", "The export limits in detail", [*_limits(feeder, limits)]),
        Section("energy", "A day's energy", [*_energy(feeder, briefing.energy or ())]),
        Section("worst", "What could happen at worst", [*_worst_cases(limits)]),
        Section("remedies", "The remedies in detail", [*_remedies(briefing.remedies)]),
        Section("homes", "Each home's limit", [*_homes(limits, homes)]),
    ]


def _limits(feeder: Feeder, limits: StudyResult) -> Iterator[Block]:
    issued = issued_scenario(limits)
    yield (
        f"The first page gives the limits by {scenario_name(issued)}. "
        "“With VUF” means that unbalance is limited, as well as voltage and loading."
    )
    scenarios = export_table(limits.scenarios).without("P-Q area")
    yield scenarios._replace(note=together_sentence(issued))
    figure = unselected(feeder_figure(feeder, limits, 0, "export"))
    yield Plot("feeder", "The feeder, with each home's solar (PV) coloured by its limit", figure)
    of_the_day = set(profile_notes(feeder))
    yield from (note for note in limits.notes if note not in of_the_day)
    yield from remarks([issued])[1]


def _energy(feeder: Feeder, energy: tuple[Curtailment, ...]) -> Iterator[Block]:
    if not energy:
        return
    rows = [
        [
            "With the VUF limit" if own.vuf_limit_pct else "Without a VUF limit",
            *(f"{kwh:,.1f}" for kwh in (own.available_kwh, own.available_kwh - own.curtailed_kwh)),
            f"{own.curtailed_kwh:,.1f}",
        ]
        for own in energy
    ]
    notes = ["The limits are worked out for each hour of sun.", *profile_notes(feeder)]
    if hours := energy[-1].infeasible_intervals:
        notes.append(f"In {hours} of them the feeder cannot carry its demand, and all is given up.")
    header = ["Solar energy", "On offer, kWh", "Used, kWh", "Given up, kWh"]
    yield Table(header, rows, " ".join(notes))


def _worst_cases(limits: StudyResult) -> Iterator[Block]:
    issued = issued_scenario(limits)
    worst_use = "every home used its limit in the way that is worst for that figure"
    if issued.strays == 0:
        worst_use = "all homes followed the sun, at the strength that is worst for that figure"
    elif issued.strays:
        worst_use = (
            f"any {count_of_homes(issued.strays)} did what is worst for that figure, "
            "while the rest followed the sun"
        )
    yield (
        "These figures are not measurements or forecasts. "
        f"Each is what could happen if {worst_use}."
    )
    yield worst_case_table(issued)
    if issued.broken_by_demand:
        yield Alert(f"Before these homes export: {describe_violations(issued.broken_by_demand)}")
    yield margin_table(limits)


def _remedies(found: RemedyResult | None) -> Iterator[Block]:
    if found:
        yield "Each figure is how much the limits would rise, against the feeder as it is."
        yield remedy_table(found)
        yield binding_table(found.binding)
        yield from found.notes


def _homes(limits: StudyResult, homes: list[Home]) -> Iterator[Block]:
    def figure(value_kw: float | None) -> str:
        return kw(value_kw).removesuffix(" kW")

    columns = {
        "Home": [home.limits.name for home in homes],
        "Phase": ["".join(home.limits.phases) for home in homes],
        "Inverter, kW": [f"{home.limits.rating_kva:.1f}" for home in homes],
        f"{limit_title(limits.settings.share_at)}, kW": [figure(home.limit_kw) for home in homes],
        "Without VUF, kW": [
            figure(h.without_vuf_kw) for h in homes if h.without_vuf_kw is not None
        ],
        "Given up, kWh a day": [
            f"{home.curtailed_kwh:.1f}" for home in homes if home.curtailed_kwh is not None
        ],
        "What sets the limit": [
            describe_stop(home.limits.limited_by).removeprefix("the ") for home in homes
        ],
    }
    known = {heading: cells for heading, cells in columns.items() if cells}
    yield f"By {scenario_name(issued_scenario(limits))}, lowest first. Limits are rounded down."
    yield Table([*known], [*zip(*known.values(), strict=True)])
