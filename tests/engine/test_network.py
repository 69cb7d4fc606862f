import numpy as np
import pytest

from engine import InputError, NoSolutionError, load_feeder, run_flow
from engine.network.powerflow import power_gradient, solve_flow
from tests.support.feeders import (
    VILLAGE,
    VOLTS,
    cable,
    case_of,
    line,
    load,
    make_feeder,
    random_feeder,
    single_phase_feeder,
)
from tests.support.opendss import Referee, village_referee


def assert_same_voltages(result, opendss_volts):
    ours = {
        f"{n.bus}.{n.conductor}": n.volts * np.exp(1j * np.radians(n.degrees)) for n in result.nodes
    }
    assert ours.keys() == opendss_volts.keys()
    for node, volts in ours.items():
        assert abs(volts - opendss_volts[node]) < 1e-8 * max(VOLTS, abs(volts)), node


def test_one_line_by_hand():
    volts = (VOLTS + np.sqrt(VOLTS**2 - 4 * 0.5 * 10e3)) / 2
    loss_kw = 0.5 * (10e3 / volts) ** 2 / 1e3
    result = run_flow(single_phase_feeder(0.5 + 0j, load_kw=10.0))
    assert [node.volts for node in result.nodes[3:]] == pytest.approx([volts, VOLTS, VOLTS])
    assert [node.degrees for node in result.nodes[3:]] == pytest.approx([0, -120, 120])
    assert (result.import_kw, result.loss_kw) == pytest.approx((10 + loss_kw, loss_kw))


@pytest.mark.parametrize("name", ["nw1", "nw2", "street"])
def test_bundled_feeders_match_opendss(name):
    feeder = load_feeder(name)
    assert_same_voltages(run_flow(feeder, load_scale=1.2), Referee(feeder, 1.2).solve())


@pytest.mark.parametrize("seed", range(10))
def test_random_feeders_match_opendss(seed):
    feeder = random_feeder(seed)
    assert_same_voltages(run_flow(feeder), Referee(feeder).solve())


def test_transformer_neutral_mesh_and_delta_load_match_opendss():
    feeder = load_feeder(VILLAGE)
    expected = village_referee(feeder).solve([0j] * len(feeder.units) + [2 + 0.5j])
    result = run_flow(feeder)
    assert_same_voltages(result, expected)

    to_neutral = abs(expected["cottage.2"] - expected["cottage.4"]) / VOLTS
    (cottage,) = (bus for bus in result.buses if bus.name == "cottage")
    assert abs(expected["cottage.4"]) > 1
    assert (cottage.v_pu, cottage.vuf_pct) == (pytest.approx({"b": to_neutral}), None)


def test_a_load_on_the_source_bus_is_imported_without_loss():
    result = run_flow(make_feeder(loads=[load("source", "b", 4.0, 1.0)]))
    assert (result.import_kw, result.import_kvar, result.loss_kw) == pytest.approx(
        (4, 1, 0), abs=1e-9
    )


def test_a_feeder_with_no_ports_is_at_nominal_voltage():
    assert [node.volts for node in run_flow(make_feeder()).nodes] == pytest.approx([VOLTS] * 6)


def test_demand_beyond_the_nose_has_no_solution():
    most_kw = VOLTS**2 / (4 * 0.5) / 1e3
    assert run_flow(single_phase_feeder(0.5 + 0j, load_kw=0.99 * most_kw)).import_kw > most_kw
    with pytest.raises(NoSolutionError, match="more than the feeder can carry"):
        run_flow(single_phase_feeder(0.5 + 0j, load_kw=1.01 * most_kw))


def test_a_diverging_point_does_not_spoil_its_batch():
    case = case_of(load_feeder("nw1"))
    current = solve_flow(case.network, -np.outer([1, 100, 1], case.demand))
    assert np.isnan(current).all(axis=1).tolist() == [False, True, False]
    assert not case.limits.met(current[1])


def test_a_load_to_earth_behind_an_unearthed_transformer_is_refused():
    village = load_feeder(VILLAGE).model_dump()
    feeder = make_feeder(
        source=village["source"],
        buses=village["buses"][:2],
        elements=village["elements"][:1],
        lines=[line("kiosk", "end")],
        loads=[load("end", "a", 1.0)],
    )
    with pytest.raises(InputError, match=r"no path for its return current|no reference to earth"):
        run_flow(feeder)


def test_limit_gradients_match_finite_differences():
    case = case_of(load_feeder(VILLAGE))
    network, limits, rows = case.network, case.limits, np.arange(len(case.limits.rows))
    rng = np.random.default_rng(0)
    nudge = 1e-4 * np.exp(2j * np.pi * rng.random(network.port_count))
    before, here, after = solve_flow(network, np.outer([-1, 0, 1], nudge) - case.demand)

    current = np.tile(here, (len(rows), 1))
    predicted = (power_gradient(network, current, limits.gradient(current, rows)) @ nudge).real
    assert len({row.bound.kind for row in limits.rows}) == 7
    assert predicted == pytest.approx((limits.excess(after) - limits.excess(before)) / 2, abs=1e-10)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"cables": [cable(z1=0j, z0=0j)]}, 'cable "main": its impedance is zero'),
        (
            {"buses": [{"name": "end", "nominal_volts": 230.0}]},
            'bus "end": with no load, phase a is at 231 V against a nominal 133 V',
        ),
        ({"lines": [line("source", "end"), line("x", "y")]}, 'to_bus "y" is not connected'),
    ],
)
def test_a_feeder_made_in_python_is_checked_too(fields, message):
    with pytest.raises(InputError, match=message):
        run_flow(make_feeder(**fields))
