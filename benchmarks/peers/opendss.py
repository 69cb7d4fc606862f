"""OpenDSS in this process, on a three-wire feeder of sequence cables behind an ideal source."""

from collections.abc import Iterator

import numpy as np
import opendssdirect

from benchmarks.peers.bisection import FLOW_TOLERANCE_PU
from engine import Feeder
from engine.arrays import Complexes
from engine.feeder.schema import PHASE_CONDUCTORS
from engine.feeder.topology import bus_conductors


class OpenDss:
    """Compiled once. Only units that move are set, by calls that leave Y factored."""

    batch_size = 1  # so that each solve starts from the last one, on the same ray

    def __init__(self, feeder: Feeder) -> None:
        self._dss = opendssdirect.NewContext()
        for command in _script(feeder):
            self._dss(command)
        place = {name: k for k, name in enumerate(self._dss.Circuit.YNodeOrder())}
        order = [[place[f"{b}.{c}".upper()] for c in (1, 2, 3)] for b in bus_conductors(feeder)]
        self._nodes, self._base_volts = np.array(order), feeder.source.nominal_volts / 3**0.5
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


def _script(feeder: Feeder) -> Iterator[str]:
    source, cables = feeder.source, {cable.name: cable for cable in feeder.cables}
    kv = source.nominal_volts / 1e3
    yield f"New Circuit.peer bus1={source.bus} basekv={kv} pu={source.v_pu} Z1=[0 1e-9] Z0=[0 1e-9]"
    for k, line in enumerate(feeder.lines):
        c = cables[line.cable]
        yield (
            f"New Line.{k} bus1={line.from_bus} bus2={line.to_bus} length={line.length_m / 1e3} "
            f"r1={c.r1_ohm_per_km} x1={c.x1_ohm_per_km} r0={c.r0_ohm_per_km} x0={c.x0_ohm_per_km} "
            "c1=0 c0=0"
        )
    devices = [(unit.bus, unit.phase, 0.0, 0.0) for unit in feeder.units]
    devices += [(load.bus, load.phase, load.p_kw, load.q_kvar) for load in feeder.loads]
    for k, (bus, phase, p_kw, q_kvar) in enumerate(devices):
        yield (
            f"New Load.{k} phases=1 bus1={bus}.{PHASE_CONDUCTORS[phase]} kv={kv / 3**0.5} "
            f"kw={p_kw} kvar={q_kvar} model=1 vminpu=0.1 vlowpu=0.05 vmaxpu=3"
        )
    yield f"Set voltagebases=[{kv}] tolerance={FLOW_TOLERANCE_PU} maxiterations=100 controlmode=off"
    yield "CalcVoltageBases"
    yield "Solve"
