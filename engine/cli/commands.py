"""What each command does. Each returns the exit status."""

import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from pydantic import BaseModel

from engine.cli.options import given
from engine.cli.outputs import emit
from engine.cli.progress import terminal_progress
from engine.errors import InputError
from engine.feeder.customers import customers
from engine.feeder.edits import add_pv, with_taking_part
from engine.feeder.schema import Feeder
from engine.importers.days import with_date_checked
from engine.importers.opening import (
    bundled_feeders,
    import_options,
    import_profiles,
    load_feeder,
    open_feeder,
    profile_file,
    profile_options,
)
from engine.importers.options import ImportOptions, ProfileOptions
from engine.importers.report import ImportReport
from engine.importers.saving import save_feeder
from engine.importers.survey import with_counts
from engine.presentation import terminal
from engine.presentation.records import customer_records, schedule_csv, vertex_records
from engine.presentation.report import report_html
from engine.presentation.wording import day_problems, needs_operator_mode, remarks
from engine.results.schema import StudyResult
from engine.settings import LIMITS_DEFAULTS, MIDDAY, DaySettings, StudySettings, in_mode
from engine.studies.briefing import gather_briefing
from engine.studies.day import run_day
from engine.studies.flow import run_flow
from engine.studies.remedies.plan import run_remedies
from engine.studies.study import run_study

DONE, FAILED, BAD_INPUT, INFEASIBLE = 0, 1, 2, 3
Settings = TypeVar("Settings", bound=StudySettings)
FLOW_SETTINGS = ("load_scale", "time", "source_shift_pct")
_TRY_PER_CUSTOMER = (
    "--add-pv gave some homes several inverters, one for each load and phase, which move "
    "independently. For one inverter a home, add --per customer."
)
_TRY_OPERATOR = "For export limits that can be issued even so, try --mode operator."


def limits(arguments: Namespace) -> int:
    feeder, saved = _opened(arguments)
    usual = LIMITS_DEFAULTS | {"time": MIDDAY if feeder.profiles else None}
    settings = _settings(arguments, StudySettings, usual | saved)

    def summary(result: StudyResult) -> str:
        if arguments.tables:
            return terminal.study_summary(result, long_tables=True)
        return terminal.limits_summary(feeder, result)

    return _run_study(arguments, feeder, settings, summary)


def study(arguments: Namespace) -> int:
    feeder, saved = _opened(arguments)
    summary = partial(terminal.study_summary, long_tables=arguments.tables)
    return _run_study(arguments, feeder, _settings(arguments, StudySettings, saved), summary)


def day(arguments: Namespace) -> int:
    feeder, saved = _opened(arguments)
    saved = {name: v for name, v in saved.items() if name not in ("anchor", "no_import", "time")}
    settings = _settings(arguments, DaySettings, saved)
    with terminal_progress() as progress:
        result = run_day(feeder, settings, progress=progress)
    summary, limits_at = terminal.day_summary(result, arguments.tables), arguments.limits_at
    emit(arguments, summary, json=_json(result), csv=lambda: schedule_csv(result, limits_at))
    stuck = any(needs_operator_mode(interval.scenarios) for interval in result.intervals)
    _warn([*day_problems(result), *[_TRY_OPERATOR] * stuck])
    if any(interval.failure for interval in result.intervals):
        return FAILED
    feasible = (s.feasible for interval in result.intervals for s in interval.scenarios)
    return DONE if any(feasible) else INFEASIBLE


def remedies(arguments: Namespace) -> int:
    feeder, saved = _opened(arguments)
    settings = _settings(arguments, StudySettings, saved)
    asked = {name: getattr(arguments, name) for name in ("kinds", "steps", "energy", "hosting")}
    with terminal_progress() as progress:
        result = run_remedies(feeder, settings, **asked, progress=progress)
    if arguments.save:
        save_feeder(result.apply(feeder), arguments.save)
    emit(arguments, terminal.remedies_summary(result), json=_json(result))
    return DONE


def flow(arguments: Namespace) -> int:
    feeder, saved = _opened(arguments)
    saved = {name: value for name, value in saved.items() if name in FLOW_SETTINGS}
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


