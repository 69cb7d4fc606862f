"""What each part of the page shows, and which of the scene it depends on.

A part is drawn only when its view is in sight and something that it depends on has changed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from components.content import summary
from components.content.comparison import pin_bar
from components.content.day_summary import day_summary
from components.content.gallery import gallery, gallery_caption
from components.content.lesson_card import lesson_card
from components.content.remedies import home_tools, plan_and_limits, remedy_list
from components.content.rules import present_rule, rule_list, with_studied_rules
from components.content.turning_sets import turning_sets
from components.layout.controls import options
from components.layout.views import WORST_BUS
from components.state.scene import RAY_LESSON, SETS_LESSON, PageData, View
from engine import DayResult
from engine.presentation import (
    NO_VALUE,
    Table,
    audit_table,
    baseline_table,
    energy_table,
    fairness_table,
    further_sentence,
    hosting_sentence,
    margin_table,
    remedies_sentence,
    scenario_names,
    scenario_table,
    unit_table,
)
from engine.presentation.figures import (
    area_figure,
    curve_figure,
    energy_figure,
    envelope_figure,
    feeder_figure,
    heat_figure,
    hosting_figure,
    interval_result,
    leading_scenario,
    limits_figure,
    notice,
    phasor_figure,
    ray_figure,
    rules_figure,
    strictest,
    sweep_figure,
    usual_colouring,
    voltage_figure,
    vuf_figure,
    with_remedies,
)
from engine.results import Baseline, issued_index
from engine.studies import Probe


class Part(NamedTuple):
    view: View | None  # None for one that every view has
    outputs: tuple[str, ...]  # each is `id.property`
    needs: tuple[str, ...]  # beside the study
    draw: Callable[[PageData], Any]  # a value for one output, or a tuple for several


PARTS: list[Part] = []
_LETTER_PX = 8
_FOLLOW_UPS = {
    "audited",
    "robust",
    "utilitarian",
    "day",
    "sweep",
    "rules",
    "breaches",
    "binding",
    "remedies",
    "hosting",
}
_POINT = "point together worst audited lesson"
_ADDED = "added_kw added_phase"


def _part(
    view: View | None, outputs: str, needs: str = ""
) -> Callable[[Callable[[PageData], Any]], None]:
    looks = " dark zoom narrow" * (".figure" in outputs)
    return lambda draw: PARTS.append(
        Part(view, tuple(outputs.split()), tuple((needs + looks).split()), draw)
    )


def signature(part: Part, page: PageData) -> str:
    """Changes when the part would. Of a follow-up, only whether it is there yet counts."""
    scene, values = page.scene, [page.scene.shown["key"]]
    for name in part.needs:
        if name in _FOLLOW_UPS:
            values.append(
                (
                    getattr(page, name) is not None,
                    scene.robust and name == "day",
                    name == "day" and scene.day,
                )
            )
        else:
            values.append(page.unit if name == "unit" else getattr(scene, name))
    if "point" in part.needs and scene.point:
        values.append(page.unit)
    return repr(values)


@_part(None, "unit.options")
def _units(page: PageData) -> Any:
    return [unit.name for unit in page.feeder.units]


@_part(None, "headline.content headlines.content messages.content", "robust audited binding")
def _verdict(page: PageData) -> Any:
    return (
        summary.headline(page),
        summary.headlines(page),
        summary.messages(page),
    )


@_part("envelopes", "further.content")
def _further(page: PageData) -> Any:
    return further_sentence(page.result)


@_part(None, "probe-bar.content", _POINT)
def _probe(page: PageData) -> Any:
    return summary.probe_bar(page)


@_part(None, "pin-bar.content", "pins")
def _pins(page: PageData) -> Any:
    return pin_bar(page)


@_part(
    None,
    "lesson-card.content ray-label.content",
    f"view unit ray robust remedies {_ADDED} {_POINT}",
)
def _lesson(page: PageData) -> Any:
    return lesson_card(page), f"Ray at {page.result.angles_deg[page.ray]:g}°"


@_part(
    "envelopes",
    "feeder-graph.figure feeder-note.content",
    f"colouring unit pins ray robust {_POINT}",
)
def _feeder(page: PageData) -> Any:
    before = page.pinned[1] if page.pinned else None
    given = page.feeder, page.result, page.unit, page.colouring, page.illustration
    return feeder_figure(*given, before=before, words=_sentences(page)), summary.feeder_caption(
        page
    )


def _sentences(page: PageData) -> str:
    """Those in sight, whose buses the map labels. A home that is named after its bus is no bus."""
    if page.scene.lesson:
        return summary.text_of([lesson_card(page), summary.probe_bar(page)])
    details = [own.detail for own in summary.figures(page)]
    told = details, summary.messages(page), summary.probe_bar(page), summary.home_reason(page)
    return summary.text_of(told).replace("Bus ", "")


@_part("envelopes", "home-tools.content", "home unit")
def _home(page: PageData) -> Any:
    return home_tools(page)


@_part("envelopes", "curve-graph.figure curve-caption.content curve-name.content", f"unit {_POINT}")
def _curve(page: PageData) -> Any:
    unit, point = page.issued.units[page.unit], None
    if unit.sweep and (state := page.operating_point) and page.unit in state.sensed_volts:
        name = summary.operating_point(page).capitalize()
        point = name, state.sensed_volts[page.unit], complex(state.units_kva[page.unit])
    return curve_figure(unit, point), *[unit.sweep.curve if unit.sweep else ""] * 2


def _marked(page: PageData) -> Probe | None:
    """The state whose outputs get a cross. A ray's end has a dot already."""
    return page.probe if page.scene.lesson == RAY_LESSON else page.illustration


