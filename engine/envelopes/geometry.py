"""Plane geometry of rays, circles and polygons. A point is the complex number P + jQ."""

import numpy as np

from engine.arrays import Complexes, Floats

# A unit this near its circle, relative to its rating, is on it: Ipopt stops just inside.
_ON_CIRCLE = 1e-8


def ray_angles_deg(step_deg: float) -> Floats:
    """0, step, 2·step, ... below 360°. If the step does not divide 360°, the last gap is less."""
    return step_deg * np.arange(np.ceil(360 / step_deg - 1e-9))


def distance_to_circle(start: Complexes, heading: Complexes, radius: Floats) -> Floats:
    """The largest d ≥ 0 with |start + d·heading| ≤ radius, for headings of length one."""
    outward = (start * heading.conj()).real
    room = radius**2 - np.abs(start) ** 2
    room = np.where(room > 2 * _ON_CIRCLE * radius**2, room, 0)
    distance: Floats = np.sqrt(outward**2 + room) - outward
    return distance


def polygon_area(vertices: Complexes) -> float:
    """The shoelace formula, for vertices in anticlockwise order."""
    spokes = vertices - vertices[:1]
    return max(0.0, float((spokes.conj() * np.roll(spokes, -1)).imag.sum() / 2))
