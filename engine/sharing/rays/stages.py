"""The two fairness methods, as stages along rays.

On a ray, every free unit of one phase moves in the same direction, by α times its rate. A stage
takes α as far as the inverters and the network allow. Method I has one stage, with the weights
as rates. Method II has equal rates, freezes the units that a stage stopped, and goes on with
the rest.
"""

from typing import Protocol

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.network.case import Case, Points
from engine.network.limits import ACTIVE
from engine.network.powerflow import power_gradient
from engine.settings import Method
from engine.sharing.allocation import NONE, Ends

STEP_TOLERANCE = 1e-7
"""Steps that differ by less than this, in per unit of power, are the same."""

# Slopes below this are rounding error, as for a unit on another spur of an ideal source.
_FLAT = 1e-12


class StageSolver(Protocol):
    passes_circles: bool
    """Whether it can stop units at their circles within a stage, while the others go on."""

    def advance(
        self, start: Points, velocity: Complexes, room: Floats, reach: Floats
    ) -> tuple[Floats, Points]:
        """For each ray, the largest α ≤ reach within the limits, and the operating point there.

        The units move to start.units + min(α, room)·velocity. Those two are (rays, units).
        """


def trace_rays(
    case: Case, solver: StageSolver, method: Method, start: Points, heading: Complexes, rate: Floats
) -> tuple[Ends, Points]:
    """Follow a batch of rays to their ends, and give the operating points there.

    `heading` is (rays,), of length one. `rate` is (rays, units), and zero for units that stay.
    """
    points = start[np.arange(len(heading))]
    to_circle, at_bound = case.inverters.reach(start.units, heading[:, None])
    inverter, limit = np.full(rate.shape, NONE), np.full(rate.shape, NONE)
    free, known = rate > 0, np.zeros((len(heading), len(case.limits.rows)), bool)

    while len(rays := np.flatnonzero(free.any(axis=1))):
        moving = free[rays]
        speed = rate[rays] * moving
        room = np.divide(to_circle[rays], speed, out=np.full(speed.shape, np.inf), where=moving)
        # Under Method I a circle stops everyone. A unit at a bound on its P or Q stops alone.
        binds_all = moving & ~at_bound[rays] & (method == "proportional")
        first_circle = np.where(binds_all, room, np.inf).argmin(axis=1)
        reach = room.min(
            axis=1, where=binds_all if solver.passes_circles else moving, initial=np.inf
        )
        reach = np.minimum(reach, room.max(axis=1, where=moving, initial=0))

        alpha = np.zeros(len(rays))
        if (go := reach > STEP_TOLERANCE).any():
            velocity = speed[go] * heading[rays[go], None]
            alpha[go], points[rays[go]] = solver.advance(
                points[rays[go]], velocity, room[go], reach[go]
            )
        to_circle[rays] -= np.minimum(alpha[:, None], room) * speed

        blocked = alpha < reach - STEP_TOLERANCE
        on_circle = moving & (room <= np.where(blocked, alpha, reach)[:, None] + STEP_TOLERANCE)
        worsened, tightest = np.full(speed.shape, NONE), np.full(len(rays), NONE)
        # A row that an earlier stage has met has stopped its units, so newly met rows come first.
        suspects, unexplained = ~known[rays], blocked.copy()
        while len(k := np.flatnonzero(unexplained)):
            at = points.current[rays[k]], heading[rays[k]]
            worsened[k], tightest[k], known[rays[k]] = active_limits(case, *at, suspects[k])
            worsened[on_circle | ~moving] = NONE
            unexplained &= (worsened == NONE).all(axis=1) & ~suspects.all(axis=1)
            suspects[:] = True

        blamed = worsened != NONE
        stopped = on_circle | blamed
        # At a limit Method I stops everyone. So must Method II when no single unit is to blame.
        all_stop = blocked & (~blamed.any(axis=1) | (method == "proportional"))
        all_stop |= (on_circle & binds_all).any(axis=1)
        together = moving & ~stopped & all_stop[:, None]
        first_circle[blocked] = NONE

        own = np.where(on_circle, np.arange(rate.shape[1]), NONE)
        inverter[rays] = _record(inverter[rays], stopped, own, together, first_circle)
        limit[rays] = _record(limit[rays], stopped, worsened, together, tightest)
        free[rays] = moving & ~stopped & ~together
    return Ends(points.units, inverter, limit), points


def _record(earlier: Ints, stopped: Bools, own: Ints, together: Bools, shared: Ints) -> Ints:
    """A stopped unit's own cause, or its ray's cause for one that stops with the others."""
    return np.select([stopped, together], [own, shared[:, None]], earlier)


def active_limits(
    case: Case, current: Complexes, heading: Complexes, suspects: Bools
) -> tuple[Ints, Ints, Bools]:
    """The limit rows that bind at the ends of blocked rays, or NONE.

    Of the active rows among the suspects, returns the one that each unit's own further step would
    worsen, (rays, units), and the tightest, (rays,). Last comes which rows are active at all.
    """
    network = case.network
    excess = case.limits.excess(current)
    rays, rows = np.nonzero((excess > ACTIVE) & suspects)
    by_power = power_gradient(network, current[rays], case.limits.gradient(current[rays], rows))
    worsens = (by_power[:, network.unit_ports] * heading[rays, None]).real > _FLAT

    worsened = np.full((len(current), len(network.unit_ports)), NONE)
    tightest = np.full(len(current), NONE)
    # Tighter rows come last and so win. Of equal rows, as on an unloaded spur, the first wins.
    for k in np.lexsort((-rows, excess[rays, rows].round(12))):
        worsened[rays[k], worsens[k]] = tightest[rays[k]] = rows[k]
    return worsened, tightest, excess > ACTIVE
