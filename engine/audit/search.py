"""The worst case of every limit, when each unit may be anywhere in its own polygon.

It is a search on a model that is not convex, and so no proof. In turn it:
1. ranks all limits by their linearised worst case;
2. climbs the AC power flow for the highest of each kind, from the linear worst corner;
3. climbs again for the very highest, from corners to either side, where other peaks lie;
4. tries seeded samples at corners and inside, and climbs from the worst of those too;
5. checks every limit at the worst points found.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.audit.corners import best_corners, climb
from engine.audit.linear import Linearisation
from engine.network.case import Case, Points

SAMPLES = 300
# For each kind of limit: how many rows are climbed, and how many of them again from other corners.
_CLIMBED, _CLIMBED_AGAIN, _CHECKED = 150, 10, 10
_SIDEWAYS_DEG, _BEST_SAMPLES = (15, 55), 16
_ROUND_TURNS = np.exp(2j * np.pi * np.arange(1, 9) / 9)
_SEED = 0
_CHECK_ENTRIES = 2_000_000


@dataclass(frozen=True)
class WorstPoints:
    """The highest excess found for each row, and where. It is −∞ for a row that was not tried."""

    excess: Floats
    point_of: Ints  # each row's index into `points`
    points: Points
    unsolved: Points  # at which the power flow has no solution
    climbs: int


def search(
    case: Case, anchor: Points, linear: Linearisation, polygons: Complexes, convex: bool
) -> WorstPoints:
    """`linear` is taken at `anchor`. `polygons` is (units, vertices), each around its anchor."""
    estimate, bearing = linear.worst(polygons - anchor.units.T)
    rows = _highest(case, estimate, _CLIMBED)
    slopes = linear.slopes(rows, bearing[rows])
    first = climb(case, anchor, polygons, rows, best_corners(slopes, polygons), convex=convex)

    reached = np.full(len(estimate), -np.inf)
    reached[rows] = first.excess
    top = np.flatnonzero(np.isin(rows, _highest(case, reached, _CLIMBED_AGAIN)))
    again, slopes = _other_starts(case, linear, rows[top], bearing[rows[top]], first.slopes[top])
    second = climb(case, anchor, polygons, again, best_corners(slopes, polygons), convex=convex)

    samples = _samples(case, anchor, polygons)
    height = np.nan_to_num(case.limits.take(rows[top]).excess(samples.current), nan=-np.inf)
    starts = samples.units[np.argsort(-height, axis=0)[:_BEST_SAMPLES].ravel()]
    third = climb(
        case, anchor, polygons, last := np.tile(rows[top], _BEST_SAMPLES), starts, convex=convex
    )

    reached = np.r_[first.excess, second.excess, third.excess]
    peaks = Points.joined([first.points, second.points, third.points])
    return _worst_points(case, np.r_[rows, again, last], reached, peaks, samples)


def _highest(case: Case, values: Floats, count: int) -> Ints:
    """For each kind, the rows with the highest distinct values: half overall, half spread out.

    The highest of all may be neighbours on one street, so each stretch of rows also has its say.
    """
    chosen = []
    for rows in case.limits.split(np.arange(len(values))):
        _, distinct = np.unique(-values[rows].round(8), return_index=True)
        ranked = rows[distinct][values[rows[distinct]] > -np.inf]
        _, leaders = np.unique(
            (ranked - rows[:1]) * count // (2 * len(rows) or 1), return_index=True
        )
        chosen += [ranked[: count if len(ranked) <= count else count // 2], ranked[leaders]]
    return np.unique(np.concatenate(chosen))


def _other_starts(
    case: Case, linear: Linearisation, rows: Ints, bearing: Complexes, slopes: Complexes
) -> tuple[Ints, Complexes]:
    """Each phase's slopes turned either way; and for a round limit, other bearings."""
    signs = np.array(list(product((1, -1), repeat=3)))[:, _phases(case)]
    turns = np.exp(1j * np.radians(np.concatenate([signs * angle for angle in _SIDEWAYS_DEG])))
    starts = [(rows, slopes * turn) for turn in turns]
    own = linear.is_round[rows]
    starts += [(rows[own], linear.slopes(rows[own], bearing[own] * turn)) for turn in _ROUND_TURNS]
    return np.concatenate([r for r, _ in starts]), np.concatenate([s for _, s in starts])


def _samples(case: Case, anchor: Points, polygons: Complexes) -> Points:
    """A third each: corners where each phase heads one way, any corners, and points inside."""
    random, (count, vertices) = np.random.default_rng(_SEED), polygons.shape
    size, units = SAMPLES // 3, np.arange(count)
    by_phase = np.exp(2j * np.pi * random.random((size, 3)))[:, _phases(case)]
    corners = best_corners(
        np.r_[by_phase, np.exp(2j * np.pi * random.random((size, count)))], polygons
    )

    k, (along, outward) = (
        random.integers(vertices, size=(size, count)),
        random.random((2, size, count)),
    )
    edge = polygons[units, k] * (1 - along) + polygons[units, (k + 1) % vertices] * along
    inside = anchor.units + np.sqrt(outward) * (edge - anchor.units)
    start = anchor[[0] * SAMPLES]
    return case.flow(np.r_[corners, inside], start.generators, start.current)


def _phases(case: Case) -> Ints:
    return np.array(["abc".index(unit.phase[0]) for unit in case.network.feeder.units])


def _worst_points(
    case: Case, rows: Ints, reached: Floats, peaks: Points, samples: Points
) -> WorstPoints:
    points = Points.joined([peaks, samples])
    solved = ~np.isnan(points.current[:, 0])
    excess, point_of = np.full(len(case.limits.rows), -np.inf), np.zeros(len(case.limits.rows), int)
    for k in np.argsort(reached):  # so that each row's highest climb comes last
        if solved[k]:
            excess[rows[k]], point_of[rows[k]] = reached[k], k

    checked = np.r_[point_of[_highest(case, excess, _CHECKED)], len(reached) : len(solved)]
    checked = np.unique(checked[solved[checked]])
    for some in np.array_split(checked, 1 + len(checked) * len(excess) // _CHECK_ENTRIES):
        if len(some):
            values = case.limits.excess(points.current[some])
            higher = values.max(axis=0) > excess
            excess[higher], point_of[higher] = (
                values.max(axis=0)[higher],
                some[values.argmax(axis=0)][higher],
            )
    return WorstPoints(excess, point_of, points, points[~solved], len(reached))
