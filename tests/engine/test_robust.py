"""Robust envelopes, against a separate corner search and OpenDSS."""

import numpy as np
import pytest

from engine import InputError, StudySettings, add_pv, load_feeder, run_study
from tests.support.feeders import (
    anchors,
    cable,
    line,
    make_feeder,
    random_feeder,
    single_phase_feeder,
    unit,
    vertices,
)
from tests.support.independent import replay, samples, worst_corners
from tests.support.marks import slow_after
from tests.support.opendss import Referee
from tests.support.scripts import RATED_LANE, ScriptReferee


def assert_convex_and_safe(feeder, result, scenario, **search):
    """Returns the worst corners."""
    assert scenario.robust
    assert scenario.audit.safe
    for own, polygon in zip(scenario.units, vertices(scenario), strict=True):
        a, b, c = np.array(own.inequalities).T
        gaps = c - np.outer(polygon.real, a) - np.outer(polygon.imag, b)
        # Convex: every vertex is on the boundary of the intersection of the half-planes.
        assert np.abs(gaps.min(axis=1)).max() < 1e-6
        assert np.abs(polygon).max() < own.rating_kva + 1e-6
    excess, corners = worst_corners(feeder, result, scenario, **search)
    assert excess < 1e-6
    return corners


@pytest.mark.parametrize(
    ("name", "volts", "least_areas"),
    slow_after(1, [("nw1", 400, (31.4, 30.6)), ("nw2", 416, (230, 193))]),
)
def test_the_paper_s_feeders(study, name, volts, least_areas):
    feeder, result = load_feeder(name), study(name, robust=True, vuf="on")
    dss, loads = Referee(feeder).dss, [f"injection{k}" for k in range(len(feeder.units))]
    dss("BatchEdit Line..* normamps=1e6")
    for scenario, least in zip(result.scenarios, least_areas, strict=True):
        assert scenario.total_area > least
        corners = assert_convex_and_safe(feeder, result, scenario)
        # The corners come close to a limit, so the envelopes are not timid either.
        assert -1e-4 < replay(dss, loads, corners, volts, result.settings, True) < 1e-6
        assert replay(dss, loads, samples(scenario, 5000), volts, result.settings, True) < 0


@pytest.mark.parametrize("anchor", ["opf", "zero"])
def test_four_wires_with_ratings(tmp_path, anchor):
    text = RATED_LANE
    (tmp_path / "lane.dss").write_text(text)
    feeder = add_pv(load_feeder(tmp_path / "lane.dss"), 14)
    result = run_study(feeder, StudySettings(robust=True, anchor=anchor))
    dss = ScriptReferee(text, feeder, 400, {}).dss
    for scenario in result.scenarios:
        points = [*assert_convex_and_safe(feeder, result, scenario), *samples(scenario, 1250)]
        loads, with_vuf = ["unit0", "unit1", "unit2"], bool(scenario.vuf_limit_pct)
        assert -0.01 < replay(dss, loads, points, 400, result.settings, with_vuf) < 1e-6
        assert "thermal" in {stop.kind for own in scenario.units for stop in own.limited_by}
        assert scenario.smallest_area > 1


@pytest.mark.parametrize("seed", range(8))
def test_random_feeders_and_settings(seed):
    feeder = random_feeder(seed)
    settings = StudySettings(
        robust=True,
        vuf=["on", "off"][seed % 4 == 3],
        methods=[["proportional", "maxmin"][seed % 2]],
        step_deg=[5, 7, 45][seed % 3],
        no_import=seed % 4 == 2,
    )
    (scenario,) = (result := run_study(feeder, settings)).scenarios
    assert_convex_and_safe(feeder, result, scenario, starts=6)
    assert scenario.smallest_area > 0


@pytest.mark.parametrize("rating_kva", [5, 20], ids=["ordinary", "enough to collapse the voltage"])
def test_one_unit_keeps_nearly_all_of_its_export_limit(rating_kva):
    feeder, settings = (
        single_phase_feeder(2 + 0j, rating_kva=rating_kva),
        {"anchor": "zero", "vuf": "off"},
    )
    traced, robust = (
        run_study(feeder, StudySettings(robust=robust, **settings)).scenarios[0].units[0]
        for robust in (False, True)
    )
    assert 0.99 * traced.export_limit_kw < robust.export_limit_kw <= traced.export_limit_kw


def test_a_limit_with_two_peaks_far_apart():
    feeder = random_feeder(63)
    band = {"v_min_pu": 0.9, "v_max_pu": 1.1, "vuf": "off"}
    result = run_study(feeder, StudySettings(robust=True, anchor="zero", **band))
    assert_convex_and_safe(feeder, result, result.scenarios[0])


def test_the_worst_row_is_one_that_the_linear_model_ranks_low():
    """Without that row, the audit finds a highest voltage of only 1.11973 pu."""
    feeder = random_feeder(1018)
    band = {"v_min_pu": 0.8, "v_max_pu": 1.12, "vuf": "off"}
    settings = StudySettings(robust=True, anchor="zero", pv_scale=4, methods=["maxmin"], **band)
    (scenario,) = (result := run_study(feeder, settings)).scenarios
    assert_convex_and_safe(feeder, result, scenario)
    assert scenario.audit.v_max_pu > 1.1198


def test_one_customer_s_service_cable_does_not_bound_the_others():
    feeder = make_feeder(
        cables=[cable()],
        lines=[
            line("source", "end", 50),
            line("end", "weak", 10, rating_a=8),
            line("end", "strong", 10),
        ],
        units=[unit("weak", "a", 5), unit("strong", "a", 5)],
    )
    settings = StudySettings(robust=True, anchor="zero", methods=["maxmin"], vuf="off")
    weak, strong = run_study(feeder, settings).scenarios[0].units
    assert weak.export_limit_kw == pytest.approx(8 * 0.231, rel=0.02)
    assert strong.export_limit_kw == 5


def test_a_baseline_on_a_limit_is_moved_clear_of_it(study):
    traced, robust = (
        study("nw1", vuf="on", vuf_limit_pct=0.5, robust=robust).scenarios[1]
        for robust in (False, True)
    )
    assert robust.baseline.vuf_max_pct == pytest.approx(0.4)
    assert robust.smallest_area > traced.smallest_area
    assert "stays clear" in robust.notes[0]
    unmoved = (study("nw1", vuf="on", robust=robust).scenarios[0] for robust in (False, True))
    assert np.array_equal(*map(anchors, unmoved))


def test_there_is_no_robust_utilitarian_allocation():
    with pytest.raises(InputError, match="robust: is for the two fairness methods"):
        StudySettings(robust=True, methods=["utilitarian"])
