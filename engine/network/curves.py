"""Inverters whose power follows their voltage, and the power flow with them in it."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import sqrt
from typing import Any

import numpy as np
from scipy import sparse

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.feeder.curves import CurveChoice, unit_curves
from engine.feeder.customers import inverters
from engine.feeder.schema import Curve
from engine.feeder.topology import device_port, nominal_volts
from engine.network.feedback import settle
from engine.network.inverters import Inverters
from engine.network.model import Network
from engine.network.phasors import Phasors
from engine.network.powerflow import Tolerance

_VOLTAGE_NUDGE, _POWER_NUDGE = 1e-7, 1e-3
# Iterations are dearer here. Tolerances this many times wider are still far below any reserve.
_SLOWER = 10
_MOST_DENSE = 100


@dataclass(frozen=True)
class Curves:
    """The units that follow a curve. A set point's P is what it may produce.

    Its Q is ignored, unless the unit can switch off: then j·rating stands for being off.
    Arrays of voltages and powers have a column for each of these units.
    """

    units: Ints
    shapes: list[tuple[Curve, Ints | slice]]  # each distinct curve, and its columns
    of_spare: Bools  # whether Q is a share of what P leaves
    switches: Floats  # one over the rating of a unit that can switch off, else zero
    base_volts: Floats
    own: Inverters  # their ratings, bounds and ports
    voltage: Phasors  # of each port, and then any others that a curve reads
    sensing: sparse.csr_array  # (columns, voltages): from those to the curve's per unit
    command: sparse.csr_array  # (columns, inverters): each one's share of an inverter's set point

    @cached_property
    def _can_switch(self) -> bool:
        return bool(self.switches.any())

    @cached_property
    def _port(self) -> Ints:
        return self.own.ports.tocsc().indices.astype(np.intp)

    @cached_property
    def _maps(self) -> list[Any]:
        """To the sensed voltages, back, and onto the ports. Small ones are quicker dense."""
        maps = self.sensing.T, self.sensing, self.own.ports.T.astype(complex)
        return [own.toarray() if len(self.units) <= _MOST_DENSE else own for own in maps]

    def joined(self, shares: sparse.csr_array) -> "Curves":
        return replace(self, command=self.command @ shares)

    def sensed(self, voltage: Complexes) -> Floats:
        """The mean over an inverter's phases: (points, voltages) → (points, columns)."""
        sensed: Floats = np.abs(voltage) @ self._maps[0]
        return sensed

    def asked(self, set_points: Complexes) -> Complexes:
        """(points, inverters) → (points, columns)."""
        asked: Complexes = (self.command @ set_points.T).T
        return asked

    def off_points(self, rating: Floats) -> Complexes:
        """Each inverter's set point for being off, or zero if it stays on."""
        points: Complexes = 1j * rating * (self.switches @ self.command > 0)
        return points

    def power(self, asked: Complexes | Floats, v: Floats, capped: bool = True) -> Complexes:
        """P + jQ. If `capped`, P stops at Volt-Watt, and at what Q leaves of the rating."""
        own, share, most = self.own, np.zeros(v.shape), np.ones(v.shape)
        for curve, k in self.shapes:
            if curve.var_at_pu and curve.var_pct:
                share[:, k] = np.interp(v[:, k], curve.var_at_pu, curve.var_pct) / 100
            if capped and curve.watt_at_pu and curve.watt_pct:
                most[:, k] = np.interp(v[:, k], curve.watt_at_pu, curve.watt_pct) / 100
        p = np.minimum(asked.real, most * own.rating)
        q = share * (_spare(own.rating, p * self.of_spare) if self.of_spare.any() else own.rating)
        q = np.minimum(np.maximum(q, own.q_min), own.q_max)
        if self._can_switch:
            q *= 1 - asked.imag * self.switches
        if capped:
            p = np.copysign(np.minimum(np.abs(p), _spare(own.rating, q)), p)
        power: Complexes = p + 1j * q
        return power

    def flow(
        self,
        power: Complexes,
        set_points: Complexes,
        guess: Complexes | None,
        tolerance: Tolerance,
    ) -> Complexes:
        """As `solve_flow`, for a `power` that has the set points in it as they stand."""
        ports, asked = self.voltage, self.asked(set_points)

        def current(voltage: Complexes, k: Ints) -> Complexes:
            change = self.power(asked[k], self.sensed(voltage)) - asked[k]
            injected: Complexes = power[k] + change @ self._maps[2]
            return np.conj(injected / voltage[:, : power.shape[1]])

        start = ports.at(np.zeros_like(power) if guess is None else np.nan_to_num(guess))
        with np.errstate(all="ignore"):  # a diverging point may overflow
            voltage = settle(
                lambda v, k: ports.at(current(v, k)), start, _SLOWER * tolerance.voltage_pu
            )
            return current(voltage, np.arange(len(power)))

    def slopes(
        self,
        set_points: Complexes,
        current: Complexes,
        gradient: Complexes,
        tolerance: Tolerance,
    ) -> tuple[Complexes, Complexes]:
        """As `power_gradient`, and what the curves add to each inverter's slope.

        A curve feeds dS = b·d|V| back, which adds Re(s·b)·conj(V/|V|)·Z to the adjoint. A unit
        that is held below its set point has the slope that it would have at its own power.
        """
        every, count = self.voltage.at(current), current.shape[1]
        asked, v = self.asked(set_points), self.sensed(every)
        now = self.power(asked, v)
        held = now.real + 1j * asked.imag
        by_voltage = (self.power(held, v + _VOLTAGE_NUDGE, capped=False) - now) / _VOLTAGE_NUDGE
        q_by_p = (now - self.power(held - _POWER_NUDGE, v, capped=False)).imag / _POWER_NUDGE
        voltage, heading = every[:, :count], np.abs(every) / every
        coupling = current / voltage.conj()

        def step(adjoint: Complexes, k: Ints) -> Complexes:
            at_units = (adjoint.conj() / voltage[k]).take(self._port, axis=1)
            fed_back = (at_units * by_voltage[k]).real @ self._maps[1] * heading[k]
            fed_back[:, :count] -= np.conj(adjoint * coupling[k])
            return np.asarray(gradient[k] + fed_back @ self.voltage.matrix)

        settled = tolerance.gradient * np.abs(gradient).max(initial=0)
        by_port = np.nan_to_num(settle(step, gradient, settled)).conj() / voltage
        by_q = by_port.take(self._port, axis=1).imag
        added = -by_q * q_by_p + 0j
        if self._can_switch:  # in the place of its slope in Q comes that of losing the curve's
            on = self.power(now.real, v, capped=False).imag
            added -= 1j * by_q * (self.switches > 0) * (1 + on * self.switches)
        return by_port, np.asarray(added @ self.command)


