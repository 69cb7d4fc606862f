"""A second, deliberately plain implementation of the paper, for three-wire feeders.

It shares no code with the engine and few of its methods: a dense nodal Z-bus in volts, SLSQP
for the baseline, small steps and bisection along a ray, and finite differences for slopes.
"""

import numpy as np
from scipy.optimize import minimize

TURN = np.exp(2j * np.pi / 3)


class Reference:
    def __init__(self, feeder, settings, with_vuf):
        """`settings` must have its limits filled in, as a result's do."""
        self.settings, self.with_vuf = settings, with_vuf
        named = (bus for line in feeder.lines for bus in (line.from_bus, line.to_bus))
        buses = list(dict.fromkeys([feeder.source.bus, *named]))
        cables = {cable.name: cable for cable in feeder.cables}
        self.y = np.zeros((3 * len(buses), 3 * len(buses)), complex)
        for line in feeder.lines:
            c = cables[line.cable]
            z1 = complex(c.r1_ohm_per_km, c.x1_ohm_per_km)
            z0 = complex(c.r0_ohm_per_km, c.x0_ohm_per_km)
            z = np.where(np.eye(3), (z0 + 2 * z1) / 3, (z0 - z1) / 3) * line.length_m / 1e3
            ends = np.zeros(len(buses))
            ends[[buses.index(line.from_bus), buses.index(line.to_bus)]] = 1, -1
            self.y += np.kron(np.outer(ends, ends), np.linalg.inv(z))
        self.z = np.linalg.inv(self.y[3:, 3:])
        self.base = feeder.source.nominal_volts / np.sqrt(3)
        self.source = feeder.source.v_pu * self.base * TURN ** -np.arange(3)

        def node(device):
            return 3 * (buses.index(device.bus) - 1) + "abc".index(device.phase)

        self.demand = np.zeros(len(self.z), complex)
        for load in feeder.loads:
            self.demand[node(load)] += settings.load_scale * complex(load.p_kw, load.q_kvar)
        self.nodes = np.array([node(unit) for unit in feeder.units])
        self.rating = settings.pv_scale * np.array([unit.rating_kva for unit in feeder.units])
        watched = buses[1:] if settings.vuf_buses == "all" else settings.vuf_buses
        self.watched = [buses.index(bus) - 1 for bus in watched]

    def volts(self, kva):
        power = -self.demand
        np.add.at(power, self.nodes, kva)
        v = no_load = np.tile(self.source, len(self.z) // 3)
        for _ in range(200):
            v, previous = no_load + self.z @ np.conj(1e3 * power / v), v
            if np.abs(v - previous).max() < 1e-11:
                break
        return v

    def import_kw(self, kva):
        """Demand plus losses less generation, which rounds better than the source's current."""
        v, power = self.volts(kva), -self.demand
        np.add.at(power, self.nodes, kva)
        return -(np.tile(self.source, len(v) // 3) * power / v).real.sum()

    def margins(self, kva):
        v = self.volts(kva) / self.base
        margins = [np.abs(v) - self.settings.v_min_pu, self.settings.v_max_pu - np.abs(v)]
        if self.with_vuf:
            a, b, c = v.reshape(-1, 3)[self.watched].T
            vuf = np.abs((a + TURN**2 * b + TURN * c) / (a + TURN * b + TURN**2 * c))
            margins.append(self.settings.vuf_limit_pct / 100 - vuf)
        return np.concatenate(margins)

    def baseline(self):
        def kva(x):
            return x[::2] + 1j * x[1::2]

        found = minimize(
            lambda x: self.import_kw(kva(x)),
            np.zeros(2 * len(self.rating)),
            method="SLSQP",
            jac="3-point",
            constraints=[
                {"type": "ineq", "fun": lambda x: 100 * self.margins(kva(x))},
                {"type": "ineq", "fun": lambda x: self.rating**2 - np.abs(kva(x)) ** 2},
            ],
            options={"ftol": 1e-12, "maxiter": 300},
        )
        assert self.margins(kva(found.x)).min() > -1e-7
        same_node = self.nodes[:, None] == self.nodes  # only their total is determined
        return self.rating * (same_node @ kva(found.x)) / (same_node @ self.rating)

    def weights(self, anchor, units):
        sensitivity = self.z[:, self.nodes[units]] / self.volts(anchor)[self.nodes[units]].conj()
        raw = 1 / np.sqrt((sensitivity.real**2).sum(axis=0) + (sensitivity.imag**2).sum(axis=0))
        return raw / raw.max()

    def vertices(self, method, anchor, units, angle_deg):
        heading, rate = np.exp(1j * np.radians(angle_deg)), np.zeros(len(anchor))
        rate[units] = self.weights(anchor, units) if method == "proportional" else 1
        point = anchor
        while rate.any():
            point, outside = self._walk(point, rate * heading)
            if method == "proportional":
                break
            frozen = np.abs(outside) > self.rating + 1e-9
            if not frozen.any():
                active = self.margins(point) < 1e-7
                for unit in np.flatnonzero(rate):
                    nudge = 1e-4 * heading * (np.arange(len(anchor)) == unit)
                    change = self.margins(point + nudge) - self.margins(point - nudge)
                    frozen[unit] = (change[active] < -1e-14).any()
            assert frozen.any()
            rate[frozen] = 0
        return point[units]

    def _walk(self, start, velocity):
        """The last point inside the limits and circles, and one just outside."""
        floor = min(0, self.margins(start).min()) - 1e-10

        def inside(alpha):
            kva = start + alpha * velocity
            return (np.abs(kva) <= self.rating + 1e-9).all() and self.margins(kva).min() >= floor

        low, step = 0, self.rating.max() / 10
        while inside(low + step):
            low += step
        while step > 1e-8:
            step /= 2
            low += step * inside(low + step)
        return start + low * velocity, start + (low + step) * velocity
