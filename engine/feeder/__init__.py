"""Feeders as users describe them: the file format, its checks, its topology and its day."""

from engine.feeder.bands import BANDS
from engine.feeder.changes import Change, PhaseMove, changed, only_phase, other_phases
from engine.feeder.curves import PRESETS
from engine.feeder.customers import Customer
from engine.feeder.customers import customers as homes_of  # or it would hide its module
from engine.feeder.edits import free_name, with_rows, with_taking_part
from engine.feeder.topology import bus_wiring, customer_volts, three_phase_buses

__all__ = [
    "BANDS",
    "PRESETS",
    "Change",
    "Customer",
    "PhaseMove",
    "bus_wiring",
    "changed",
    "customer_volts",
    "free_name",
    "homes_of",
    "only_phase",
    "other_phases",
    "three_phase_buses",
    "with_rows",
    "with_taking_part",
]