def _settings(arguments: Namespace, model: type[Settings], usual: dict[str, Any]) -> Settings:
    flags = given(arguments, model)
    settings = model(**usual | flags)
    if "guarantee_pct" in flags and "nash" not in settings.methods:
        raise InputError("guarantee_pct: is for Nash's rule, so it needs --method nash")
    return settings


def _run_study(
    arguments: Namespace,
    feeder: Feeder,
    settings: StudySettings,
    summary: Callable[[StudyResult], str],
) -> int:
    with terminal_progress() as progress:
        result = run_study(feeder, settings, progress=progress)
    records = customer_records if settings.mode == "operator" else vertex_records
    emit(
        arguments,
        summary(result),
        json=_json(result),
        csv=lambda: records(result).as_csv(),
        report=lambda: _report(feeder, settings, result),
    )
    _warn([*remarks(result.scenarios)[0], *[_TRY_OPERATOR] * needs_operator_mode(result.scenarios)])
    return DONE if all(scenario.feasible for scenario in result.scenarios) else INFEASIBLE


def _report(feeder: Feeder, settings: StudySettings, result: StudyResult) -> str:
    with terminal_progress() as progress:
        briefing = gather_briefing(feeder, settings, result, progress)
    return report_html(feeder, result, briefing)


def _imported(arguments: Namespace) -> tuple[Feeder, ImportReport]:
    options = import_options(**given(arguments, ImportOptions))
    feeder, report = open_feeder(arguments.feeder, options)
    if arguments.feeder in bundled_feeders():
        report = ImportReport(findings=tuple(report.sections()["read"]))
    if arguments.rating_kva is not None:
        had, per = len(feeder.units), arguments.per or arguments.usual_per
        share_pct = 100 if arguments.share_pct is None else arguments.share_pct
        feeder = add_pv(feeder, arguments.rating_kva, share_pct=share_pct, per=per or "phase")
        report = with_counts(report, feeder)
        if getattr(arguments, "mode", None) == "operator" and not per:
            added = ([k for k in own.units if k >= had] for own in customers(feeder))
            _warn([_TRY_PER_CUSTOMER] * any(len(units) > 1 for units in added))
    elif arguments.per:
        raise InputError("per: says what --add-pv gives an inverter to, so it needs that flag")
    elif arguments.share_pct is not None:
        raise InputError("share_pct: says how many homes get --add-pv, so it needs that flag")
    if arguments.taking_part_pct is not None:
        feeder = with_taking_part(feeder, arguments.taking_part_pct)
    reading = profile_options(**given(arguments, ProfileOptions))
    if arguments.profiles:
        feeder, more = import_profiles(feeder, [*map(profile_file, arguments.profiles)], reading)
        report = report.joined(more)
    elif reading.time_zone or reading.deal_meters:
        raise InputError("profiles: is needed for --time-zone and --deal-meters")
    return feeder, with_date_checked(report, options.date)


def _opened(arguments: Namespace) -> tuple[Feeder, dict[str, Any]]:
    """With a saved study's settings. A report of more than counts goes to standard error."""
    feeder, report = _imported(arguments)
    if arguments.profiles or report.days or set(report.sections()) != {"read"}:
        _warn([f"{report}\n"])
    saved = {}
    if settings := report.saved_settings:
        saved = in_mode(feeder, settings, getattr(arguments, "mode", None) or settings.mode)
        if arguments.run is limits and settings.mode == "paper":
            saved = {name: value for name, value in saved.items() if name not in LIMITS_DEFAULTS}
            saved = {name: value for name, value in saved.items() if value is not None}
    ends = ("v_min_pu", "v_max_pu") if getattr(arguments, "band", None) else ()
    return feeder, {name: value for name, value in saved.items() if name not in ends}


def _json(result: BaseModel) -> Callable[[], str]:
    return lambda: result.model_dump_json(ensure_ascii=True) + "\n"


def _warn(messages: list[str]) -> None:
    for message in messages:
        print(message, file=sys.stderr)
