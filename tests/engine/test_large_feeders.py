"""The ways that only large feeders take give what the plain ways do."""

import gc
import weakref

import numpy as np
import pytest

from engine import StudySettings, load_feeder, run_flow, run_study
from engine.feeder.topology import routes
from engine.network.model import build_network
from engine.sharing.rays.inspection import peaks, worst_of_blocks
from tests.support.feeders import VILLAGE, line, load, make_feeder, random_feeder, town, vertices

FEEDERS = {
    "four-wire": lambda: load_feeder(VILLAGE),
    "random": lambda: random_feeder(2),
    "town": lambda: town(150, 24, seed=1, limits={"v_min_pu": 0.96, "vuf_limit_pct": 0.8}),
}
OTHER_WAYS = {
    "nodal baseline": ("engine.opf.forms._MOST_DENSE_PORTS", 0),
    "sparse solves": ("engine.network.circuit._DENSE_ENTRIES", 0),
    "no reduction": ("engine.network.circuit.junctions", lambda _, bus_of, __: bus_of >= 0),
}


@pytest.mark.parametrize("way", OTHER_WAYS)
@pytest.mark.parametrize("name", FEEDERS)
def test_each_way_gives_the_same_study(name, way, monkeypatch):
    settings = StudySettings(step_deg=45, vuf="on")
    expected = run_study(FEEDERS[name](), settings).scenarios
    monkeypatch.setattr(*OTHER_WAYS[way])
    for ours, theirs in zip(run_study(FEEDERS[name](), settings).scenarios, expected, strict=True):
        assert ours.import_kw == pytest.approx(theirs.import_kw, abs=1e-6)
        assert vertices(ours) == pytest.approx(vertices(theirs), abs=1e-5)


def test_only_customers_and_forks_are_kept():
    spans = ["source 1", "1 fork", "fork 2", "2 left", "fork right", "1 spur", "spur tip"]
    feeder = make_feeder(
        lines=[line(*span.split()) for span in spans],
        loads=[load("left", "a", 3), load("right", "b", 2)],
    )
    assert build_network(feeder).sparse_port_voltage.circuit.node_count == 3 * 3
    v_pu = {bus.name: bus.v_pu for bus in run_flow(feeder).buses}
    assert v_pu["tip"] == pytest.approx(v_pu["1"], abs=1e-12)


def test_a_peak_between_two_checks_is_found():
    def excess(share):
        return np.array([[0.01 - (share - 0.25) ** 2, -0.01 - (share - 0.25) ** 2, share]])

    suspects = peaks([excess(0), excess(0.5), excess(1)], watched=np.array([False, False, True]))
    rays, rows = worst_of_blocks(*suspects, block_size=1)
    assert (rays.tolist(), rows.tolist()) == ([0], [0])


def test_topology_is_remembered_for_one_feeder_and_does_not_keep_it_alive():
    feeder = make_feeder()
    assert routes(feeder) is routes(feeder)
    assert list(routes(feeder.model_copy(update={"lines": ()}))) == ["source"]
    alive = weakref.ref(feeder)
    del feeder
    gc.collect()
    assert alive() is None
