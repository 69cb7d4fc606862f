"""The currents that have a rating, as shares of it."""

from typing import NamedTuple

import numpy as np

from engine.feeder.topology import Node
from engine.network.circuit import SparsePhasors, sparse_matrix
from engine.network.model import Network
from engine.network.primitives import Primitive

# A wire whose two ends differ by less than this share of its rating is watched at one end.
_SAME_CURRENT = 1e-7


class Loading(NamedTuple):
    current: SparsePhasors  # a row for each of `places`; magnitude one is the rating
    places: list[tuple[Primitive, Node]]


def rated_currents(network: Network) -> Loading:
    """I / rating = siemens @ V / rating, at every rated node of every line and element."""
    volts, stack, nodes = network.node_volts, network.stack, network.stack_nodes
    rows = np.arange(len(nodes))
    per_volt = sparse_matrix(1 / stack.rating_a, rows, rows, stack.siemens.shape) @ stack.siemens

    size = np.diff(stack.starts)[stack.owner]
    far = np.flatnonzero((size % 2 == 0) & (rows - stack.starts[stack.owner] >= size // 2))
    leak = abs(per_volt[far - size[far] // 2] + per_volt[far]) @ np.abs(volts.offset[nodes])
    watched = np.isfinite(stack.rating_a)
    watched[far] &= leak > _SAME_CURRENT

    at_nodes = sparse_matrix(np.ones(len(rows)), rows, nodes, (len(rows), network.nodes.count))
    # A neutral that starts on earth is named by its other end, where it has a role.
    near, named = far - size[far] // 2, rows.copy()
    renamed = nodes[near] == network.nodes.earth
    named[near[renamed]] = far[renamed]
    places = [(network.branches[stack.owner[k]], stack.nodes[k]) for k in named[watched].tolist()]
    return Loading(volts.mixed(per_volt[watched] @ at_nodes), places)
