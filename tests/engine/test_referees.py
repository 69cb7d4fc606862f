"""Envelopes against three referees: OpenDSS, Ipopt and a separate implementation."""

import numpy as np
import pytest

from engine import StudySettings, load_feeder, run_study
from tests.support.feeders import VILLAGE, anchors, random_feeder, vertices
from tests.support.marks import slow_after
from tests.support.opendss import assert_opendss_confirms, village_referee
from tests.support.reference import Reference

OTHER_SETTINGS = [
    ("nw1", {"vuf_limit_pct": 0.5, "step_deg": 25}),
    ("nw1", {"vuf_limit_pct": 0.7, "vuf_buses": ("2", "8"), "step_deg": 7}),
    ("nw1", {"load_scale": 1.8, "step_deg": 20}),
    ("nw1", {"load_scale": 0.3, "v_min_pu": 0.97, "v_max_pu": 1.02, "step_deg": 40}),
    ("nw1", {"pv_scale": 6, "vuf_buses": "all", "step_deg": 40}),
    ("nw2", {"load_scale": 0.9, "vuf_limit_pct": 1.2, "vuf_buses": "all", "step_deg": 45}),
    ("street", {"step_deg": 15}),
]


def assert_reference_agrees(feeder, result):
    for scenario in result.scenarios:
        reference = Reference(feeder, result.settings, with_vuf=bool(scenario.vuf_limit_pct))
        anchor, traced = anchors(scenario), vertices(scenario)
        if scenario.method == "proportional":
            baseline = reference.baseline()
            assert scenario.import_kw == pytest.approx(reference.import_kw(baseline), abs=1e-3)
            assert anchor == pytest.approx(baseline, abs=0.005)
        for phase in {unit.phase for unit in scenario.units}:
            units = [k for k, unit in enumerate(scenario.units) if unit.phase == phase]
            weights = [scenario.units[k].weight for k in units]
            assert weights == pytest.approx(reference.weights(anchor, units), abs=1e-3)
            for ray, angle in enumerate(result.angles_deg):
                expected = reference.vertices(scenario.method, anchor, units, angle)
                assert traced[units, ray] == pytest.approx(expected, abs=0.005)


def assert_solvers_agree(fast, ipopt):
    for ours, theirs in zip(fast.scenarios, ipopt.scenarios, strict=True):
        assert (ours.solver, theirs.solver) == ("fast", "ipopt")
        assert np.abs(vertices(ours) - vertices(theirs)).max() < 1e-3


@pytest.mark.parametrize(("name", "settings"), slow_after(1, OTHER_SETTINGS))
def test_the_separate_implementation_agrees(study, name, settings):
    assert_reference_agrees(load_feeder(name), study(name, **settings))


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("nw1", {}),
        pytest.param("nw2", {}, marks=pytest.mark.slow),
        *OTHER_SETTINGS,
        ("nw1", {"other_phases": "nominal", "step_deg": 20}),
        ("nw1", {"other_phases": "curtailed", "step_deg": 20}),
        pytest.param("nw2", {"other_phases": "curtailed", "step_deg": 45}, marks=pytest.mark.slow),
    ],
)
def test_opendss_confirms(study, name, settings):
    assert assert_opendss_confirms(load_feeder(name), study(name, **settings)) > 0


def test_opendss_confirms_a_four_wire_feeder_behind_a_transformer():
    feeder = load_feeder(VILLAGE)
    result = run_study(feeder, StudySettings(step_deg=15))
    assert assert_opendss_confirms(feeder, result, village_referee(feeder)) > 0
    assert_solvers_agree(result, run_study(feeder, StudySettings(step_deg=15, solver="ipopt")))


@pytest.mark.parametrize("factor", [0.99, 1.01])
def test_opendss_would_notice_envelopes_of_the_wrong_size(study, factor):
    result = study("nw1")
    scenario = result.scenarios[3]
    scaled = anchors(scenario)[:, None] * (1 - factor) + factor * vertices(scenario)
    units = [
        unit.model_copy(update={"vertices": np.c_[kva.real, kva.imag].tolist()})
        for unit, kva in zip(scenario.units, scaled, strict=True)
    ]
    wrong = result.model_copy(update={"scenarios": [scenario.model_copy(update={"units": units})]})
    with pytest.raises(AssertionError):
        assert_opendss_confirms(load_feeder("nw1"), wrong)


@pytest.mark.parametrize(
    ("name", "settings"),
    slow_after(
        1,
        [
            ("nw1", {"vuf": "on", "vuf_limit_pct": 0.5, "step_deg": 30}),
            ("nw1", {}),
            ("nw1", {"vuf": "on", "other_phases": "curtailed", "step_deg": 30}),
            ("nw2", {"step_deg": 45}),
        ],
    ),
)
def test_ipopt_agrees(study, name, settings):
    assert_solvers_agree(study(name, **settings), study(name, solver="ipopt", **settings))


@pytest.mark.parametrize("seed", slow_after(2, range(12)))
def test_random_feeders(seed):
    feeder = random_feeder(seed)
    result = run_study(feeder, StudySettings(step_deg=45))
    assert_opendss_confirms(feeder, result)
    assert_reference_agrees(feeder, result)
    assert_solvers_agree(result, run_study(feeder, StudySettings(step_deg=45, solver="ipopt")))
