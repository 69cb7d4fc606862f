"""A referee for curves, passive units and tolerances. It tries values, and knows no slopes."""

import numpy as np

from engine.feeder.moments import moment_of
from engine.network.powerflow import FINE, solve_flow
from engine.studies.prepared import PreparedStudy
from tests.support.operator import ceilings

LEVELS = np.linspace(0, 1, 9)


class Tamperer:
    """A point is one choice for each inverter, each load, the source's level and its unbalance."""

    def __init__(self, feeder, settings, scenario, seed=1):
        moment = moment_of(feeder, settings.time)
        self.case = PreparedStudy(feeder, settings).case(moment, bool(scenario.vuf_limit_pct))
        self._rng = np.random.default_rng(seed)
        owners = [(u.bus, u.inverter_id) if u.inverter_id else u.name for u in feeder.units]
        members = np.array([[o == own for o in owners] for own in dict.fromkeys(owners)])
        ratings = members * [unit.rating_kva for unit in feeder.units]
        self._spread, self.count = ratings / ratings.sum(axis=1, keepdims=True), len(members)

        firsts = [scenario.units[k] for k in members.argmax(axis=1)]
        self._issued = np.flatnonzero([not unit.passive for unit in firsts])
        self._on_curve = [bool(unit.sweep) for unit in firsts]
        both, turns = np.array([-1, 1]), np.exp(2j * np.pi * np.arange(72) / 72)
        self.choices = [
            *(_powers(u) / part for u, part in zip(firsts, self._spread.max(axis=1), strict=True)),
            *(both * settings.demand_tolerance_pct for _ in feeder.loads),
            both * settings.source_tolerance_pct,
            turns * settings.source_vuf_pct,
        ]
        for k, first in enumerate(members.argmax(axis=1)):
            if firsts[k].sweep and feeder.units[first].off_at_zero:
                off = 1j * firsts[k].rating_kva / self._spread[k].max()
                self.choices[k] = np.append(self.choices[k], off)
        self.choices = [np.unique(own.round(12)) + 0j for own in self.choices]
        devices = [*firsts, *feeder.loads]
        self._side = np.array([*("abc".index(d.phase[0]) for d in devices), 3, 4])
        self._sign = np.array([1] * self.count + [-1] * len(feeder.loads) + [1, 1])

    def parts(self, points):
        """Each unit's set point in kVA, each load's change, and the source's two, in percent."""
        loads = points[..., self.count : -2].real
        return (
            points[..., : self.count] @ self._spread,
            loads,
            points[..., -2].real,
            points[..., -1],
        )

    def excess(self, points, limits):
        case, network = self.case, self.case.network
        units, loads, level, negative = self.parts(points)
        power = np.zeros((len(points), network.port_count), complex)
        np.add.at(power.T, network.unit_ports, units.T)
        np.add.at(power.T, network.load_ports, -(case.load_kva * (1 + loads / 100)).T)
        power /= network.base_kva
        if len(network.source_ports):
            power[:, -2:] = np.conj([level, negative * (1 + level / 100)]).T
        if case.curves:
            current = case.curves.flow(power, units / network.base_kva, None, FINE)
        else:
            current = solve_flow(network, power)
        assert not np.isnan(current).any()
        return limits.excess(current)

    def samples(self, count, choices=None):
        """In half of them each phase heads one way, and in the others all choose for themselves."""
        choices, rng = choices or self.choices, self._rng
        angles = np.r_[
            rng.random((count // 2, 5))[:, self._side], rng.random((count // 2, len(choices)))
        ]
        headings = self._sign * np.exp(2j * np.pi * angles)
        return np.transpose(
            [
                own[(heading.conj()[:, None] * own).real.argmax(axis=1)]
                for own, heading in zip(choices, headings.T, strict=True)
            ]
        )

    def peaks(self, choices=None, rows_each=3, starts=3):
        """The worst points found for the highest rows of each kind."""
        choices, limits = choices or self.choices, self.case.limits
        pool = self.samples(300, choices)
        values, found = self.excess(pool, limits), []
        for rows in limits.split(np.arange(values.shape[1])):
            _, distinct = np.unique(-values[:, rows].max(axis=0).round(7), return_index=True)
            for row in rows[distinct[: 4 * rows_each : 4]]:
                if not limits.kind[row].startswith("source") or values[:, row].max() > -1:
                    best = pool[np.argsort(-values[:, row])[: 7 * starts : 7]]
                    found += [self._climb(p, limits.take(np.array([row])), choices) for p in best]
        return np.array(found)

    def _climb(self, point, one, choices):
        """Try every other choice of each thing alone. Take the best, or all that gain at once."""
        which = np.repeat(np.arange(len(choices)), [len(own) for own in choices])
        values = np.concatenate(choices)
        while True:
            trials = np.tile(point, (len(which), 1))
            trials[np.arange(len(which)), which] = values
            heights, now = self.excess(trials, one)[:, 0], self.excess(point[None], one)[0, 0]
            if heights.max() < now + 1e-9:
                return point
            jointly, order = point.copy(), np.argsort(heights)
            gains = order[heights[order] > now + 1e-10]
            jointly[which[gains]] = values[gains]
            is_better = self.excess(jointly[None], one)[0, 0] > heights.max()
            point = jointly if is_better else trials[heights.argmax()]

    def ceiling(self):
        idle = list(self.choices)
        for k in self._issued:
            idle[k] = np.append(idle[k][idle[k].real == 0] * self._on_curve[k], 0)
        points = np.r_[self.peaks(idle, rows_each=8), self.samples(200, idle)]
        return ceilings(self.case.limits.kind, self.excess(points, self.case.limits).max(axis=0))

    def worst(self):
        """The most that any row passes its ceiling by, and the worst points."""
        points = self.peaks()
        return (self.excess(points, self.case.limits) - self.ceiling()).max(), points


def _powers(unit):
    if unit.passive:
        return LEVELS * min(
            unit.rating_kva, np.inf if unit.available_kw is None else unit.available_kw
        )
    vertices = np.array(unit.vertices) @ [1, 1j]
    if unit.sweep:
        return vertices.real.min() + LEVELS * np.ptp(vertices.real)
    return np.append(vertices, 0)
