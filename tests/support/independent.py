"""Units that move independently: a corner search apart from the audit, and OpenDSS."""

import numpy as np

from engine.feeder.moments import moment_of
from engine.studies.prepared import PreparedStudy
from tests.support.feeders import anchors, vertices


def worst_corners(feeder, result, scenario, starts=12, rows_each=6, seed=1):
    """The highest excess found for any limit, and the units' powers at the worst of each kind.

    From random and from uniform corners, it takes slopes by finite differences of the power flow,
    and jumps to the vertices that they point to until that no longer helps.
    """
    moment = moment_of(feeder, result.settings.time)
    case = PreparedStudy(feeder, result.settings).case(moment, bool(scenario.vuf_limit_pct))
    base, rng = case.network.base_kva, np.random.default_rng(seed)
    polygons, count = vertices(scenario) / base, len(scenario.units)
    generators = np.array([complex(g.p_kw, g.q_kvar) for g in scenario.baseline.generators]) / base

    def excess(units, limits=case.limits):
        return limits.excess(case.flow(units, np.tile(generators, (len(units), 1))).current)

    def corner(slopes):
        return polygons[np.arange(count), (slopes.conj()[:, None] * polygons).real.argmax(axis=1)]

    phase = np.array(["abc".index(unit.phase[0]) for unit in scenario.units])
    headings = [np.exp(2j * np.pi * rng.random(3))[phase] for _ in range(300)]
    headings += [np.exp(2j * np.pi * rng.random(count)) for _ in range(50)]
    pool = np.array([corner(heading) for heading in headings])
    values = excess(pool)
    assert not np.isnan(values).any()

    found = []
    for rows in case.limits.split(np.arange(values.shape[1])):
        _, distinct = np.unique(-values[:, rows].max(axis=0).round(7), return_index=True)
        best = (-np.inf, None)
        for row in rows[distinct[: 5 * rows_each : 5]]:
            one = case.limits.take(np.array([row]))
            for units in pool[np.argsort(-values[:, row])[: 3 * starts : 3]]:
                height = -np.inf
                while (now := excess(units[None], one)[0, 0]) > height + 1e-9:
                    height, best = now, max(best, (now, units), key=lambda pair: pair[0])
                    nudges = 1e-5 * np.r_[np.eye(count), 1j * np.eye(count)]
                    slopes = excess(units + nudges, one)[:, 0] - now
                    units = corner(slopes[:count] + 1j * slopes[count:])
        found += [best[1]] * (best[1] is not None)
    return excess(np.array(found)).max(), np.array(found) * base


def samples(scenario, count, seed=2):
    """Half of them at vertices, and half on the way there from the anchors."""
    rng, polygons = np.random.default_rng(seed), vertices(scenario)
    ends = polygons[
        np.arange(len(polygons)), rng.integers(polygons.shape[1], size=(count, len(polygons)))
    ]
    share = np.where(np.arange(count)[:, None] % 2, 1, np.sqrt(rng.random(ends.shape)))
    return anchors(scenario) + share * (ends - anchors(scenario))


def replay(dss, loads, points_kva, nominal_volts, settings, with_vuf):
    """OpenDSS's highest excess over the points, for the band, VUF and the lines' ratings.

    `loads` names the OpenDSS load that stands for each unit.
    """
    dss.Solution.Solve()
    names, base = dss.Circuit.AllNodeNames(), nominal_volts / np.sqrt(3)
    volts = np.abs(np.array(dss.Circuit.AllBusVolts()).view(complex))
    index = {name: k for k, name in enumerate(names)}
    live = [n for n in names if n[-1] in "123" and 0.5 < volts[index[n]] / base < 1.5]
    neutral = [index.get(name[:-1] + "4", -1) for name in live]
    row = {name: k for k, name in enumerate(live)}
    buses = settings.vuf_buses if settings.vuf_buses != "all" else {name[:-2] for name in live}
    abc = np.array(
        [[row[f"{b}.{c}"] for c in "123"] for b in buses if all(f"{b}.{c}" in row for c in "123")]
    )
    is_line = np.char.startswith(dss.PDElements.AllNames(), "Line.")
    live, turn, worst = [index[name] for name in live], np.exp(2j * np.pi / 3), -np.inf
    positions = [dss.Loads.AllNames().index(name) + 1 for name in loads]

    for point in points_kva:
        for position, kva in zip(positions, point.tolist(), strict=True):
            dss.Loads.Idx(position)
            dss.Loads.kW(-kva.real or 1e-12)
            dss.Loads.kvar(-kva.imag)
        dss.Solution.Solve()
        assert dss.Solution.Converged()
        nodes = np.append(np.array(dss.Circuit.AllBusVolts()).view(complex), 0)
        v = (nodes[live] - nodes[neutral]) / base
        worst = max(worst, abs(v).max() - settings.v_max_pu, settings.v_min_pu - abs(v).min())
        if with_vuf:
            vuf = abs((v[abc] @ [1, turn**2, turn]) / (v[abc] @ [1, turn, turn**2]))
            worst = max(worst, vuf.max() - settings.vuf_limit_pct / 100)
        worst = max(worst, np.array(dss.PDElements.AllPctNorm(True))[is_line].max() / 100 - 1)
    return worst
