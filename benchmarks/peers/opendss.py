"""OpenDSS in this process, on a three-wire feeder of balanced cables."""

from collections.abc import Iterator

import numpy as np
import opendssdirect

from benchmarks.peers.bisection import FLOW_TOLERANCE_PU
from engine import Feeder
from engine.arrays import Complexes
from engine.feeder.moments import moment_of
from engine.feeder.schema import PHASE_CONDUCTORS, Cable
from engine.feeder.topology import bus_conductors, customer_level_buses, customer_volts


class OpenDss:
    """Compiled once. Only units that move are set, by calls that leave Y factored."""

    batch_size = 1  # so that each solve starts from the last one, on the same ray

    def __init__(self, feeder: Feeder, time: str | None = None, transformer: str = "") -> None:
        """`transformer` is a command that stands for the feeder's one element."""
        self._dss = opendssdirect.NewContext()
        for command in filter(None, _script(feeder, time, transformer)):
            self._dss(command)
        place = {name: k for k, name in enumerate(self._dss.Circuit.YNodeOrder())}
        limited = customer_level_buses(feeder)
        buses = [bus for bus in bus_conductors(feeder) if bus in limited]
        order = [[place[f"{b}.{c}".upper()] for c in (1, 2, 3)] for b in buses]
        self._nodes, self._base_volts = np.array(order), customer_volts(feeder)
        self._units_kva: Complexes = np.zeros(len(feeder.units), complex)

    def voltages_pu(self, units_kva: Complexes) -> Complexes:
        (wanted,), loads = units_kva, self._dss.Loads
        for unit in np.flatnonzero(wanted != self._units_kva).tolist():
            loads.Idx(unit + 1)
            loads.kW(-wanted[unit].real)
            loads.kvar(-wanted[unit].imag)
        self._units_kva = wanted
        self._dss.Solution.Solve()
        volts = np.asarray(self._dss.Circuit.YNodeVArray()).view(complex)
        v_pu: Complexes = volts[self._nodes][None] / self._base_volts
        return v_pu


def _script(feeder: Feeder, time: str | None, transformer: str) -> Iterator[str]:
    source, cables = feeder.source, {cable.name: cable for cable in feeder.cables}
    kv, (z1, z0) = source.nominal_volts / 1e3, source.sequence_ohm or (1e-9j, 1e-9j)
    yield (
        f"New Circuit.peer bus1={source.bus} basekv={kv} pu={source.v_pu} "
        f"Z1=[{z1.real} {z1.imag}] Z0=[{z0.real} {z0.imag}]"
    )
    yield transformer
    for k, line in enumerate(feeder.lines):
        z1, z0 = _sequence_ohm_per_km(cables[line.cable])
        yield (
            f"New Line.{k} bus1={line.from_bus} bus2={line.to_bus} length={line.length_m / 1e3} "
            f"r1={z1.real} x1={z1.imag} r0={z0.real} x0={z0.imag} c1=0 c0=0"
        )
    devices = [(unit.bus, unit.phase, 0j) for unit in feeder.units]
    demand_kva = moment_of(feeder, time).demand_kva
    devices += [
        (own.bus, own.phase, kva) for own, kva in zip(feeder.loads, demand_kva, strict=True)
    ]
    for k, (bus, phase, kva) in enumerate(devices):
        yield (
            f"New Load.{k} phases=1 bus1={bus}.{PHASE_CONDUCTORS[phase]} "
            f"kv={customer_volts(feeder) / 1e3} kw={kva.real} kvar={kva.imag} "
            "model=1 vminpu=0.1 vlowpu=0.05 vmaxpu=3"
        )
    yield f"Set tolerance={FLOW_TOLERANCE_PU} maxiterations=100 controlmode=off"
    yield f"Set voltagebases=[{kv} {customer_volts(feeder) * 3**0.5 / 1e3}]"
    yield "CalcVoltageBases"
    yield "Solve"


def _sequence_ohm_per_km(cable: Cable) -> tuple[complex, complex]:
    if cable.sequence_ohm_per_km:
        return cable.sequence_ohm_per_km
    own, mutual, _ = (np.array(cable.r_ohm_per_km) + 1j * np.array(cable.x_ohm_per_km))[0]
    return own - mutual, own + 2 * mutual
