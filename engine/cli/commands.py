"""What each command does. Each returns the exit status."""

import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from pydantic import BaseModel

from engine.cli.options import given
from engine.cli.outputs import emit
from engine.feeder.edits import add_pv
from engine.feeder.schema import Feeder
from engine.importers.opening import add_profiles, bundled_feeders, import_feeder, load_feeder
from engine.importers.options import ImportOptions
from engine.importers.report import ImportReport
from engine.importers.saving import save_feeder
from engine.presentation import terminal
from engine.presentation.records import schedule_csv, vertex_records
from engine.presentation.report import report_html
from engine.presentation.wording import day_problems, remarks
from engine.settings import DaySettings, StudySettings
from engine.studies.day import run_day
from engine.studies.flow import run_flow
from engine.studies.study import run_study

DONE, FAILED, BAD_INPUT, INFEASIBLE = 0, 1, 2, 3


def study(arguments: Namespace) -> int:
    feeder, saved = _opened(arguments)
    result = run_study(feeder, StudySettings(**saved | given(arguments, StudySettings)))
    summary = terminal.study_summary(result)
    emit(
        arguments,
        summary,
        json=_json(result),
        csv=lambda: vertex_records(result).as_csv(),
        report=lambda: report_html(feeder, result),
    )
    _warn(remarks(result.scenarios)[0])
    return DONE if all(scenario.feasible for scenario in result.scenarios) else INFEASIBLE


def day(arguments: Namespace) -> int:
    feeder, saved = _opened(arguments)
    saved = {name: v for name, v in saved.items() if name not in ("anchor", "no_import", "time")}
    result = run_day(feeder, DaySettings(**saved | given(arguments, DaySettings)))
    summary, limits_at = terminal.day_summary(result), arguments.limits_at
    emit(arguments, summary, json=_json(result), csv=lambda: schedule_csv(result, limits_at))
    _warn(day_problems(result))
    if any(interval.failure for interval in result.intervals):
        return FAILED
    feasible = (s.feasible for interval in result.intervals for s in interval.scenarios)
    return DONE if any(feasible) else INFEASIBLE


def flow(arguments: Namespace) -> int:
    feeder, saved = _opened(arguments)
    saved = {name: value for name, value in saved.items() if name in ("load_scale", "time")}
    result = run_flow(feeder, **saved | given(arguments, StudySettings))
    emit(arguments, terminal.flow_summary(result), json=_json(result))
    return DONE


def convert(arguments: Namespace) -> int:
    feeder, report = _imported(arguments)
    save_feeder(feeder, arguments.out)
    emit(arguments, f"{report}\nSaved as {arguments.out}", json=_json(report))
    return DONE


def feeders(arguments: Namespace) -> int:
    print(terminal.feeder_list([load_feeder(name) for name in bundled_feeders()]))
    return DONE


def _imported(arguments: Namespace) -> tuple[Feeder, ImportReport]:
    feeder, report = import_feeder(arguments.feeder, **given(arguments, ImportOptions))
    if arguments.feeder in bundled_feeders():
        report = ImportReport(findings=tuple(report.sections()["read"]))
    if arguments.rating_kva is not None:
        feeder = add_pv(feeder, arguments.rating_kva)
    if arguments.profiles is not None:
        feeder, more = add_profiles(feeder, arguments.profiles)
        report = report.joined(more)
    return feeder, report


def _opened(arguments: Namespace) -> tuple[Feeder, dict[str, Any]]:
    """With a saved study's settings. A report of more than counts goes to standard error."""
    feeder, report = _imported(arguments)
    if arguments.profiles or set(report.sections()) != {"read"}:
        _warn([f"{report}\n"])
    saved = report.saved_settings.model_dump() if report.saved_settings else {}
    ends = ("v_min_pu", "v_max_pu") if getattr(arguments, "band", None) else ()
    return feeder, {name: value for name, value in saved.items() if name not in ends}


def _json(result: BaseModel) -> Callable[[], str]:
    return lambda: result.model_dump_json(ensure_ascii=True) + "\n"


def _warn(messages: list[str]) -> None:
    for message in messages:
        print(message, file=sys.stderr)
