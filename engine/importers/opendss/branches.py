"""From OpenDSS's admittance matrices to the format's source, lines, cables and elements."""

from collections import defaultdict
from collections.abc import Container, Sequence
from itertools import groupby

import numpy as np

from engine.arrays import Complexes, Floats
from engine.errors import InputError
from engine.feeder.edits import free_name
from engine.feeder.schema import EARTH, Cable, Element, Line, Terminal
from engine.feeder.topology import Node
from engine.importers.opendss.parts import Part
from engine.importers.report import Notes

# Inverting a matrix there and back leaves about this many digits.
_DIGITS = 12
# An open line draws its charging current. Below this admittance no voltage shows it.
_NEGLIGIBLE_SIEMENS = 1e-8
# A cable is rounded to its largest impedance, which would lose a wire with far less than that.
_WIDEST_SPREAD = 1e5


def tidy(matrix: Floats, scale: float) -> tuple[tuple[float, ...], ...]:
    """The matrix without the rounding errors that are small beside `scale`."""
    places = _DIGITS - int(np.ceil(np.log10(scale or 1)))
    return tuple(tuple(round(value, places) + 0.0 for value in row) for row in matrix.tolist())


def convert_branches(
    parts: Sequence[Part], supplied: Container[Node], notes: Notes
) -> tuple[list[Cable], list[Line], list[Element]]:
    cables, lines, elements = _Cables(), {}, {}
    # The longest line of each cable shows its capacitance best.
    for k, part in sorted(enumerate(parts), key=lambda pair: -pair[1].length):
        if not all(part.closed):
            notes.add("read", "Open in at least one conductor", part.label)
        if part.kind == "line" and (line := _line(part, supplied, cables, notes)):
            lines[k] = line
        elif element := _element(part, supplied):
            elements[k] = element
        elif all(part.closed):
            live = any(conductor != EARTH for _, conductor in part.nodes)
            reason = "Elements with no supply" if live else "Elements with every end on earth"
            notes.add("dropped", reason, part.label)
    return cables.all, [lines[k] for k in sorted(lines)], [elements[k] for k in sorted(elements)]


def _line(part: Part, supplied: Container[Node], cables: "_Cables", notes: Notes) -> Line | None:
    """None for one that is no length of cable between two buses, such as a link to earth."""
    near, far = part.terminals
    # Leaving a wire out of the admittance holds it at zero, which suits one earthed at both ends.
    closed = np.array([k for k in part.wires() if (near[k][1], far[k][1]) != (EARTH, EARTH)], int)
    kept = [j for j, k in enumerate(closed) if near[k] in supplied or far[k] in supplied]
    ends = [[end[k][1] for k in closed[kept]] for end in (near, far)]
    if (
        near[0][0] == far[0][0]
        or part.length <= 0
        or any(len(set(e)) < len(e) or not any(e) for e in ends)
    ):
        return None
    series = -part.siemens[np.ix_(closed, closed + len(near))]
    shunt = 2 * (part.siemens[np.ix_(closed, closed)] - series)
    if np.abs(series.diagonal()).max() > _WIDEST_SPREAD * np.abs(series.diagonal()).min():
        return None
    if np.linalg.cond(series) > 10.0**_DIGITS:
        raise InputError(f"{part.label}: its impedance matrix is singular; are R0 and X0 zero?")
    if np.abs(shunt.real).max() > _NEGLIGIBLE_SIEMENS + 10.0**-_DIGITS * np.abs(series).max():
        return None  # a cable has no shunt conductance
    if len(kept) < len(closed):
        notes.add("dropped", "Wires with no supply, in the lines", part.name)
    if part.length_m is None and part.length > 0.001:  # that is the length of a switch
        text = "Lengths with no unit count as km in distances; the impedances are OpenDSS's"
        notes.add("approximated", text, part.name)

    length_m = float(f"{part.length_m or 1e3 * part.length:.{_DIGITS}g}")
    own = np.ix_(kept, kept)
    wires_a = [part.wire_ratings_a[k] for k in closed[kept]] if part.wire_ratings_a else []
    return Line(
        name=part.name,
        from_bus=near[0][0],
        to_bus=far[0][0],
        length_m=length_m,
        cable=cables.name(
            part.code or part.name, np.linalg.inv(series)[own], shunt[own].imag, length_m / 1e3
        ),
        conductors=tuple(ends[0]),
        to_conductors=None if ends[0] == ends[1] else tuple(ends[1]),
        rating_a=part.ratings_a[0],
        wire_ratings_a=tuple(wires_a) if set(wires_a) - {part.ratings_a[0]} else None,
        rating_assumed=part.rating_assumed,
    )


def _element(part: Part, supplied: Container[Node]) -> Element | None:
    """Earth's rows are left out, since its voltage is zero."""
    size, nodes = len(part.terminals[0]), part.nodes
    kept = [k for k, node in enumerate(nodes) if part.closed[k] and node in supplied]
    siemens = part.siemens[np.ix_(kept, kept)]
    if not kept or (not all(part.closed) and np.abs(siemens).max() < _NEGLIGIBLE_SIEMENS):
        return None
    ends = [
        Terminal(
            bus=bus,
            conductors=tuple(nodes[k][1] for k in own),
            rating_a=part.ratings_a[t] if part.ratings_a else None,
        )
        for (t, bus), own in groupby(kept, lambda k: (k // size, nodes[k][0]))
    ]
    return Element(
        name=part.label,
        terminals=tuple(ends),
        g_siemens=siemens.real.tolist(),
        b_siemens=siemens.imag.tolist(),
        rating_assumed=part.rating_assumed,
    )


class _Cables:
    """One cable for all the lines of a code that have the same impedance per kilometre."""

    def __init__(self) -> None:
        self._by_code: dict[str, list[tuple[Complexes, Floats, str]]] = defaultdict(list)
        self._cables: dict[str, Cable] = {}

    @property
    def all(self) -> list[Cable]:
        return [self._cables[name] for name in sorted(self._cables)]

    def name(self, code: str, ohm: Complexes, siemens: Floats, km: float) -> str:
        z, b = (ohm + ohm.T) / 2 / km, (siemens + siemens.T) / 2 / km
        scale = float(np.abs(z).max())
        # The shunt is a difference of two far larger admittances, and has their rounding error.
        series = 1 / (scale * km**2)
        for known_z, known_b, name in self._by_code[code]:
            if (
                z.shape == known_z.shape
                and np.abs(z - known_z).max() < 1e-10 * scale
                and np.abs(b - known_b).max() < 10.0**-_DIGITS * (10 * series)
            ):
                return name

        name, micro = free_name(code, self._cables), tidy(1e6 * b, 1e6 * series)
        self._by_code[code].append((z, b, name))
        self._cables[name] = Cable(
            name=name,
            r_ohm_per_km=tidy(z.real, scale),
            x_ohm_per_km=tidy(z.imag, scale),
            b_us_per_km=micro if np.any(micro) else None,
        )
        return name
