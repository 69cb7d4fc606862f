"""One Method I sweep of nw2 with VUF, from a given baseline, by each solver and each peer."""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np

from benchmarks.measure import Row, Timing, against, timed
from benchmarks.peers.bisection import TOLERANCE_KVA, Rays, bisect
from benchmarks.peers.opendss import OpenDss
from engine import StudySettings, load_feeder
from engine.arrays import Complexes
from engine.feeder.moments import moment_of
from engine.feeder.topology import bus_conductors
from engine.network.case import Case, Points
from engine.network.threads import one_thread
from engine.opf.baseline import solve_baseline
from engine.sharing.geometry import ray_angles_deg
from engine.sharing.rays.ipopt import IpoptSolver
from engine.sharing.rays.screening import Screening
from engine.sharing.rays.sweep import Tracer, sweep
from engine.sharing.weights import sensitivity_weights
from engine.studies.prepared import PreparedStudy

_ANGLES_DEG = ray_angles_deg(5)
_SAME_KVA = 10 * TOLERANCE_KVA


class Sweep:
    """Each contender's network is built before its clock starts."""

    def __init__(self) -> None:
        self.feeder = load_feeder("nw2")
        self._case = PreparedStudy(self.feeder, StudySettings()).case(
            moment_of(self.feeder, None), True
        )
        baseline = solve_baseline(self._case)
        assert isinstance(baseline, Points)
        self._baseline, phases = baseline, np.array([unit.phase for unit in self.feeder.units])
        self._phases = [(np.flatnonzero(phases == phase), baseline) for phase in "abc"]

    @one_thread()
    def ours(self, tracer: Callable[[Case], Tracer]) -> Complexes:
        """(rays, units), in kVA, with the rays of each phase in turn."""
        case, count = self._case, len(_ANGLES_DEG)
        sweeps = sweep(
            case, tracer(case), "proportional", self._phases, _ANGLES_DEG, lambda *_: None
        )
        ends = np.tile(self._baseline.units, (len(sweeps), count, 1))
        for own, phase in zip(ends, sweeps, strict=True):
            own[:, phase.units] = phase.ends.power
        return np.concatenate(ends) * case.network.base_kva

    def rays(self) -> Rays:
        network, limits = self._case.network, self.feeder.limits
        rate = np.zeros((len(self._phases), len(self.feeder.units)))
        for own, (units, anchor) in zip(rate, self._phases, strict=True):
            own[units] = sensitivity_weights(network, anchor.current[0], units)
        buses = list(bus_conductors(self.feeder))
        return Rays(
            anchors_kva=self._baseline.units[0] * network.base_kva,
            inverters=replace(self._case.inverters, rating=self._case.rating * network.base_kva),
            heading=np.tile(np.exp(1j * np.radians(_ANGLES_DEG)), len(rate)),
            rate=np.repeat(rate, len(_ANGLES_DEG), axis=0),
            limits=limits,
            vuf_buses=np.array([buses.index(bus) for bus in limits.vuf_buses or buses]),
        )


def peers() -> Iterator[Row]:
    nw2 = Sweep()
    rays, fast = nw2.rays(), timed(partial(nw2.ours, Screening), 31)
    yield Row("One nw2 sweep, `fast`", fast.seconds, fast.runs)

    name = "… by bisection over power-grid-model"
    if find_spec("power_grid_model"):
        from benchmarks.peers.grid_model import GridModel

        for threads in sorted({1, os.cpu_count() or 1}):
            peer = timed(partial(bisect, GridModel(nw2.feeder, threads), rays), 7)
            yield _compared(f"{name}, {threads} thread{'s' * (threads > 1)}", peer, fast, 10)
    else:
        yield Row(name, notes="It needs the `benchmark` extra.")

    peer = timed(partial(bisect, OpenDss(nw2.feeder), rays), 7)
    yield _compared("… by bisection over OpenDSS", peer, fast, 25)

    ipopt = timed(partial(nw2.ours, IpoptSolver), 3)
    row = _compared("… by our `ipopt` solver", ipopt, fast, 1)
    yield row._replace(target=against("20 s", ipopt.seconds <= 20))


def _compared(work: str, peer: Timing[Complexes], fast: Timing[Complexes], times: int) -> Row:
    apart_kva, ratio = np.abs(peer.result - fast.result).max(), peer.seconds / fast.seconds
    if not apart_kva < _SAME_KVA:
        raise SystemExit(f"{work}: its vertices are up to {apart_kva:.1e} kVA from ours")
    notes = f"{ratio:.1f}× `fast`; vertices within {apart_kva:.0e} kVA"
    return Row(work, peer.seconds, peer.runs, against(f"{times}×", ratio >= times), notes)
