"""Where else a climb may start, since a limit can have several peaks."""

from itertools import product

import numpy as np

from engine.arrays import Complexes, Ints
from engine.audit.corners import best_corners
from engine.network.case import Case, Points

_SEED = 0


def sideways_turns(case: Case, angles_deg: tuple[float, ...]) -> Complexes:
    """Factors that turn each phase's slopes to either side: (turns, units)."""
    signs = np.array(list(product((1, -1), repeat=3)))[:, _phases(case)]
    turns: Complexes = np.exp(1j * np.radians(np.concatenate([signs * a for a in angles_deg])))
    return turns


def sample_slopes(case: Case, samples: int) -> Complexes:
    """In half of them each phase heads one way, and in the rest each inverter its own."""
    random, size = np.random.default_rng(_SEED), samples // 2
    by_phase = random.random((size, 3))[:, _phases(case)]
    angles = np.r_[by_phase, random.random((samples - size, len(case.rating)))]
    slopes: Complexes = np.exp(2j * np.pi * angles) * random.random(angles.shape)
    return slopes


def sample_points(case: Case, anchor: Points, polygons: Complexes, samples: int) -> Points:
    """A third each: corners where each phase heads one way, any corners, and points inside."""
    random, (count, vertices) = np.random.default_rng(_SEED), polygons.shape
    size, units = samples // 3, np.arange(count)
    by_phase = np.exp(2j * np.pi * random.random((size, 3)))[:, _phases(case)]
    corners = best_corners(
        np.r_[by_phase, np.exp(2j * np.pi * random.random((size, count)))], polygons
    )

    k = random.integers(vertices, size=(size, count))
    along, outward = random.random((2, size, count))
    edge = polygons[units, k] * (1 - along) + polygons[units, (k + 1) % vertices] * along
    inside = anchor.units + np.sqrt(outward) * (edge - anchor.units)
    start = anchor[[0] * samples]
    return case.flow(np.r_[corners, inside], start.generators, start.current)


def _phases(case: Case) -> Ints:
    """The first phase of each inverter."""
    network, ports = case.network, case.inverters.ports.tocsc()
    phase_at = np.zeros(network.port_count, np.intp)
    phase_at[network.load_ports] = ["abc".index(load.phase[0]) for load in network.feeder.loads]
    phase_at[network.unit_ports] = ["abc".index(unit.phase[0]) for unit in network.feeder.units]
    return phase_at[ports.indices[ports.indptr[:-1]]]
