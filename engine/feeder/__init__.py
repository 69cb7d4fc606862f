"""Feeders as users describe them: the file format, its checks, its topology and its day."""

from engine.feeder.bands import BANDS
from engine.feeder.edits import free_name, with_rows
from engine.feeder.topology import bus_wiring, customer_volts, three_phase_buses

__all__ = ["BANDS", "bus_wiring", "customer_volts", "free_name", "three_phase_buses", "with_rows"]
