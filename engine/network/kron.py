"""Kron reduction that keeps Y sparse. It is exact: no current enters at a node that it removes.

Most buses of a real feeder only carry a cable on, or lie on a spur with no customer. Removing
those joins each remaining bus to its next ones and to no others.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from engine.arrays import Bools, Ints


def junctions(admittance: sparse.csr_array, bus_of: Ints, needed: Ints) -> Bools:
    """Which nodes are on a bus that has a `needed` node, or where the ways between those fork."""
    count = int(bus_of.max()) + 1
    neighbours: list[set[int]] = [set() for _ in range(count)]
    first, second = (bus_of[nodes] for nodes in admittance.nonzero())
    for pair in np.unique((first * count + second)[first != second]).tolist():
        bus, other = divmod(pair, count)
        neighbours[bus].add(other)
        neighbours[other].add(bus)

    is_needed = np.isin(np.arange(count), bus_of[needed])
    tips = list(range(count))
    while tips:
        if len(neighbours[tip := tips.pop()]) == 1 and not is_needed[tip]:
            tips.append(parent := neighbours[tip].pop())
            neighbours[parent].remove(tip)
    kept: Bools = is_needed | (np.array([len(own) for own in neighbours]) > 2)
    return kept[bus_of]


def extension(admittance: sparse.csr_array, kept: Bools) -> sparse.csr_array:
    """E with V = E·V_k: the identity at the kept nodes k, and −Y_rr⁻¹·Y_rk at the removed ones r.

    The removed nodes fall into stretches that do not touch each other. So one right-hand side
    serves the j-th kept neighbour of every stretch at once, and a handful serve all.
    """
    identity = sparse.eye_array(len(kept), dtype=complex, format="csr")
    if kept.all():
        return identity
    removed = admittance[~kept]
    inner, coupling = removed[:, ~kept], removed[:, kept].tocoo()
    count, stretch = connected_components(abs(inner), directed=False)

    pairs, pair_of = np.unique(
        np.c_[stretch[coupling.row], coupling.col], axis=0, return_inverse=True
    )
    slot = np.arange(len(pairs)) - np.searchsorted(pairs[:, 0], pairs[:, 0])
    neighbour = np.full((count, slot.max(initial=0) + 1), -1)
    neighbour[pairs[:, 0], slot] = pairs[:, 1]
    packed = np.zeros((len(stretch), neighbour.shape[1]), complex)
    packed[coupling.row, slot[pair_of.ravel()]] = -coupling.data
    shares = splu(inner.tocsc()).solve(packed)

    rows, slots = np.nonzero(neighbour[stretch] >= 0)
    places = np.flatnonzero(~kept)[rows], neighbour[stretch[rows], slots]
    between = sparse.csr_array((shares[rows, slots], places), shape=(len(kept), kept.sum()))
    return identity[:, kept] + between
