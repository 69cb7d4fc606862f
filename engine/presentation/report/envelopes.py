"""The report's part for engineers: the study's own envelopes, voltages and tables."""

from collections.abc import Iterator

from engine.feeder.schema import Feeder
from engine.presentation import tables
from engine.presentation.blocks import Table
from engine.presentation.export_limits import worst_off
from engine.presentation.figures import fairness, profiles, style
from engine.presentation.figures.colouring import leading_scenario
from engine.presentation.figures.envelope import envelope_figure
from engine.presentation.headlines import headline_sentence
from engine.presentation.report.markup import Alert, Block, Plot, Section, UnitChooser
from engine.presentation.report.worst_cases import envelope_risks
from engine.presentation.wording import SCOPE, remarks
from engine.results.issuing import issued_scenario
from engine.results.schema import Scenario, StudyResult


def envelope_figures(result: StudyResult, robust: StudyResult | None) -> list[style.Figure]:
    """One for each unit, which names it, since paper has no list to choose from."""
    figures = []
    for k, unit in enumerate(result.scenarios[0].units):
        figure = style.in_words(envelope_figure(result, k, robust=robust))
        figure["layout"]["legend"]["title"]["text"] = f"Unit {style.plain(unit.name)}"
        figures.append(figure)
    return figures


def envelope_section(
    feeder: Feeder, result: StudyResult, robust: StudyResult | None, figures: list[style.Figure]
) -> Section:
    scenario = leading_scenario(result)
    first, is_papers = _most_telling_unit(scenario), result.settings.mode == "paper"
    blocks: list[Block] = [
        "A unit is one phase of an inverter. Its operating envelope is the set of active power "
        "(P, in kW) and reactive power (Q, in kvar) that it may use. Its area is in kW·kvar.",
        *(_papers_findings(result, robust) if is_papers else ()),
        UnitChooser([unit.name for unit in feeder.units], first),
        Plot("envelope", "One unit's envelopes, inside its inverter's rating", figures[first]),
        *_plots(feeder, result, robust, scenario),
        tables.baseline_table(result),
        *(_papers_tables(result, robust, scenario) if is_papers else ()),
    ]
    return Section("envelopes", "For engineers: the operating envelopes", blocks)


def _most_telling_unit(scenario: Scenario) -> int:
    """The worst-off home's, or else the one that loses most to VUF."""
    if scenario.customers:
        return [unit.name for unit in scenario.units].index(worst_off(scenario).units[0])
    lost_pct = [unit.area_lost_to_vuf_pct or 0 for unit in scenario.units]
    return lost_pct.index(max(lost_pct))


def _papers_findings(result: StudyResult, robust: StudyResult | None) -> Iterator[Block]:
    problems, notes = remarks(result.scenarios)
    yield headline_sentence(robust or result)
    yield from map(Alert, problems)
    yield from (*notes, *result.notes)
    yield tables.scenario_table(result, robust)


def _plots(
    feeder: Feeder, result: StudyResult, robust: StudyResult | None, scenario: Scenario
) -> Iterator[Plot]:
    if not (state := scenario.baseline):
        return
    start = "with no generation" if result.settings.anchor == "zero" else "at the cheapest dispatch"
    compared = fairness.strictest(result) + fairness.strictest(robust)
    for name, caption, figure in (
        ("voltage", f"Voltage {start}", profiles.voltage_figure(feeder, result, state, 0)),
        ("vuf", f"VUF {start}", profiles.vuf_figure(feeder, result, state, 0)),
        ("area", "Each unit, by phase: ● a, ◆ b, ▲ c", fairness.area_figure(compared, 0)),
    ):
        yield Plot(name, caption, style.unselected(figure))


def _papers_tables(
    result: StudyResult, robust: StudyResult | None, scenario: Scenario
) -> Iterator[Block]:
    if not result.settings.robust:
        yield f"{SCOPE} The export limits on the first page allow for independent moves."
    audits = tables.audit_table(result, robust)
    yield audits._replace(header=["What could happen", *audits.header[1:]])
    yield from envelope_risks(result, robust)
    units = tables.unit_table(result, issued_scenario(robust) if robust else scenario)
    # An envelope's limits at Q = 0 would pass for those that can be issued.
    header, rows, _ = units.without("Export limit", "Import limit")
    cells = [[f"{c:.2f}" if isinstance(c, float) else c for c in row] for row in rows]
    yield "Each unit's area, in kW·kvar, by Methods I and II, with and without the VUF limit:"
    yield Table(header, cells)
