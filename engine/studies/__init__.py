"""Whole computations, from a feeder and settings to a result."""

from engine.arrays import Complexes
from engine.sharing.allocation import Progress
from engine.studies.binding import relaxations
from engine.studies.briefing import Briefing, gather_briefing
from engine.studies.day import lost_kwh
from engine.studies.fixed_limit import Breach, audit_fixed_limit
from engine.studies.frontier import RulePoint, rule_points
from engine.studies.hosting import hosting_steps
from engine.studies.prepared import PreparedStudy, with_audits
from engine.studies.probe import (
    Probe,
    anchors_kva,
    furthest_unit,
    moved_kva,
    probe_at,
    probe_lone_load,
    ray_end_kva,
    sequence_sets_pu,
    sequences_pu,
    with_whole_inverters,
)
from engine.studies.vuf_sweep import (
    SWEPT_LIMITS_PCT,
    VufSweep,
    estimate_at_limit,
    phase_totals,
    scenarios_at_limit,
    swept_export_totals,
)

__all__ = [
    "SWEPT_LIMITS_PCT",
    "Breach",
    "Briefing",
    "Complexes",
    "PreparedStudy",
    "Probe",
    "Progress",
    "RulePoint",
    "VufSweep",
    "anchors_kva",
    "audit_fixed_limit",
    "estimate_at_limit",
    "furthest_unit",
    "gather_briefing",
    "hosting_steps",
    "lost_kwh",
    "moved_kva",
    "phase_totals",
    "probe_at",
    "probe_lone_load",
    "ray_end_kva",
    "relaxations",
    "rule_points",
    "scenarios_at_limit",
    "sequence_sets_pu",
    "sequences_pu",
    "swept_export_totals",
    "with_audits",
    "with_whole_inverters",
]
