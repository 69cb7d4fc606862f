"""Rays and stages, on cases small enough to work by hand, for both solvers."""

import numpy as np
import pytest

from engine import SolverError, StudySettings, load_feeder, run_study
from engine.opf import bridge
from engine.opf.baseline import solve_baseline
from engine.results.envelopes import jain_index
from engine.results.schema import Envelope
from engine.sharing.geometry import polygon_area, ray_angles_deg
from engine.sharing.rays.fast import FastSolver
from engine.sharing.rays.ipopt import IpoptSolver
from engine.sharing.rays.screening import Screening
from engine.sharing.rays.stages import trace_rays
from tests.support.feeders import (
    VOLTS,
    cable,
    case_of,
    line,
    make_feeder,
    single_phase_feeder,
    town,
    unit,
    vertices,
)

solvers = pytest.mark.parametrize("solver", ["fast", "ipopt"])
IMPORT = 4  # the ray at 180°, with a step of 45°


def trace(feeder, solver, method="maxmin"):
    settings = StudySettings(methods=[method], vuf="off", step_deg=45, solver=solver)
    return run_study(feeder, settings).scenarios[0]


def most_import_kw(ohm, v_min_pu=0.9):
    return v_min_pu * (1 - v_min_pu) * VOLTS**2 / ohm / 1e3


@solvers
def test_one_unit(solver):
    (envelope,) = trace(single_phase_feeder(1 + 0j, rating_kva=5.0), solver).units
    assert envelope.vertices[0] == pytest.approx((5, 0), abs=1e-6)
    assert envelope.limited_by[0].kind == "own_inverter"
    assert envelope.vertices[IMPORT] == pytest.approx((-most_import_kw(1), 0), abs=1e-6)
    stop = envelope.limited_by[IMPORT]
    assert (stop.kind, stop.bus, stop.phase) == ("v_min", "end", "a")


@pytest.fixture
def two_spurs():
    """From an ideal source, so that neither unit affects the other's voltage."""
    return make_feeder(
        cables=[cable(z1=1 + 0j, z0=1 + 0j)],
        lines=[line("source", "weak", 1000.0), line("source", "strong", 250.0)],
        units=[unit("weak", "a", 5.0, "weak"), unit("strong", "a", 8.0, "strong")],
    )


@solvers
def test_method_two_lets_units_go_on_that_do_not_worsen_the_limit(two_spurs, solver):
    weak, strong = trace(two_spurs, solver).units
    assert weak.vertices[IMPORT] == pytest.approx((-most_import_kw(1), 0), abs=1e-6)
    assert strong.vertices[IMPORT] == pytest.approx((-8, 0), abs=1e-6)
    assert [u.limited_by[IMPORT].kind for u in (weak, strong)] == ["v_min", "own_inverter"]


@solvers
def test_method_one_stops_everyone_at_the_first_inverter(two_spurs, solver):
    weak, strong = trace(two_spurs, solver, "proportional").units
    volts = [(VOLTS + np.sqrt(VOLTS**2 + 4 * r * p)) / 2 for r, p in ((1, 5e3), (0.25, 8e3))]
    weight = (0.25 / volts[1]) / (1 / volts[0])
    assert (weak.weight, strong.weight) == pytest.approx((weight, 1))
    assert weak.vertices[IMPORT] == pytest.approx((5 - 16 * weight, 0), abs=1e-6)
    stop = weak.limited_by[IMPORT]
    assert (stop.kind, stop.unit) == ("other_inverter", "strong")
    assert strong.limited_by[IMPORT].kind == "own_inverter"


@pytest.mark.parametrize("solver", [FastSolver, IpoptSolver])
@pytest.mark.parametrize("rating_kva", [13.0, 14.5, 16.0, 17.5, 19.0, 22.0])
def test_the_first_crossing_counts_when_a_ray_comes_back_inside(solver, rating_kva):
    # On a reactive line the voltage peaks at |Z|/X and falls again. The limit is just below that.
    z, v_max_pu = 0.2 + 1j, 1.01979
    case = case_of(
        single_phase_feeder(z, rating_kva=rating_kva, limits={"v_max_pu": v_max_pu}), with_vuf=False
    )
    v2 = (v_max_pu * VOLTS) ** 2
    first, second = np.sort(np.roots([abs(z) ** 2, -2 * z.real * v2, v2 * (v2 - VOLTS**2)])) / 1e3
    assert second - first < 0.7 and second < rating_kva

    start = case.flow(np.zeros((1, 1), complex), np.zeros((1, 0), complex))
    alpha, _ = solver(case).advance(start, np.ones((1, 1), complex), np.ones((1, 1)), np.ones(1))
    assert alpha[0] * rating_kva == pytest.approx(first, abs=1e-4)


