"""Words, tables, figures and the report: pure functions of a result, for every front end."""

from engine.presentation.headlines import (
    against_pin,
    headline_figures,
    headline_sentence,
    probe_verdict,
)
from engine.presentation.records import vertex_records
from engine.presentation.report import report_html
from engine.presentation.tables import (
    NO_VALUE,
    Table,
    audit_table,
    baseline_table,
    energy_table,
    fairness_table,
    scenario_table,
    unit_table,
)
from engine.presentation.versions import own_version
from engine.presentation.wording import (
    band_in_volts,
    day_problems,
    describe_audit,
    remarks,
    scenario_name,
)

__all__ = [
    "NO_VALUE",
    "Table",
    "against_pin",
    "audit_table",
    "band_in_volts",
    "baseline_table",
    "day_problems",
    "describe_audit",
    "energy_table",
    "fairness_table",
    "headline_figures",
    "headline_sentence",
    "own_version",
    "probe_verdict",
    "remarks",
    "report_html",
    "scenario_name",
    "scenario_table",
    "unit_table",
    "vertex_records",
]
