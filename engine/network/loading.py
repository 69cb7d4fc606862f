"""The currents that have a rating, as shares of it."""

from typing import NamedTuple

import numpy as np

from engine.feeder.topology import Node
from engine.network.circuit import Probes, sparse_matrix
from engine.network.model import Network
from engine.network.primitives import Primitive

# A wire whose two ends differ by less than this share of its rating is watched at one end.
_SAME_CURRENT = 1e-7


class Loading(NamedTuple):
    current: Probes  # a row for each of `places`; magnitude one is the rating
    places: list[tuple[Primitive, Node]]


def rated_currents(network: Network) -> Loading:
    """I / rating = siemens @ V / rating, at every rated node of every line and element."""
    volts = network.node_volts
    places: list[tuple[Primitive, Node]] = []
    rows, columns, values = [], [], []
    no_load = np.abs(volts.offset)
    for branch in network.branches:
        if branch.rating_a is None:
            continue
        indices = network.nodes.indices(branch.nodes)
        per_volt = branch.siemens / branch.rating_a[:, None]
        watched = np.isfinite(branch.rating_a)
        if len(indices) % 2 == 0:
            near, far = np.split(per_volt, 2)
            watched[len(near) :] &= np.abs(near + far) @ no_load[indices] > _SAME_CURRENT
        for k in np.flatnonzero(watched).tolist():
            rows += [len(places)] * len(indices)
            columns += indices.tolist()
            values += per_volt[k].tolist()
            places.append((branch, branch.nodes[k]))
    weights = sparse_matrix(values, rows, columns, (len(places), network.nodes.count))
    return Loading(volts.mixed(weights), places)
