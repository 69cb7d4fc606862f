"""Robust envelopes on published feeders. `SAMPLES=10000` in the environment replays more."""

import os

import pytest

from engine import StudySettings, add_pv, load_feeder, run_study
from tests.support.independent import replay, samples, worst_corners
from tests.support.public import PUBLIC, mended, needs_public
from tests.support.scripts import ScriptReferee


@needs_public
@pytest.mark.parametrize(
    ("master", "volts", "method", "anchor"),
    [
        ("ieee/LVTestCase/Master.dss", 416, "maxmin", "zero"),
        ("ieee/LVTestCase/Master.dss", 416, "proportional", "opf"),
        ("csiro-four-wire/Master.dss", 415, "maxmin", "opf"),
    ],
)
@pytest.mark.slow
def test_opendss_finds_no_limit_broken(master, volts, method, anchor, tmp_path):
    feeder = add_pv(load_feeder(PUBLIC / master), 5)
    result = run_study(
        feeder, StudySettings(robust=True, vuf="on", methods=[method], anchor=anchor)
    )
    (scenario,) = result.scenarios
    excess, corners = worst_corners(feeder, result, scenario, starts=3, rows_each=3)
    assert excess < 1e-6
    assert scenario.smallest_area > 0.01

    dss = ScriptReferee(mended(master, tmp_path), feeder, volts, {}).dss
    points = [*corners, *samples(scenario, int(os.environ.get("SAMPLES", 200)))]
    loads = [f"unit{k}" for k in range(len(feeder.units))]
    assert -1e-3 < replay(dss, loads, points, volts, result.settings, True) < 1e-6
