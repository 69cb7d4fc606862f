import numpy as np
import pytest

from engine import Feeder, SolverError, StudySettings, load_feeder, run_study
from engine.opf import baseline, bridge
from tests.support.feeders import VOLTS, anchors, edited, single_phase_feeder, unit
from tests.support.opendss import Referee

ONE = StudySettings(methods=["proportional"], vuf="off", step_deg=45)


def only_scenario(feeder):
    return run_study(feeder, ONE).scenarios[0]


def test_the_voltage_limit_curtails_a_unit_as_worked_by_hand():
    # Through a resistance, the most that reaches the source at V = 1.05·E is with Q = 0.
    feeder = single_phase_feeder(0.5 + 0j, rating_kva=20.0, limits={"v_max_pu": 1.05})
    scenario, amps = only_scenario(feeder), 0.05 * VOLTS / 0.5
    assert scenario.units[0].anchor == pytest.approx((1.05 * VOLTS * amps / 1e3, 0), abs=1e-6)
    assert scenario.import_kw == pytest.approx(-VOLTS * amps / 1e3)
    assert [(b.kind, b.bus, b.phase) for b in scenario.baseline.binding] == [("v_max", "end", "a")]
    (flow,) = scenario.baseline.flows
    assert flow.current_a == pytest.approx((amps, 0, 0), abs=1e-6)
    assert flow.p_kw == pytest.approx((scenario.import_kw, 0, 0), abs=1e-6)
    assert flow.loss_kw == pytest.approx(0.5 * amps**2 / 1e3)


def test_units_on_one_port_are_curtailed_in_proportion_to_rating():
    feeder = single_phase_feeder(0.5 + 0j, limits={"v_max_pu": 1.05})
    units = [unit("end", "a", 5.0, "small"), unit("end", "a", 15.0, "large")]
    scenario = only_scenario(Feeder.model_validate(feeder.model_dump() | {"units": units}))
    assert anchors(scenario) == pytest.approx([5.6 / 4, 5.6 * 3 / 4], abs=1e-6)


def test_flows_and_losses_match_opendss(study):
    scenario, referee = study("nw2").scenarios[0], Referee(load_feeder("nw2"))
    referee.solve(anchors(scenario))
    assert scenario.baseline.loss_kw == pytest.approx(referee.dss.Circuit.LineLosses()[0], abs=1e-6)
    assert sum(f.loss_kw for f in scenario.baseline.flows) == pytest.approx(
        scenario.baseline.loss_kw
    )
    for k, flow in enumerate(scenario.baseline.flows):
        referee.dss.Circuit.SetActiveElement(f"Line.l{k}")
        powers = referee.dss.CktElement.Powers()
        assert flow.p_kw + flow.q_kvar == pytest.approx(powers[0:6:2] + powers[1:6:2], abs=1e-5)


@pytest.mark.parametrize(("cost", "p_kw"), [(0.1, 3.0), (0.9, 1.0)])
def test_a_generator_runs_only_if_it_is_cheaper_than_the_source(cost, p_kw):
    generator = {"name": "g", "bus": "end", "phase": "a", "p_min_kw": 1.0, "p_max_kw": 3.0}
    feeder = single_phase_feeder(
        0.1 + 0j,
        load_kw=10.0,
        source={"bus": "source", "nominal_volts": 400.0, "cost_per_kwh": 0.3},
        generators=[generator | {"cost_per_kwh": cost}],
    )
    assert only_scenario(feeder).baseline.generators[0].p_kw == pytest.approx(p_kw)


