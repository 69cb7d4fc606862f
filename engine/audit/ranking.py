"""Estimates every row's worst case on the linear model, and picks those worth a power flow.

Neighbours on a street have nearly the same slopes, so one of each such group speaks for the rest.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.audit import directions
from engine.audit.linear import Linearisation
from engine.network.limits import Limits

SIDES = 32
"""A round limit is looked at along this many bearings."""

_TURNS = np.exp(2j * np.pi * np.arange(SIDES) / SIDES)
# Rows are one group if the cosine between their slopes is above this.
_ALIKE = 0.985
_SKETCH_SIZE, _ROWS_AT_ONCE = 48, 1024
# Slopes below this share of their row's largest are left out of the estimate.
_NEGLIGIBLE = 1e-4


class Candidates(NamedTuple):
    rows: Ints
    sides: Ints


class Ranking:
    """Its tables are (rows, sides). A limit that is not round has only the first side."""

    def __init__(self, linear: Linearisation) -> None:
        self.linear, is_round = linear, linear.is_round
        self._bearing = np.where(is_round[:, None], _TURNS, linear.bearing[:, None])
        self._flat, self._round = np.flatnonzero(~is_round), np.flatnonzero(is_round)
        every = np.arange(len(is_round))
        self.at_anchor = linear.along(every[:, None], self._bearing)
        self.at_anchor[self._flat, 1:] = -np.inf
        self._flat_slopes, self._round_slopes = self._table(self._flat), self._table(self._round)
        self.group = self._groups()

    def estimate(self, polygons: Complexes) -> Floats:
        """The highest excess. Turning a bearing turns all of its slopes by as much, or nearly."""
        reach = directions.reach_table(polygons).astype(np.float32)
        turned = np.arange(directions.COUNT)[:, None] + np.arange(SIDES) * directions.COUNT // SIDES
        excess = self.at_anchor.copy()
        excess[self._flat, 0] += self._flat_slopes @ reach.ravel()
        excess[self._round] += self._round_slopes @ reach[:, turned % directions.COUNT].reshape(
            -1, SIDES
        )
        return excess

    def swing(self, polygons: Complexes) -> Floats:
        """Σ|g|·|S| for each row, which the linear model's error goes with."""
        return self._times(np.repeat(np.abs(polygons).max(axis=1), directions.COUNT))

    def peaks(self, estimate: Floats) -> Bools:
        """The sides that are higher than both of their neighbours."""
        peaks: Bools = (estimate >= np.roll(estimate, 1, 1)) & (estimate > np.roll(estimate, -1, 1))
        return peaks

    def leaders(self, height: Floats, eligible: Bools) -> Candidates:
        """The highest eligible row of each group, side by side."""
        rows, sides = np.nonzero(eligible)
        best = highest_of_each(self.group[rows] * SIDES + sides, height[rows, sides])
        return Candidates(rows[best], sides[best])

    def slopes(self, chosen: Candidates) -> Complexes:
        return self.linear.slopes(chosen.rows, self._bearing[chosen])

    def _table(self, rows: Ints) -> sparse.csr_array:
        """|g| in the column of its unit and direction."""
        blocks = []
        for some in np.array_split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE)):
            slopes = self.linear.slopes(some, self._bearing[some, 0])
            size = np.abs(slopes)
            kept = size > _NEGLIGIBLE * size.max(axis=1, keepdims=True)
            starts = np.r_[0, kept.sum(axis=1).cumsum()].astype(np.int32)
            parts = size[kept], directions.entries(slopes)[kept], starts
            shape = len(some), size.shape[1] * directions.COUNT
            blocks.append(sparse.csr_array(parts, shape=shape))
        return sparse.vstack(blocks, format="csr")

    def _times(self, values: Floats) -> Floats:
        product = np.empty((len(self._bearing), *values.shape[1:]))
        values = values.astype(np.float32)
        product[self._flat] = self._flat_slopes @ values
        product[self._round] = self._round_slopes @ values
        return product

    def _groups(self) -> Ints:
        """A random sketch of each row's slopes keeps their cosines, and is quicker to compare."""
        units = self._flat_slopes.shape[1] // directions.COUNT
        random = np.random.default_rng(0).standard_normal((2 * units, _SKETCH_SIZE))
        mixing = (np.eye(2 * units) if 2 * units <= _SKETCH_SIZE else random).reshape(units, 2, -1)
        parts = np.c_[directions.DIRECTIONS.real, directions.DIRECTIONS.imag]
        sketch = self._times((parts @ mixing).reshape(units * directions.COUNT, -1))
        return alike_groups(self.linear.limits, sketch)


def alike_groups(limits: Limits, slopes: Floats) -> Ints:
    """For each row, the first row of its kind whose slopes point nearly the same way."""
    slopes = slopes / np.linalg.norm(slopes, axis=1, keepdims=True).clip(min=1e-30)
    group = np.arange(len(slopes))
    for rest in limits.split(np.arange(len(slopes))):
        while len(rest):
            alike = slopes[rest] @ slopes[rest[0]] > _ALIKE
            alike[0] = True
            group[rest[alike]], rest = rest[0], rest[~alike]
    return group


def highest_of_each(label: Ints, height: Floats) -> Ints:
    """The position of the highest entry with each label."""
    order = np.argsort(-height.round(12), kind="stable")
    return order[np.unique(label[order], return_index=True)[1]]
