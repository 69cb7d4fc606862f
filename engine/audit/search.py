"""The worst case of every limit, when each unit may be anywhere in its own polygon.

It is a search on a model that is not convex, and so no proof. In turn it:
1. ranks all limits by their linearised worst case;
2. climbs the AC power flow for the highest of each kind, from the linear worst corner;
3. climbs again for the very highest, from corners to either side, where other peaks lie;
4. tries seeded samples at corners and inside, and climbs from the worst of those too;
5. checks every limit at the worst points found.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.audit.corners import Peaks, best_corners, climb
from engine.audit.linear import Linearisation
from engine.audit.starts import sample_points, sideways_turns
from engine.network.case import Case, Points

TOLERANCE = 1e-6
"""A limit counts as broken past this, in per unit. The rays themselves end this near."""

_SAMPLES = 300
# For each kind of limit: how many rows are climbed, and how many of them again from other corners.
_CLIMBED, _CLIMBED_AGAIN, _CHECKED = 150, 10, 10
_SIDEWAYS_DEG, _BEST_SAMPLES = (15, 55), 16
_ROUND_TURNS = np.exp(2j * np.pi * np.arange(1, 9) / 9)
_CHECK_ENTRIES = 2_000_000


@dataclass(frozen=True)
class WorstPoints:
    """The highest excess found for each row, and where. It is −∞ for a row that was not tried."""

    excess: Floats
    point_of: Ints  # each row's index into `points`
    points: Points
    unsolved: Points  # at which the power flow has no solution
    climbs: int
    samples: int

    def with_peaks(self, peaks: Peaks) -> "WorstPoints":
        """After more climbs, each of another row."""
        excess, point_of = self.excess.copy(), self.point_of.copy()
        solved = np.isfinite(peaks.excess)
        higher = np.flatnonzero(solved & (peaks.excess > excess[peaks.rows]))
        excess[peaks.rows[higher]] = peaks.excess[higher]
        point_of[peaks.rows[higher]] = len(self.points.units) + higher
        points = Points.joined([self.points, peaks.points])
        unsolved = Points.joined([self.unsolved, peaks.points[~solved]])
        return WorstPoints(
            excess, point_of, points, unsolved, self.climbs + len(solved), self.samples
        )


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

    samples = sample_points(case, anchor, polygons, _SAMPLES)
    height = np.nan_to_num(case.limits.take(rows[top]).excess(samples.current), nan=-np.inf)
    starts = samples.units[np.argsort(-height, axis=0)[:_BEST_SAMPLES].ravel()]
    third = climb(
        case, anchor, polygons, last := np.tile(rows[top], _BEST_SAMPLES), starts, convex=convex
    )

    reached = np.r_[first.excess, second.excess, third.excess]
    peaks = Points.joined([first.points, second.points, third.points])
    return worst_points(case, np.r_[rows, again, last], reached, peaks, samples)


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
    starts = [(rows, slopes * turn) for turn in sideways_turns(case, _SIDEWAYS_DEG)]
    own = linear.is_round[rows]
    starts += [(rows[own], linear.slopes(rows[own], bearing[own] * turn)) for turn in _ROUND_TURNS]
    return np.concatenate([r for r, _ in starts]), np.concatenate([s for _, s in starts])


def worst_points(
    case: Case,
    rows: Ints,
    reached: Floats,
    peaks: Points,
    samples: Points,
    checked: Ints | None = None,
) -> WorstPoints:
    """Every limit is checked at the samples and at the `checked` peaks: by default, the highest."""
    points = Points.joined([peaks, samples])
    solved = ~np.isnan(points.current[:, 0])
    excess, point_of = np.full(len(case.limits.rows), -np.inf), np.zeros(len(case.limits.rows), int)
    for k in np.argsort(reached):  # so that each row's highest climb comes last
        if solved[k]:
            excess[rows[k]], point_of[rows[k]] = reached[k], k

    checked = point_of[_highest(case, excess, _CHECKED)] if checked is None else checked
    checked = np.r_[checked, len(reached) : len(solved)]
    checked = np.unique(checked[solved[checked]])
    for some in np.array_split(checked, 1 + len(checked) * len(excess) // _CHECK_ENTRIES):
        if len(some):
            values = case.limits.excess(points.current[some])
            highest = values.max(axis=0)
            higher = np.flatnonzero(highest > excess)
            excess[higher], point_of[higher] = (
                highest[higher],
                some[values[:, higher].argmax(axis=0)],
            )
    return WorstPoints(excess, point_of, points, points[~solved], len(reached), len(samples.units))
