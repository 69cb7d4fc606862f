"""Each device of a feeder as a primitive admittance: a small matrix over its own nodes."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from engine.arrays import Complexes, Floats
from engine.errors import InputError
from engine.feeder.schema import EARTH, PHASE_CONDUCTORS, Cable, Element, Feeder, Line, Source
from engine.feeder.topology import Node, bus_wiring

# A source with an impedance holds its voltage at a bus of its own. No real bus has an empty name.
INNER_SOURCE_BUS = ""


@dataclass(frozen=True)
class Primitive:
    """I = siemens @ V, where I flows from the nodes into the device."""

    name: str
    nodes: list[Node]
    siemens: Complexes
    rating_a: Floats | None = None  # at each node; infinite at one that has no rating
    rating_assumed: bool = False


@dataclass(frozen=True)
class Supply:
    """The grid: voltages held at some nodes, and the impedances between those and the feeder."""

    held: list[Node]
    volts: Complexes
    feeds: list[Node]  # the feeder's node that each held one supplies
    impedances: list[Primitive]

    def shifted(self, shift_pct: float) -> "Supply":
        return replace(self, volts=self.volts * (1 + shift_pct / 100))


def branch_primitives(feeder: Feeder) -> list[Primitive]:
    """The feeder's lines, then its elements."""
    cables, wiring = {cable.name: cable for cable in feeder.cables}, bus_wiring(feeder)
    per_km = cache(lambda name, wires: _cable_admittance(cables[name], wires))
    lines = [
        _line(line, cables[line.cable], *per_km(line.cable, len(line.conductors)))
        for line in feeder.lines
    ]
    return lines + [_element(element, wiring) for element in feeder.elements]


def supply(source: Source) -> Supply:
    if source.infeeds:
        return _infeeds(source)
    feeds = [(source.bus, conductor) for conductor in PHASE_CONDUCTORS.values()]
    angles = np.radians(source.angle_deg - np.array([0, 120, 240]))
    volts = source.v_pu * source.nominal_volts / np.sqrt(3) * np.exp(1j * angles)
    if source.sequence_ohm is None:
        return Supply(feeds, volts, feeds, [])
    held = [(INNER_SOURCE_BUS, conductor) for _, conductor in feeds]
    series = np.linalg.inv(phase_impedance(*source.sequence_ohm, size=3))
    return Supply(held, volts, feeds, [Primitive("source", held + feeds, _pi_section(series))])


def _infeeds(source: Source) -> Supply:
    """I = Z⁻¹·(E − V_first + V_second) flows out of the held nodes and of the second terminal."""
    held: list[Node] = []
    feeds, impedances = [], []
    for infeed in source.infeeds:
        size = len(infeed.volts)
        own = [(INNER_SOURCE_BUS, len(held) + k + 1) for k in range(size)]
        signs = np.array([1, -1, 1][: 1 + len(infeed.terminals)])
        series = np.linalg.inv(np.array(infeed.r_ohm) + 1j * np.array(infeed.x_ohm))
        siemens = np.kron(np.outer(signs, signs), series).astype(complex)
        impedances.append(Primitive(infeed.name, own + infeed.nodes, siemens))
        held += own
        feeds += infeed.nodes[:size]
    volts = [np.array(i.volts) * np.exp(1j * np.radians(i.degrees)) for i in source.infeeds]
    return Supply(held, np.concatenate(volts), feeds, impedances)


def _cable_admittance(cable: Cable, wires: int) -> tuple[Complexes, Complexes]:
    """The series and the shunt admittance of one kilometre."""
    if cable.sequence_ohm_per_km is None:
        ohm = np.array(cable.r_ohm_per_km) + 1j * np.array(cable.x_ohm_per_km)
    else:
        ohm = phase_impedance(*cable.sequence_ohm_per_km, size=wires)
    if np.linalg.matrix_rank(ohm) < len(ohm):
        raise InputError(f'cable "{cable.name}": its impedance is zero or singular')
    return np.linalg.inv(ohm), 1e-6j * np.array(cable.b_us_per_km or np.zeros(ohm.shape))


def _line(line: Line, cable: Cable, series: Complexes, shunt: Complexes) -> Primitive:
    """Every wire has the rating, the neutral too, unless it has one of its own."""
    km, shared_a = line.length_m / 1000, line.rating_a or cable.rating_a or np.inf
    rating_a = [own or shared_a for own in line.wire_ratings_a or [0] * len(series)]
    return Primitive(
        line.name or f"{line.from_bus}-{line.to_bus}",
        line.nodes,
        _pi_section(series / km, shunt * km),
        np.array(2 * rating_a) if min(rating_a) < np.inf else None,
        line.rating_assumed,
    )


def _element(element: Element, wiring: dict[str, dict[str, int]]) -> Primitive:
    """A terminal's rating is for its phases, not for its star point."""
    rating_a = np.array(
        [
            np.inf if c in (EARTH, wiring[end.bus].get("n")) else end.rating_a or np.inf
            for end in element.terminals
            for c in end.conductors
        ]
    )
    return Primitive(
        element.name,
        element.nodes,
        np.array(element.g_siemens) + 1j * np.array(element.b_siemens),
        rating_a if np.isfinite(rating_a).any() else None,
        element.rating_assumed,
    )


def phase_impedance(z1: complex, z0: complex, size: int) -> Complexes:
    """(z0 + 2·z1)/3 on the diagonal and (z0 − z1)/3 off it."""
    return np.where(np.eye(size, dtype=bool), (z0 + 2 * z1) / 3, (z0 - z1) / 3)


def _pi_section(series: Complexes, shunt: Complexes | float = 0) -> Complexes:
    size = len(series)
    matrix = np.empty((2 * size, 2 * size), complex)
    matrix[:size, size:] = matrix[size:, :size] = -series
    matrix[:size, :size] = matrix[size:, size:] = series + shunt / 2
    return matrix
