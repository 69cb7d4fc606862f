"""Results as tidy CSV tables: one row for each thing, in UTF-8."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

from engine.results.issuing import watts
from engine.results.schema import DayResult, Envelope, Scenario, StudyResult

MeteringPoint = Literal["inverter", "connection"]

_WHOSE = ("unit", "bus", "phase", "method", "vuf_limit_pct", "robust")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def vertices_csv(result: StudyResult) -> str:
    header = (*_WHOSE, "angle_deg", "p_kw", "q_kvar", "limited_by", "limit_at")
    rows = (
        (
            *_whose(scenario, unit),
            angle,
            round(p, 6) + 0,
            round(q, 6) + 0,
            stop.kind,
            _text(stop.branch or stop.unit or stop.bus or ""),
        )
        for scenario in result.scenarios
        for unit in scenario.units
        for angle, (p, q), stop in zip(
            result.angles_deg, unit.vertices, unit.limited_by, strict=False
        )
    )
    return _csv(header, rows)


def schedule_csv(day: DayResult, limits_at: MeteringPoint = "inverter") -> str:
    """Every unit's export and import limit in each interval, in watts, rounded to the safe side.

    At the connection they are net of the demand on the unit's bus and phase, as site limits are
    in CSIP-AUS. An export limit below zero then means that the site must import that much.
    """
    if limits_at not in ("inverter", "connection"):
        raise ValueError(f'limits_at must be "inverter" or "connection", got {limits_at!r}')
    figures = ("limits_at", "export_limit_w", "import_limit_w", "q_var", "note")
    return _csv((*_WHOSE, "start", "duration_min", *figures), _schedule(day, limits_at))


def _schedule(day: DayResult, limits_at: MeteringPoint) -> Iterator[Sequence[object]]:
    pattern = next((interval.scenarios for interval in day.intervals if interval.scenarios), ())
    for interval in day.intervals:
        for scenario in interval.scenarios or pattern:
            trouble = interval.failure or " ".join(i.message for i in scenario.infeasibilities)
            for unit, demand in zip(scenario.units, interval.site_demand, strict=True):
                when = (*_whose(scenario, unit), interval.start, interval.duration_min, limits_at)
                p_kw, q_kvar = demand if limits_at == "connection" else (0, 0)
                if interval.failure or unit.export_limit_kw is None or unit.import_limit_kw is None:
                    yield *when, "", "", "", _text(trouble or unit.no_limit_reason or "")
                else:
                    limits = watts(unit.export_limit_kw - p_kw), watts(unit.import_limit_kw + p_kw)
                    yield *when, *limits, round(-1e3 * q_kvar), ""


def _whose(scenario: Scenario, unit: Envelope) -> tuple[object, ...]:
    names = _text(unit.name), _text(unit.bus), unit.phase
    return *names, scenario.method, scenario.vuf_limit_pct, str(scenario.robust).lower()


def _text(name: str) -> str:
    """A spreadsheet would run a name that starts like a formula."""
    return "'" + name if name.startswith(_FORMULA_STARTS) else name


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([header, *rows])
    return text.getvalue()
