"""What changes from one moment to the next, as arrays with a row for each moment."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.feeder.moments import Moment
from engine.network.case import port_demand
from engine.settings import StudySettings
from engine.sharing.export_limits.fleet import Fleet, summed
from engine.sharing.export_limits.sets import Extent

# No set is quite a point, so that a corner always says which end of it an inverter is at.
LEAST_EXTENT = 1e-9


class Moments:
    """A moment's *limits* are an export limit for each holder, then an import limit for each.

    The import limits are left out if no inverter may import. They are beyond the home's demand.
    """

    def __init__(
        self,
        fleet: Fleet,
        settings: StudySettings,
        moments: Sequence[Moment],
        generators: Complexes,
    ) -> None:
        """`generators` is (moments, generators), or one row for all."""
        self._fleet, network = fleet, fleet.case.network
        load_kva = settings.load_scale * np.array([moment.demand_kva for moment in moments])
        load_kva = load_kva.reshape(len(moments), -1)
        self.fixed: Complexes = -port_demand(network, load_kva)
        """The power that enters at each port whatever the inverters do."""
        np.add.at(self.fixed.T, network.generator_ports, generators.T)

        available_kw = np.array([moment.available_kw for moment in moments])
        scale = settings.pv_scale / network.base_kva
        self.sun: Floats = fleet.by_inverter(available_kw * scale if scale else available_kw)
        """What each inverter could produce, the passive ones included."""
        self.sun = np.minimum(self.sun, fleet.case.inverters.most_export()[: self.sun.shape[1]])
        self.given = self._given(load_kva)

        self.demand, doubt = self._demand_of_homes(load_kva.real / network.base_kva)
        doubt = doubt * settings.demand_tolerance_pct / 100
        has_limit = fleet.home_of_passive >= 0

        def of_passive(values: Floats) -> Floats:
            return summed(
                values[..., has_limit], fleet.home_of_passive[has_limit], len(fleet.homes)
            )

        self.most_use: Floats = self.demand + doubt + of_passive(fleet.passive_charging)
        self.least_use: Floats = self.demand - doubt - of_passive(self.sun[:, fleet.count :])
        """The most and the least that all else behind each home's meter may take."""

        most = np.tile(fleet.by_holder(fleet.most_export), (len(moments), 1))
        # An inverter cannot cover more of its home's use than its rating.
        self.own_use: Floats = np.minimum(self.most_use, most) if fleet.at_meter else 0 * most
        """What a holder may produce beyond its export limit."""
        self.low, self.most = self._bounds(most, (settings.floor_kw or 0) / network.base_kva)

    def __len__(self) -> int:
        return len(self.fixed)

    def extent(self, limits: Floats, which: Ints) -> Extent:
        """Of the inverters under `limits[k]` at moment `which[k]`."""
        fleet = self._fleet
        totals = self.totals(limits, which)
        top = fleet.spread(totals[:, : fleet.holder_count], fleet.most_export)
        bottom = np.zeros_like(top)
        if fleet.most_import.any():
            bottom = fleet.spread(totals[:, fleet.holder_count :], fleet.most_import)
        return Extent(top, bottom, self.given[which])

    def no_export(self, which: Ints) -> Extent:
        nothing = np.zeros((len(which), self._fleet.count))
        return Extent(nothing, nothing, self.given[which])

    def totals(self, limits: Floats, which: Ints) -> Floats:
        """What each holder's inverters may produce in all, and then absorb."""
        totals = limits.copy()
        totals[:, : self._fleet.holder_count] += self.own_use[which]
        return totals.clip(min=LEAST_EXTENT)

    def _given(self, load_kva: Complexes) -> Complexes:
        fleet = self._fleet
        sun = self.sun[:, fleet.count :]
        charging = np.broadcast_to(-fleet.passive_charging, sun.shape)
        given = np.stack([sun, charging], axis=2).astype(complex)
        if fleet.case.uncertainty is None:
            return given
        ends = fleet.case.uncertainty.ends(load_kva)
        return np.concatenate([given, np.stack([ends, -ends], axis=2)], axis=1)

    def _demand_of_homes(self, load: Floats) -> tuple[Floats, Floats]:
        """The sum of each home's loads, and the sum of their sizes."""
        homes = self._fleet.homes
        loads = [k for home in homes for k in home.loads]
        owner = np.repeat(np.arange(len(homes)), [len(home.loads) for home in homes])
        load = load[:, loads]
        return summed(load, owner, len(homes)), summed(np.abs(load), owner, len(homes))

    def _bounds(self, most: Floats, floor: float) -> tuple[Floats, Floats]:
        fleet = self._fleet
        low = np.minimum(floor * fleet.by_holder(fleet.share_of_home), most)
        # A load that is negative exports by itself, and the meter's limit must leave room for it.
        low = np.maximum(low, -self.own_use)
        most = most + (-self.own_use).clip(min=0)
        if not fleet.most_import.any():
            return low, most
        most_import = np.broadcast_to(fleet.by_holder(fleet.most_import), most.shape)
        return np.c_[low, 0 * most_import], np.c_[most, most_import]
