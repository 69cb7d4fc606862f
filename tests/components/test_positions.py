from itertools import combinations

import numpy as np
import pytest

from engine import load_feeder
from engine.presentation.figures.positions import feeder_positions, tidy_tree
from tests.support.feeders import VILLAGE, line, make_feeder, unit


def assert_tidy(edges, points):
    """Edges span one column each, so two cross only if their ends swap order."""
    assert len(set(points)) == len(points)
    assert all(end.real - start.real == 1 for start, end in edges)
    for (a, b), (c, d) in combinations(edges, 2):
        assert a.real != c.real or (a.imag - c.imag) * (b.imag - d.imag) >= 0


@pytest.mark.parametrize("seed", range(20))
def test_random_trees_have_no_crossings(seed):
    rng = np.random.default_rng(seed)
    parents = {0: None} | {k: int(rng.integers(max(0, k - 2 - seed), k)) for k in range(1, 120)}
    at = tidy_tree(parents)
    assert_tidy([(at[parents[k]], at[k]) for k in range(1, 120)], list(at.values()))


def test_nw2_is_tidy_and_compact():
    feeder = load_feeder("nw2")
    at = feeder_positions(feeder)
    edges = [(at.buses[line.from_bus], at.buses[line.to_bus]) for line in feeder.lines]
    edges += zip((at.buses[unit.bus] for unit in feeder.units), at.units, strict=True)
    points = [*at.buses.values(), *at.units]
    assert_tidy(edges, points)
    assert len({point.imag for point in points}) <= 20


def test_a_long_chain_is_a_straight_line():
    at = tidy_tree({0: None} | {k: k - 1 for k in range(1, 3000)})
    assert at[2999] == 2999


def test_coordinates_are_used_and_missing_ones_filled_in():
    at = feeder_positions(load_feeder(VILLAGE))
    assert at.to_scale
    assert at.buses["mill"] == 300 + 100j
    assert 0 < abs(at.buses["cottage"] - at.buses["mill"]) < 30
    assert len(set(at.units)) == 5


def test_a_source_with_no_coordinates_goes_beside_its_feeder():
    feeder = make_feeder(
        lines=[line("source", "end"), line("end", "far")],
        buses=[{"name": "end", "x": 1000.0, "y": 0.0}, {"name": "far", "x": 1100.0, "y": 0.0}],
        units=[unit("far", "a", 1.0)],
    )
    assert 0 < abs(feeder_positions(feeder).buses["source"] - 1000) < 10
