"""The export limits of one feeder, and whether it is fair to prefer it to another."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.arrays import Complexes, Floats
from engine.feeder.moments import clock, moment_at, moment_of
from engine.feeder.schema import Feeder
from engine.network.case import idle_generators
from engine.network.key_rows import key_rows
from engine.network.limits import BROKEN, Limits, Row
from engine.network.powerflow import COARSE, solve_flow
from engine.results.issuing import least_kw, total_kw
from engine.results.phrases import limit_name
from engine.settings import DAY_MIN, StudySettings
from engine.sharing.allocation import NONE
from engine.studies.limits import IssuedLimits, issue_limits
from engine.studies.prepared import PreparedStudy

_DAY_STEP_MIN = 5
# A place where demand breaks a limit may get this much worse, in per unit, if the worst does not.
_UNNOTICED = 1e-4


class Day(NamedTuple):
    """The demand at which a remedy is judged, besides the study's own: (times, loads) in kVA."""

    minutes: list[int]
    demand_kva: Complexes


def day_of(feeder: Feeder) -> Day:
    """No remedy changes a load, so it serves for them all. Without profiles it has no times."""
    minutes = list(range(0, DAY_MIN, _DAY_STEP_MIN)) * any(load.profile for load in feeder.loads)
    demand = [moment_at(feeder, minute).demand_kva for minute in minutes]
    return Day(minutes, np.reshape(demand, (len(minutes), len(feeder.loads))))


class Trial:
    """`settings` ask for one scenario. Nothing is computed until it is needed."""

    def __init__(self, feeder: Feeder, settings: StudySettings, day: Day) -> None:
        self.feeder, self.settings, self.day = feeder, settings, day
        self.prepared = PreparedStudy(feeder, settings)
        self.moment = moment_of(feeder, settings.time)
        self.case = self.prepared.case(self.moment, with_vuf=settings.vuf != "off")

    @cached_property
    def issued(self) -> IssuedLimits:
        """With curves they are audited too, which can take as much as a remedy gains."""
        return issue_limits(self.prepared, [self.moment], audited=bool(self.case.curves))

    @property
    def total_kw(self) -> float:
        return total_kw(self.issued.totals(), self.settings.share_at)

    @property
    def least_kw(self) -> float:
        return least_kw(self.issued.totals(), self.settings.share_at)

    @property
    def binding_rows(self) -> list[Row]:
        """The limit of the network that sets each home's, for those that one does."""
        rows = self.issued.homes.row[0]
        return [self.prepared.every_limit.rows[row] for row in rows[rows != NONE]]

    def harm(self, before: "Trial") -> str | None:
        """The limit that it breaks or worsens with no export: now, or at some time of the day."""
        for bound, now, then in zip(
            self.case.limits.bounds, self._worst_by_kind.T, before._worst_by_kind.T, strict=True
        ):
            if now[0] > max(then[0], 0) + BROKEN:
                return limit_name(bound.kind)
            allowed = np.maximum(then[1:], 0) + _UNNOTICED
            if (now[1:] > allowed).any():
                minute = self.day.minutes[(now[1:] - allowed).argmax()]
                return f"{limit_name(bound.kind)} at {clock(minute)}"
        for place, excess in self._broken.items():
            if excess > before._broken.get(place, np.inf) + _UNNOTICED:
                return limit_name(place[0])
        return None

    @cached_property
    def _currents(self) -> Complexes:
        """With no export: at the study's own demand, and then through the day."""
        case, network = self.case, self.case.network
        demand = np.r_[[case.load_kva], self.settings.load_scale * self.day.demand_kva]
        power = np.zeros((network.port_count, len(demand)), complex)
        np.add.at(power, network.load_ports, -demand.T / network.base_kva)
        np.add.at(power, network.generator_ports, idle_generators(network).T)
        return solve_flow(network, power.T, tolerance=COARSE)

    @cached_property
    def _worst_by_kind(self) -> Floats:
        """(times, kinds). A time with no power flow counts as far past every limit."""
        limits: Limits = key_rows(self.case.network, self.case.limits)[1]
        excess = np.nan_to_num(limits.excess(self._currents), nan=1e6)
        return np.transpose([own.max(axis=0, initial=-1) for own in limits.split(excess.T)])

    @cached_property
    def _broken(self) -> dict[tuple[str, ...], float]:
        excess, rows = self.case.limits.excess(self._currents[0]), self.case.limits.rows
        return {
            (rows[k].bound.kind, *map(str, rows[k].place)): excess[k]
            for k in np.flatnonzero(excess > BROKEN)
        }
