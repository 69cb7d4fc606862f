"""Solves a quadratic Pyomo model with cyipopt.

Pyomo's own cyipopt interface needs the PyNumero ASL library, which pip does not supply. A
quadratic model needs no automatic differentiation: its coefficients give the exact Jacobian
and Hessian.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import cyipopt
import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression
from pyomo.repn import generate_standard_repn

from engine.arrays import Floats, Ints
from engine.network.threads import one_thread

_NUMBERS = (float, int)
_SOLVE_SUCCEEDED, _INFEASIBLE, _OUT_OF_ITERATIONS = 0, 2, -1
_OPTIONS: dict[str, str | int | float] = {
    "print_level": 0,
    "sb": "yes",  # no banner: standard output may be carrying JSON
    "option_file_name": "",  # a stray ipopt.opt in the working folder must not change results
    # Losses are nearly flat in Q, and rays start on the limits, so both need many digits.
    "tol": 1e-9,
    "constr_viol_tol": 1e-10,
    "compl_inf_tol": 1e-10,
    "bound_relax_factor": 0.0,
    "acceptable_iter": 0,
}
# The first is quicker. The second gets further where many limits bind and the optimum is flat.
_BARRIER_UPDATES = ("adaptive", "monotone")


class Outcome(NamedTuple):
    """Only a solve that met every tolerance is `solved`; an iteration limit is not."""

    solved: bool
    message: str


@dataclass(frozen=True)
class _Polynomial:
    """Σ coefficients[k]·x[first[k]]·x[second[k]], where index −1 stands for the number one."""

    first: Ints
    second: Ints
    coefficients: Floats
    parameters: list[tuple[int, Any]]  # the coefficients that are mutable Pyomo parameters

    def refreshed(self) -> Floats:
        for k, expression in self.parameters:
            self.coefficients[k] = pyo.value(expression)
        return self.coefficients


class Bridge:
    """Solves one model many times, compiling each expression only once.

    Between solves the model may gain variables and constraints, switch objective, and change
    its bounds and mutable parameters. Hold a variable by its bounds, not by `fix`, which would
    compile it out of the constraints.
    """

    def __init__(self, model: pyo.ConcreteModel) -> None:
        self._model = model
        self._variables: list[Any] = []
        self._columns: dict[int, int] = {}
        self._compiled: dict[int, _Polynomial] = {}

    @one_thread()  # an Ipopt built from source may bring a threaded BLAS of its own
    def solve(self, max_iterations: int) -> Outcome:
        """Start from the variables' values, and replace them only if the solve finishes."""
        (objective,) = self._model.component_data_objects(pyo.Objective, active=True)
        constraints = list(self._model.component_data_objects(pyo.Constraint, active=True))
        rows = [self._compile(objective, "expr"), *(self._compile(c, "body") for c in constraints)]
        variables = self._variables
        problem = cyipopt.Problem(
            n=len(variables),
            m=len(constraints),
            problem_obj=_Callbacks(rows, len(variables), float(objective.sense)),
            lb=_bounds([v.lb for v in variables], -np.inf),
            ub=_bounds([v.ub for v in variables], np.inf),
            cl=_bounds([c.lb for c in constraints], -np.inf),
            cu=_bounds([c.ub for c in constraints], np.inf),
        )
        for option, value in (_OPTIONS | {"max_iter": max_iterations}).items():
            problem.add_option(option, value)
        for update in _BARRIER_UPDATES:
            problem.add_option("mu_strategy", update)
            solution, info = problem.solve(np.array([v.value or 0.0 for v in variables], float))
            if info["status"] in (_SOLVE_SUCCEEDED, _INFEASIBLE, _OUT_OF_ITERATIONS):
                break

        solved = info["status"] == _SOLVE_SUCCEEDED
        if solved:
            for variable, value in zip(variables, solution.tolist(), strict=True):
                variable.set_value(value, skip_validation=True)
        return Outcome(solved, info["status_msg"].decode())

    def _compile(self, component: Any, attribute: str) -> _Polynomial:
        if id(component) not in self._compiled:
            expression = getattr(component, attribute)
            # A sum that is already linear needs no analysis, and the network's rows are long.
            is_linear = type(expression) is LinearExpression
            form = expression if is_linear else _quadratic_form(expression, component)
            first = [-1, *map(self._column, form.linear_vars)]
            second, terms = [-1] * len(first), [form.constant, *form.linear_coefs]
            if not is_linear:
                first += [self._column(u) for u, _ in form.quadratic_vars]
                second += [self._column(v) for _, v in form.quadratic_vars]
                terms += form.quadratic_coefs
            mutable = [(k, t) for k, t in enumerate(terms) if not isinstance(t, _NUMBERS)]
            for k, _ in mutable:
                terms[k] = 0
            self._compiled[id(component)] = _Polynomial(
                np.array(first), np.array(second), np.array(terms, float), mutable
            )
        return self._compiled[id(component)]

    def _column(self, variable: Any) -> int:
        if id(variable) not in self._columns:
            self._columns[id(variable)] = len(self._variables)
            self._variables.append(variable)
        return self._columns[id(variable)]


