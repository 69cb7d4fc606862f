"""Referees for the operator's mode. They share no search, slopes or ceilings with the engine."""

import numpy as np

from engine import StudySettings, run_study
from engine.feeder.moments import moment_of
from engine.studies.prepared import PreparedStudy
from tests.support.feeders import vertices

ALLOWANCE = {"v_min": 0.002, "v_max": 0.002, "vuf": 0.0005, "thermal": 0.01}


def operate(feeder, **settings):
    """Method II with VUF, unless the settings say otherwise: the last scenario."""
    chosen = {"mode": "operator", "vuf": "on", "methods": ["maxmin"]} | settings
    return run_study(feeder, StudySettings(**chosen)).scenarios[-1]


def ceilings(kinds, at_zero):
    """Zero, but for the kinds that zero output breaks."""
    ceiling = np.zeros(len(at_zero))
    for kind, allowance in ALLOWANCE.items():
        if (at_zero[kinds == kind] > 1e-8).any():
            ceiling[kinds == kind] = (at_zero[kinds == kind] + allowance).clip(min=0)
    return ceiling


class Adversary:
    """Looks for a broken limit, from random corners and with slopes by finite differences."""

    def __init__(self, feeder, settings, scenario, seed=1):
        moment = moment_of(feeder, settings.time)
        self.case = PreparedStudy(feeder, settings).case(moment, bool(scenario.vuf_limit_pct))
        self._base, self._rng = self.case.network.base_kva, np.random.default_rng(seed)
        held = [complex(g.p_kw, g.q_kvar) for g in scenario.baseline.generators]
        self._generators = np.array(held, complex) / self._base
        owners = [(u.bus, u.inverter_id) if u.inverter_id else u.name for u in feeder.units]
        self._members = np.array([[o == own for o in owners] for own in dict.fromkeys(owners)])
        self._phase = np.array(["abc".index(u.phase[0]) for u in feeder.units])
        self._phase = self._phase[self._members.argmax(axis=1)]
        ratings = self._members * [unit.rating_kva for unit in feeder.units]
        self._spread = ratings / ratings.sum(axis=1, keepdims=True)
        self.polygons = self._members @ vertices(scenario) / self._base
        at_zero = self._excess(np.zeros((1, len(self.polygons))), self.case.limits)[0]
        self._ceiling = ceilings(self.case.limits.kind, at_zero)

    def _excess(self, powers, limits):
        generators = np.tile(self._generators, (len(powers), 1))
        return limits.excess(self.case.flow(powers @ self._spread + 0j, generators).current)

    def worst(self, polygons=None, rows_each=6, starts=6):
        """The most that any row passes its ceiling by, and each unit's kVA at the worst corners."""
        polygons = self.polygons if polygons is None else polygons
        count, rng, limits = len(polygons), self._rng, self.case.limits

        def corner(slopes):
            return polygons[np.arange(count), (slopes.conj()[:, None] * polygons).real.argmax(1)]

        headings = [np.exp(2j * np.pi * rng.random(3))[self._phase] for _ in range(300)]
        headings += [np.exp(2j * np.pi * rng.random(count)) for _ in range(50)]
        pool = np.array([corner(heading) for heading in headings])
        values = self._excess(pool, limits) - self._ceiling
        assert not np.isnan(values).any()

        found, nudges = [], 1e-5 * np.r_[np.eye(count), 1j * np.eye(count)]
        for rows in limits.split(np.arange(values.shape[1])):
            _, distinct = np.unique(-values[:, rows].max(axis=0).round(7), return_index=True)
            for row in rows[distinct[: 4 * rows_each : 4]]:
                one, peaks = limits.take(np.array([row])), []
                for powers in pool[np.argsort(-values[:, row])[: 5 * starts : 5]]:
                    height = -np.inf
                    while (now := self._excess(powers[None], one)[0, 0]) > height + 1e-9:
                        peaks.append((height := now, powers))
                        slopes = self._excess(powers + nudges, one)[:, 0] - now
                        powers = corner(slopes[:count] + 1j * slopes[count:])
                found.append(max(peaks, key=lambda peak: peak[0])[1])
        excess = self._excess(np.array(found), limits) - self._ceiling
        return excess.max(), np.array(found) @ self._spread * self._base

    def worst_of_equal_limit(self, limit_kw):
        """The same if each inverter may export anything up to this, within its rating."""
        rating = self._members @ self.case.rating
        return self.worst(np.c_[np.minimum(limit_kw / self._base, rating), 0 * rating] + 0j)

    def samples_kva(self, count):
        """Half of them at vertices, and half inside."""
        inverters, rays = self.polygons.shape
        ends = self.polygons[
            np.arange(inverters), self._rng.integers(rays, size=(count, inverters))
        ]
        share = np.where(np.arange(count)[:, None] % 2, 1, np.sqrt(self._rng.random(ends.shape)))
        return (share * ends) @ self._spread * self._base


def opendss_excess(referee, settings, points_kva, unrated=()):
    """The most that OpenDSS finds any limit past its ceiling. `unrated` lines do not count."""
    settings = settings.model_copy(update={"thermal": "on"})

    def excess(point):
        found = referee.excess(point, settings, settings.vuf != "off")
        return {key: v for key, v in found.items() if key[0] != "thermal" or key[1] not in unrated}

    at_zero = excess(0 * points_kva[0])
    ceiling = ceilings(np.array([key[0] for key in at_zero]), np.array([*at_zero.values()]))
    return max((np.array([*excess(point).values()]) - ceiling).max() for point in points_kva)


def assert_safe_and_tight(feeder, referee, least_kw, samples=40, unrated=(), **chosen):
    """By OpenDSS: nothing breaks, and with the least limit 3 % higher for all, something does."""
    settings = StudySettings(**{"mode": "operator", "vuf": "on", "methods": ["maxmin"]} | chosen)
    result = run_study(feeder, settings)
    (scenario,) = result.scenarios
    adversary = Adversary(feeder, settings, scenario)
    excess, corners = adversary.worst(rows_each=3, starts=4)
    assert scenario.audit.safe
    assert excess < 1e-6
    audited = [np.array(worst.units) @ [1, 1j] for worst in scenario.audit.worst]
    points = [*corners, *audited, *adversary.samples_kva(samples)]
    assert opendss_excess(referee, result.settings, points, unrated) < 1e-6

    assert scenario.least_export_kw >= least_kw
    if limited := [
        c.export_limit_kw for c in scenario.customers if c.limited_by.kind != "own_inverter"
    ]:
        _, corners = adversary.worst_of_equal_limit((min(limited) + 1e-3) / 0.97)
        assert opendss_excess(referee, result.settings, corners, unrated) > 0
    return scenario
