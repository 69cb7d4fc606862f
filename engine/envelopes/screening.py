"""Traces rays against the few limits that matter to them, and checks them against all.

A feeder has a limit for each phase of each bus and line, and few of them ever bind. So the rays
are traced with a watch list, which is small enough to write out. Each traced ray is then checked
against every limit. If it breaks one, that limit joins the list and the ray is traced again.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.case import Case, Points
from engine.envelopes.fast import FastSolver
from engine.envelopes.stages import NONE, STEP_TOLERANCE, Ends, trace_rays
from engine.limits import ACTIVE
from engine.settings import Method

# A row may rise this far above zero unwatched: the rounding error of a sparse solve.
_NOISE = 1e-9
# Rays times limit rows in one check, which bounds its memory on large feeders.
_CHECK_ENTRIES = 2_000_000
# Rays times ports in one batch. Between batches, progress is reported.
_BATCH_ENTRIES = 40_000
# Where along a ray it is checked. Method II's rays bend as units stop, and so get more checks.
_CHECKS: dict[Method, tuple[float, ...]] = {
    "proportional": (0.5, 1),
    "maxmin": (0.25, 0.5, 0.75, 1),
}


class Screening:
    """The watch list grows from call to call, so a second method starts with the first's."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._watched = np.zeros(len(case.limits.rows), bool)
        self.batch_size = max(72, _BATCH_ENTRIES // (case.network.port_count + 1))

    def trace(self, method: Method, start: Points, heading: Complexes, rate: Floats) -> Ends:
        """As `trace_rays`, with the `fast` solver."""
        anchors, which = np.unique(start.current, axis=0, return_inverse=True)
        at_anchor = self._case.limits.excess(anchors)
        self._watched[self._worst(at_anchor - ACTIVE)[1]] = True

        def breaks_a_limit(rays: Ints, steps: Floats) -> Bools:
            moved = np.flatnonzero(steps.max(axis=1) > STEP_TOLERANCE)
            broken, rows = np.zeros(len(rays), bool), []
            size = max(1, _CHECK_ENTRIES // (len(self._watched) + 1))
            for some in np.array_split(moved, range(size, len(moved), size)):
                own = rays[some]
                path = start[own], heading[own], rate[own], steps[some]
                culprits, found = self._worst(self._peaks(method, at_anchor[which[own]], *path))
                broken[some[culprits]] = True
                rows.append(found)
            self._watched[np.concatenate(rows)] = True
            return broken

        # The rays as the inverters alone would have them show what is worth watching.
        rays = np.arange(len(heading))
        breaks_a_limit(rays, self._free_steps(method, start, heading, rate))
        ends = Ends(start.units.copy(), np.full(rate.shape, NONE), np.full(rate.shape, NONE))
        while len(rays):
            rows = np.flatnonzero(self._watched)
            case = replace(self._case, limits=self._case.limits.take(rows))
            new = trace_rays(case, FastSolver(case), method, start[rays], heading[rays], rate[rays])
            ends.power[rays], ends.inverter[rays] = new.power, new.inverter
            ends.limit[rays] = np.append(rows, NONE)[new.limit]
            rays = rays[breaks_a_limit(rays, np.abs(new.power - start.units[rays]))]
        return ends

    def _free_steps(
        self, method: Method, start: Points, heading: Complexes, rate: Floats
    ) -> Floats:
        steps, at_p_bound = self._case.inverters.reach(start.units, heading[:, None])
        binds_all = (rate > 0) & ~at_p_bound & (method == "proportional")
        room = np.divide(steps, rate, out=np.full(rate.shape, np.inf), where=binds_all)
        together = np.multiply(rate, room.min(axis=1, keepdims=True), where=rate > 0, out=0 * rate)
        free: Floats = np.minimum(steps, together)
        return free

    def _peaks(
        self,
        method: Method,
        near: Floats,
        start: Points,
        heading: Complexes,
        rate: Floats,
        steps: Floats,
    ) -> Floats:
        """Each row's highest excess along each ray, by parabolas through the checks: (rays, rows).

        At time t a unit has gone min(rate·t, its whole step).
        """
        duration = np.divide(steps, rate, out=np.zeros(rate.shape), where=rate > 0).max(axis=1)
        samples = [near]
        for share in _CHECKS[method]:
            units = start.units + heading[:, None] * np.minimum(
                rate * share * duration[:, None], steps
            )
            points = self._case.flow(units, start.generators, start.current)
            samples.append(self._case.limits.excess(points.current))
        peaks = np.fmax.reduce(samples[1:])
        for near, middle, far in zip(samples[::2], samples[1::2], samples[2::2], strict=False):
            bulge = 4 * middle - 2 * (near + far)
            inner = np.nonzero((bulge > 0) & (np.abs(far - near) < bulge))
            top = near[inner] + (far[inner] - near[inner] + bulge[inner]) ** 2 / (4 * bulge[inner])
            peaks[inner] = np.maximum(peaks[inner], top)
        excess: Floats = peaks - _NOISE
        return excess

    def _worst(self, excess: Floats) -> tuple[Ints, Ints]:
        """The rays and rows of the worst unwatched excess above zero, in each block of rows.

        Neighbouring rows are mostly neighbours on the feeder, of which one will do.
        """
        size = max(128, len(self._watched) // 128)
        padded = np.zeros((len(excess), -(-len(self._watched) // size), size))
        flat = padded.reshape(len(excess), padded.shape[1] * size)
        # Of rows that are equal, as on an unloaded spur, the first wins.
        np.copyto(
            flat[:, : len(self._watched)], excess.round(12), where=~self._watched & (excess > 0)
        )
        rays, blocks = np.nonzero(padded.max(axis=2, initial=0) > 0)
        return rays, blocks * size + padded[rays, blocks].argmax(axis=1)
