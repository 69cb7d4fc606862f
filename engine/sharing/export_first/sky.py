"""The search for the worst case, among homes that share one sky."""

from dataclasses import replace

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.audit.corners import Climbs, Peaks
from engine.audit.focused import FocusedSearch
from engine.audit.starts import sample_slopes
from engine.network.case import Points
from engine.sharing.export_limits.sets import Extent, Sets

# With curves a row can peak at any sun, and slopes do not show where. So each peak near its
# ceiling is tried again with all output dimmed or brightened by these factors.
_SUN_FACTORS = np.array([0.3, 0.45, 0.6, 0.7, 0.8, 0.9, 0.95, 1.05, 1.1, 1.25, 1.5, 2])


class SkySearch(FocusedSearch):
    """Rows are ranked as if every home could stray, but only points under one sky are tried."""

    def __init__(self, search: FocusedSearch, sets: Sets) -> None:
        """It shares the slopes and the ranking of `search`."""
        vars(self).update(vars(search))
        self._sky, self._last = sets, {}

    def corners(self, polygons: Complexes, slopes: Complexes) -> Complexes:
        return self._sky.corners(slopes, self._extent(polygons, len(slopes)))

    def _samples(self, polygons: Complexes, count: int) -> Points:
        start = self.anchor[[0] * count]
        corners = self.corners(polygons, sample_slopes(self.case, count))
        return self.case.flow(corners, start.generators, start.current)

    def _climb_from(
        self, polygons: Complexes, rows: Ints, start: Complexes, aim: Floats | None = None
    ) -> Peaks:
        first = replace(self.anchor[[0] * len(rows)], units=start.copy())
        climbs = Climbs(
            self.case, lambda _, slopes: self.corners(polygons, slopes), rows, first, aim=aim
        )
        return climbs.by_corners(convex=bool(self.case.curves))

    def _tried(self, polygons: Complexes, peaks: Peaks) -> Peaks:
        each = np.repeat(np.arange(len(peaks.rows)), len(_SUN_FACTORS))
        factors, units = np.tile(_SUN_FACTORS, len(peaks.rows)), peaks.points.units[each]
        units[:, : self.count] += (factors[:, None] - 1) * self._sky.output(units)
        within = self._sky.clipped(units, self._extent(polygons, len(each)))
        return self.measure(peaks.rows[each], within)

    def _extent(self, polygons: Complexes, count: int) -> Extent:
        ends = polygons.real.max(axis=1), -polygons.real.min(axis=1), self.given
        return Extent(*(np.broadcast_to(end, (count, *end.shape)) for end in ends))