def build_curves(network: Network, own: Inverters, choice: CurveChoice) -> Curves | None:
    feeder = network.feeder
    if not (followed := unit_curves(feeder, choice)):
        return None
    units, curves = np.array(list(followed)), [curve for curve, _ in followed.values()]
    names, base_volts = (
        np.array([c.name for c in curves]),
        np.array([v for _, v in followed.values()]),
    )

    voltage, row = _voltages(network, [k for k, (curve, _) in followed.items() if curve.to_earth])
    nominal, phases_of = nominal_volts(feeder), {k: ks for ks in inverters(feeder) for k in ks}
    entries = [
        (nominal[feeder.units[k].bus] / sqrt(3) / base / len(phases_of[k]), column, own_row)
        for column, (k, base) in enumerate(zip(followed, base_volts, strict=True))
        for own_row in row[phases_of[k]]
    ]
    weights, columns, rows = map(np.array, zip(*entries, strict=True))
    command = sparse.eye_array(len(feeder.units), format="csr")[units]
    distinct = list({curve.name: curve for curve in curves}.values())
    return Curves(
        units,
        [(c, np.flatnonzero(names == c.name) if distinct[1:] else slice(None)) for c in distinct],
        np.array([curve.var_of == "spare" for curve in curves]),
        np.array([feeder.units[k].off_at_zero for k in units]) / own.rating[units].clip(min=1e-12),
        base_volts,
        own.joined(sparse.csr_array(command.T)),
        voltage,
        sparse.csr_array((weights, (columns, rows)), shape=(len(units), len(voltage.offset))),
        command,
    )


def _voltages(network: Network, to_earth: list[int]) -> tuple[Phasors, Ints]:
    """The ports' voltages and those of these units' phases to earth; and each unit's row."""
    feeder, ports, row = network.feeder, network.port_voltage, network.unit_ports.copy()
    ends = {k: device_port(network.nodes.wiring, feeder.units[k]) for k in to_earth}
    live = {k: own[0] for k, own in ends.items() if network.nodes.role(own[1]) == "n"}
    if not live:
        return ports, row
    row[list(live)] = network.port_count + np.arange(len(live))
    base = np.array([[nominal_volts(feeder)[bus] / sqrt(3)] for bus, _ in live.values()])
    nodes = network.nodes.indices(list(live.values()))[:, None]
    more = network.node_volts.combined(nodes, 1 / base).take(np.arange(len(live)))
    return Phasors(np.r_[ports.offset, more.offset], np.r_[ports.matrix, more.matrix]), row


def _spare(rating: Floats, used: Floats) -> Floats:
    spare: Floats = np.sqrt(np.maximum(rating**2 - used**2, 0))
    return spare
