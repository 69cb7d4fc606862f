"""From symmetrical components and transformers' stars of impedances to phase admittances."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Complexes, Floats
from engine.errors import InputError
from engine.feeder.schema import PHASE_CONDUCTORS, Element, Terminal

_A = np.exp(2j * np.pi / 3)
_MODES = np.array([[1, 1, 1], [1, _A**2, _A], [1, _A, _A**2]])
_PROJECTIONS = [np.outer(mode, mode.conj()) / 3 for mode in _MODES]

# Any smaller, and rounding in the admittance matrix would outweigh the gain.
_NEGLIGIBLE_PU_PER_KA = 1e-8
# Each side leaks this much to earth in the zero sequence, so that a delta's voltage is defined.
_ANTI_FLOAT_PU = 1e-6

# Zero-sequence flux in a three-limb core returns through the tank, so it magnetises poorly.
ASSUMED_MAG0_PERCENT = 1000
# Of four equal wires, the neutral carries back all three zero-sequence currents: z0 = z1 + 3·z1.
ASSUMED_Z0_PER_Z1 = 4
EARTHED = ("yn", "zn")
WINDING = r"(yn|y|d|zn|z)(\d{0,2})"
"""One part of a vector group in lower case: its connection, and its clock number."""


def negligible_ohm(volts: float) -> float:
    """What stands in for no impedance, at this line-to-line voltage."""
    return _NEGLIGIBLE_PU_PER_KA * volts / math.sqrt(3) / 1000


def in_phases(
    zero: Complexes | complex, positive: Complexes | complex, negative: Complexes | complex
) -> Complexes:
    """Σ M_s ⊗ (v_s·v_sᴴ / 3) over the sequences s: three of (ends, ends) → (3·ends, 3·ends)."""
    matrices = zip((zero, positive, negative), _PROJECTIONS, strict=True)
    return np.asarray(sum(np.kron(np.atleast_2d(m), projection) for m, projection in matrices))


def nested(matrix: Floats) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.tolist()))


def terminal(bus: str, rating_a: float | None = None) -> Terminal:
    return Terminal(bus=bus, conductors=tuple(PHASE_CONDUCTORS.values()), rating_a=rating_a)


def element(name: str, terminals: Sequence[Terminal], siemens: Complexes) -> Element:
    return Element(
        name=name,
        terminals=tuple(terminals),
        g_siemens=nested(siemens.real),
        b_siemens=nested(siemens.imag),
    )


def shunt(name: str, bus: str, y1_siemens: complex, y0_siemens: complex) -> Element:
    return element(name, [terminal(bus)], in_phases(y0_siemens, y1_siemens, y1_siemens))


@dataclass(frozen=True)
class Star:
    """A transformer, in per unit of `base_mva` and of each winding's tapped voltage."""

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


def is_rated_for(winding_volts: float, bus_volts: float) -> bool:
    """A winding rated further than this from its bus's voltage is on the wrong bus."""
    return abs(winding_volts / bus_volts - 1) <= 0.3


def transformer(name: str, star: Star, terminals: list[Terminal], closed: Bools) -> Element:
    """Its name must read well in "the thermal limit of …"."""
    says_so = any(word in name.lower() for word in ("trafo", "transformer"))
    try:
        siemens = _phase_siemens(star, closed)
    except np.linalg.LinAlgError:
        raise InputError("its impedances add up to zero") from None
    return element(name if says_so else f"transformer {name}", terminals, siemens)


def _phase_siemens(star: Star, closed: Bools) -> Complexes:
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
