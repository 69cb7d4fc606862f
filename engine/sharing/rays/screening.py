"""Traces rays against the few limits that matter to them, and checks them against all.

A feeder has a limit for each phase of each bus and line, and few of them ever bind. So the rays
are traced with a watch list, which is small enough to write out. Each traced ray is then checked
against every limit. If it breaks one, that limit joins the list and the ray is traced again.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.network.case import Case, Points
from engine.network.limits import ACTIVE
from engine.settings import Method
from engine.sharing.allocation import NONE, Ends
from engine.sharing.rays.fast import FastSolver
from engine.sharing.rays.inspection import Paths, peaks, worst_of_blocks
from engine.sharing.rays.stages import STEP_TOLERANCE, trace_rays

# Rays times limit rows in one check, which bounds its memory on large feeders.
_CHECK_ENTRIES = 2_000_000
# Rays times ports in one batch. Between batches, progress is reported.
_BATCH_ENTRIES = 40_000
# Where a ray is checked before its end. Method II's rays bend as units stop, and so get more.
_CHECKS: dict[Method, tuple[float, ...]] = {"proportional": (0.5,), "maxmin": (0.25, 0.5, 0.75)}
# One ray in this many is tried out beforehand. Its neighbours mostly break the same limits.
_SCOUTS = 3


class Screening:
    """The watch list grows from call to call, so a second method starts with the first's."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._watched = np.zeros(len(case.limits.rows), bool)
        self._block_size = max(32, len(self._watched) // 512)
        self.batch_size = max(72, _BATCH_ENTRIES // (case.network.port_count + 1))

    def trace(self, method: Method, start: Points, heading: Complexes, rate: Floats) -> Ends:
        """As `trace_rays`, with the `fast` solver."""
        self._watch_anchors(start)
        self._scout(method, start[::_SCOUTS], heading[::_SCOUTS], rate[::_SCOUTS])

        rays = np.arange(len(heading))
        ends = Ends(start.units.copy(), np.full(rate.shape, NONE), np.full(rate.shape, NONE))
        while len(rays):
            rows, own = np.flatnonzero(self._watched), start[rays]
            case = replace(self._case, limits=self._case.limits.take(rows))
            new, end = trace_rays(case, FastSolver(case), method, own, heading[rays], rate[rays])
            ends.power[rays], ends.inverter[rays] = new.power, new.inverter
            ends.limit[rays] = np.append(rows, NONE)[new.limit]
            rays = rays[self._breaking(Paths(own, end, rate[rays]), _CHECKS[method])]
        return ends

    def _watch_anchors(self, start: Points) -> None:
        rows = np.flatnonzero(~self._watched)
        excess = self._excess_at_anchors(start.current)[0][:, rows] - ACTIVE
        self._watched[worst_of_blocks(rows, excess, self._block_size)[1]] = True

    def _scout(self, method: Method, start: Points, heading: Complexes, rate: Floats) -> None:
        """The rays' ends as the inverters alone would have them show what is worth watching."""
        steps, at_bound = self._case.inverters.reach(start.units, heading[:, None])
        binds_all = (rate > 0) & ~at_bound & (method == "proportional")
        room = np.divide(steps, rate, out=np.full(rate.shape, np.inf), where=binds_all)
        together = np.multiply(rate, room.min(axis=1, keepdims=True), where=rate > 0, out=0 * rate)
        units = start.units + heading[:, None] * np.minimum(steps, together)
        end = self._case.flow(units, start.generators, start.current)
        # Where the voltage collapses before the end, only the way there shows anything.
        collapses = np.isnan(end.current).any()
        self._breaking(Paths(start, end, rate), _CHECKS[method] if collapses else ())

    def _breaking(self, paths: Paths, shares: tuple[float, ...]) -> Ints:
        """The rays that break a limit that is not watched. From now on it is."""
        moved = np.flatnonzero(
            np.abs(paths.end.units - paths.start.units).max(axis=1) > STEP_TOLERANCE
        )
        size, watched = max(1, _CHECK_ENTRIES // (len(self._watched) + 1)), self._watched.copy()
        broken = np.zeros(len(paths.rate), bool)
        for first in range(0, len(moved), size):
            own = paths.of(some := moved[first : first + size])
            at_anchors, anchor_of = self._excess_at_anchors(own.start.current)
            further = map(self._case.limits.excess, own.currents(self._case, shares))
            suspects = peaks([at_anchors[anchor_of], *further], watched)
            rays, rows = worst_of_blocks(*suspects, self._block_size)
            broken[some[rays]], self._watched[rows] = True, True
        return np.flatnonzero(broken)

    def _excess_at_anchors(self, current: Complexes) -> tuple[Floats, Ints]:
        """(anchors, rows), and each ray's anchor. Rays that share one come in a run."""
        is_new = np.r_[True, (current[1:] != current[:-1]).any(axis=1)]
        return self._case.limits.excess(current[is_new]), is_new.cumsum() - 1
