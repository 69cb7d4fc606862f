"""The page's figures as Plotly objects, for `plot()`."""

from collections.abc import Callable, Mapping, Sequence

from plotly.graph_objects import Figure

from engine.errors import InputError, listed
from engine.feeder.schema import Feeder
from engine.presentation.figures import day, fairness, profiles, style
from engine.presentation.figures.colouring import leading_scenario, usual_colouring
from engine.presentation.figures.envelope import envelope_figure
from engine.presentation.figures.feeder import feeder_figure
from engine.results.issuing import issued_index
from engine.results.schema import DayResult, Envelope, StudyResult


def study_plot(result: StudyResult, kind: str, unit: str | None, feeder: Feeder | None) -> Figure:
    units = result.scenarios[0].units
    index, state = _index(units, unit), leading_scenario(result).baseline

    def studied() -> Feeder:
        if feeder is None or [u.name for u in feeder.units] != [u.name for u in units]:
            raise InputError(f"feeder: a {kind} plot needs the feeder that was studied")
        return feeder

    return _chosen(
        kind,
        {
            "envelope": lambda: envelope_figure(result, index),
            "area": lambda: fairness.area_figure(fairness.strictest(result), index),
            "feeder": lambda: feeder_figure(
                studied(), result, index, usual_colouring(result.settings.mode)
            ),
            "voltage": lambda: profiles.voltage_figure(studied(), result, state, index),
            "vuf": lambda: profiles.vuf_figure(studied(), result, state, index),
        },
    )


def day_plot(result: DayResult, kind: str, unit: str | None) -> Figure:
    if not result.curtailment:
        raise InputError("no interval of this day was solved, so there is nothing to plot")
    index = _index(day.units_of(result), unit)
    return _chosen(
        kind,
        {
            "limits": lambda: day.limits_figure(result, index, None, None),
            "heat": lambda: day.heat_figure(result, issued_index(result), index, None),
            "energy": lambda: day.energy_figure(result, index, None),
        },
    )


def _index(units: Sequence[Envelope], name: str | None) -> int:
    names = [unit.name for unit in units]
    if name is not None and name not in names:
        raise InputError(f'unit: there is no "{name}"; choose from {listed(names)}')
    return 0 if name is None else names.index(name)


def _chosen(kind: str, figures: Mapping[str, Callable[[], style.Figure]]) -> Figure:
    if kind not in figures:
        raise InputError(f"kind: must be one of {', '.join(figures)}, got {kind!r}")
    return Figure(figures[kind]()).update_layout(template="none")
