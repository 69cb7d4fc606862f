"""Checks traced rays against every limit, and names the rows that are worth watching."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.network.case import Case, Points

# A row may rise this far above zero unwatched: the rounding error of a sparse solve.
_NOISE = 1e-9


class Paths(NamedTuple):
    """Rays from end to end. At time t a unit has gone min(rate·t, its whole step)."""

    start: Points
    end: Points
    rate: Floats  # (rays, units)

    def of(self, rays: Ints) -> "Paths":
        return Paths(self.start[rays], self.end[rays], self.rate[rays])

    def currents(self, case: Case, shares: tuple[float, ...]) -> list[Complexes]:
        """The port currents at these shares of each ray's time, and last at its end."""
        start, end, rate = self
        move = end.units - start.units
        time = np.divide(np.abs(move), rate, out=np.zeros(rate.shape), where=rate > 0)
        pace = np.divide(time.max(axis=1)[:, None], time, out=0 * time, where=time > 0)
        change = end.current - start.current
        on_the_way = [
            case.flow(
                start.units + move * np.minimum(share * pace, 1),
                start.generators,
                start.current + share * change,
            ).current
            for share in shares
        ]
        return [*on_the_way, end.current]


def peaks(samples: list[Floats], watched: Bools) -> tuple[Ints, Floats]:
    """The unwatched rows that may break, and their highest excess on each ray: (rays, those rows).

    `samples` are (rays, rows), evenly spaced from the rays' start to their end. Through each
    three in a row, the excess is taken to follow a parabola.
    """
    highest = np.fmax.reduce([np.fmax.reduce(sample) for sample in samples])
    lowest = np.fmin.reduce([np.fmin.reduce(sample) for sample in samples])
    # A parabola through three evenly spaced values tops them by at most an eighth of their range.
    rows = np.flatnonzero(~watched & (highest + (highest - lowest) / 8 > _NOISE))
    samples = [sample[:, rows] for sample in samples]

    excess = np.fmax.reduce(samples[1:])
    for near, middle, far in zip(samples[::2], samples[1::2], samples[2::2], strict=False):
        bulge = 4 * middle - 2 * (near + far)
        inner = np.nonzero(np.abs(far - near) < bulge)
        top = near[inner] + (far[inner] - near[inner] + bulge[inner]) ** 2 / (4 * bulge[inner])
        excess[inner] = np.maximum(excess[inner], top)
    return rows, excess - _NOISE


def worst_of_blocks(rows: Ints, excess: Floats, block_size: int) -> tuple[Ints, Ints]:
    """The rays and rows of the worst excess above zero in each block. `excess` is (rays, `rows`).

    Neighbouring rows are mostly neighbours on the feeder, of which one will do.
    """
    _, starts, block = np.unique(rows // block_size, return_index=True, return_inverse=True)
    excess = excess.round(12)
    worst = np.fmax.reduceat(excess, starts, axis=1)
    rays, columns = np.nonzero((excess > 0) & (excess == worst[:, block]))
    # Of rows that are equal, as on an unloaded spur, the first wins.
    _, first = np.unique(rays * len(starts) + block[columns], return_index=True)
    return rays[first], rows[columns[first]]
