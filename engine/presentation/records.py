"""Results as tidy tables with one row for each thing, as CSV or for pandas."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, get_args

from engine.errors import InputError
from engine.presentation.export_limits import inverter_limits
from engine.results.issuing import watts
from engine.results.phrases import describe_stop
from engine.results.schema import (
    DayResult,
    Envelope,
    Interval,
    MeteringPoint,
    Scenario,
    StudyResult,
)

if TYPE_CHECKING:
    from pandas import DataFrame

_WHOSE = ("unit", "bus", "phase", "method", "vuf_limit_pct", "robust")
_OF_A_UNIT = (
    *("rating_kva", "distance_m", "available_kw", "weight", "area", "area_lost_to_vuf_pct"),
    *("export_limit_kw", "import_limit_kw"),
)
_OF_A_CUSTOMER = (
    *("rating_kva", "export_limit_kw", "import_limit_kw"),
    *("net_export_limit_kw", "net_import_limit_kw"),
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Records(NamedTuple):
    header: Sequence[str]
    rows: Iterable[Sequence[object]]

    def as_csv(self) -> str:
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        writer.writerows([self.header, *(map(_cell, row) for row in self.rows)])
        return text.getvalue()

    def as_dataframe(self) -> "DataFrame":
        from pandas import DataFrame

        return DataFrame(list(self.rows), columns=self.header)


def unit_records(result: StudyResult) -> Records:
    rows = (
        (*_whose(scenario, unit), *(getattr(unit, field) for field in _OF_A_UNIT))
        for scenario in result.scenarios
        for unit in scenario.units
    )
    return Records((*_WHOSE, *_OF_A_UNIT), rows)


def vertex_records(result: StudyResult) -> Records:
    rows = (
        (
            *_whose(scenario, unit),
            angle,
            round(p, 6) + 0,
            round(q, 6) + 0,
            stop.kind,
            stop.branch or stop.unit or stop.bus,
        )
        for scenario in result.scenarios
        for unit in scenario.units
        for angle, (p, q), stop in zip(
            result.angles_deg, unit.vertices, unit.limited_by, strict=False
        )
    )
    return Records((*_WHOSE, "angle_deg", "p_kw", "q_kvar", "limited_by", "limit_at"), rows)


def customer_records(result: StudyResult) -> Records:
    rows = (
        (
            *(own.name, own.bus, " ".join(own.phases), scenario.method, scenario.vuf_limit_pct),
            *(getattr(own, field) for field in _OF_A_CUSTOMER),
            describe_stop(own.limited_by),
            own.push_ratio,
            inverter_limits(own),
        )
        for scenario in result.scenarios
        for own in scenario.customers or ()
    )
    whose = ("customer", "bus", "phases", "method", "vuf_limit_pct")
    return Records((*whose, *_OF_A_CUSTOMER, "set_by", "push_ratio", "inverter_limits"), rows)


def study_records(result: StudyResult, table: str) -> Records:
    tables = {"units": unit_records, "vertices": vertex_records}
    if result.settings.mode == "operator":
        tables["customers"] = customer_records
    if table not in tables:
        raise InputError(f"table: must be {' or '.join(tables)}, got {table!r}")
    return tables[table](result)


def schedule_csv(day: DayResult, limits_at: MeteringPoint = "inverter") -> str:
    """Every unit's export and import limit in each interval, in watts, rounded to the safe side.

    At the connection they are net of the customer's demand, so that its units' rows add up to a
    site limit as in CSIP-AUS. An export limit below zero then means that the site must import.
    """
    return schedule_records(day, limits_at).as_csv()


def schedule_records(day: DayResult, limits_at: MeteringPoint) -> Records:
    if limits_at not in get_args(MeteringPoint):
        raise InputError(f'limits_at must be "inverter" or "connection", got {limits_at!r}')
    figures = ("limits_at", "export_limit_w", "import_limit_w", "q_var", "note")
    return Records((*_WHOSE, "start", "duration_min", *figures), _schedule(day, limits_at))


def _schedule(day: DayResult, limits_at: MeteringPoint) -> Iterator[Sequence[object]]:
    pattern = next((interval.scenarios for interval in day.intervals if interval.scenarios), ())
    for interval in day.intervals:
        for scenario in interval.scenarios or pattern:
            trouble = interval.failure or " ".join(i.message for i in scenario.infeasibilities)
            corrections = (
                _meter_corrections(scenario, interval) if limits_at == "connection" else {}
            )
            for unit, demand in zip(scenario.units, interval.site_demand, strict=True):
                when = (*_whose(scenario, unit), interval.start, interval.duration_min, limits_at)
                p_kw, q_kvar = demand if limits_at == "connection" else (0, 0)
                if interval.failure or unit.export_limit_kw is None or unit.import_limit_kw is None:
                    yield *when, None, None, None, trouble or unit.no_limit_reason
                else:
                    on_export, on_import = corrections.get(unit.name, (0, 0))
                    export_w = watts(unit.export_limit_kw - p_kw + on_export)
                    import_w = watts(unit.import_limit_kw + p_kw + on_import)
                    yield *when, export_w, import_w, round(-1e3 * q_kvar), None


def _meter_corrections(scenario: Scenario, interval: Interval) -> dict[str, tuple[float, float]]:
    """What each unit's export and import must add, for its home's rows to sum to its net limits.

    Those are not always the units' limits less the demand: they allow for a tolerance on demand,
    and for any split among the home's inverters.
    """
    demand_kw = (p_kw for p_kw, _ in interval.site_demand)
    units = {u.name: (u, p_kw) for u, p_kw in zip(scenario.units, demand_kw, strict=True)}
    corrections = {}
    for home in scenario.customers or ():
        parts = [units[name] for name in home.units]
        export_kw = sum((unit.export_limit_kw or 0) - p_kw for unit, p_kw in parts)
        import_kw = sum((unit.import_limit_kw or 0) + p_kw for unit, p_kw in parts)
        gaps = home.net_export_limit_kw - export_kw, home.net_import_limit_kw - import_kw
        on_export, on_import = (0 if abs(gap) < 1e-3 * (1 + len(parts)) else gap for gap in gaps)
        for unit, _ in parts:
            share = unit.rating_kva / home.rating_kva if home.rating_kva else 1 / len(parts)
            corrections[unit.name] = share * on_export, share * on_import
    return corrections


def _whose(scenario: Scenario, unit: Envelope) -> tuple[object, ...]:
    return unit.name, unit.bus, unit.phase, scenario.method, scenario.vuf_limit_pct, scenario.robust


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    # A spreadsheet would run a name that starts like a formula.
    return "'" + value if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
