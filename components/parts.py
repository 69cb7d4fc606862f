"""What each part of the page shows, and which of the scene it depends on.

A part is drawn only when its view is in sight and something that it depends on has changed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from components import findings
from components.figures import day, fairness, profiles, style, unbalance
from components.figures.envelope import envelope_figure
from components.figures.feeder import feeder_figure
from components.inputs import read_number
from components.layout import summary
from components.layout.controls import options
from components.layout.gallery import gallery
from components.layout.views import WORST_BUS
from components.scene import Stage, View
from engine import DayResult, InputError
from engine.results.schema import Baseline
from engine.results.wording import day_problems, scenario_name


class Part(NamedTuple):
    view: View | None  # None for one that every view has
    outputs: tuple[str, ...]  # each is `id.property`
    needs: tuple[str, ...]  # beside the study
    draw: Callable[[Stage], Any]  # a value for one output, or a tuple for several


PARTS: list[Part] = []
_NOT_ROBUST = "These limits may not hold together: turn on robust envelopes for ones that do."
_POINT = "point together worst audited"


def _part(
    view: View | None, outputs: str, needs: str = ""
) -> Callable[[Callable[[Stage], Any]], None]:
    looks = " dark zoom" * (".figure" in outputs)
    return lambda draw: PARTS.append(
        Part(view, tuple(outputs.split()), tuple((needs + looks).split()), draw)
    )


def signature(part: Part, stage: Stage) -> str:
    """Changes when the part would. For an extra, all that counts is whether it is there yet."""
    scene, values = stage.scene, [stage.scene.shown["key"]]
    for name in part.needs:
        if name in ("audited", "robust", "utilitarian", "day", "sweep"):
            values.append(
                (
                    getattr(stage, name) is not None,
                    scene.robust and name == "day",
                    name == "day" and scene.day,
                )
            )
        else:
            values.append(stage.unit if name == "unit" else getattr(scene, name))
    if "point" in part.needs and scene.point:
        values.append(stage.unit)
    return repr(values)


@_part(None, "unit.options")
def _units(stage: Stage) -> Any:
    return [unit.name for unit in stage.feeder.units]


@_part(None, "headline.content headlines.content messages.content", "robust audited")
def _verdict(stage: Stage) -> Any:
    return (
        findings.sentence(stage.robust or stage.result),
        summary.headlines(stage),
        summary.messages(stage),
    )


@_part(None, "probe-bar.content", _POINT)
def _probe(stage: Stage) -> Any:
    return summary.probe_bar(stage)


@_part(None, "pin-bar.content", "pins")
def _pins(stage: Stage) -> Any:
    return summary.pins(stage)


@_part(None, "lesson-card.content ray-label.content", f"lesson unit ray bus robust {_POINT}")
def _lesson(stage: Stage) -> Any:
    return summary.lesson(stage), f"Ray at {stage.result.angles_deg[stage.ray]:g}°"


@_part("envelopes", "feeder-graph.figure feeder-note.content", f"colouring unit {_POINT}")
def _feeder(stage: Stage) -> Any:
    figure = feeder_figure(
        stage.feeder, stage.result, stage.unit, stage.scene.colouring, stage.probe
    )
    return figure, summary.feeder_caption(stage)


@_part(
    "envelopes",
    "envelope-graph.figure envelope-title.content envelope-caption.content unit-limits.content",
    f"unit robust pins lesson ray {_POINT}",
)
def _envelope(stage: Stage) -> Any:
    index, name = stage.unit, "Probe" if stage.scene.point else "Worst case"
    figure = envelope_figure(
        stage.result,
        index,
        robust=stage.robust,
        pinned=stage.pinned[1] if stage.pinned else None,
        mark=(name, complex(stage.probe.units_kva[index])) if stage.probe else None,
        ray=stage.ray if stage.scene.lesson == 1 else None,
    )
    issued = stage.issued
    unit = issued.units[index]
    limits = f"{unit.name}, by {scenario_name(issued)}. {summary.plain_limits(unit)}"
    return figure, unit.name, summary.unit_caption(unit), limits


@_part("envelopes", "gallery.content", "robust worst")
def _gallery(stage: Stage) -> Any:
    marks = stage.probe.units_kva if stage.probe and not stage.scene.point else None
    return gallery(stage.result, stage.robust, marks)


@_part("envelopes", "figures.content", "robust audited")
def _figures(stage: Stage) -> Any:
    return summary.tables(
        findings.scenario_table(stage.result, stage.robust),
        findings.audit_table(stage.audited, stage.robust),
        findings.baseline_table(stage.result),
    )


def _state(stage: Stage) -> Baseline | None:
    return stage.probe.state if stage.probe else stage.scenario.baseline


@_part(
    "profiles", "voltage-graph.figure vuf-graph.figure voltage-caption.content", f"unit {_POINT}"
)
def _profiles(stage: Stage) -> Any:
    given = stage.feeder, stage.result, _state(stage), stage.unit
    return (
        profiles.voltage_figure(*given),
        profiles.vuf_figure(*given),
        summary.operating_point(stage),
    )


@_part("profiles", "unit-table.columnDefs unit-table.rowData table-caption.content", "robust")
def _unit_table(stage: Stage) -> Any:
    table = findings.unit_table(stage.result, stage.issued)
    columns = [
        {"field": "name" if k == 0 else f"c{k}", "headerName": text}
        | _alignment([row[k] for row in table.rows])
        for k, text in enumerate(table.header)
    ]
    rows = [
        {column["field"]: cell for column, cell in zip(columns, row, strict=True)}
        for row in table.rows
    ]
    return [columns[0] | {"flex": 2}, *columns[1:]], rows, table.note


def _alignment(cells: list[Any]) -> dict[str, Any]:
    """A column of numbers has the decimals that the longest of them needs, up to three."""
    if isinstance(cells[0], str):
        return {}
    decimals = max(len(f"{cell or 0:.3f}".rstrip("0").partition(".")[2]) for cell in cells)
    shown = f"params.value === null ? '{findings.NONE}' : params.value.toFixed({decimals})"
    return {"type": "rightAligned", "valueFormatter": {"function": shown}}


@_part("profiles", "unit-table.selectedRows", "unit robust")
def _unit_row(stage: Stage) -> Any:
    return {"ids": [stage.feeder.units[stage.unit].name]}


@_part(
    "fairness",
    "area-graph.figure ray-graph.figure fairness.content",
    "unit ray robust utilitarian",
)
def _fairness(stage: Stage) -> Any:
    traced = fairness.strictest(stage.result, stage.utilitarian)
    areas = fairness.area_figure(traced + fairness.strictest(stage.robust), stage.unit)
    table = findings.fairness_table(stage.result, stage.utilitarian, stage.robust)
    return areas, fairness.ray_figure(traced, stage.unit, stage.ray), summary.tables(table)


@_part("unbalance", "sweep-graph.figure", "sweep")
def _sweep(stage: Stage) -> Any:
    return unbalance.sweep_figure(stage.result, stage.sweep)


@_part("unbalance", "phasor-graph.figure phasor-caption.content bus.options", f"bus {_POINT}")
def _phasors(stage: Stage) -> Any:
    bus, voltages = stage.chosen_bus or ("", None)
    buses = stage.operating_point.voltages_pu if stage.operating_point else {}
    figure = unbalance.phasor_figure(voltages, stage.result.settings.vuf_limit_pct or 0)
    caption = f"bus {bus}, {summary.operating_point(stage)}" if bus else ""
    return (
        figure,
        caption,
        options({WORST_BUS: "The most unbalanced"} | {name: name for name in buses}),
    )


@_part("day", "day-notes.content day-results.hidden frame.max heat.options", "day")
def _day(stage: Stage) -> Any:
    if not (own := stage.day):
        return summary.day_invitation(), True, 287, []
    scenarios = {str(k): scenario_name(s) for k, s in enumerate(reversed(own.curtailment))}
    return (
        summary.box([], [" ".join([*own.notes, *[_NOT_ROBUST] * (not own.settings.robust)])])
        + summary.box(day_problems(own), []),
        not scenarios,
        len(own.intervals) - 1,
        options(scenarios),
    )


def _fixed_kw(stage: Stage) -> float | None:
    try:
        return abs(read_number("", stage.scene.fixed_kw, may_be_thousands=True))
    except InputError:
        return None


@_part(
    "day",
    "day-feeder-graph.figure day-envelope-graph.figure limits-graph.figure heat-graph.figure "
    "day-envelope-title.content day-envelope-caption.content clock.content",
    "day unit frame fixed_kw heat",
)
def _frame(stage: Stage) -> Any:
    if not ((own := stage.day) and own.curtailment):
        return (*[style.notice("")] * 4, "Envelopes", "", "")
    frame, unit = min(max(stage.scene.frame, 0), len(own.intervals) - 1), stage.unit
    interval = own.intervals[frame]
    if interval.scenarios:
        result = day.interval_result(own, interval)
        feeder = feeder_figure(stage.feeder, result, unit, "voltage", room_for_names=False)
        now = feeder, envelope_figure(result, unit)
    else:
        now = (style.notice("The solver did not finish this interval."),) * 2
    heat = day.heat_figure(own, _heat(stage, own), unit, frame)
    limits = day.limits_figure(own, unit, frame, _fixed_kw(stage))
    return (
        *now,
        limits,
        heat,
        stage.feeder.units[unit].name,
        f"feeder demand {interval.demand_kw:,.0f} kW",
        interval.start,
    )


def _heat(stage: Stage, own: DayResult) -> int:
    """The list runs from the last scenario, which has VUF, to the first."""
    return -1 - stage.scene.heat % len(own.curtailment)


@_part("day", "energy-graph.figure energy.content", "day unit fixed_kw")
def _energy(stage: Stage) -> Any:
    if not ((own := stage.day) and own.curtailment):
        return style.notice(""), []
    fixed_kw = _fixed_kw(stage)
    return day.energy_figure(own, stage.unit, fixed_kw), summary.tables(
        findings.energy_table(own, fixed_kw)
    )
