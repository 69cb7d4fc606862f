"""Whole computations, from a feeder and settings to a result."""

from engine.arrays import Complexes
from engine.studies.prepared import PreparedStudy, with_audits
from engine.studies.probe import Probe, anchors_kva, moved_kva, probe_at, sequences_pu
from engine.studies.progress import Progress
from engine.studies.vuf_sweep import VufSweep, sweep_vuf_limit

__all__ = [
    "Complexes",
    "PreparedStudy",
    "Probe",
    "Progress",
    "VufSweep",
    "anchors_kva",
    "moved_kva",
    "probe_at",
    "sequences_pu",
    "sweep_vuf_limit",
    "with_audits",
]
