import pyomo.environ as pyo
import pytest

from engine.opf.bridge import Bridge


@pytest.fixture
def disc():
    """max x + weight·y on the unit disc."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=0.1), pyo.Var(initialize=0.1)
    m.weight = pyo.Param(initialize=0.0, mutable=True)
    m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= 1)
    m.goal = pyo.Objective(expr=m.x + m.weight * m.y, sense=pyo.maximize)
    return m


def solution(m, bridge):
    assert bridge.solve(100).solved
    return pytest.approx((m.x.value, m.y.value), abs=1e-7)


def test_parameters_bounds_and_constraints_may_change_between_solves(disc):
    bridge = Bridge(disc)
    assert solution(disc, bridge) == (1, 0)
    disc.weight = 0.75
    assert solution(disc, bridge) == (0.8, 0.6)
    disc.x.setub(0.6)
    assert solution(disc, bridge) == (0.6, 0.8)
    disc.diagonal = pyo.Constraint(expr=disc.x - disc.y + 1 == 1.1)
    assert solution(disc, bridge) == (0.6, 0.5)


def test_the_hessian_is_exact():
    # Newton's method ends on a quadratic in one step, but only with the exact Hessian.
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.goal = pyo.Objective(expr=2 * m.x**2 + m.x * m.y + m.y**2 - 7 * m.x)
    assert Bridge(m).solve(1).solved
    assert (m.x.value, m.y.value) == pytest.approx((2, -1))


def test_an_unfinished_solve_leaves_no_values(disc):
    outcome = Bridge(disc).solve(1)
    assert not outcome.solved
    assert "iterations" in outcome.message
    assert (disc.x.value, disc.y.value) == (0.1, 0.1)


def test_a_model_that_is_not_quadratic_is_refused(disc):
    disc.cubic = pyo.Constraint(expr=disc.x**3 <= 1)
    with pytest.raises(TypeError, match="cubic is not quadratic"):
        Bridge(disc).solve(100)
