"""The work of the background jobs. Each takes and gives plain data, and trusts none of it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from components.jobs.follow_ups import FollowUp
from components.state.inputs import in_terms_of_controls, read_controls, read_number
from components.storage.studies import StudyStore
from components.storage.uploads import StoredFeeder, UploadStore
from engine import ImportReport, InputError, SolverError
from engine.importers.api import (
    OTHER_MASTERS,
    ImportOptions,
    OptionNeededError,
    ProfileOptions,
    import_files,
    import_options,
    import_profiles,
    profile_options,
)
from engine.results import capitalised

SetProgress = Callable[[tuple[float, str]], None]


def run_job(
    uploads: UploadStore, studies: StudyStore, set_progress: SetProgress, controls: dict[str, Any]
) -> dict[str, str]:
    """The key of the study that the controls ask for, or an error to show and its state."""
    try:
        feeder, settings = read_controls(uploads, controls)
        key = studies.compute(
            feeder, settings, lambda share, text: set_progress((100 * share, text))
        )
    except (InputError, SolverError) as error:
        return failure(error)
    return {"key": key}


def run_follow_up(
    studies: StudyStore, set_progress: SetProgress, asked: dict[str, Any]
) -> dict[str, str]:
    """Nothing once the answer is stored, and else an error."""
    try:
        follow_up = FollowUp(**asked.get("follow_up") or {})
        if (study := studies.get(str(asked.get("study")))) is None:
            raise InputError("The server no longer holds this result.")
        answer = follow_up.run(
            study, studies, lambda share, text: set_progress((100 * share, text))
        )
    except (InputError, SolverError) as error:
        return failure(error)
    studies.put(follow_up.key(study), answer)
    return {}


def run_import(uploads: UploadStore, attempt: dict[str, Any]) -> dict[str, Any]:
    """The key of the feeder or an error, and what to ask the visitor, if anything."""
    try:
        given = {name: attempt.get(name) or None for name in ImportOptions.model_fields}
        if volts := given["nominal_volts"]:
            given["nominal_volts"] = read_number("nominal_volts", volts, may_be_thousands=True)
        files = uploads.upload(attempt.get("upload")).files
        feeder, report = import_files(files, import_options(**given))
    except OptionNeededError as need:
        reason = need.reason.partition("; choose from")[0]
        return {"ask": need.option, "choices": need.choices, "error": capitalised(reason)}
    except InputError as error:
        return {"error": f"These files could not be opened.\n{error}"}
    others = [name for f in report.findings if f.text == OTHER_MASTERS for name in f.names]
    offer = {"ask": "master", "choices": others} if others else {}
    return {"key": uploads.put(StoredFeeder(feeder, report)), "days": _days(report)} | offer


def run_profiles(uploads: UploadStore, attempt: dict[str, Any]) -> dict[str, Any]:
    """The key of the feeder with the profiles, its label and their report, or else an error."""
    try:
        given = {name: attempt[name] for name in ProfileOptions.model_fields if attempt.get(name)}
        opened, files = (
            uploads.feeder(attempt.get("feeder")),
            uploads.upload(attempt.get("upload")).files,
        )
        feeder, report = import_profiles(opened.feeder, files, profile_options(**given))
    except OptionNeededError as need:
        return {"error": f"{capitalised(need.reason)}, with the tick box below."}
    except InputError as error:
        cause = str(error).replace("time_zone:", "The time zone").removeprefix("date: ")
        return {"error": f"These profiles could not be used.\n{cause}"}
    key = uploads.put(replace(opened, feeder=feeder, report=opened.report.joined(report)))
    label = f"{feeder.name} with {' and '.join(name for name, _ in files)}"
    return {"key": key, "label": label, "report": report.model_dump(), "days": _days(report)}


def _days(report: ImportReport) -> dict[str, str] | None:
    return report.days.model_dump() if report.days else None


def failure(error: InputError | SolverError) -> dict[str, str]:
    if isinstance(error, InputError):
        return {"state": "invalid", "error": in_terms_of_controls(str(error))}
    advice = "Try a slightly different limit or scale, or run it again."
    return {"state": "failed", "error": f"The solver failed. {error} {advice}"}