class _Callbacks:
    """What Ipopt asks for. Row 0 is the objective. Ipopt sums entries that share a position."""

    def __init__(self, rows: Sequence[_Polynomial], size: int, sense: float) -> None:
        self._size, self._row_count = size, len(rows)
        row = np.repeat(np.arange(len(rows)), [len(r.first) for r in rows])
        first = np.concatenate([r.first for r in rows])
        second = np.concatenate([r.second for r in rows])
        value = np.concatenate([r.refreshed() for r in rows]) * np.where(row == 0, sense, 1)
        self._terms = (row, first, second, value)

        # d(c·x_i·x_j) = c·x_j·dx_i + c·x_i·dx_j
        slopes = [np.concatenate(p) for p in ((row, row), (first, second), (second, first))]
        slopes.append(np.tile(value, 2))
        is_variable = slopes[1] >= 0
        self._gradient = [a[is_variable & (slopes[0] == 0)] for a in slopes]
        self._jacobian = [a[is_variable & (slopes[0] > 0)] for a in slopes]

        curvature = np.where(first == second, 2, 1) * value
        lower_triangle = np.maximum(first, second), np.minimum(first, second)
        self._hessian = [a[second >= 0] for a in (row, *lower_triangle, curvature)]

    def _values(self, x: Floats) -> Floats:
        row, first, second, value = self._terms
        x = np.append(x, 1.0)
        return np.bincount(row, value * x[first] * x[second], self._row_count).astype(float)

    def objective(self, x: Floats) -> float:
        return float(self._values(x)[0])

    def constraints(self, x: Floats) -> Floats:
        return self._values(x)[1:]

    def gradient(self, x: Floats) -> Floats:
        _, column, partner, value = self._gradient
        return np.bincount(column, value * np.append(x, 1.0)[partner], self._size).astype(float)

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        return self._jacobian[0] - 1, self._jacobian[1]

    def jacobian(self, x: Floats) -> Floats:
        _, _, partner, value = self._jacobian
        entries: Floats = value * np.append(x, 1.0)[partner]
        return entries

    def hessianstructure(self) -> tuple[Ints, Ints]:
        return self._hessian[1], self._hessian[2]

    def hessian(self, x: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        row, _, _, curvature = self._hessian
        entries: Floats = curvature * np.append(objective_factor, multipliers)[row]
        return entries


def _quadratic_form(expression: Any, component: Any) -> Any:
    form = generate_standard_repn(expression, compute_values=False)
    if form.nonlinear_expr is not None:
        raise TypeError(f"{component.name} is not quadratic")
    return form


def _bounds(values: Sequence[float | None], unbounded: float) -> Floats:
    return np.array([unbounded if value is None else value for value in values], float)
