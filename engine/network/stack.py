"""Many primitives as one block-diagonal matrix, so that one product gives all their currents."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from engine.arrays import Floats, Ints
from engine.feeder.topology import Node
from engine.network.circuit import sparse_matrix
from engine.network.primitives import Primitive


class Stack(NamedTuple):
    """I = siemens @ V, with a row for each node of each primitive in turn."""

    nodes: list[Node]
    siemens: sparse.csr_array
    rating_a: Floats  # infinite where there is none
    owner: Ints  # each row's primitive
    starts: Ints  # each primitive's first row, and then the number of rows


def stacked(primitives: list[Primitive]) -> Stack:
    sizes = np.array([len(primitive.nodes) for primitive in primitives], np.intp)
    starts, owner = np.r_[0, sizes.cumsum()], np.repeat(np.arange(len(sizes)), sizes)
    rows = np.repeat(np.arange(len(owner)), sizes[owner])
    columns = starts[owner[rows]] + np.arange(len(rows)) - np.searchsorted(rows, rows)
    values = np.concatenate([[], *(primitive.siemens.ravel() for primitive in primitives)])
    ratings = ([np.inf] * len(p.nodes) if p.rating_a is None else p.rating_a for p in primitives)
    return Stack(
        nodes=[node for primitive in primitives for node in primitive.nodes],
        siemens=sparse_matrix(values, rows, columns, (len(owner), len(owner))),
        rating_a=np.concatenate([[], *ratings]),
        owner=owner,
        starts=starts,
    )
