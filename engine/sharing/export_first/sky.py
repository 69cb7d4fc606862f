"""The search for the worst case, among homes that share one sky."""

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.audit.corners import Peaks
from engine.audit.focused import FocusedSearch
from engine.audit.starts import sample_slopes
from engine.network.case import Points
from engine.sharing.export_limits.sets import Extent
from engine.sharing.export_limits.settling import Settling

# With curves a row can peak at any sun, and slopes do not show where. So each peak near its
# ceiling is tried again with all output dimmed or brightened by these factors.
_SUN_FACTORS = np.array([0.3, 0.45, 0.6, 0.7, 0.8, 0.9, 0.95, 1.05, 1.1, 1.25, 1.5, 2])


class SkySearch(FocusedSearch):
    """Its polygons only rank the rows. Its points all come from the sets under the present limits."""

    def __init__(self, search: FocusedSearch, settling: Settling) -> None:
        vars(self).update(vars(search))
        self._settling, self._last = settling, {}

    def corners(self, polygons: Complexes, slopes: Complexes) -> Complexes:
        return self._settling.watch.sets.corners(slopes, self._extent(len(slopes)))

    def _samples(self, polygons: Complexes, count: int) -> Points:
        start = self.anchor[[0] * count]
        corners = self.corners(polygons, sample_slopes(self.case, count))
        return self.case.flow(corners, start.generators, start.current)

    def _climb_from(
        self, polygons: Complexes, rows: Ints, start: Complexes, aim: Floats | None = None
    ) -> Peaks:
        watch, count = self._settling.watch, len(rows)
        fixed = watch.moments.fixed[[0] * count]
        first = Points(start.copy(), fixed, self.anchor.current[[0] * count])
        aim = np.full(count, -np.inf) if aim is None else aim
        peaks = watch.tangents.climb(rows, first, self._extent(count), aim)
        points = Points(
            peaks.points.units, self.anchor.generators[[0] * count], peaks.points.current
        )
        return Peaks(points, peaks.excess, peaks.slopes, rows)

    def _tried(self, polygons: Complexes, peaks: Peaks) -> Peaks:
        sets, each = (
            self._settling.watch.sets,
            np.repeat(np.arange(len(peaks.rows)), len(_SUN_FACTORS)),
        )
        units, extent = peaks.points.units[each], self._extent(len(each))
        factors = np.tile(_SUN_FACTORS, len(peaks.rows))[:, None]
        units[:, : self.count] += (factors - 1) * sets.output(units)
        return self.measure(peaks.rows[each], sets.clipped(units, extent))

    def _extent(self, count: int) -> Extent:
        """As far as the inverters can really go."""
        settling, which = self._settling, np.zeros(count, np.intp)
        extent, fleet = (
            settling.watch.moments.extent(settling.limits[which], which),
            settling.watch.model.fleet,
        )
        return extent._replace(top=np.minimum(extent.top, fleet.most_export))