@_part(
    "envelopes",
    "envelope-graph.figure envelope-title.content envelope-caption.content "
    "unit-limits.content home-reason.content",
    f"unit robust pins ray {_POINT}",
)
def _envelope(page: PageData) -> Any:
    index, name = page.unit, "Probe" if page.scene.point else "Worst case"
    marked = _marked(page)
    figure = envelope_figure(
        page.result,
        index,
        robust=page.robust,
        pinned=page.pinned[1] if page.pinned else None,
        point=(name, complex(marked.units_kva[index])) if marked else None,
        ray=page.ray if page.scene.lesson == RAY_LESSON else None,
    )
    return (
        figure,
        page.feeder.units[index].name,
        summary.unit_caption(page),
        summary.unit_limits(page),
        summary.home_reason(page),
    )


@_part("envelopes", "gallery.content gallery-caption.content", "robust worst audited lesson")
def _gallery(page: PageData) -> Any:
    marked = _marked(page)
    points = marked.units_kva if marked and not page.scene.point else None
    return gallery(page.result, page.robust, points), gallery_caption(page.result)


@_part("envelopes", "figures.content", "robust audited")
def _figures(page: PageData) -> Any:
    return summary.tables(
        scenario_table(page.result, page.robust),
        margin_table(page.result) if page.is_operators else Table([], []),
        audit_table(page.audited, page.robust),
        baseline_table(page.result),
    )


def _state(page: PageData) -> Baseline | None:
    return page.probe.state if page.probe else page.scenario.baseline


@_part(
    "profiles", "voltage-graph.figure vuf-graph.figure voltage-caption.content", f"unit {_POINT}"
)
def _profiles(page: PageData) -> Any:
    given = page.feeder, page.result, _state(page), page.unit
    return (
        voltage_figure(*given),
        vuf_figure(*given),
        summary.operating_point(page),
    )


@_part("profiles", "unit-table.columnDefs unit-table.rowData table-caption.content", "robust")
def _unit_table(page: PageData) -> Any:
    table = unit_table(page.result, page.issued)
    columns = [
        {"field": "name" if k == 0 else f"c{k}", "headerName": text}
        | _alignment([row[k] for row in table.rows])
        for k, text in enumerate(table.header)
    ]
    rows = [
        {column["field"]: cell for column, cell in zip(columns, row, strict=True)}
        for row in table.rows
    ]
    return columns, rows, table.note


def _alignment(cells: list[Any]) -> dict[str, Any]:
    """Names get the width of the longest, and numbers its decimals, up to three."""
    if isinstance(cells[0], str):
        return {"minWidth": max(76, 24 + _LETTER_PX * max(map(len, cells)))}
    decimals = max(len(f"{cell or 0:.3f}".rstrip("0").partition(".")[2]) for cell in cells)
    shown = f"params.value === null ? '{NO_VALUE}' : params.value.toFixed({decimals})"
    return {"type": "rightAligned", "valueFormatter": {"function": shown}}


@_part("profiles", "unit-table.selectedRows", "unit robust")
def _unit_row(page: PageData) -> Any:
    return {"ids": [page.feeder.units[page.unit].name]}


@_part("fairness", "rules-graph.figure rules-caption.content rule-list.content", "rules")
def _rules(page: PageData) -> Any:
    if page.rules is None:
        words = "Trying every rule…" if page.issued.customers else "There are no limits to share."
        return notice(words), "", []
    settings, now = page.result.settings, present_rule(page.result)
    points = with_studied_rules(page.rules, page.result)
    caption = "with no VUF limit" if settings.vuf == "off" else "with the VUF limit"
    return rules_figure(points, now, settings.share_at), caption, rule_list(points, now)


@_part(
    "fairness",
    "area-graph.figure ray-graph.figure ray-title.content ray-caption.content fairness.content",
    "unit ray robust utilitarian",
)
def _fairness(page: PageData) -> Any:
    traced = strictest(page.result, page.utilitarian)
    areas = area_figure(traced + strictest(page.robust), page.unit)
    table = fairness_table(page.result, page.utilitarian, page.robust)
    title, caption = "One ray", "Method II stops units in stages"
    if page.is_operators:
        title, caption = "One phase", "what each unit may generate"
    steps = ray_figure(traced, page.unit, page.ray, narrow=page.scene.narrow)
    return areas, steps, title, caption, summary.tables(table)


