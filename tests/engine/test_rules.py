"""The rules on bare cuts: by hand, and against a general solver."""

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

from engine.sharing.allocation import NONE
from engine.sharing.export_limits.nash import nash
from engine.sharing.export_limits.rules import Capacity, equal, in_stages


def capacity(push, room, most, low=0, rate=1):
    push, most = np.array([push], float), np.array([most], float)
    low, rate = low + 0 * most, rate + 0 * most
    return Capacity(push, np.array([room], float), low, most, rate, np.full(1, np.inf))


def random_capacity(seed, moments=1):
    rng, shape = np.random.default_rng(seed), (moments, 9, 14)
    push = rng.uniform(0.05, 1, shape) * (rng.random(shape) < 0.5)
    most = rng.uniform(0.3, 2, (moments, 14))
    room, ones = rng.uniform(0.5, 2, (moments, 9)), np.ones_like(most)
    return Capacity(push, room, 0 * ones, most, ones, np.full(moments, np.inf))


def test_stages_by_hand():
    """The first cut stops 0 and 1 at 1. Then 3 ends at its rating, and the second cut stops 2."""
    limits, cause = in_stages(capacity([[1, 2, 0, 0], [0, 1, 1, 1]], [3, 7], [9, 9, 9, 2]))
    assert (limits[0].tolist(), cause[0].tolist()) == ([1, 1, 4, 2], [0, 0, 1, NONE])


def test_stages_by_weight_above_a_floor():
    """The second is at its floor of 2 until t = 4, but the cut is full at 3 + 2."""
    limits, _ = in_stages(capacity([[1, 1]], [5], [9, 9], np.array([0, 2]), np.array([1, 0.5])))
    assert limits[0] == pytest.approx([3, 2])


def test_a_bystander_goes_on_at_a_small_cost_to_the_others():
    limits, cause = in_stages(capacity([[1, 0.002]], [2], [9, 9]))
    assert 0.985 * 2 < limits[0, 0] <= 2 - 0.018
    assert limits[0, 1] == 9
    assert cause[0].tolist() == [0, NONE]


def test_nash_by_hand():
    """With no guarantee each spends a third of the room. The best equal limit is 12 / 7."""
    one_cut = capacity([[1, 2, 4]], [12], [9, 9, 9])
    assert nash(one_cut, 0).limits[0] == pytest.approx([4, 2, 1], rel=1e-4)
    assert nash(one_cut, 1).limits[0] == pytest.approx([12 / 7] * 3)
    promised = 0.7 * 12 / 7
    rest = (12 - 4 * promised) / 2
    assert nash(one_cut, 0.7).limits[0] == pytest.approx([rest, rest / 2, promised], rel=1e-4)


def test_a_floor_that_overfills_a_cut_holds_only_those_who_push_it():
    limits, cause = nash(capacity([[1, 1, 0], [0, 1, 1]], [1, 5], [9, 9, 9], low=1), 0.95)
    assert limits[0] == pytest.approx([1, 1, 4], rel=1e-4)
    assert cause[0].tolist() == [0, 0, 1]


@pytest.mark.parametrize("guarantee", [0, 0.6, 0.95])
@pytest.mark.parametrize("seed", range(4))
def test_nash_agrees_with_a_general_solver(seed, guarantee):
    shared = random_capacity(seed)
    push, room, most = shared.push[0], shared.room[0], shared.most[0]
    level = equal(shared).limits.max()
    assert (push @ np.minimum(level, most) / room).max() == pytest.approx(1)
    low = np.clip(guarantee * level, 1e-6, most)
    found = minimize(
        lambda x: -np.log(x).sum(),
        np.minimum(0.99 * level, most),
        jac=lambda x: -1 / x,
        bounds=np.c_[low, most],
        constraints={"type": "ineq", "fun": lambda x: room - push @ x, "jac": lambda x: -push},
        method="SLSQP",
        options={"ftol": 1e-12, "maxiter": 500},
    )
    assert nash(shared, guarantee).limits[0] == pytest.approx(found.x, rel=2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_nobody_can_have_more_by_nash_unless_another_has_less(seed):
    shared = random_capacity(seed)
    limits = nash(shared, 0.95).limits[0] * (1 - 1e-4)
    bounds = np.c_[limits, shared.most[0]]
    best = linprog(-np.ones(len(limits)), shared.push[0], shared.room[0], bounds=bounds)
    assert -best.fun == pytest.approx(limits.sum(), rel=3e-3)


@pytest.mark.parametrize("rule", [in_stages, lambda shared: nash(shared, 0.95)])
def test_each_moment_is_shared_as_it_would_be_alone(rule):
    shared = random_capacity(7, moments=6)
    alone = [rule(Capacity(*(part[[k]] for part in shared))).limits[0] for k in range(6)]
    assert rule(shared).limits == pytest.approx(np.array(alone), rel=1e-9)
