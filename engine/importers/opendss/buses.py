"""Each bus's nominal voltage and wiring, from the voltages with no load.

A script's voltage bases may be missing or wrong, and its conductors may be numbered in any way.
A zone is a set of buses joined by phase wires. Transformers lie between zones, and so may a bond
between their neutrals.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from engine.feeder.schema import NEUTRAL, PHASE_CONDUCTORS
from engine.feeder.topology import Node
from engine.importers.graph import groups
from engine.importers.opendss.customers import CircuitDevice
from engine.importers.opendss.parts import Part
from engine.importers.opendss.supply import wire_ends
from engine.importers.report import Notes
from engine.network.phasors import NEGATIVE_SEQUENCE, POSITIVE_SEQUENCE

_STANDARD_VOLTS = (
    *(208, 380, 400, 415, 480, 600, 690, 3300, 4160, 6600),
    *(10e3, 11e3, 12470, 13200, 13800, 20e3, 22e3, 24900, 33e3, 34500),
)
# No-load voltage over nominal. A 433 V winding on a 400 V network gives 1.08.
_PLAUSIBLE = 0.93, 1.12
# Below this share of its zone's voltage to neutral, a conductor is not a live phase.
_LIVE = 0.4
# No supply is lower than this, so a bus that has less has only neutrals.
_LEAST_VOLTS = 50
# A live phase further than this from nominal, such as a delta's high leg, is at another level.
_OFF_NOMINAL_PU = 0.25


@dataclass(frozen=True)
class Buses:
    nominal_volts: dict[str, float]
    roles: dict[Node, str]  # a, b, c or n, for the nodes that are one of them
    between_phases: set[str]
    off_nominal: set[Node]  # phases that no band around the nominal voltage could hold


def survey_buses(
    no_load: Mapping[Node, complex],
    loaded: Mapping[Node, complex],
    branches: Sequence[Part],
    customers: Sequence[CircuitDevice],
    bases_volts: Sequence[float],
    notes: Notes,
) -> Buses:
    """`no_load` holds the supplied nodes, nearest to the source first. `loaded` is the snapshot."""
    volts: dict[str, dict[int, complex]] = defaultdict(dict)
    for (bus, conductor), value in no_load.items():
        volts[bus][conductor] = value
    wires = [ends for ends in wire_ends(branches) if all(end in no_load for end in ends)]
    zone_of = _zones(no_load, volts, wires)
    zones, served = defaultdict(list), defaultdict(list)
    for bus in volts:
        zones[zone_of[bus]].append(bus)
    for customer in customers:
        if customer.bus in zone_of:
            served[zone_of[customer.bus]].append(customer)

    nominal, heads, unearthed = {}, {}, _unearthed(zone_of, branches)
    for zone, buses in zones.items():
        # Regulators of one phase each can leave the zone's first bus short of a phase.
        heads[zone] = max(buses, key=lambda bus: len(_live(volts[bus])))
        head, bases = _live(volts[heads[zone]]), list(bases_volts)
        if zone not in unearthed and (legs := _centre_tapped_legs(head)):
            # Its base is usually given between phases, which is twice a leg's voltage.
            head, bases = legs, bases + [np.sqrt(3) / 2 * base for base in bases]
        under_load = {c: loaded.get((heads[zone], c), 0j) for c in head}
        levels = _line_volts(head), _line_volts(under_load)
        nominal[zone] = _nominal(*levels, bases, served[zone], zone, notes)

    pu = {n: np.sqrt(3) * v / nominal[zone_of[n[0]]] for n, v in no_load.items()}
    live = {node for node in pu if abs(pu[node]) > _LIVE}
    # A capacitor from a phase to a neutral has two ends too, but they are not one conductor.
    wires = [(near, far) for near, far in wires if abs(pu[near] - pu[far]) < _LIVE]
    roles = _roles(no_load, live, wires, [(bus, volts[bus]) for bus in heads.values()], customers)
    delta = {
        zone
        for zone in unearthed
        if len(_live(volts[heads[zone]])) == 3
        and all(set(port) <= live for customer in served[zone] for port in customer.ports)
    }
    off = {node for node in live if abs(abs(pu[node]) - 1) > _OFF_NOMINAL_PU}
    sound = {zone_of[bus] for bus, _ in live - off} - unearthed
    covered = {(node[0], roles[node]) for node in live - off}
    off = {node for node in off if zone_of[node[0]] in sound}
    lacking = sorted(node for node in off if (node[0], roles[node]) not in covered)
    text = "Conductors far from their bus's voltage even with no load, so no voltage limit applies"
    notes.add_each("check", text, (f"{bus}.{conductor}" for bus, conductor in lacking))
    return Buses(
        {bus: nominal[zone_of[bus]] for bus in volts},
        roles,
        {bus for bus in volts if zone_of[bus] in delta},
        off,
    )


def _zones(
    no_load: Mapping[Node, complex],
    volts: Mapping[str, Mapping[int, complex]],
    wires: Sequence[tuple[Node, Node]],
) -> dict[str, str]:
    """A conductor is a neutral all along if it is far below the voltage of any bus on its way."""
    least = {bus: _LIVE * max(_LEAST_VOLTS, *map(abs, own.values())) for bus, own in volts.items()}
    same = [
        (a, b) for a, b in wires if abs(no_load[a] - no_load[b]) < max(least[a[0]], least[b[0]])
    ]
    neutral = groups(same, (node for node, v in no_load.items() if abs(v) < least[node[0]]))
    zone_of = groups(((a[0], b[0]) for a, b in same if a not in neutral), volts)
    # A bus with no phase, such as an earthing point, goes with its neighbour towards the source.
    settled, neighbours = {node[0] for node in no_load if node not in neutral}, defaultdict(list)
    for (first, _), (second, _) in wires:
        neighbours[first].append(second)
        neighbours[second].append(first)
    for bus in (bus for bus in volts if bus not in settled):
        zone_of[bus] = next((zone_of[other] for other in neighbours[bus] if other in settled), bus)
        settled.add(bus)
    return zone_of


def _centre_tapped_legs(live: Mapping[int, complex]) -> dict[int, complex]:
    """The two opposite legs of a four-wire delta, whose third phase is the high leg."""
    for first, second in combinations(live if len(live) == 3 else (), 2):
        if abs(live[first] + live[second]) < _OFF_NOMINAL_PU * abs(live[first]):
            return {first: live[first], second: live[second]}
    return {}


def _live(volts: Mapping[int, complex]) -> dict[int, complex]:
    highest = max(map(abs, volts.values()))
    return {c: v for c, v in sorted(volts.items()) if abs(v) > _LIVE * highest}


def _line_volts(live: Mapping[int, complex]) -> float:
    """Between phases if there are three, since an unearthed system may lean to one side."""
    if len(live) == 3:
        return max(abs(first - second) for first, second in combinations(live.values(), 2))
    return float(np.sqrt(3) * max(map(abs, live.values()), default=0))


def _nominal(
    level: float,
    loaded_level: float,
    bases: Sequence[float],
    customers: Sequence[CircuitDevice],
    zone: str,
    notes: Notes,
) -> float:
    """The script's own base if it fits; else the customers' rating; else the level itself.

    Behind boosters of a fixed ratio, the base fits only under load.
    """

    def fitting(candidates: Iterable[float], at: float = level) -> list[float]:
        return [v for v in candidates if v > 0 and _PLAUSIBLE[0] <= at / v <= _PLAUSIBLE[1]]

    if given := fitting(bases) or fitting(bases, loaded_level):
        return round(min(given, key=lambda volts: abs(volts - level)), 6)
    rated = Counter(fitting(customer.rated_volts for customer in customers)).most_common(1)
    volts = rated[0][0] if rated else next(iter(fitting([400])), level)
    standard = min(_STANDARD_VOLTS, key=lambda standard: abs(standard - volts))
    volts = standard if abs(standard - volts) < 0.01 * standard else max(50, float(f"{volts:.3g}"))
    text = "No voltage base in the script fits, so nominal voltages come from those with no load"
    notes.add("repaired", text, f"{volts:,g} V from bus {zone} on")
    return volts


def _roles(
    no_load: Mapping[Node, complex],
    live: set[Node],
    wires: Sequence[tuple[Node, Node]],
    heads: Sequence[tuple[str, dict[int, complex]]],
    customers: Sequence[CircuitDevice],
) -> dict[Node, str]:
    """A wire keeps the role that it has at the head of its zone, however it is numbered later."""
    letters: dict[Node, str] = {}
    for bus, volts in heads:
        letters |= {(bus, c): letter for c, letter in _letters(_live(volts)).items()}
    origin = groups(wires, [*letters, *no_load])

    returns = (end for c in customers for port in c.ports if set(port) & live for end in port)
    neutrals = {
        origin[n] for n in (*returns, *(n for n in no_load if n[1] >= NEUTRAL)) if n in origin
    }
    usual = {conductor: letter for letter, conductor in PHASE_CONDUCTORS.items()}
    roles = {}
    for node in no_load:
        if node in live:
            roles[node] = letters.get(origin[node]) or usual.get(origin[node][1], "a")
        elif origin[node] in neutrals:
            roles[node] = "n"
    return roles


def _letters(live: Mapping[int, complex]) -> dict[int, str]:
    """1, 2 and 3 are a, b and c, unless they turn the other way round."""
    if set(live) <= set(PHASE_CONDUCTORS.values()):
        letters = {c: letter for letter, c in PHASE_CONDUCTORS.items() if c in live}
    else:
        letters = dict(zip(live, PHASE_CONDUCTORS, strict=False))
    phasors = np.array([live[conductor] for conductor in letters])
    if len(letters) == 3 and abs(NEGATIVE_SEQUENCE @ phasors) > abs(POSITIVE_SEQUENCE @ phasors):
        return dict(zip(letters, "acb", strict=True))
    return letters


def _unearthed(zone_of: Mapping[str, str], branches: Sequence[Part]) -> set[str]:
    """The zones behind transformers, in which no winding passes current to earth."""
    wound, earthed = set(), {next(iter(zone_of))}
    for part in (part for part in branches if part.kind == "transformer"):
        size = len(part.terminals[0])
        for k, terminal in enumerate(part.terminals):
            rows = [
                k * size + j for j, (_, c) in enumerate(terminal) if c in PHASE_CONDUCTORS.values()
            ]
            own = part.siemens[np.ix_(rows, rows)]
            if rows and (zone := zone_of.get(terminal[0][0])):
                wound.add(zone)
                if np.abs(own.sum(axis=1)).max() > 1e-3 * np.abs(own).max():
                    earthed.add(zone)
    return wound - earthed
