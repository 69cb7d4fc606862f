"""The result types, and how they are filled from the numerical work."""

from engine.results.energy import FixedLimit, fixed_limit
from engine.results.issuing import issued_index, issued_scenario, least_kw, total_kw, verdict_of
from engine.results.phrases import capitalised, describe_stop
from engine.results.remedies import HostingStep, Relaxation, RemedyKind
from engine.results.schema import Audit, Baseline, Envelope, Scenario, WorstCase

__all__ = [
    "Audit",
    "Baseline",
    "Envelope",
    "FixedLimit",
    "HostingStep",
    "Relaxation",
    "RemedyKind",
    "Scenario",
    "WorstCase",
    "capitalised",
    "describe_stop",
    "fixed_limit",
    "issued_index",
    "issued_scenario",
    "least_kw",
    "total_kw",
    "verdict_of",
]
