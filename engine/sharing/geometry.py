"""Plane geometry of rays and polygons. A point is the complex number P + jQ."""

from itertools import pairwise

import numpy as np

from engine.arrays import Complexes, Floats
from engine.settings import StudySettings

# Points nearer than this, in kVA, are the same.
_TOUCHING = 1e-7


def ray_angles_deg(step_deg: float) -> Floats:
    """0, step, 2·step, ... below 360°. If the step does not divide 360°, the last gap is less."""
    return step_deg * np.arange(np.ceil(360 / step_deg - 1e-9))


def study_angles_deg(settings: StudySettings) -> Floats:
    """The rays of a study. An operator's also go through the corners of what a limit allows."""
    angles = ray_angles_deg(settings.step_deg)
    if settings.mode == "paper":
        return angles
    lag = np.degrees(np.arccos(settings.power_factor))
    corners = [0, lag, 360 - lag] + ([] if settings.no_import else [180 - lag, 180, 180 + lag])
    for corner in corners:
        if np.abs(np.append(angles, 360) - corner).min() > 1e-9:
            angles = np.sort(np.append(angles, corner))
    return angles


def polygon_area(vertices: Complexes) -> float:
    """The shoelace formula, for vertices in anticlockwise order."""
    spokes = vertices - vertices[:1]
    return max(0.0, float((spokes.conj() * _next(spokes)).imag.sum() / 2))


def contains(vertices: Complexes, point: complex) -> bool:
    """Whether a point is inside a polygon or on its edge."""
    start = vertices - point
    edge = _next(start) - start
    along = -(start * edge.conj()).real / np.maximum(np.abs(edge) ** 2, _TOUCHING**4)
    if np.abs(start + along.clip(0, 1) * edge).min() <= _TOUCHING:
        return True
    return bool(abs(np.angle((start + edge) / start).sum()) > np.pi)


def spans_at_zero_q(vertices: Complexes) -> list[tuple[float, float]]:
    """The stretches of the P axis that lie in a polygon, from left to right."""
    start, end = vertices, _next(vertices)
    crossing = start.imag * end.imag < 0
    share = start.imag[crossing] / (start.imag - end.imag)[crossing]
    met = [*(start.real[crossing] + share * (end - start).real[crossing])]
    ends = sorted({float(p) for p in (*met, *start.real[np.abs(start.imag) <= _TOUCHING])})
    spans = [(p, p) for p in ends[:1]]
    for low, high in pairwise(ends):
        if contains(vertices, (low + high) / 2):
            spans[-1] = spans[-1][0], high
        else:
            spans.append((high, high))
    return spans


def half_planes(vertices: Complexes) -> list[tuple[float, float, float]]:
    """(a, b, c) with a·P + b·Q ≤ c and a² + b² = 1, for each side of a convex polygon."""
    edges = _next(vertices) - vertices
    edges = edges[np.abs(edges) > _TOUCHING]
    normals = -1j * edges / np.abs(edges)
    if polygon_area(vertices) <= _TOUCHING * np.abs(edges).sum():  # a point or a line needs ends
        normals = np.append(normals, [1, 1j, -1, -1j])
    normals = normals[np.sort(np.unique(normals.round(8), return_index=True)[1])]
    offsets = (normals.conj()[:, None] * vertices).real.max(axis=1)
    return list(zip(normals.real.tolist(), normals.imag.tolist(), offsets.tolist(), strict=True))


def _next(vertices: Complexes) -> Complexes:
    return np.concatenate([vertices[1:], vertices[:1]])
