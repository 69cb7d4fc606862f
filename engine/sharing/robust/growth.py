"""Grows every unit's polygon together, within linear limits that hold for any choice of points.

A cut is one such limit: Σ_u Re(g_u·ΔS_u) ≤ margin. The polygons meet it jointly when the sum of
the units' worst vertices does. Each polygon grows as a disc about its anchor. When a cut fills,
each unit's share of it becomes a half-plane of that unit's polygon, and the rest grows on. So a
polygon is an intersection of convex sets.
"""

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.audit.linear import support
from engine.sharing.allocation import NONE

# The discs grow by this factor at a time. Within a step, the shares are interpolated.
_GROWTH = 1.04
_SMALLEST_DISC = 1e-3


def grow(
    slopes: Complexes, margin: Floats, headings: Complexes, reach: Floats, rate: Floats
) -> tuple[Floats, Ints]:
    """Each unit's step along each ray, and the cut that ends it or NONE: both (units, rays).

    `slopes` is (cuts, units), and zero where a cut leaves a unit alone. `reach` is (units, rays).
    """
    cap, cause = reach.copy(), np.full(reach.shape, NONE)
    fastest = np.abs(slopes) @ rate  # the most that each cut can fill in a unit of time
    unfilled = fastest > 0
    if not unfilled.any():
        return cap, cause
    time = max(
        (margin[unfilled] / fastest[unfilled]).min(), _SMALLEST_DISC * reach.max() / rate.max()
    )
    # A cut is looked at again only when it could have filled.
    safe_until, steps = np.zeros(len(margin)), np.zeros_like(reach)
    while (steps < cap).any():
        before, steps = steps, np.minimum(rate[:, None] * time, cap)
        if len(due := np.flatnonzero(unfilled & (safe_until < time))):
            shares = support(slopes[due], steps * headings).max(axis=2).clip(min=0)
            slack = margin[due] - shares.sum(axis=0)
            safe_until[due] = time + slack / fastest[due]
            if len(full := due[slack < 0]):
                earlier = support(slopes[full], before * headings).max(axis=2).clip(min=0)
                gain = shares[:, slack < 0] - earlier
                part = (1 + slack[slack < 0] / gain.sum(axis=0).clip(min=1e-300)).clip(min=0)
                limit, which = _half_planes(slopes[full], earlier + part * gain, headings)
                tighter = limit < cap
                cap[tighter], cause[tighter] = limit[tighter], full[which][tighter]
                steps, unfilled[full] = np.minimum(steps, cap), False
        growing = (steps < cap).any(axis=1)
        # With weights far apart, the quick units are done long before the slow ones have begun.
        slow_start = _SMALLEST_DISC * (cap.max(axis=1) / rate).min(where=growing, initial=np.inf)
        time = max(time * _GROWTH, slow_start)
    return cap, cause


def _half_planes(slopes: Complexes, shares: Floats, headings: Complexes) -> tuple[Floats, Ints]:
    """Where each ray first meets Re(g·ΔS) = share, and which cut's that is: (units, rays)."""
    rise = support(slopes, np.tile(headings, (len(shares), 1)))
    rising = rise > 1e-9 * np.abs(slopes).T[:, :, None]
    steps = np.divide(shares[:, :, None], rise, out=np.full(rise.shape, np.inf), where=rising)
    return steps.min(axis=1), steps.argmin(axis=1)
