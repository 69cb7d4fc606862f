"""Method I over any power flow: try each ray's end on the circle, and bisect those that fail.

A peer is given the anchors and the weights, and does not look for gaps along a ray.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.feeder.schema import FeederLimits
from engine.network.inverters import Inverters
from engine.network.phasors import NEGATIVE_SEQUENCE, POSITIVE_SEQUENCE

TOLERANCE_KVA = 1e-5
FLOW_TOLERANCE_PU = 1e-6
"""The loosest power of ten that still gives vertices to `TOLERANCE_KVA`."""


class PowerFlow(Protocol):
    batch_size: int
    """How many rays it bisects side by side."""

    def voltages_pu(self, units_kva: Complexes) -> Complexes:
        """(points, units) → (points, buses, 3), with buses in the order of `bus_conductors`."""


@dataclass(frozen=True)
class Rays:
    anchors_kva: Complexes  # (units,)
    inverters: Inverters  # in kVA
    heading: Complexes  # (rays,)
    rate: Floats  # (rays, units)
    limits: FeederLimits
    vuf_buses: Ints

    def at(self, alpha: Floats, rays: Ints) -> Complexes:
        return self.anchors_kva + (alpha * self.heading[rays])[:, None] * self.rate[rays]

    def within_limits(self, v_pu: Complexes) -> Bools:
        size, watched, limits = np.abs(v_pu), v_pu[:, self.vuf_buses], self.limits
        vuf = np.abs(watched @ NEGATIVE_SEQUENCE / (watched @ POSITIVE_SEQUENCE))
        within: Bools = (
            (size.min(axis=(1, 2)) >= limits.v_min_pu)
            & (size.max(axis=(1, 2)) <= limits.v_max_pu)
            & (100 * vuf.max(axis=1) <= limits.vuf_limit_pct)
        )
        return within


def bisect(flow: PowerFlow, rays: Rays) -> Complexes:
    """Every unit's power at the end of every ray: (rays, units)."""
    steps, _ = rays.inverters.reach(rays.anchors_kva[None], rays.heading[:, None])
    room = np.divide(steps, rays.rate, out=np.full(steps.shape, np.inf), where=rays.rate > 0)
    high = room.min(axis=1)
    low, moving = np.zeros_like(high), np.flatnonzero(high > TOLERANCE_KVA)
    for own in np.array_split(moving, range(flow.batch_size, len(moving), flow.batch_size)):
        trial = high[own]
        while len(own):
            within = rays.within_limits(flow.voltages_pu(rays.at(trial, own)))
            low[own[within]], high[own[~within]] = trial[within], trial[~within]
            own = own[high[own] - low[own] > TOLERANCE_KVA]
            trial = (low[own] + high[own]) / 2
    return rays.at(low, np.arange(len(low)))
