"""One moment that someone looks at: its limits, and the search that has the last word on them."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from engine.arrays import Complexes, Floats
from engine.audit.focused import FocusedSearch
from engine.audit.ranking import highest_of_each
from engine.feeder.moments import Moment
from engine.network.case import Points
from engine.network.limits import BROKEN, Row
from engine.network.uncertainty import Deviation
from engine.settings import Method, StudySettings
from engine.sharing.export_first.sky import SkySearch
from engine.sharing.export_limits.batch import Batch
from engine.sharing.export_limits.ceilings import Ceilings
from engine.sharing.export_limits.many import settled
from engine.sharing.export_limits.model import ExportModel
from engine.sharing.export_limits.moments import Moments
from engine.sharing.export_limits.sets import Sets
from engine.sharing.export_limits.settling import Settling
from engine.sharing.export_limits.watch import Watch

_SCAN_POINTS, _SCANS = 12, 5

Breaches = list[tuple[Row, float]]
"""The worst row of each kind of limit that breaks, and its excess."""


class ExportProblem:
    def __init__(
        self,
        model: ExportModel,
        settings: StudySettings,
        moment: Moment,
        generators: Complexes,
        eased: Floats,
    ) -> None:
        """`eased` is how far each row's limit is moved out: infinitely, if it is not in force."""
        self.model, self.fleet, self._settings, self._eased = model, model.fleet, settings, eased
        self.moments = Moments(self.fleet, settings, [moment], generators)
        self._at_rest = model.at_rest(self.moments.fixed)
        self._case = self.fleet.case.with_demand(settings.load_scale * moment.demand_kva)
        self._generators = generators

    @property
    def has_power_flow(self) -> bool:
        return not np.isnan(self._at_rest.current).any()

    @cached_property
    def search(self) -> FocusedSearch:
        """Its things are the controlled inverters, the passive ones, and whatever is uncertain."""
        # Its slopes are differences from the anchor, which must be solved more finely for that.
        anchor = self._case.flow(self._at_rest.units, self._generators, self._at_rest.current)
        return FocusedSearch(self._case, anchor, self.moments.given[0])

    @cached_property
    def search_as_assumed(self) -> FocusedSearch:
        """The same among homes that share one sky, if the settings say that they do."""
        sets = Sets(self.fleet, self._settings.independent_pct, thorough=True)
        return SkySearch(self.search, sets) if sets.share_a_sky else self.search

    def watch(self) -> Watch:
        sets = Sets(self.fleet, self._settings.independent_pct)
        return Watch(Batch(self.model, sets, self.moments, self._eased, every_row=True))

    def settled(self, method: Method) -> Settling:
        return settled(self.watch(), method, self._settings)

    def by_unit(self, points: Points) -> Points:
        """Points of the search, with what each unit produces there."""
        delivered = self.search.case.delivered(points)
        return replace(points, units=delivered[:, self.fleet.inverter_of] * self.fleet.share)

    def deviation(self, things: Complexes) -> Deviation | None:
        """Of demand and the source, at one point of the search."""
        if (unknown := self._case.uncertainty) is None:
            return None
        return unknown.deviation(things[-len(unknown.port) :], self._case.load_kva)

    def equal_limits(self, each_home: float | Floats) -> Floats:
        """Of generation, for each inverter. A home's inverters share its limit by rating."""
        return np.minimum(each_home * self.fleet.share_of_home, self.fleet.most_export)

    def together_limit(self, ceilings: Ceilings) -> float:
        """The largest equal limit that holds if all generate at once, with demand as expected."""
        search, count = self.search, self.fleet.count
        start = search.anchor[[0] * _SCAN_POINTS]
        ceiling = ceilings.allowed[0, search.key_rows] + BROKEN
        low, high = 0.0, float((self.fleet.most_export / self.fleet.share_of_home).max())
        units = start.units.copy()
        passive_sun = self.moments.sun[0, count:]
        units[:, count : count + len(passive_sun)] = passive_sun
        for _ in range(_SCANS):
            levels = np.linspace(low, high, _SCAN_POINTS + 1)
            units[:, :count] = self.equal_limits(levels[1:, None])
            points = search.case.flow(units, start.generators, start.current)
            holds = (search.key_limits.excess(points.current) <= ceiling).all(axis=1)
            if holds.all():
                return high
            low, high = levels[holds.argmin() : holds.argmin() + 2].tolist()
        return low

    def broken_at_zero(self, ceilings: Ceilings) -> Breaches:
        """With no export, the worst first. `ceilings` make allowance for these kinds."""
        limits, at_zero = self._case.limits, ceilings.at_zero[0]
        rows = np.flatnonzero(at_zero > self._eased + BROKEN)
        kind = np.unique(limits.kind[rows], return_inverse=True)[1]
        worst = sorted(rows[highest_of_each(kind, at_zero[rows])], key=lambda row: -at_zero[row])
        return [(limits.rows[row], float(at_zero[row])) for row in worst]

    def broken_by_fixed_limit(self, limit: float) -> Breaches:
        """At the meter of every home, each of which produces no more than its sun."""
        fleet, moments = self.fleet, self.moments
        in_all = (limit + moments.most_use[0]).clip(min=0)
        generation = np.minimum(
            fleet.spread(in_all, fleet.most_export), moments.sun[0, : fleet.count]
        )
        return _broken_by(self.search_as_assumed, generation, self.watch().batch.ceilings)

    def broken_by_equal_limit(self, each_home: float, ceilings: Ceilings) -> Breaches:
        """On generation, if each inverter acts by itself."""
        return _broken_by(self.search, self.equal_limits(each_home), ceilings)


def _broken_by(search: FocusedSearch, generation: Floats, ceilings: Ceilings) -> Breaches:
    segments = np.c_[generation, 0 * generation].astype(complex)
    peaks = search.worst_of_each_kind(segments, ceilings.allowed[0])
    rows = [search.case.limits.rows[row] for row in peaks.rows]
    return list(zip(rows, peaks.excess.tolist(), strict=True))
