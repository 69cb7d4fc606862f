"""One moment as the operator sees it: whole inverters, customers, given sets and ceilings."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from engine.arrays import Complexes, Floats
from engine.audit.focused import FocusedSearch
from engine.audit.ranking import highest_of_each
from engine.feeder.customers import customer_shares, inverters
from engine.network.case import Case, Points
from engine.network.inverters import Inverters
from engine.network.limits import BROKEN, Limits, Row
from engine.network.uncertainty import Deviation
from engine.sharing.export_first.ceilings import Ceilings

_SCAN_POINTS, _SCANS = 12, 5


class ExportProblem:
    """Its arrays have an entry for each inverter that gets an envelope. Its phases move together.

    In the search, the passive inverters follow those, and then whatever is uncertain.
    """

    def __init__(self, case: Case, measured: Limits, zero: Points) -> None:
        feeder, passive = case.network.feeder, set(case.passive)
        members = sorted(inverters(feeder), key=lambda units: units[0] in passive)
        self.count = sum(units[0] not in passive for units in members)
        self.inverter_of = np.empty(len(feeder.units), np.intp)
        for k, units in enumerate(members):
            self.inverter_of[units] = k

        nameplate = np.array([unit.rating_kva for unit in feeder.units])
        self.share = nameplate / np.bincount(self.inverter_of, nameplate)[self.inverter_of]
        """Each unit's part of its inverter's power."""
        of_customer = np.bincount(self.inverter_of, customer_shares(feeder, passive))
        self._share_of_customer = of_customer[: self.count]

        whole, given = self._whole(replace(case, limits=measured), len(members))
        anchor = replace(zero, units=np.zeros((1, len(whole.rating)), complex))
        if whole.curves:  # at the anchor they are all on
            anchor = whole.flow(anchor.units, anchor.generators, anchor.current)
        self.search, self._case = FocusedSearch(whole, anchor, given), case
        self.at_zero = self._worst_at_zero()

    def _whole(self, case: Case, size: int) -> tuple[Case, Complexes]:
        """The case that is searched, and its given sets."""
        units, unknown = np.arange(len(self.share)), case.uncertainty
        shares = sparse.csr_array((self.share, (units, self.inverter_of)))
        own, curves = case.inverters, case.curves
        if curves:  # their Q is not free
            free = np.isin(units, curves.units, invert=True)
            own = replace(
                own, q_min=np.where(free, own.q_min, 0), q_max=np.where(free, own.q_max, 0)
            )
        own = own.joined(shares)
        sun = np.minimum(own.most_export(), own.available)[self.count :]
        given = np.stack([sun, 0 * sun], axis=1).astype(complex)
        if unknown:
            own, given = _extended(own, unknown.ports), np.r_[given, unknown.segments]
            shares = sparse.csr_array(shares @ sparse.eye_array(size, len(own.rating)))
        return replace(case, inverters=own, curves=curves and curves.joined(shares)), given

    def _worst_at_zero(self) -> Floats:
        search = self.search
        if not search.moves_at_zero:
            return search.at_anchor
        nothing = np.zeros((self.count, 2), complex)
        peaks = search.first_peaks(nothing, np.zeros(len(search.at_anchor)))
        return search.highest_at(peaks.points.units)

    def ceilings(self) -> Ceilings:
        return Ceilings(self.search, self._case.limits, self.at_zero)

    def mean(self, by_unit: Floats) -> Floats:
        return np.bincount(self.inverter_of, self.share * by_unit)[: self.count].astype(float)

    def by_unit(self, points: Points) -> Points:
        """Points of the search, with what each unit produces there."""
        delivered = self.search.case.delivered(points)
        return replace(points, units=delivered[:, self.inverter_of] * self.share)

    def deviation(self, units: Complexes) -> Deviation | None:
        """Of demand and the source, at one point of the search."""
        unknown = self._case.uncertainty
        return unknown.deviation(units[-len(unknown.port) :]) if unknown else None

    def equal_limits(self, each_customer: float | Floats) -> Floats:
        """A customer's inverters share its limit by rating."""
        most = self.search.case.inverters.most_export()[: self.count]
        limits: Floats = np.minimum(each_customer * self._share_of_customer, most)
        return limits

    def together_limit(self) -> float:
        """The largest equal limit that holds if all export at once, with demand as expected."""
        search = self.search
        case, start = search.case, search.anchor[[0] * _SCAN_POINTS]
        ceiling = self.ceilings().value[search.key_rows] + BROKEN
        low, high = 0.0, float((self.equal_limits(np.inf) / self._share_of_customer).max())
        units = start.units.copy()
        units[:, self.count :] = search.given.sum(axis=1)  # full sun, and the middle of a tolerance
        for _ in range(_SCANS):
            levels = np.linspace(low, high, _SCAN_POINTS + 1)
            units[:, : self.count] = self.equal_limits(levels[1:, None])
            points = case.flow(units, start.generators, start.current)
            holds = (search.key_limits.excess(points.current) <= ceiling).all(axis=1)
            if holds.all():
                return high
            low, high = levels[holds.argmin() : holds.argmin() + 2].tolist()
        return low

    def broken_at_zero(self) -> list[tuple[Row, float]]:
        """The worst row of each kind that breaks with no export, the worst of them first."""
        limits = self.search.case.limits
        rows = np.flatnonzero(
            (self.at_zero > BROKEN) & np.isin(limits.kind, self._case.limits.kind)
        )
        kind = np.unique(limits.kind[rows], return_inverse=True)[1]
        worst = sorted(
            rows[highest_of_each(kind, self.at_zero[rows])], key=lambda k: -self.at_zero[k]
        )
        return [(limits.rows[k], float(self.at_zero[k])) for k in worst]

    def broken_by(self, limits: Floats) -> list[tuple[Row, float]]:
        """The worst row of each kind that breaks, if each inverter exports anything up to these."""
        segments = np.c_[limits, 0 * limits].astype(complex)
        peaks = self.search.worst_of_each_kind(segments, self.ceilings().value)
        rows = self.search.case.limits.rows
        return [(rows[k], e) for k, e in zip(peaks.rows, peaks.excess.tolist(), strict=True)]


def _extended(own: Inverters, ports: sparse.csr_array) -> Inverters:
    """With more things at these ports, whose sets are given and so need no bounds."""
    bounds = {name: np.pad(v, (0, ports.shape[1])) for name, v in vars(own).items() if v.ndim == 1}
    return Inverters(**bounds, ports=sparse.hstack([own.ports, ports], format="csr"))
