"""Run before a process takes jobs, so that no job pays for imports or for first calls."""

import gc
from importlib import import_module

import engine

gc.disable()
import_module("components.dashboard")
engine.run_study(engine.load_feeder("nw1"), engine.StudySettings(step_deg=45))
# The collector would otherwise touch every object, and each forked job would copy their pages.
gc.freeze()
gc.enable()
