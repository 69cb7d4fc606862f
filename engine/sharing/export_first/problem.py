"""One moment as the operator sees it: whole inverters, customers, and ceilings."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from engine.arrays import Floats
from engine.audit.focused import FocusedSearch
from engine.feeder.customers import customer_shares, inverters
from engine.network.case import Case, Points
from engine.network.limits import BROKEN, Limits, Row
from engine.sharing.export_first.ceilings import Ceilings

_SCAN_POINTS, _SCANS = 12, 5


class ExportProblem:
    """Its arrays have an entry for each inverter, whose phases move together."""

    def __init__(self, case: Case, measured: Limits, zero: Points) -> None:
        feeder = case.network.feeder
        members = inverters(feeder)
        self.inverter_of = np.empty(len(feeder.units), np.intp)
        for k, units in enumerate(members):
            self.inverter_of[units] = k

        nameplate = np.array([unit.rating_kva for unit in feeder.units])
        self.share = nameplate / np.bincount(self.inverter_of, nameplate)[self.inverter_of]
        """Each unit's part of its inverter's power."""
        self._share_of_customer = np.bincount(self.inverter_of, customer_shares(feeder))

        shares = sparse.csr_array((self.share, (np.arange(len(nameplate)), self.inverter_of)))
        whole = replace(case, limits=measured, inverters=case.inverters.joined(shares))
        anchor = replace(zero, units=np.zeros((1, len(members)), complex))
        self.search, self._in_force = FocusedSearch(whole, anchor), case.limits

    def ceilings(self) -> Ceilings:
        return Ceilings(self.search.case.limits, self._in_force, self.search.at_anchor)

    def mean(self, by_unit: Floats) -> Floats:
        return np.bincount(self.inverter_of, self.share * by_unit).astype(float)

    def equal_limits(self, each_customer: float | Floats) -> Floats:
        """A customer's inverters share its limit by rating."""
        limits: Floats = np.minimum(
            each_customer * self._share_of_customer, self.search.case.rating
        )
        return limits

    def together_limit(self) -> float:
        """The largest equal limit that holds if all customers export it at once."""
        search = self.search
        case, start = search.case, search.anchor[[0] * _SCAN_POINTS]
        ceiling = self.ceilings().value[search.key_rows] + BROKEN
        low, high = 0.0, float((case.rating / self._share_of_customer).max())
        for _ in range(_SCANS):
            levels = np.linspace(low, high, _SCAN_POINTS + 1)
            units = self.equal_limits(levels[1:, None]).astype(complex)
            points = case.flow(units, start.generators, start.current)
            holds = (search.key_limits.excess(points.current) <= ceiling).all(axis=1)
            if holds.all():
                return high
            low, high = levels[holds.argmin() : holds.argmin() + 2].tolist()
        return low

    def broken_by(self, limits: Floats) -> list[tuple[Row, float]]:
        """The worst row of each kind that breaks, if each inverter exports anything up to these."""
        segments = np.c_[limits, 0 * limits].astype(complex)
        peaks = self.search.worst_of_each_kind(segments, self.ceilings().value)
        rows = self.search.case.limits.rows
        return [(rows[k], e) for k, e in zip(peaks.rows, peaks.excess.tolist(), strict=True)]
