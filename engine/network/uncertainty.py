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
    """Each uncertain thing injects t·size·heading at its port, for any t from −1 to 1.

    The loads come first, and then the source's level and its negative sequence.
    """

    network: Network
    loads: Ints
    demand_pct: float
    port: Ints
    size: Floats
    heading: Complexes

    @property
    def segments(self) -> Complexes:
        return np.stack([self.heading, -self.heading], axis=1)

    @property
    def ports(self) -> sparse.csr_array:
        """(ports, things), as `Inverters.ports`."""
        shape = self.network.port_count, len(self.port)
        return sparse.csr_array((self.size, (self.port, np.arange(len(self.port)))), shape=shape)

    def deviation(self, values: Complexes) -> Deviation:
        """From each thing's point on its segment."""
        load_pct = np.zeros(len(self.network.load_ports))
        load_pct[self.loads] = -self.demand_pct * (values / self.heading).real[: len(self.loads)]
        at_source = (self.ports @ values)[self.network.source_ports].conj()
        level, negative = at_source if len(at_source) else (0j, 0j)
        return Deviation(load_pct, float(level.real), complex(negative))


def build_uncertainty(
    network: Network, load_kva: Complexes, settings: StudySettings
) -> Uncertainty | None:
    """A load keeps its power factor."""
    swing = load_kva * settings.demand_tolerance_pct / 100 / network.base_kva
    loads = np.flatnonzero(swing)
    things = list(zip(network.load_ports[loads], swing[loads], strict=True))
    if settings.source_tolerance_pct:
        things.append((network.source_ports[0], settings.source_tolerance_pct))
    if settings.source_vuf_pct:
        half_side = settings.source_vuf_pct * np.tan(np.pi / (2 * _SEGMENTS))
        sides = half_side * np.exp(1j * np.pi * np.arange(_SEGMENTS) / _SEGMENTS)
        things += [(network.source_ports[1], side) for side in sides]
    if not things:
        return None
    port, end = map(np.array, zip(*things, strict=True))
    heading = np.exp(1j * np.angle(end))
    return Uncertainty(network, loads, settings.demand_tolerance_pct, port, np.abs(end), heading)
