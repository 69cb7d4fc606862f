"""A referee for limits at the meter and under one sky. It tries outputs, and knows no slopes."""

from itertools import combinations, product
from math import ceil

import numpy as np

from engine.feeder.moments import moment_of
from engine.network.case import idle_generators
from engine.studies.prepared import PreparedStudy
from tests.support.operator import ceilings

FOLLOWS = -1


class Weather:
    """A state is a sun, and for each home FOLLOWS, or the share of its limit that it strays to.

    It reads only what is issued: each home's limit, demand and units. A home has one inverter.
    """

    def __init__(self, feeder, settings, scenario, scale=1.0):
        """`scale` multiplies every limit that the network sets."""
        moment = moment_of(feeder, settings.time)
        self.case = PreparedStudy(feeder, settings).case(moment, bool(scenario.vuf_limit_pct))
        homes = scenario.customers
        self.strays = ceil(len(homes) * settings.independent_pct / 100)
        self._rating = np.array([home.rating_kva for home in homes])
        held_back = np.array([home.limited_by.kind != "own_inverter" for home in homes])
        factor = np.where(held_back, scale, 1)
        if settings.share_at == "meter":
            own_use = np.minimum([home.demand_kw for home in homes], self._rating)
            self._top = factor * [home.net_export_limit_kw for home in homes] + own_use
        else:
            self._top = factor * [home.export_limit_kw for home in homes]
        self.suns = np.unique([0, *(self._top / self._rating).clip(max=1)])

        units = scenario.units
        ratings = [[u.rating_kva * (u.name in home.units) for u in units] for home in homes]
        self._spread = ratings / self._rating[:, None]
        self._phase = np.array(["abc".index(home.phases[0][0]) for home in homes])
        at_zero = self.case.limits.excess(self._currents(np.zeros((1, len(units)))))[0]
        self._ceiling = ceilings(self.case.limits.kind, at_zero)

    def units_kw(self, suns, states):
        followed = np.minimum(self._top, np.asarray(suns)[:, None] * self._rating)
        return np.where(states == FOLLOWS, followed, states * self._top) @ self._spread

    def over(self, units_kw):
        """How far each row is past its ceiling: (points, rows)."""
        return self.case.limits.excess(self._currents(units_kw)) - self._ceiling

    def every_choice(self, suns):
        """Each set of strays, each at zero or at its limit, under each of these suns."""
        states, count = [], len(self._top)
        for chosen in combinations(range(count), self.strays):
            for ends in product((0, 1), repeat=self.strays):
                states.append(np.full(count, FOLLOWS))
                states[-1][list(chosen)] = ends
        return self.units_kw(np.repeat(suns, len(states)), np.tile(states, (len(suns), 1)))

    def worst_corners(self, rows_each=3):
        """The outputs that a search by trial finds worst for the highest rows of each kind."""
        starts = list(self._starts())
        over = self.over(self.units_kw(*map(np.array, zip(*starts, strict=True))))
        corners = []
        for rows in self.case.limits.split(np.arange(over.shape[1])):
            for pattern in np.array_split(np.arange(len(starts)), 6):
                _, distinct = np.unique(-over[pattern][:, rows].max(axis=0).round(7), True)
                for row in rows[distinct[: 3 * rows_each : 3]]:
                    start = starts[pattern[over[pattern, row].argmax()]]
                    corners.append(self._climb(row, *start))
        return np.unique(corners, axis=0)

    def _currents(self, units_kw):
        network = self.case.network
        generators = np.repeat(idle_generators(network), len(units_kw), axis=0)
        return self.case.flow(units_kw / network.base_kva + 0j, generators).current

    def _starts(self):
        """For each way that the phases can pull apart, some random strays under some suns."""
        rng = np.random.default_rng(0)
        for pattern in list(product((0, 1), repeat=3))[1:-1]:
            for sun in np.quantile(self.suns, [0, 0.3, 0.7, 1]).repeat(4):
                state = np.full(len(self._top), FOLLOWS)
                chosen = rng.choice(len(state), self.strays, replace=False)
                state[chosen] = np.array(pattern)[self._phase[chosen]]
                yield sun, state

    def _climb(self, row, sun, state):
        one, best = self.case.limits.take(np.array([row])), -np.inf

        def heights(suns, states):
            return one.excess(self._currents(self.units_kw(suns, np.array(states))))[:, 0]

        while True:
            sun = self.suns[heights(self.suns, [state] * len(self.suns)).argmax()]
            now = heights([sun], [state])[0]
            if now < best + 1e-10:
                return self.units_kw([sun], state[None])[0]
            best, count = now, len(state)

            # What each home alone gives by following, or by straying to either end.
            alone = np.tile(state, (3, count, 1))
            alone[:, range(count), range(count)] = np.array([[FOLLOWS], [0], [1]])
            tried = heights([sun] * 3 * count, alone.reshape(-1, count)).reshape(3, count)
            chosen = np.argsort(tried[0] - tried[1:].max(axis=0))[: self.strays]
            jointly = np.full(count, FOLLOWS)
            jointly[chosen] = tried[1:, chosen].argmax(axis=0)
            if heights([sun], [jointly])[0] > now:
                state = jointly
                best -= 1e-9  # so that the next turn goes on from it
