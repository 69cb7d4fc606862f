"""The audit of the paper's envelopes, and the plain figures that come with any envelope."""

import numpy as np
import pytest

from engine import StudySettings, load_feeder, run_study
from engine.results.issuing import plain_limits
from engine.sharing.geometry import half_planes
from tests.support.feeders import VOLTS, anchors, random_feeder, single_phase_feeder, vertices
from tests.support.independent import worst_corners
from tests.support.opendss import Referee


@pytest.mark.parametrize(
    ("name", "vuf_pct", "v_min_pu", "v_max_pu"),
    [("nw1", 1.785, 0.9285, 1), ("nw2", 3.675, 0.9065, 1.1205)],
)
def test_it_finds_the_published_violations_and_opendss_agrees(
    study, name, vuf_pct, v_min_pu, v_max_pu
):
    """The figures are the least that round to those published for Method II with VUF."""
    result = study(name, audit=True, vuf="on")
    audit = result.scenarios[1].audit
    assert not audit.safe
    assert audit.vuf_max_pct >= vuf_pct
    assert audit.v_min_pu <= v_min_pu
    assert audit.v_max_pu >= v_max_pu

    referee, polygons = Referee(load_feeder(name)), vertices(result.scenarios[1])
    for worst in (own for own in audit.worst if own.kind in ("v_min", "v_max", "vuf")):
        powers = np.array(worst.units) @ [1, 1j]
        assert np.abs(polygons - powers[:, None]).min(axis=1).max() < 1e-9
        excess = referee.excess(powers, result.settings, True)[worst.kind, worst.bus, worst.phase]
        scale = {"v_min": -1, "v_max": 1, "vuf": 100}[worst.kind]
        assert worst.value == pytest.approx(worst.limit + scale * excess, abs=1e-6)
        assert worst.broken == (excess > 0)


@pytest.mark.parametrize("seed", range(6))
def test_a_separate_search_finds_nothing_worse(seed):
    feeder = random_feeder(seed)
    result = run_study(feeder, StudySettings(audit=True, vuf="on", step_deg=15))
    for scenario in result.scenarios:
        scale = {"v_min": -1, "v_max": 1, "vuf": 100}
        found = max((own.value - own.limit) / scale[own.kind] for own in scenario.audit.worst)
        assert found >= worst_corners(feeder, result, scenario, starts=4)[0] - 1e-7


def audit_with_large_inverters(seed, **settings):
    """Four times the usual ratings and a wide band, so that the linear model is far off."""
    usual = {"anchor": "zero", "v_min_pu": 0.8, "vuf": "off", "methods": ["proportional"]}
    chosen = StudySettings(audit=True, pv_scale=4, v_max_pu=1.12, step_deg=15, **usual | settings)
    return run_study(random_feeder(seed), chosen).scenarios[0].audit


@pytest.mark.parametrize(("seed", "v_max_pu"), [(1042, 1.12443), (1052, 1.13987)])
def test_it_finds_a_peak_far_from_the_linear_worst_corner(seed, v_max_pu):
    """Climbs from that corner and from either side of it end 0.004 pu lower, or more."""
    assert audit_with_large_inverters(seed).v_max_pu > v_max_pu


def test_it_finds_a_collapse_that_only_a_few_corners_cause():
    audit = audit_with_large_inverters(1022)
    assert audit.collapse
    assert not audit.safe


def test_a_limit_that_is_off_is_measured_but_not_broken(study):
    audit = study("nw1", audit=True, vuf="off", v_min_pu=0.8).scenarios[0].audit
    assert audit.safe
    assert audit.vuf_max_pct > 2
    assert study("nw1").scenarios[0].audit is None


def test_one_unit_alone_is_safe_in_its_own_envelope():
    feeder = single_phase_feeder(2 + 0.5j, rating_kva=20)
    audit = run_study(feeder, StudySettings(audit=True, vuf="off")).scenarios[0].audit
    assert audit.safe
    assert (audit.v_min_pu, audit.v_max_pu) == pytest.approx((0.9, 1.1), abs=1e-7)