def test_a_ray_into_voltage_collapse_stops_short_of_it():
    feeder = single_phase_feeder(1j, rating_kva=40.0, limits={"v_min_pu": 0.5})
    case = case_of(feeder, with_vuf=False)
    start = case.flow(np.zeros((1, 1), complex), np.zeros((1, 0), complex))
    alpha, end = FastSolver(case).advance(
        start, -np.ones((1, 1), complex), np.ones((1, 1)), np.ones(1)
    )
    assert 0.99 < alpha[0] * 40 / (VOLTS**2 / 2 / 1e3) <= 1
    assert case.limits.met(end.current)


def test_a_generator_redispatches_along_a_ray_and_the_result_says_so():
    generator = {"name": "g", "bus": "end", "phase": "a", "cost_per_kwh": 5.0, "p_max_kw": 2.0}
    feeder = single_phase_feeder(2 + 0j, rating_kva=5.0, generators=[generator])
    scenario = trace(feeder, "fast")
    assert scenario.baseline.generators[0].p_kw == pytest.approx(0, abs=1e-6)
    assert scenario.units[0].vertices[IMPORT] == pytest.approx(
        (-most_import_kw(2) - 2, 0), abs=1e-5
    )
    assert scenario.units[0].limited_by[IMPORT].kind == "v_min"
    assert scenario.solver == "ipopt"
    assert any("redispatch" in note for note in scenario.notes)


def test_an_unfinished_ray_is_an_error_and_not_a_vertex(monkeypatch):
    solve = bridge.Bridge.solve

    def fail_on_rays(self, max_iterations):
        return solve(self, 1 if hasattr(self._model, "alpha") else max_iterations)

    monkeypatch.setattr(bridge.Bridge, "solve", fail_on_rays)
    with pytest.raises(SolverError, match="did not finish a ray"):
        trace(load_feeder("nw1"), "ipopt")


def test_batches_do_not_change_the_result(monkeypatch, study):
    expected = study("nw1").scenarios
    monkeypatch.setattr("engine.sharing.rays.screening._BATCH_ENTRIES", 0)
    monkeypatch.setattr("engine.sharing.rays.screening._CHECK_ENTRIES", 500)
    for split, whole in zip(run_study(load_feeder("nw1")).scenarios, expected, strict=True):
        assert vertices(split) == pytest.approx(vertices(whole), abs=1e-7)


@pytest.mark.parametrize("method", ["proportional", "maxmin"])
def test_a_watch_list_gives_what_every_limit_and_every_stage_would(method):
    case = case_of(town(150, 24, seed=1, limits={"v_min_pu": 0.96, "vuf_limit_pct": 0.8}))
    heading = np.exp(1j * np.radians(np.arange(100, 270, 10)))
    start = solve_baseline(case)[[0] * len(heading)]
    rate = (
        np.tile([unit.phase == "a" for unit in case.network.feeder.units], (len(heading), 1)) * 1.0
    )
    thorough = FastSolver(case)
    thorough.passes_circles = False
    expected, _ = trace_rays(case, thorough, method, start, heading, rate)
    screening = Screening(case)
    assert screening.trace(method, start, heading, rate).power == pytest.approx(
        expected.power, abs=1e-6
    )
    assert (expected.limit >= 0).sum() > 20
    assert screening._watched.mean() < 0.1


@pytest.mark.parametrize(
    ("step", "count"), [(1, 360), (2.5, 144), (7, 52), (360 / 161, 161), (45, 8)]
)
def test_angles(step, count):
    assert ray_angles_deg(step) == pytest.approx([k * step for k in range(count)])


def test_area_of_a_polygon_that_is_not_convex():
    assert polygon_area(5 + np.array([0, 2, 2 + 2j, 1 + 1j, 1 + 1j, 2j])) == pytest.approx(3)


@pytest.mark.parametrize(
    ("areas", "expected"),
    [([2, 2, 2], 1), ([3, 0, 0], 1 / 3), ([1, 3], 0.8), ([0, 0], None), ([1e-7, 0], None)],
)
def test_jain_index(areas, expected):
    place = {"name": "", "bus": "", "phase": "a", "rating_kva": 5, "distance_m": 0}
    assert jain_index([Envelope(**place, area=area) for area in areas]) == pytest.approx(expected)
