"""Linear stand-ins for the limits, in the powers of the inverters that get an envelope."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.audit.corners import Peaks, best_corners
from engine.audit.focused import FocusedSearch
from engine.audit.ranking import Candidates

_HELD, _TINY = 1e-7, 1e-12


@dataclass(frozen=True)
class Cuts:
    """Cut k is a tangent to row `rows[k]`: its excess is offset[k] + Σ Re(slopes[k]·S).

    The offset has the given sets in it, at their worst.
    """

    rows: Ints
    slopes: Complexes
    offset: Floats
    given: Complexes  # the worst point of each given set
    position: Floats  # of each inverter there, from 0 at the first end of its segment to 1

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
        return np.concatenate([first * (1 - self.position) + second * self.position, self.given], 1)


def linear_cuts(search: FocusedSearch, chosen: Candidates, segments: Complexes) -> Cuts:
    slopes, offset = search.ranking.slopes(chosen), search.ranking.at_anchor[chosen]
    given = best_corners(slopes, search.sets(segments))[:, search.count :]
    slopes, given_slopes = np.split(slopes, [search.count], axis=1)
    offset = offset + (given_slopes * given).real.sum(axis=1)
    return Cuts(search.key_rows[chosen.rows], slopes, offset, given, _highest_end(slopes, segments))


def tangent_cuts(search: FocusedSearch, peaks: Peaks, segments: Complexes, is_over: Bools) -> Cuts:
    slopes = peaks.slopes[:, : search.count]
    powers = peaks.points.units[:, : search.count]
    given = best_corners(peaks.slopes, search.sets(segments))[:, search.count :]
    position = _highest_end(slopes, segments)
    if search.case.curves:
        # A curve's kink can put a peak anywhere, so each inverter keeps its place on its segment.
        first, second = segments.real.T
        position = ((first - powers.real) / (first - second + _TINY)).clip(0, 1)
        delivered = search.case.delivered(peaks.points)[:, : search.count].real
        held = np.abs(powers.real - delivered) > _HELD
        # One that is held below its set point has no part in a cut that is met. To meet one that
        # is over, it must go below its power.
        reaches = np.where(slopes.real * first > 0, 1 - position, position) * (
            is_over[:, None] | ~held
        )
        slopes = slopes.real * reaches + 1j * slopes.imag
        powers = np.where(held, delivered, np.where(slopes.real * first > 0, first, second)) + 0j
        given = peaks.points.units[:, search.count :]
    offset = peaks.excess - (slopes * powers).real.sum(axis=1)
    return Cuts(peaks.rows, slopes, offset, given, position)


def _highest_end(slopes: Complexes, segments: Complexes) -> Floats:
    return ((slopes * segments[:, 1]).real > (slopes * segments[:, 0]).real).astype(float)
