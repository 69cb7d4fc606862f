"""A transformer as a star of leakage impedances, and the admittance matrix of that."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Complexes, Floats
from engine.importers.pandapower.sequences import in_phases

# Each side leaks this much to earth in the zero sequence, so that a delta's voltage is defined.
_ANTI_FLOAT_PU = 1e-6


@dataclass(frozen=True)
class Star:
    """In per unit of `base_mva` and of each winding's tapped voltage. Arrays go by winding."""

    base_mva: float
    rated_mva: Floats
    rated_kv: Complexes  # with the taps, and at the angle of the no-load voltage
    connections: list[str]
    z1: Complexes  # (windings, windings): from the magnetising branch to the terminals
    magnetising: complex  # an admittance
    z0: Complexes  # of each arm
    magnetising0: complex
    zigzag0: Complexes  # what a zigzag winding presents at its own terminals
    neutral_ohm: complex  # at the first earthed star point


def phase_siemens(star: Star, closed: Bools) -> Complexes:
    """The admittance over the phases of the closed windings: Y_ij = y_ij·S / (conj(N_i)·N_j).

    N is the complex rated voltage. The negative sequence turns the other way. The zero sequence
    is not turned, but is reversed by a star–star winding at 2, 6 or 10 o'clock.
    """
    turns, magnitude = star.rated_kv[closed], np.abs(star.rated_kv[closed])
    polarity = np.where(np.cos(3 * np.angle(turns)) < -0.5, -1, 1)
    positive = _admittance(star.z1[np.ix_(closed, closed)], star.magnetising)
    zero = _zero_sequence(star, closed)[np.ix_(closed, closed)]
    return star.base_mva * in_phases(
        zero / np.outer(polarity * magnitude, polarity * magnitude),
        positive / np.outer(turns.conj(), turns),
        positive / np.outer(turns, turns.conj()),
    )


def _zero_sequence(star: Star, closed: Bools) -> Complexes:
    """An earthed star joins its arm to its terminal, and a delta shorts its arm to earth.

    An earthed zigzag is a shunt of its own. Other windings carry no zero-sequence current.
    """
    kinds = np.array(star.connections)
    neutral = np.zeros(len(kinds), complex)
    first = np.flatnonzero((kinds == "yn") | (kinds == "zn"))[:1]
    neutral[first] = 3 * star.neutral_ohm * star.base_mva / np.abs(star.rated_kv[first]) ** 2

    joined, zigzag = closed & (kinds == "yn"), kinds == "zn"
    matrix = np.zeros((len(kinds), len(kinds)), complex)
    if joined.any():
        arms = joined | (kinds == "d")
        matrix[np.ix_(arms, arms)] = _admittance(
            np.diag((star.z0 + neutral)[arms]), star.magnetising0
        )
    own = np.full(len(kinds), _ANTI_FLOAT_PU, complex)
    own[zigzag] = 1 / (star.zigzag0 + neutral)[zigzag]
    return np.asarray(matrix * np.outer(joined, joined) + np.diag(own))


def _admittance(z: Complexes, magnetising: complex) -> Complexes:
    """Solve V = z·I + V_m and ΣI = y_m·V_m for I. In this form an arm, or y_m, may be zero."""
    ones = np.ones((len(z), 1))
    bordered = np.block([[z, ones], [ones.T, np.array([[-magnetising]])]])
    return np.linalg.inv(bordered)[:-1, :-1].astype(complex)
