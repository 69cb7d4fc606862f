"""The rows of a feeder's limits that can be the worst of their neighbourhood. Most cannot."""

from weakref import WeakKeyDictionary

import numpy as np

from engine.arrays import Ints
from engine.feeder.memo import once_per_feeder
from engine.feeder.schema import Feeder
from engine.feeder.topology import bus_conductors
from engine.network.limits import Bound, Limits
from engine.network.model import Network

_known: WeakKeyDictionary[Limits, tuple[Ints, Limits]] = WeakKeyDictionary()


def key_rows(network: Network, limits: Limits) -> tuple[Ints, Limits]:
    """Their numbers, and those rows by themselves. Every interval of a day has the same."""
    if limits not in _known:
        numbers = limits.split(np.arange(len(limits.rows)))
        rows = np.concatenate(
            [own[_key_places(network, b)] for b, own in zip(limits.bounds, numbers, strict=True)]
        )
        _known[limits] = rows, limits.select(rows)
    return _known[limits]


def _key_places(network: Network, bound: Bound) -> Ints:
    """Between junctions a voltage changes in a straight line, and a current not at all."""
    if bound.kind == "thermal":
        return _weakest_of_equal_currents(network, bound)
    watchable = network.limited_buses.intersection(network.three_phase_buses)
    if bound.kind == "vuf" and {place.bus for place in bound.places} != watchable:
        return np.arange(len(bound.places))  # buses that were chosen one by one
    buses = network.junction_buses | _where_conductors_end(network.feeder)
    return np.flatnonzero([place.bus in buses for place in bound.places])


@once_per_feeder
def _where_conductors_end(feeder: Feeder) -> set[str]:
    """Where a line goes on with fewer phases, the others' voltages and the VUF end there."""
    conductors, buses = bus_conductors(feeder), set()
    for line in feeder.lines:
        ends = line.from_bus, line.to_bus
        buses |= {bus for bus in ends if len(conductors[bus]) > len(line.conductors)}
    return buses


def _weakest_of_equal_currents(network: Network, bound: Bound) -> Ints:
    """Rows carry the same current if two unrelated sets of injections give them the same ratio."""
    injections = np.exp(1j * np.outer([1, 2], np.arange(1, network.port_count + 1) ** 2))
    first, second = bound.quantity.phasor(injections)
    carrying = np.flatnonzero(np.abs(first) > 1e-9)
    order = carrying[np.argsort(-np.abs(first[carrying]), kind="stable")]
    return np.sort(order[np.unique((second[order] / first[order]).round(5), return_index=True)[1]])
