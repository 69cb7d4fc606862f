"""The `fast` solver. Once α is chosen every injection is fixed, so a stage is a root search."""

import numpy as np
from scipy.optimize.elementwise import find_root

from engine.arrays import Complexes, Floats
from engine.case import Case, Points
from engine.envelopes.scan import Segments
from engine.errors import SolverError

_ALPHA_TOLERANCE = 1e-9
_SAME_SIGNS = -1  # a status of find_root
# Rays times limit rows in one batch, which bounds its memory on large feeders.
_BATCH_ENTRIES = 2_000_000


class FastSolver:
    def __init__(self, case: Case) -> None:
        self._case = case
        self.batch_size = max(1, _BATCH_ENTRIES // (len(case.limits.rows) + 1))

    def advance(self, start: Points, velocity: Complexes, reach: Floats) -> tuple[Floats, Points]:
        """Bracket each ray's first crossing, close in on it, and keep the feasible end."""
        segments = Segments(self._case, start, velocity)
        alpha, outside = segments.bracket(reach)
        if len(rays := np.flatnonzero(alpha < outside)):
            root = find_root(
                segments.worst,
                (alpha[rays], outside[rays]),
                args=(rays,),
                tolerances={"xatol": _ALPHA_TOLERANCE, "xrtol": 0.0},
            )
            # An end exactly on the limit may change sign when solved again. It is then the root.
            if not (root.success | (root.status == _SAME_SIGNS)).all():
                raise SolverError("the search along a ray did not converge")
            low, high = root.bracket
            alpha[rays] = np.where(root.f_bracket[1] <= 0, high, low)
        return alpha, segments.at(alpha, np.arange(len(alpha)))
