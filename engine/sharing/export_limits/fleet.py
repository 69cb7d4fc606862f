"""The feeder's inverters as an operator sees them: whole, and grouped under their limits."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy import sparse

from engine.arrays import Bools, Floats, Ints
from engine.feeder.customers import customers, inverters
from engine.network.case import Case
from engine.network.inverters import Inverters
from engine.settings import StudySettings


class Fleet:
    """Everything about the inverters that is the same at every moment.

    An inverter's phases move together. Those that obey a limit are *controlled*, and come first.
    A *holder* is what the rule gives one limit to: a controlled inverter, or at the meter a home.
    In `case`, the passive inverters follow the controlled ones, and then whatever is uncertain.
    """

    def __init__(self, case: Case, settings: StudySettings) -> None:
        feeder = case.network.feeder
        passive = set(case.passive)
        members = sorted(inverters(feeder), key=lambda units: units[0] in passive)
        self.count = sum(units[0] not in passive for units in members)
        self.inverter_of: Ints = np.empty(len(feeder.units), np.intp)
        for inverter, units in enumerate(members):
            self.inverter_of[units] = inverter
        nameplate = np.array([unit.rating_kva for unit in feeder.units])
        self.share = nameplate / np.bincount(self.inverter_of, nameplate)[self.inverter_of]
        """Each unit's part of its inverter's power."""
        self.case = self._whole(case)

        bounds, controlled = self.case.inverters, slice(self.count)
        self.rating = bounds.rating[controlled]
        self.most_export = bounds.most_export()[controlled]
        self.most_import = bounds.most_import()[controlled]
        self.off = self.case.resting(np.zeros(len(bounds.rating), complex))
        """The set point that stands for being switched off, or zero for what cannot be."""
        has_free_q = (bounds.q_min < bounds.q_max)[controlled]
        self.q_per_p: Floats = has_free_q * np.tan(np.arccos(settings.power_factor))

        stated_kw = np.array([-(unit.p_min_kw or 0) for unit in feeder.units])
        charging = np.bincount(self.inverter_of, stated_kw) * settings.pv_scale
        charging = np.minimum(charging / case.network.base_kva, bounds.rating[: len(members)])
        self.passive_charging: Floats = charging[self.count :]
        """What each passive battery may absorb, whether or not the others may import."""

        self.homes = [
            home for home in customers(feeder) if (self.inverter_of[home.units] < self.count).any()
        ]
        owner = np.full(len(members), -1)
        for index, home in enumerate(self.homes):
            owner[self.inverter_of[home.units]] = index
        self.home_of: Ints = owner[controlled]
        self.home_of_passive: Ints = owner[self.count :]  # −1 in a home that has no limit

        size = self.by_inverter(nameplate)[controlled]
        self.share_of_home: Floats = size / self.by_home(size)[self.home_of]

        self.at_meter = settings.share_at == "meter"
        self.holder_of: Ints = self.home_of if self.at_meter else np.arange(self.count)
        self.holder_count = int(self.holder_of.max()) + 1
        self.bank_of = self._banks(members[controlled])
        """A home's inverters on the same phases are one bank, and alike to the network."""

        is_battery = (charging[controlled] > 0) | (self.most_import > 0)
        may_split_unevenly = self.at_meter & (self._banks_in_home() > 1)
        self.always_strays: Bools = is_battery | may_split_unevenly

    def by_holder(self, values: Floats) -> Floats:
        """(..., controlled inverters) → (..., holders)."""
        return summed(values, self.holder_of, self.holder_count)

    def by_home(self, values: Floats) -> Floats:
        """(..., controlled inverters) → (..., homes)."""
        return summed(values, self.home_of, len(self.homes))

    def by_inverter(self, values: Floats) -> Floats:
        """(..., units) → (..., inverters), the passive ones included."""
        return summed(values, self.inverter_of, int(self.inverter_of.max()) + 1)

    def spread(self, totals: Floats, most: Floats) -> Floats:
        """What each inverter may do when its holder may do this in all: (..., holders) → inverters.

        A home's limit must hold for any split among its inverters, so each of its banks may take
        the whole of it, as far as its rating goes. A total beyond the home's rating is spread as
        if every inverter were larger in proportion.
        """
        if not self.at_meter:
            return totals
        total = totals[..., self.holder_of]
        if self.holder_count == self.count:
            return total
        in_bank = np.bincount(self.bank_of, most)[self.bank_of].clip(min=1e-300)
        in_home = self.by_home(most)[self.home_of].clip(min=1e-300)
        of_rating = np.minimum(total / in_bank, np.maximum(1, total / in_home))
        spread: Floats = most * of_rating
        return spread

    def _whole(self, case: Case) -> Case:
        units = np.arange(len(self.share))
        shares = sparse.csr_array((self.share, (units, self.inverter_of)))
        bounds, curves = case.inverters, case.curves
        if curves:  # their Q is not free
            free = np.isin(units, curves.units, invert=True)
            q_min, q_max = np.where(free, bounds.q_min, 0), np.where(free, bounds.q_max, 0)
            bounds = replace(bounds, q_min=q_min, q_max=q_max)
        bounds = bounds.joined(shares)
        if case.uncertainty:
            bounds = _extended(bounds, case.uncertainty.ports)
            widened = sparse.eye_array(shares.shape[1], len(bounds.rating))
            shares = sparse.csr_array(shares @ widened)
        return replace(case, inverters=bounds, curves=curves and curves.joined(shares))

    def _banks(self, members: list[list[int]]) -> Ints:
        ports = self.case.network.unit_ports
        on_curve = set(self.case.curves.units.tolist()) if self.case.curves else set()
        numbers: dict[object, int] = defaultdict(lambda: len(numbers))
        banks = []
        for home, units in zip(self.home_of.tolist(), members, strict=True):
            wiring = sorted(zip(ports[units].tolist(), self.share[units].round(6), strict=True))
            # What a curve does depends on the inverter's own output, so it is like no other.
            curve_of = units[0] if units[0] in on_curve else None
            banks.append(numbers[home, tuple(wiring), curve_of])
        return np.array(banks, np.intp)

    def _banks_in_home(self) -> Ints:
        first_of_bank = np.unique(self.bank_of, return_index=True)[1]
        return np.bincount(self.home_of[first_of_bank])[self.home_of]


def summed(values: Floats, group: Ints, count: int) -> Floats:
    """Add up the last axis by group: (..., members) → (..., count)."""
    if len(group) == count and (group == np.arange(count)).all():
        return values
    members = np.arange(len(group))
    adder = sparse.csr_array((np.ones(len(group)), (group, members)), shape=(count, len(group)))
    flat = values.reshape(int(np.prod(values.shape[:-1])), len(group))
    sums: Floats = (adder @ flat.T).T.reshape(*values.shape[:-1], count)
    return sums


def _extended(bounds: Inverters, ports: sparse.csr_array) -> Inverters:
    """With more things at these ports, whose sets are given and so need no bounds."""
    vectors = {name: value for name, value in vars(bounds).items() if value.ndim == 1}
    padded = {name: np.pad(value, (0, ports.shape[1])) for name, value in vectors.items()}
    return Inverters(**padded, ports=sparse.hstack([bounds.ports, ports], format="csr"))
