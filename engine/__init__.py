"""Fair P–Q operating envelopes on unbalanced three-phase feeders.

The names below are the public interface. The modules behind them are internal.
"""

from engine.errors import InputError, NoSolutionError, SolverError
from engine.feeder.files import bundled_feeders, load_feeder
from engine.feeder.schema import Feeder
from engine.flow import run_flow
from engine.results.schema import FlowResult, StudyResult
from engine.settings import StudySettings
from engine.study import run_study

__all__ = [
    "Feeder",
    "FlowResult",
    "InputError",
    "NoSolutionError",
    "SolverError",
    "StudyResult",
    "StudySettings",
    "bundled_feeders",
    "load_feeder",
    "run_flow",
    "run_study",
]
