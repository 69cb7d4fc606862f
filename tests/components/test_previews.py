import json
from dataclasses import replace

import numpy as np
import pytest
from plotly.utils import PlotlyJSONEncoder

from components.jobs.previews import run_previews
from components.jobs.sweep import Sweep
from components.serving.plotly_bundle import plotly_bundle
from engine import StudySettings, load_feeder
from engine.presentation import headline_sentence
from engine.studies import estimate_at_limit

COARSE = {"step_deg": 45, "methods": ("maxmin",)}


def with_vuf(*results):
    return {own.settings.vuf_limit_pct: own.scenarios[-1:] for own in results}


@pytest.mark.parametrize("mode", ["paper", "operator"])
def test_an_estimate_is_exact_at_a_swept_limit_and_linear_between(study, mode):
    low, high = (study("nw1", mode=mode, vuf_limit_pct=limit, **COARSE) for limit in (0.5, 1))
    swept = with_vuf(low, high)
    for limit_pct in (0.1, 0.5):  # below the swept limits, it says which one it shows
        estimate = estimate_at_limit(high, swept, limit_pct, 4)
        assert (estimate.settings, estimate.scenarios[-1]) == (low.settings, low.scenarios[-1])
        # What one sky would give is not estimated.
        without_sky = low.model_copy(update={"under_one_sky": None})
        assert headline_sentence(estimate) == headline_sentence(without_sky)

    def numbers(result):
        unit = (scenario := result.scenarios[-1]).units[4]
        limits_kw = [home.export_limit_kw for home in scenario.customers or ()]
        return np.hstack([scenario.vuf_limit_pct, unit.area, *unit.vertices, limits_kw])

    between = numbers(estimate_at_limit(high, swept, 0.6, 4))
    assert between == pytest.approx(0.8 * numbers(low) + 0.2 * numbers(high))


def test_nothing_is_interpolated_towards_a_limit_that_cannot_be_met(study):
    result = study("nw1", vuf_limit_pct=1, **COARSE)
    units = tuple(unit.model_copy(update={"vertices": ()}) for unit in result.scenarios[-1].units)
    unmet = result.scenarios[-1].model_copy(update={"units": units, "total_area": 0.0})
    assert estimate_at_limit(result, with_vuf(result) | {0.5: [unmet]}, 0.8, 0) == result


def test_a_slow_study_gets_fewer_previews_or_none(studies):
    study = studies.get(studies.compute(load_feeder("nw1"), StudySettings(**COARSE)))
    assert study.cpu_s > 0

    def after_one_round(cpu_s):
        studies.put(key := f"takes {cpu_s}", replace(study, cpu_s=cpu_s))
        return run_previews(studies, {"scene": {"shown": {"key": key}}})

    assert after_one_round(6) == run_previews(studies, {"scene": 1}) == {"complete": True}
    coarse, sweep = after_one_round(4), Sweep(study, studies)
    assert (coarse["complete"], sweep.has(0.5), sweep.has(2)) == (True, True, False)
    assert coarse["frames"]["0.1"]["slots"]["preview-badge"] == "Preview at ε = 0.5 %"
    assert "not checked" in json.dumps(coarse["frames"]["4"], cls=PlotlyJSONEncoder)
    assert (after_one_round(1)["complete"], sweep.has(2), sweep.has(3)) == (False, True, False)


def test_previews_last_while_the_worst_off_home_changes(studies):
    settings = StudySettings(mode="operator", time="12:00", step_deg=45)
    study = studies.get(studies.compute(load_feeder("rural"), settings))
    studies.put("quick", replace(study, cpu_s=0))
    assert run_previews(studies, {"scene": {"shown": {"key": "quick"}}})["frames"]


def test_the_installed_plotly_is_one_that_can_be_lightened():
    script = plotly_bundle()
    assert b"function(root, factory)" not in script[:1000]
    assert script.rpartition(b".register([")[2].partition(b"]")[0].count(b"()") == 13
