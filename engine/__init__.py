"""Fair P–Q operating envelopes on unbalanced three-phase feeders.

The names below are the public interface. The modules behind them are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from engine.errors import InputError, NoSolutionError, SolverError
    from engine.feeder.edits import add_pv
    from engine.feeder.schema import Feeder
    from engine.importers.opening import add_profiles, bundled_feeders, import_feeder, load_feeder
    from engine.importers.report import ImportReport
    from engine.importers.saving import save_feeder
    from engine.presentation.records import schedule_csv
    from engine.results.remedies import RemedyResult
    from engine.results.schema import DayResult, FlowResult, StudyResult
    from engine.settings import DaySettings, StudySettings
    from engine.studies.day import run_day
    from engine.studies.flow import run_flow
    from engine.studies.remedies.plan import run_remedies
    from engine.studies.study import run_study

__all__ = [
    "DayResult",
    "DaySettings",
    "Feeder",
    "FlowResult",
    "ImportReport",
    "InputError",
    "NoSolutionError",
    "RemedyResult",
    "SolverError",
    "StudyResult",
    "StudySettings",
    "add_profiles",
    "add_pv",
    "bundled_feeders",
    "import_feeder",
    "load_feeder",
    "run_day",
    "run_flow",
    "run_remedies",
    "run_study",
    "save_feeder",
    "schedule_csv",
]

# Imported on first use, so that the process that compiles a script does not wait for Pyomo.
_MODULES = {
    "studies.day": ("run_day",),
    "errors": ("InputError", "NoSolutionError", "SolverError"),
    "feeder.edits": ("add_pv",),
    "feeder.schema": ("Feeder",),
    "studies.flow": ("run_flow",),
    "importers.opening": ("add_profiles", "bundled_feeders", "import_feeder", "load_feeder"),
    "importers.report": ("ImportReport",),
    "importers.saving": ("save_feeder",),
    "results.schema": ("DayResult", "FlowResult", "StudyResult"),
    "presentation.records": ("schedule_csv",),
    "settings": ("DaySettings", "StudySettings"),
    "results.remedies": ("RemedyResult",),
    "studies.remedies.plan": ("run_remedies",),
    "studies.study": ("run_study",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"engine.{module}"), name)
        raise AttributeError(f"module 'engine' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
