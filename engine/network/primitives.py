"""Each device of a feeder as a primitive admittance: a small matrix over its own nodes."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Complexes
from engine.errors import InputError
from engine.feeder.schema import PHASE_CONDUCTORS, Cable, Feeder, Line, Source

Node = tuple[str, int]
"""A bus and a conductor."""

# A source with an impedance holds its voltage at a bus of its own. No real bus has an empty name.
INNER_SOURCE_BUS = ""


@dataclass(frozen=True)
class Primitive:
    """I = siemens @ V, where I flows from the nodes into the device."""

    name: str
    nodes: list[Node]
    siemens: Complexes


def branch_primitives(feeder: Feeder) -> list[Primitive]:
    """The feeder's lines, then its elements."""
    cables = {cable.name: cable for cable in feeder.cables}
    return [_line(line, cables[line.cable]) for line in feeder.lines] + [
        Primitive(e.name, e.nodes, np.array(e.g_siemens) + 1j * np.array(e.b_siemens))
        for e in feeder.elements
    ]


def source_primitives(source: Source) -> list[Primitive]:
    """The source's impedance, if it has one."""
    if source.sequence_ohm is None:
        return []
    nodes = [(bus, c) for bus in (INNER_SOURCE_BUS, source.bus) for c in PHASE_CONDUCTORS.values()]
    series = np.linalg.inv(_phase_impedance(*source.sequence_ohm, size=3))
    return [Primitive("source", nodes, _pi_section(series, np.zeros_like(series)))]


def _line(line: Line, cable: Cable) -> Primitive:
    if cable.sequence_ohm_per_km is None:
        ohm_per_km = np.array(cable.r_ohm_per_km) + 1j * np.array(cable.x_ohm_per_km)
    else:
        ohm_per_km = _phase_impedance(*cable.sequence_ohm_per_km, size=len(line.conductors))
    if np.linalg.matrix_rank(ohm_per_km) < len(ohm_per_km):
        raise InputError(f'cable "{cable.name}": its impedance is zero or singular')

    km = line.length_m / 1000
    shunt = 1e-6j * km * np.array(cable.b_us_per_km or np.zeros(ohm_per_km.shape))
    name = line.name or f"{line.from_bus}-{line.to_bus}"
    return Primitive(name, line.nodes, _pi_section(np.linalg.inv(ohm_per_km * km), shunt))


def _phase_impedance(z1: complex, z0: complex, size: int) -> Complexes:
    """(z0 + 2·z1)/3 on the diagonal and (z0 − z1)/3 off it."""
    return np.where(np.eye(size, dtype=bool), (z0 + 2 * z1) / 3, (z0 - z1) / 3)


def _pi_section(series: Complexes, shunt: Complexes) -> Complexes:
    size = len(series)
    matrix = np.tile(-series, (2, 2))
    matrix[:size, :size] = matrix[size:, size:] = series + shunt / 2
    return matrix
