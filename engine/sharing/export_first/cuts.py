"""Linear stand-ins for the limits, in the powers of the inverters that get an envelope."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.audit.corners import Peaks, best_corners
from engine.audit.focused import FocusedSearch
from engine.audit.ranking import Candidates

_HELD = 1e-7


@dataclass(frozen=True)
class Cuts:
    """Cut k is a tangent to row `rows[k]`: its excess is offset[k] + Σ Re(slopes[k]·S).

    The offset has the given sets in it, at their worst.
    """

    rows: Ints
    slopes: Complexes
    offset: Floats
    given_slopes: Complexes

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def __setitem__(self, some: Ints, other: "Cuts") -> None:
        for own, new in zip(vars(self).values(), vars(other).values(), strict=True):
            own[some] = new

    @property
    def every_slope(self) -> Complexes:
        return np.concatenate([self.slopes, self.given_slopes], axis=1)


def no_cuts(search: FocusedSearch) -> Cuts:
    slopes = np.zeros((0, len(search.case.rating)), complex)
    return _cuts(search, np.zeros(0, np.intp), slopes, np.zeros(0))


def linear_cuts(search: FocusedSearch, chosen: Candidates) -> Cuts:
    ranking = search.ranking
    cuts = _cuts(
        search, search.key_rows[chosen.rows], ranking.slopes(chosen), ranking.at_anchor[chosen]
    )
    if len(search.given):
        cuts.offset[:] += (
            cuts.given_slopes * best_corners(cuts.given_slopes, search.given)
        ).real.sum(1)
    return cuts


def tangent_cuts(search: FocusedSearch, peaks: Peaks, is_over: Bools) -> Cuts:
    """Where a curve holds an inverter below its set point, a higher one changes nothing.

    So it has no part in a cut that is met. To meet one that is over, it must go below its power.
    """
    cuts = _cuts(search, peaks.rows, peaks.slopes.copy(), peaks.excess.copy())
    powers = peaks.points.units[:, : search.count]
    if search.case.curves:
        delivered = search.case.delivered(peaks.points)[:, : search.count].real
        cuts.slopes[(np.abs(powers.real - delivered) > _HELD) & ~is_over[:, None]] = 0
        powers = delivered + 1j * powers.imag
    cuts.offset[:] -= (cuts.slopes * powers).real.sum(axis=1)
    return cuts


def _cuts(search: FocusedSearch, rows: Ints, slopes: Complexes, offset: Floats) -> Cuts:
    return Cuts(rows, slopes[:, : search.count], offset, slopes[:, search.count :])