@_part("unbalance", "sweep-graph.figure sweep-caption.content", "sweep")
def _sweep(page: PageData) -> Any:
    caption = "past the knee, other limits bind"
    if page.is_operators:
        caption = "a looser ε can lift the worst-off, yet lower the total"
    return sweep_figure(page.result, page.sweep), caption


@_part("unbalance", "phasor-graph.figure phasor-caption.content bus.options", f"bus {_POINT}")
def _phasors(page: PageData) -> Any:
    bus, voltages = page.chosen_bus or ("", None)
    buses = page.operating_point.voltages_pu if page.operating_point else {}
    figure = phasor_figure(voltages, page.result.settings.vuf_limit_pct or 0)
    caption = f"bus {bus}, {summary.operating_point(page)}" if bus else ""
    return (
        figure,
        caption,
        options({WORST_BUS: "The most unbalanced"} | {name: name for name in buses}),
    )


@_part(
    "unbalance",
    "loaded-graph.figure sets.content sets-caption.content added-label.content",
    f"lesson {_ADDED}",
)
def _sets(page: PageData) -> Any:
    added = f"{page.scene.added_kw:g} kW"
    if page.scene.lesson != SETS_LESSON or not page.lone_load:
        return notice(""), [], "", added
    unit, bus, flow = page.lone_load
    figure = feeder_figure(page.feeder, page.result, unit, "vuf", flow, words=f"bus {bus}")
    return figure, turning_sets(flow.voltages_pu[bus]), f"at bus {bus}, in slow motion", added


@_part("day", "day-notes.content", "day fixed_kw breaches")
def _day_summary(page: PageData) -> Any:
    return day_summary(page)


@_part("day", "day-results.hidden frame.max heat.options", "day")
def _day(page: PageData) -> Any:
    if not (day := page.day):
        return True, 287, []
    names = scenario_names(day)
    scenarios = {str(place): names[k] for place, k in enumerate(_issued_first(day))}
    return not scenarios, len(day.intervals) - 1, options(scenarios)


@_part(
    "day",
    "day-feeder-graph.figure day-envelope-graph.figure limits-graph.figure heat-graph.figure "
    "day-envelope-title.content day-envelope-caption.content "
    "day-feeder-caption.content clock.content",
    "day unit frame fixed_kw heat breaches",
)
def _frame(page: PageData) -> Any:
    if not ((day := page.day) and day.curtailment):
        return (*[notice("")] * 4, "Envelopes", "", "", "")
    frame, unit = min(max(page.scene.frame, 0), len(day.intervals) - 1), page.unit
    interval, share = day.intervals[frame], ""
    if interval.scenarios:
        result = interval_result(day, interval)
        feeder = feeder_figure(
            page.feeder,
            result,
            unit,
            usual_colouring(day.settings.mode),
            room_for_names=False,
            words=summary.text_of(day_summary(page)),
        )
        now = feeder, envelope_figure(result, unit)
        share = summary.share_of_home(leading_scenario(result), unit)
    else:
        now = (notice("The solver did not finish this interval."),) * 2
    listed = _issued_first(day)
    heat = heat_figure(day, listed[page.scene.heat % len(listed)], unit, frame)
    limits = limits_figure(day, unit, frame, page.fixed)
    return (
        *now,
        limits,
        heat,
        page.feeder.units[unit].name,
        "; ".join(filter(None, [share, f"feeder demand {interval.demand_kw:,.0f} kW"])),
        summary.shared_limit(page.scenario)
        if page.is_operators
        else "voltage where the rays start",
        interval.start,
    )


def _issued_first(day: DayResult) -> list[int]:
    """The places of the day's scenarios, in the order in which the heat map offers them."""
    places = reversed(range(len(day.curtailment)))
    return sorted(places, key=lambda place: place != issued_index(day))


@_part("day", "energy-graph.figure energy.content", "day unit fixed_kw")
def _energy(page: PageData) -> Any:
    if not ((day := page.day) and day.curtailment):
        return notice(""), []
    return energy_figure(day, page.unit, page.fixed), summary.tables(energy_table(day, page.fixed))


@_part(
    "remedies",
    "remedy-headline.content remedy-list.content plan.content",
    "remedies weighed tick",
)
def _remedies(page: PageData) -> Any:
    own = page.remedies
    return remedies_sentence(own) if own else "", remedy_list(page), plan_and_limits(page)


@_part("remedies", "remedy-feeder-graph.figure", "remedies unit")
def _remedy_map(page: PageData) -> Any:
    colouring = usual_colouring(page.result.settings.mode)
    figure = feeder_figure(page.feeder, page.result, page.unit, colouring)
    return with_remedies(figure, page.feeder, page.remedies.options if page.remedies else ())


@_part("remedies", "hosting-graph.figure hosting-words.content", "remedies hosting")
def _hosting(page: PageData) -> Any:
    figure = hosting_figure(page.hosting, page.result.settings)
    if not page.hosting:
        return figure, ""
    return figure, f"{hosting_sentence(page.hosting)} A band spans several placements."
