"""Buttons that change one setting, where a result is empty or poor."""

from dash.development.base_component import Component

from components.layout.buttons import action
from engine import StudyResult
from engine.presentation import TAP_STEP_PCT, needs_operator_mode, tap_advice
from engine.results import issued_scenario, verdict_of


def _is_broken_by_own_use(result: StudyResult) -> bool:
    """A limit at the meter cannot stop a home from covering its own demand."""
    scenario = issued_scenario(result)
    if scenario.share_at != "meter" or result.settings.floor_kw:
        return False
    return verdict_of(scenario) == "breaks"


def suggestions(result: StudyResult) -> list[Component]:
    if tap_advice(result):
        lower = f"{result.settings.source_shift_pct - TAP_STEP_PCT:g}"
        return [
            action(f"Try the source {TAP_STEP_PCT:g} % lower", source_shift_pct={"value": lower})
        ]
    settings = result.settings
    if _is_broken_by_own_use(result):
        return [action("Try limits on generation", share_at={"value": "inverter"})]
    found = [found for scenario in result.scenarios for found in scenario.infeasibilities]
    kinds = {violation.kind for f in found for violation in f.violations}
    collapsed = any("collapse:" in note for s in result.scenarios for note in s.notes)
    sat_on = {
        b.kind for s in result.scenarios if collapsed and s.baseline for b in s.baseline.binding
    }
    changes = {
        "export limits": (needs_operator_mode(result.scenarios), "mode", "operator"),
        "other phases at baseline": (any(f.phase for f in found), "other_phases", "baseline"),
        "half the load": (
            found and kinds != {"v_max"},
            "load_scale",
            f"{settings.load_scale / 2:g}",
        ),
        "a higher ε": (
            "vuf" in kinds | sat_on,
            "vuf_limit_pct",
            f"{2 * (settings.vuf_limit_pct or 1):g}",
        ),
        "a higher V max": ("v_max" in kinds, "v_max_pu", f"{(settings.v_max_pu or 1) + 0.02:g}"),
        "thermal limits off": ("thermal" in kinds, "thermal", "off"),
        "rays from the cheapest dispatch": (
            found and settings.anchor == "zero" and settings.mode == "paper",
            "anchor",
            "opf",
        ),
        "rays from zero": (collapsed and settings.anchor == "opf", "anchor", "zero"),
    }
    helpful = [(label, name, value) for label, (helps, name, value) in changes.items() if helps]
    return [
        action(f"Try {label}", **{name: {"value": value}}) for label, name, value in helpful[:4]
    ]
