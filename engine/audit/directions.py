"""A slope as a size and one of a few directions, so that a polygon's worst vertex is a look-up.

A slope g changes a limit by Re(g·S) = |g|·Re(direction·S).
"""

import numpy as np

from engine.arrays import Complexes, Floats, Ints

COUNT = 128
# None lies on an axis, so that rounding a slope never changes the sign of its part in P.
DIRECTIONS: Complexes = np.exp(2j * np.pi * (np.arange(COUNT) + 0.5) / COUNT)


def entries(slopes: Complexes) -> Ints:
    """Each slope's place in a flattened table of (units, directions): (n, units) → (n, units)."""
    angle = np.arctan2(slopes.imag.astype(np.float32), slopes.real.astype(np.float32))
    direction = np.floor(angle * (COUNT / (2 * np.pi))).astype(np.int32) % COUNT
    places: Ints = direction + COUNT * np.arange(slopes.shape[1], dtype=np.int32)
    return places


def reach_table(polygons: Complexes) -> Floats:
    """max Re(direction·vertex): (units, vertices) → (units, directions)."""
    pairs = np.stack([polygons.real.T, polygons.imag.T], axis=2)
    table: Floats = (pairs @ np.stack([DIRECTIONS.real, -DIRECTIONS.imag])).max(axis=0)
    return table