def test_the_sources_bounds_hold_the_baseline_and_stop_rays():
    bounds = {"p_min_kw": -2.0, "p_max_kw": 1.0, "q_min_kvar": -0.5, "q_max_kvar": 1.5}
    source = {"bus": "source", "nominal_volts": 400.0} | bounds
    scenario = only_scenario(single_phase_feeder(0.001 + 0j, source=source))
    (envelope,) = scenario.units
    assert scenario.import_kw == pytest.approx(-2)
    stops = [stop.kind for stop in envelope.limited_by[::2]]
    assert (stops[0], stops[2]) == ("source_p_min", "source_p_max")
    assert envelope.vertices[4][0] == pytest.approx(-1, abs=1e-3)
    assert (envelope.limited_by[3].kind, envelope.limited_by[5].kind) == (
        "source_q_min",
        "source_q_max",
    )
    assert (envelope.vertices[3][1], envelope.vertices[5][1]) == pytest.approx((0.5, -1.5))


def test_infeasibility_is_measured_as_worked_by_hand():
    # The best that the unit can do is to take its 2 kW off the 14 kW load.
    best_pu = (1 + np.sqrt(1 - 4 * 0.5 * 12e3 / VOLTS**2)) / 2
    scenario = only_scenario(single_phase_feeder(0.5 + 0j, load_kw=14.0, rating_kva=2.0))
    ((violation,),) = (found.violations for found in scenario.infeasibilities)
    assert (violation.kind, violation.bus, violation.phase) == ("v_min", "end", "a")
    assert (violation.limit, violation.value) == pytest.approx((0.9, best_pu))
    assert "bus end, phase a is 0.8708 pu, 0.029 pu below" in scenario.infeasibilities[0].message


def test_voltage_collapse_says_how_much_demand_can_be_carried():
    share = (VOLTS**2 / (4 * 0.5) / 1e3 + 2) / 100
    scenario = only_scenario(single_phase_feeder(0.5 + 0j, load_kw=100.0, rating_kva=2.0))
    assert share == pytest.approx(0.2867, abs=1e-4)
    assert (
        "28.6 % of the demand: beyond that the voltage collapses"
        in scenario.infeasibilities[0].message
    )


def test_nw2_at_three_times_the_load_has_no_polygon(study):
    for scenario in study("nw2", load_scale=3).scenarios:
        assert (scenario.feasible, scenario.import_kw, scenario.baseline) == (False, None, None)
        assert not any(unit.vertices for unit in scenario.units)
        worst = scenario.infeasibilities[0].violations[0]
        assert (worst.kind, worst.limit) == ("v_min", 0.94)
        assert 0.8 < worst.value < 0.9


def test_a_reported_violation_is_the_edge_of_feasibility(study):
    settings = {"load_scale": 3, "vuf": "off", "methods": ("proportional",), "step_deg": 45}
    best_pu = study("nw2", **settings).scenarios[0].infeasibilities[0].violations[0].value
    assert study("nw2", v_min_pu=best_pu - 1e-4, **settings).scenarios[0].feasible
    assert not study("nw2", v_min_pu=best_pu + 1e-4, **settings).scenarios[0].feasible


def test_an_unreachable_vuf_limit_keeps_the_scenarios_without_it():
    units = [{"name": "small", "bus": "13", "phase": "c", "rating_kva": 0.5}]
    feeder = edited("nw1", units=units, limits={"vuf_limit_pct": 0.1})
    scenarios = run_study(feeder).scenarios
    assert [scenario.feasible for scenario in scenarios] == [True, True, False, False]
    assert {v.kind for v in scenarios[2].infeasibilities[0].violations} == {"vuf"}


def test_a_slow_first_try_is_not_taken_for_infeasibility(monkeypatch, study):
    monkeypatch.setattr(baseline, "_FIRST_TRY", 1)
    expected = study("nw1").scenarios[0]
    assert anchors(only_scenario(load_feeder("nw1"))) == pytest.approx(anchors(expected), abs=1e-5)


def test_a_solve_that_never_finishes_is_an_error(monkeypatch):
    solve = bridge.Bridge.solve
    monkeypatch.setattr(bridge.Bridge, "solve", lambda self, _: solve(self, 2))
    with pytest.raises(SolverError, match="did not finish the baseline"):
        run_study(load_feeder("nw1"))
