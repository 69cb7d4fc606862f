"""The baseline: the cheapest dispatch within every limit, or the reason why there is none."""

from collections.abc import Mapping

import numpy as np
import pyomo.environ as pyo

from engine.arrays import Complexes
from engine.errors import SolverError
from engine.network.case import Case, NoBaseline, Points
from engine.opf.bridge import Outcome
from engine.opf.model import FeasibleSet

# Slacks are small fractions of a per unit, so as an objective their sum is scaled up.
_SLACK_WEIGHT = 1e3
# A solve takes 10 to 20 iterations, but on an infeasible case Ipopt runs to whatever limit it has.
# So a first try is short. It decides nothing: only a finished solve says that a case is infeasible.
_FIRST_TRY = 50


def solve_baseline(case: Case, pinned: Mapping[int, complex] | None = None) -> Points | NoBaseline:
    """Minimise the cost of generation. `pinned` holds some units, by index, at a given power."""
    opf = FeasibleSet(case)
    _inverter_circles(opf, pinned or {})
    _objectives(opf)

    start = _no_load(case)
    if not opf.solve(start, max_iterations=_FIRST_TRY).solved:
        nearest = _least_violation(opf, start)
        if not case.limits.met(nearest.closest.current) or nearest.served < 1:
            return nearest
        # The limits can be met after all, so start again from within them.
        _aim(opf, opf.model.cost, slack=0)
        _require(opf.solve(nearest.closest))
    return _confirmed(case, opf.solution())


def _inverter_circles(opf: FeasibleSet, pinned: Mapping[int, complex]) -> None:
    """P² + Q² ≤ S² and the bounds on P and Q, for the units that are not pinned."""
    m, inverters = opf.model, opf.case.inverters
    m.circles = pyo.ConstraintList()
    for unit, rating in enumerate(opf.case.rating.tolist()):
        p, q = m.p_unit[unit], m.q_unit[unit]
        if power := pinned.get(unit):
            # As with demand, a pinned output may be more than the feeder can carry.
            m.circles.add(p - power.real * m.served == 0)
            m.circles.add(q - power.imag * m.served == 0)
        elif unit in pinned or rating == 0:
            p.bounds = q.bounds = (0, 0)
        else:
            m.circles.add((p * p + q * q) / rating**2 <= 1)
            low, high = float(inverters.p_min[unit]), float(inverters.p_max[unit])
            p.bounds = low if low > -rating else None, high if high < rating else None
            low, high = float(inverters.q_min[unit]), float(inverters.q_max[unit])
            q.bounds = low if low > -rating else None, high if high < rating else None


def _objectives(opf: FeasibleSet) -> None:
    """The paper's Σ c·P over source and generators, and two that explain a failure."""
    m, network = opf.model, opf.case.network
    source_cost = network.feeder.source.cost_per_kwh
    imported = sum(opf.form.parts(network.source_power_conj, phase)[0] for phase in range(3))
    generated = sum(
        generator.cost_per_kwh / source_cost * m.p_generator[k]
        for k, generator in enumerate(network.feeder.generators)
    )
    m.cost = pyo.Objective(expr=imported + generated)
    m.violation = pyo.Objective(expr=_SLACK_WEIGHT * sum(m.slack.values()))
    m.supply = pyo.Objective(expr=m.served, sense=pyo.maximize)
    _aim(opf, m.cost, slack=0)


def _aim(opf: FeasibleSet, objective: pyo.Objective, slack: float | None) -> None:
    """Choose the objective, and the most slack that each kind of limit may take."""
    for other in opf.model.component_objects(pyo.Objective):
        other.deactivate()
    objective.activate()
    opf.model.slack.setub(slack)


def _least_violation(opf: FeasibleSet, start: Points) -> NoBaseline:
    """Minimise the sum, over the kinds of limit, of the worst excess of that kind."""
    m = opf.model
    _aim(opf, m.violation, slack=None)
    if opf.solve(start, max_iterations=_FIRST_TRY).solved:
        return NoBaseline(opf.solution())

    # Perhaps there is no power flow even without limits: find how much demand can be carried.
    _aim(opf, m.supply, slack=0)
    m.limits.deactivate()
    m.served.bounds, m.served.value = (0, 1), 0
    _require(opf.solve(start, within_limits=False))
    if m.served.value < 1 - 1e-6:
        return NoBaseline(opf.solution(), m.served.value)

    _aim(opf, m.violation, slack=None)
    m.limits.activate()
    m.served.bounds = (1, 1)
    _require(opf.solve(opf.solution()))
    return NoBaseline(opf.solution())


def _require(outcome: Outcome) -> None:
    if not outcome.solved:
        raise SolverError(f"Ipopt did not finish the baseline: {outcome.message}")


def _no_load(case: Case) -> Points:
    network = case.network
    sizes = len(network.unit_ports), len(network.generator_ports), network.port_count
    return Points(*(np.zeros((1, size), complex) for size in sizes))


def _shared_by_rating(case: Case, units: Complexes) -> Complexes:
    """The cost fixes only the total of units on one port. Split it in proportion to rating.

    Where that would take a unit past one of its bounds, Ipopt's own split stays.
    """
    ports = case.network.unit_ports
    total = np.zeros(case.network.port_count, complex)
    np.add.at(total, ports, units[0])
    capacity = np.bincount(ports, case.rating)[ports]
    share = np.divide(case.rating, capacity, out=np.zeros(len(ports)), where=capacity > 0)
    shared = share * total[ports]
    own = case.inverters
    within = shared.real.clip(own.p_min, own.p_max) + 1j * shared.imag.clip(own.q_min, own.q_max)
    short = ports[np.abs(shared - within) > 1e-9]
    return np.where(np.isin(ports, short), units, shared)


def _confirmed(case: Case, solution: Points) -> Points:
    """The same dispatch by the power flow that traces the rays, so that both agree on it."""
    point = case.flow(
        _shared_by_rating(case, solution.units), solution.generators, solution.current
    )
    if not case.limits.met(point.current):
        raise SolverError("a power flow at Ipopt's baseline does not confirm that it is feasible")
    return point
