"""Proposes the candidates that look fullest, and remembers which of them have been tried."""

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.audit.corners import Peaks
from engine.sharing.export_limits.batch import Batch
from engine.sharing.export_limits.candidates import SIDES, Chosen, Reach
from engine.sharing.export_limits.cuts import Cuts
from engine.sharing.export_limits.sets import Extent

# A circle that is nearly filled all round has its peaks wherever the power flow bends most. It
# counts as such within this share of the doubt.
_ALL_ROUND = 1 / 3
# The first guess takes only what is overfilled, and in each round only so many cuts, and one more
# for every few limits. More of them make the guess no better, and the rule slower.
_OVERFILLED, _LINEAR_CUTS, _LIMITS_A_CUT = Reach(-0.01, -np.inf), 8, 8
# Candidates are ranked again once a limit has moved by the first share. After the second, a peak
# may have appeared where a climb found none.
_MOVED, _FAR = 0.01, 0.05


class Proposals:
    def __init__(self, batch: Batch) -> None:
        self._batch, self._candidates = batch, batch.model.candidates
        self._starts = self._candidates.starts(batch.at_rest.current)
        self._reach = Reach(batch.doubt, batch.doubt * _ALL_ROUND)
        self._strays = batch.sets.strays if batch.sets.share_a_sky else None
        self._tried = np.zeros((len(batch.moments), len(batch.key), SIDES), bool)
        self._tried_under = np.full(batch.moments.most.shape, -1.0)
        self._ranked_under = self._tried_under.copy()

    def forget(self) -> None:
        self._tried[:] = False
        self._ranked_under[:] = -1

    def linear_cuts(self, going: Ints, limits: Floats) -> Cuts:
        """Those that the linear model finds most overfilled, at these moments."""
        batch, most = self._batch, _LINEAR_CUTS + limits.shape[1] // _LIMITS_A_CUT
        chosen = self._untried(going, batch.moments.extent(limits[going], going), _OVERFILLED, most)
        which, slopes = chosen.moments, self._candidates.slopes(chosen)
        slopes = np.where(batch.fleet.off != 0, slopes.real, slopes)  # it knows no curves
        corners = batch.sets.corners(slopes, batch.moments.extent(limits[which], which))
        rise = (slopes * corners).real.sum(axis=1)
        excess = self._candidates.at_start(self._starts, chosen) + rise
        peaks = Peaks(batch.points(which, corners), excess, slopes, batch.key[chosen.rows])
        return batch.tangents.cuts(which, peaks, limits[which], target=excess)

    def with_no_export(self) -> tuple[Ints, Ints, Complexes]:
        """The moments, rows and corners to climb from, if only what takes no limit moves."""
        moments, every = self._batch.moments, np.arange(len(self._tried))
        chosen = self._untried(every, moments.no_export(every), self._reach)
        self.forget()
        return self._starting_corners(chosen, moments.no_export(chosen.moments))

    def new(self, going: Ints, limits: Floats, cuts: Cuts) -> tuple[Ints, Ints, Complexes]:
        """The same under these limits, beside the `cuts` that there are."""
        self._forget_far_tries(limits, cuts)
        has_moved = np.abs(limits - self._ranked_under) > _MOVED * limits
        going, moments = going[has_moved[going].any(axis=1)], self._batch.moments
        self._ranked_under[going] = limits[going]
        chosen = self._untried(going, moments.extent(limits[going], going), self._reach)
        return self._starting_corners(
            chosen, moments.extent(limits[chosen.moments], chosen.moments)
        )

    def _starting_corners(self, chosen: Chosen, extent: Extent) -> tuple[Ints, Ints, Complexes]:
        corners = self._batch.sets.corners(self._candidates.slopes(chosen), extent)
        return chosen.moments, self._batch.key[chosen.rows], corners

    def _untried(
        self, going: Ints, extent: Extent, reach: Reach, most: int | None = None
    ) -> Chosen:
        ceiling = self._batch.ceilings.target[going][:, self._batch.key]
        arms = self._candidates.arms(extent, self._strays)
        chosen = self._candidates.fullest(self._starts[going], ceiling, arms, reach, most)
        place = going[chosen.moments], chosen.rows, chosen.sides
        is_new = ~self._tried[place]
        self._tried[place] = True
        return Chosen(*(part[is_new] for part in place))

    def _forget_far_tries(self, limits: Floats, cuts: Cuts) -> None:
        """At moments whose limits have moved far, only the sides beside a cut count as tried."""
        is_far, key = (
            (np.abs(limits - self._tried_under) > _FAR * limits).any(axis=1),
            self._batch.key,
        )
        self._tried[is_far], self._tried_under[is_far] = False, limits[is_far]
        rows = np.searchsorted(key, cuts.row).clip(max=len(key) - 1)
        marks = np.flatnonzero(is_far[cuts.moment] & ~cuts.has_heir & (key[rows] == cuts.row))
        sides = self._candidates.side_at(cuts.current[marks], rows[marks])
        for beside in (-1, 0, 1):
            self._tried[cuts.moment[marks], rows[marks], (sides + beside) % SIDES] = True
