"""The largest equal export limit that holds for independent units, by bisection over a power flow.

Slopes at zero output give each voltage and VUF its worst corner: who exports, and who does not.
A limit holds if every distinct corner does. It gives no polygons, and no unit more than the least.
"""

import numpy as np

from benchmarks.peers.bisection import PowerFlow
from engine.arrays import Complexes, Floats
from engine.feeder.schema import FeederLimits
from engine.network.phasors import NEGATIVE_SEQUENCE, POSITIVE_SEQUENCE

_TOLERANCE_KW = 1e-3
_BEARINGS = np.exp(2j * np.pi * np.arange(12) / 12)


def equal_limit_kw(flow: PowerFlow, rating_kva: Floats, limits: FeederLimits) -> tuple[float, int]:
    """The limit, and how many power flows it took."""
    solves = 0

    def state(units_kw: Floats) -> tuple[Floats, Complexes]:
        nonlocal solves
        solves += 1
        (v_pu,) = flow.voltages_pu(units_kw[None].astype(complex))
        return np.abs(v_pu).ravel(), v_pu @ NEGATIVE_SEQUENCE / (v_pu @ POSITIVE_SEQUENCE)

    def breaks(units_kw: Floats) -> bool:
        v_pu, vuf = state(units_kw)
        outside = v_pu.min() < limits.v_min_pu or v_pu.max() > limits.v_max_pu
        return bool(outside or 100 * np.abs(vuf).max() > limits.vuf_limit_pct)

    v_start, vuf_start = state(0 * rating_kva)
    v_moved, vuf_moved = map(np.array, zip(*map(state, np.eye(len(rating_kva))), strict=True))
    v_slopes, vuf_slopes = (v_moved - v_start).T, (vuf_moved - vuf_start).T
    slopes = [v_slopes, -v_slopes, *((vuf_slopes * turn).real for turn in _BEARINGS)]
    corners = list(np.unique(np.concatenate(slopes) > 0, axis=0))

    low, high = 0.0, float(rating_kva.max())
    while high - low > _TOLERANCE_KW:
        middle = (low + high) / 2
        limit_kw = np.minimum(middle, rating_kva)
        broken = next((k for k, on in enumerate(corners) if breaks(on * limit_kw)), None)
        if broken is None:
            low = middle
        else:  # the same corner is likely to break the next trial too
            high = middle
            corners.insert(0, corners.pop(broken))
    return low, solves
