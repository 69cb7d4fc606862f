"""Drawings, as pure functions of a result."""

from engine.presentation.figures.colouring import Colouring, leading_scenario, usual_colouring
from engine.presentation.figures.curves import curve_figure
from engine.presentation.figures.day import (
    energy_figure,
    heat_figure,
    interval_result,
    limits_figure,
)
from engine.presentation.figures.envelope import envelope_figure
from engine.presentation.figures.fairness import area_figure, ray_figure, strictest
from engine.presentation.figures.feeder import feeder_figure
from engine.presentation.figures.inputs import profiles_figure
from engine.presentation.figures.profiles import voltage_figure, vuf_figure
from engine.presentation.figures.remedies import hosting_figure, with_remedies
from engine.presentation.figures.rules import rule_name, rules_figure
from engine.presentation.figures.slides import slide, slide_subject
from engine.presentation.figures.style import for_a_phone, notice, phase_colour, restyled
from engine.presentation.figures.thumbnail import thumbnail_url
from engine.presentation.figures.unbalance import phasor_figure, sweep_figure

__all__ = [
    "Colouring",
    "area_figure",
    "curve_figure",
    "energy_figure",
    "envelope_figure",
    "feeder_figure",
    "for_a_phone",
    "heat_figure",
    "hosting_figure",
    "interval_result",
    "leading_scenario",
    "limits_figure",
    "notice",
    "phase_colour",
    "phasor_figure",
    "profiles_figure",
    "ray_figure",
    "restyled",
    "rule_name",
    "rules_figure",
    "slide",
    "slide_subject",
    "strictest",
    "sweep_figure",
    "thumbnail_url",
    "usual_colouring",
    "voltage_figure",
    "vuf_figure",
    "with_remedies",
]
