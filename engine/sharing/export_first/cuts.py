"""Linear stand-ins for the limits, in the powers of the inverters that get an envelope."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.audit.corners import Peaks, best_corners
from engine.audit.focused import FocusedSearch
from engine.audit.ranking import Candidates

_HELD, _TINY = 1e-7, 1e-12
_LARGEST_STEP = 0.25


@dataclass(frozen=True)
class Cuts:
    """Cut k is a tangent to row `rows[k]`: its excess is offset[k] + Σ Re(slopes[k]·S).

    The offset has the given sets in it, at their worst.
    """

    rows: Ints
    slopes: Complexes
    offset: Floats
    given: Complexes  # the worst point of each given set
    position: Complexes  # of each inverter, from 0 at its segment's first end to 1; j if it is off

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def __setitem__(self, some: Ints, other: "Cuts") -> None:
        for own, new in zip(vars(self).values(), vars(other).values(), strict=True):
            own[some] = new

    def points(self, segments: Complexes) -> Complexes:
        """Where each is worst, with the inverters on these segments."""
        first, second = segments.T
        along = first * (1 - self.position.real) + second * self.position.real
        return np.concatenate([along + 1j * self.position.imag, self.given], axis=1)


def linear_cuts(search: FocusedSearch, chosen: Candidates, segments: Complexes) -> Cuts:
    slopes, offset = search.ranking.slopes(chosen), search.ranking.at_anchor[chosen]
    given = best_corners(slopes, search.sets(segments))[:, search.count :]
    slopes, given_slopes = np.split(slopes, [search.count], axis=1)
    offset = offset + (given_slopes * given).real.sum(axis=1)
    return Cuts(search.key_rows[chosen.rows], slopes, offset, given, _highest_end(slopes, segments))


def tangent_cuts(search: FocusedSearch, peaks: Peaks, segments: Complexes, over: Floats) -> Cuts:
    """`over` is how far each peak is above its target."""
    if search.case.curves:
        return _cuts_with_curves(search, peaks, segments, over)
    slopes, powers = peaks.slopes[:, : search.count], peaks.points.units[:, : search.count]
    given = best_corners(peaks.slopes, search.sets(segments))[:, search.count :]
    offset = peaks.excess - (slopes * powers).real.sum(axis=1)
    return Cuts(peaks.rows, slopes, offset, given, _highest_end(slopes, segments))


def _cuts_with_curves(
    search: FocusedSearch, peaks: Peaks, segments: Complexes, over: Floats
) -> Cuts:
    """A kink can put a peak anywhere, so each inverter keeps its place on its segment."""
    slopes, (first, second) = peaks.slopes[:, : search.count], segments.real.T
    asked, given = np.split(peaks.points.units, [search.count], axis=1)
    position = ((first - asked.real) / (first - second + _TINY)).clip(0, 1)
    outward = slopes.real * first > 0
    by_p = slopes.real * np.where(outward, 1 - position, position)

    # An inverter that is held below its set point has no part in a cut that is met. To meet one
    # that is over, it must go below its power.
    delivered = search.case.delivered(peaks.points)[:, : search.count].real
    held = np.abs(asked.real - delivered) > _HELD
    by_p[held & (over <= 0)[:, None]] = 0
    taken = (by_p * np.where(held, delivered, np.where(outward, first, second))).sum(axis=1)

    # Where the curves have flattened a limit, its tangent would send every limit to zero.
    steeper = np.where(taken > _TINY, over / (_LARGEST_STEP * taken + _TINY), 1).clip(min=1)
    slopes = by_p * steeper[:, None] + 1j * slopes.imag
    return Cuts(
        peaks.rows,
        slopes,
        peaks.excess - steeper * taken,
        given,
        position + search.switched(peaks.points.units),
    )


def _highest_end(slopes: Complexes, segments: Complexes) -> Complexes:
    return ((slopes * segments[:, 1]).real > (slopes * segments[:, 0]).real).astype(complex)
