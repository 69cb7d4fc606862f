"""What is not shared out, yet may move: demand and the upstream voltage, within tolerances."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from engine.arrays import Complexes, Floats, Ints
from engine.network.model import Network
from engine.settings import StudySettings

# The upstream unbalance may have any angle. This many segments add up to a polygon round its disc.
_SEGMENTS = 32


class Deviation(NamedTuple):
    """How far demand and the source are from what was expected, in percent."""

    load_pct: Floats  # (loads,)
    level_pct: float
    negative_pct: complex  # V⁻ / V⁺ that is added upstream


@dataclass(frozen=True)
class Uncertainty:
    """Each uncertain thing injects t·size·end at its port, for any t from −1 to 1.

    The loads come first, if demand is uncertain, and a load's end is its own demand. So it keeps
    its power factor. Then come the source's level and its negative sequence.
    """

    network: Network
    demand_pct: float
    port: Ints
    size: Floats
    source_ends: Complexes

    @property
    def load_count(self) -> int:
        return len(self.port) - len(self.source_ends)

    @property
    def ports(self) -> sparse.csr_array:
        """(ports, things), as `Inverters.ports`."""
        shape = self.network.port_count, len(self.port)
        return sparse.csr_array((self.size, (self.port, np.arange(len(self.port)))), shape=shape)

    def ends(self, load_kva: Complexes) -> Complexes:
        """(..., loads) → (..., things)."""
        loads = load_kva[..., : self.load_count] / self.network.base_kva
        source = np.broadcast_to(self.source_ends, (*loads.shape[:-1], len(self.source_ends)))
        return np.concatenate([loads, source], axis=-1)

    def deviation(self, values: Complexes, load_kva: Complexes) -> Deviation:
        """From each thing's point on its segment."""
        ends = self.ends(load_kva)
        along = np.divide(values, ends, out=np.zeros_like(ends), where=ends != 0).real
        load_pct = np.zeros(len(load_kva))
        load_pct[: self.load_count] = -self.demand_pct * along[: self.load_count]
        at_source = (self.ports @ values)[self.network.source_ports].conj()
        level, negative = at_source if len(at_source) else (0j, 0j)
        return Deviation(load_pct, float(level.real), complex(negative))


def build_uncertainty(network: Network, settings: StudySettings) -> Uncertainty | None:
    demand_pct = settings.demand_tolerance_pct
    loads = [(port, demand_pct / 100) for port in network.load_ports] if demand_pct else []
    source: list[tuple[int, complex]] = []
    if settings.source_tolerance_pct:
        source.append((network.source_ports[0], settings.source_tolerance_pct))
    if settings.source_vuf_pct:
        half_side = settings.source_vuf_pct * np.tan(np.pi / (2 * _SEGMENTS))
        sides = half_side * np.exp(1j * np.pi * np.arange(_SEGMENTS) / _SEGMENTS)
        source += [(network.source_ports[1], side) for side in sides]
    if not (loads or source):
        return None
    port, reach = map(np.array, zip(*loads, *source, strict=True))
    source_ends = np.exp(1j * np.angle(reach[len(loads) :]))
    return Uncertainty(network, demand_pct, port, np.abs(reach), source_ends)
