"""Solves x = step(x) where steep curves feed back so strongly that plain iteration would swing."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Complexes, Ints

Step = Callable[[Complexes, Ints], Complexes]
"""Takes some points, and the rows of the batch that they belong to."""

# The step's length adapts for this many iterations. After that it only shortens, to end a cycle.
_ADAPTIVE, _MAX_ITERATIONS, _SHORTEST_STEP = 40, 1000, 0.01
# Points that are still open after this many iterations get implicit steps, unless they have so
# many unknowns that one of those costs more than all the iterations that are left.
_EXPLICIT, _MOST_UNKNOWNS, _IMPLICIT_STEPS, _NUDGE = 120, 150, 60, 1e-7


def settle(step: Step, start: Complexes, tolerance: float) -> Complexes:
    """Row by row, or NaN.

    On a weak feeder a full step overshoots, so each row finds its own length by Aitken's rule.
    """
    solved, rows, x = np.full(start.shape, np.nan, complex), np.arange(len(start)), start
    length, before = np.full(len(start), 0.8), None
    for count in range(_MAX_ITERATIONS):
        if count == _EXPLICIT and start.shape[1] <= _MOST_UNKNOWNS:
            for row, point in zip(rows.tolist(), x, strict=True):
                point[:] = _implicitly(step, row, point, tolerance)
        residual = step(x, rows) - x
        size = np.abs(residual).max(axis=1, initial=0)
        if before is not None and count < _ADAPTIVE:
            change = np.ascontiguousarray(residual - before).view(float)
            ratio = np.einsum("kp,kp->k", before.view(float), change)
            ratio /= np.einsum("kp,kp->k", change, change) + 1e-300
            length = np.where(ratio < 0, -length * ratio, 1).clip(_SHORTEST_STEP, 1)
        elif count and count % _ADAPTIVE == 0:
            length = np.clip(length / 2, _SHORTEST_STEP, 0.25)
        x, before = x + length[:, None] * residual, np.ascontiguousarray(residual)
        if not (goes_on := size > tolerance).all():
            solved[rows[size <= tolerance]] = x[size <= tolerance]
            rows, x, before, length = (a[goes_on] for a in (rows, x, before, length))
        if not len(rows):
            break
    return solved


def _implicitly(step: Step, row: int, start: Complexes, tolerance: float) -> Complexes:
    """Backward Euler on dx/dt = step(x) − x, with a time step that grows while the residual falls.

    A short one follows the inverters as they settle, and a long one is Newton's method. If they
    lead nowhere, the start comes back.
    """
    x, unknowns = start, 2 * len(start)
    nudges = np.r_[np.zeros((1, unknowns)), _NUDGE * np.eye(unknowns)].view(complex)
    time_step, least_size = 0.1, np.inf
    for _ in range(_IMPLICIT_STEPS):
        points = x + nudges
        stepped = step(points, np.full(len(points), row))
        residuals = np.ascontiguousarray(stepped - points).view(float)
        size = np.abs(residuals[0]).max()
        if size <= tolerance / 2:
            return x
        if not np.isfinite(residuals).all():
            break
        # Only a new low counts as progress: at a curve's kink, the residual can go round.
        time_step = 2 * time_step if size < least_size else max(time_step / 4, _SHORTEST_STEP)
        jacobian = (residuals[1:] - residuals[0]).T / _NUDGE
        change = np.linalg.solve(np.eye(unknowns) / time_step - jacobian, residuals[0])
        x, least_size = x + change.view(complex), min(size, least_size)
    return start