def test_zero_output_is_outside_phase_a_of_nw2(study):
    scenario = study("nw2", audit=True, vuf="on").scenarios[1]
    outside = [unit for unit in scenario.units if not unit.contains_zero]
    assert {unit.name for unit in scenario.units if unit.phase == "a"} <= {u.name for u in outside}
    assert not scenario.audit.zero_inside_all
    assert all(
        u.export_limit_kw is None and "must stay between" in u.no_limit_reason for u in outside
    )


def test_limits_at_zero_q_by_hand():
    """On a resistance at Q = 0, P = V·(V − V₀)/R."""
    settings = StudySettings(anchor="zero", vuf="off")
    (unit,) = run_study(single_phase_feeder(2 + 0j, rating_kva=20), settings).scenarios[0].units
    for limit_kw, v_pu in ((unit.export_limit_kw, 1.1), (unit.import_limit_kw, 0.9)):
        exact_kw = v_pu * 0.1 * VOLTS**2 / 2 / 1e3
        assert exact_kw - 0.001 <= limit_kw <= exact_kw + 1e-9
    assert unit.anchor == (0, 0)


@pytest.mark.parametrize(
    ("corners", "expected"),
    [
        ([2 - 1j, 3 + 1j, -1 + 1j, -1 - 1j], (2.5, 1)),
        ([4 - 2j, 4 + 1j, 3 + 1j, 2 - 1j, 1 + 1j, -1 + 1j, -1 - 2j], (1.5, 1)),  # a notch
        ([1j, -1j], (0, 0)),
        ([2 - 1j, 2 + 1j, 1.001 + 0j], "between 1.01 and 2.00 kW"),
        ([1 + 1j, 2 + 1j, 2j], "No point"),
    ],
)
def test_limits_of_drawn_polygons(corners, expected):
    limits = plain_limits(np.array(corners, complex))
    if isinstance(expected, str):
        assert expected in limits["no_limit_reason"]
    else:
        assert (limits["export_limit_kw"], limits["import_limit_kw"]) == expected


@pytest.mark.parametrize("corners", [[0, 2, 2, 2 + 1j, 1j, 0.5j], [1 + 1j, 3 + 3j], [2j, 2j]])
def test_half_planes_hold_the_polygon_and_nothing_else(corners):
    a, b, c = np.array(half_planes(corners := np.array(corners, complex))).T
    inside = [
        (a * z.real + b * z.imag <= c + 1e-9).all() for z in (*corners, 4 + 4j, -0.1, 1 + 1.1j)
    ]
    assert inside == [True] * len(corners) + [False] * 3


@pytest.mark.parametrize("solver", ["fast", "ipopt"])
def test_from_zero_with_no_import(study, solver):
    result = study("nw1", anchor="zero", no_import=True, step_deg=30, solver=solver)
    for scenario, fast in zip(
        result.scenarios,
        study("nw1", anchor="zero", no_import=True, step_deg=30).scenarios,
        strict=True,
    ):
        assert not anchors(scenario).any()
        assert vertices(scenario).real.min() > -1e-9
        assert vertices(scenario) == pytest.approx(vertices(fast), abs=1e-4)
        assert {unit.limited_by[6].kind for unit in scenario.units} == {"no_import"}
        assert {unit.import_limit_kw for unit in scenario.units} == {0}


def test_a_feeder_that_breaks_a_limit_with_its_pv_off(study):
    scenario = study("nw2", anchor="zero", vuf="off").scenarios[0]
    (found,) = scenario.infeasibilities
    assert not scenario.feasible
    assert found.violations[0].value == pytest.approx(0.899, abs=1e-3)
    assert "zero output" in found.message
    assert "0.041 pu below its limit of 0.94 pu" in found.message


def test_the_utilitarian_allocation_and_the_price_of_fairness(study):
    scenarios = study("nw1", methods=("proportional", "maxmin", "utilitarian")).scenarios
    assert [s.total_area for s in scenarios[2::3]] == pytest.approx([143.5, 114.3], rel=1e-3)
    prices = [s.price_of_fairness_pct for s in scenarios if s.method != "utilitarian"]
    assert prices == pytest.approx([16.6, 7.5, 27.0, 23.8], abs=0.1)
    steps = [np.abs(vertices(s) - anchors(s)[:, None]).sum(axis=0) for s in scenarios[3:]]
    assert (steps[2] >= np.maximum(*steps[:2]) - 1e-6).all()
    assert scenarios[5].smallest_area < scenarios[4].smallest_area
