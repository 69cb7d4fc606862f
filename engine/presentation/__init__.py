"""Words, tables, figures and the report: pure functions of a result, for every front end."""

from engine.feeder.changes import TAP_STEP_PCT
from engine.presentation.blocks import Headline, Table
from engine.presentation.comparison import comparison_table
from engine.presentation.day_energy import (
    day_sentence,
    day_warnings,
    energy_table,
    fixed_limit_verdict,
)
from engine.presentation.export_limits import (
    export_sentences,
    export_warnings,
    kw,
    limit_title,
    may,
    tap_advice,
    worst_off,
)
from engine.presentation.headlines import headline_figures, headline_sentence, probe_verdict
from engine.presentation.margins import (
    bound_sentence,
    conditions_sentence,
    margin_sentences,
    margin_table,
    sureness,
)
from engine.presentation.reasons import (
    OFFERED_POWER_FACTOR,
    further_sentence,
    home_sentence,
    sliver_sentence,
)
from engine.presentation.records import customer_records, vertex_records
from engine.presentation.remedies import (
    binding_table,
    hosting_sentence,
    plan_sentence,
    remedies_sentence,
    remedy_table,
)
from engine.presentation.report import report_html
from engine.presentation.stages import ray_stages
from engine.presentation.tables import (
    audit_table,
    baseline_table,
    fairness_table,
    scenario_table,
    unit_table,
)
from engine.presentation.versions import own_version
from engine.presentation.wording import (
    NO_VALUE,
    band_in_volts,
    day_problems,
    needs_operator_mode,
    remarks,
    scenario_name,
    scenario_names,
)

__all__ = [
    "NO_VALUE",
    "OFFERED_POWER_FACTOR",
    "TAP_STEP_PCT",
    "Headline",
    "Table",
    "audit_table",
    "band_in_volts",
    "baseline_table",
    "binding_table",
    "bound_sentence",
    "comparison_table",
    "conditions_sentence",
    "customer_records",
    "day_problems",
    "day_sentence",
    "day_warnings",
    "energy_table",
    "export_sentences",
    "export_warnings",
    "fairness_table",
    "fixed_limit_verdict",
    "further_sentence",
    "headline_figures",
    "headline_sentence",
    "home_sentence",
    "hosting_sentence",
    "kw",
    "limit_title",
    "margin_sentences",
    "margin_table",
    "may",
    "needs_operator_mode",
    "own_version",
    "plan_sentence",
    "probe_verdict",
    "ray_stages",
    "remarks",
    "remedies_sentence",
    "remedy_table",
    "report_html",
    "scenario_name",
    "scenario_names",
    "scenario_table",
    "sliver_sentence",
    "sureness",
    "tap_advice",
    "unit_table",
    "vertex_records",
    "worst_off",
]
