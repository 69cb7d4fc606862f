"""What a search for the worst case finds: the highest excess of each row, and where."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints
from engine.audit.corners import Peaks
from engine.network.case import Case, Points

TOLERANCE = 1e-6
"""A limit counts as broken past this, in per unit. The rays themselves end this near."""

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


def worst_points(
    case: Case, rows: Ints, reached: Floats, peaks: Points, samples: Points, checked: Ints
) -> WorstPoints:
    """Row `rows[k]` has `reached[k]` at `peaks[k]`.

    Every other row is checked too, at the samples and at the `checked` peaks.
    """
    points = Points.joined([peaks, samples])
    solved = ~np.isnan(points.current[:, 0])
    excess, point_of = np.full(len(case.limits.rows), -np.inf), np.zeros(len(case.limits.rows), int)
    for k in np.argsort(reached):  # so that each row's highest climb comes last
        if solved[k]:
            excess[rows[k]], point_of[rows[k]] = reached[k], k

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
