"""From symmetrical components, in which pandapower describes a network, to phase matrices."""

import math
from collections.abc import Sequence

import numpy as np

from engine.arrays import Complexes, Floats
from engine.feeder.schema import PHASE_CONDUCTORS, Element, Terminal

_A = np.exp(2j * np.pi / 3)
_MODES = np.array([[1, 1, 1], [1, _A**2, _A], [1, _A, _A**2]])
_PROJECTIONS = [np.outer(mode, mode.conj()) / 3 for mode in _MODES]

# Any smaller, and rounding in the admittance matrix would outweigh the gain.
_NEGLIGIBLE_PU_PER_KA = 1e-8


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
