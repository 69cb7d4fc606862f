"""Run once by the fork server, so that no job pays for imports or for first calls."""

import gc

import components.dashboard  # noqa: F401
from engine import StudySettings, load_feeder, run_study

run_study(load_feeder("nw1"), StudySettings(step_deg=45))
# The collector would otherwise touch every object, and each job would copy their pages.
gc.freeze()
