"""One power flow at a point that the user chooses, held against a scenario's limits."""

from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Complexes
from engine.audit.search import TOLERANCE
from engine.feeder.customers import inverters
from engine.feeder.moments import moment_of
from engine.feeder.schema import Feeder
from engine.network.phasors import NEGATIVE_SEQUENCE, POSITIVE_SEQUENCE
from engine.network.uncertainty import Deviation
from engine.results.schema import Baseline, Conditions, LimitReading, Scenario
from engine.results.state import describe_baseline, limit_readings
from engine.studies.prepared import PreparedStudy

# A unit with Q but no P is on, so its P must not be zero.
_JUST_ON = 1e-15


@dataclass(frozen=True)
class Probe:
    units_kva: Complexes
    state: Baseline | None  # None if the power flow has no solution
    violations: tuple[LimitReading, ...]
    voltages_pu: dict[str, Complexes]  # of each three-phase bus
    sensed_volts: dict[int, float] = field(default_factory=dict)  # by each unit with a curve


def anchors_kva(scenario: Scenario) -> Complexes:
    return np.array([complex(*unit.anchor or (0, 0)) for unit in scenario.units])


def ray_end_kva(scenario: Scenario, phase: str, ray: int) -> Complexes:
    """The units of one phase at their vertices on a ray, and the others at their anchors."""
    units_kva = anchors_kva(scenario)
    for k, unit in enumerate(scenario.units):
        if unit.phase == phase and unit.vertices:
            units_kva[k] = complex(*unit.vertices[ray])
    return units_kva


def furthest_unit(scenario: Scenario, phase: str) -> int | None:
    distances_m = {k: u.distance_m for k, u in enumerate(scenario.units) if u.phase == phase}
    return max(distances_m, key=distances_m.__getitem__, default=None)


def moved_kva(scenario: Scenario, unit: int, to_kva: complex, with_phase: bool) -> Complexes:
    """One unit at a point. The rest of its phase stays, or takes the same step as far as it can."""
    start, units = anchors_kva(scenario), scenario.units
    step, rating = to_kva - start[unit], np.array([own.rating_kva for own in units])
    follows = np.array([with_phase and own.phase == units[unit].phase for own in units])
    outward = (start * np.conj(step)).real / (abs(step) or 1)
    reach = np.sqrt((outward**2 + rating**2 - np.abs(start) ** 2).clip(min=0)) - outward
    moved: Complexes = start + follows * step * (reach / (abs(step) or 1)).clip(0, 1)
    moved[unit] = to_kva
    return moved


def with_whole_inverters(feeder: Feeder, units_kva: Complexes, chosen: int) -> Complexes:
    """The phases of each inverter follow the chosen unit, or else the one that went furthest."""
    rating, moved = np.array([unit.rating_kva for unit in feeder.units]), units_kva.copy()
    for own in inverters(feeder):
        leader = chosen if chosen in own else own[np.abs(units_kva[own]).argmax()]
        moved[own] = units_kva[leader] * rating[own] / rating[leader]
    return moved


def probe_at(
    prepared: PreparedStudy,
    scenario: Scenario,
    units_kva: Complexes,
    conditions: Conditions | None = None,
) -> Probe:
    """Generators stay at the scenario's baseline. A unit with a curve takes only its P."""
    network = prepared.network
    moment = moment_of(network.feeder, prepared.settings.time)
    case = prepared.case(moment, with_vuf=scenario.vuf_limit_pct is not None)
    if conditions:
        negative = conditions.source_vuf_pct * np.exp(1j * np.radians(conditions.source_vuf_deg))
        load_pct = np.array(conditions.load_change_pct)
        case = case.deviating(Deviation(load_pct, conditions.source_change_pct, negative))
    held = scenario.baseline.generators if scenario.baseline else ()
    generators = np.array([[complex(g.p_kw, g.q_kvar) for g in held]], complex)
    units = units_kva[None] / network.base_kva
    if case.curves:
        on_curve = units[:, case.curves.units]
        units[:, case.curves.units] = on_curve.real + _JUST_ON * (on_curve != 0)
    point = case.flow(case.resting(units), generators / network.base_kva)
    if np.isnan(current := point.current[0]).any():
        return Probe(units_kva, None, (), {})

    by_bus: dict[str, list[complex]] = {}
    for (bus, _), v_pu in zip(
        network.phases, network.phase_voltage.at(current).tolist(), strict=True
    ):
        by_bus.setdefault(bus, []).append(v_pu)
    sensed: dict[int, float] = {}
    if curves := case.curves:
        volts = curves.sensed(curves.voltage.at(point.current))[0] * curves.base_volts
        sensed = dict(zip(curves.units.tolist(), volts.tolist(), strict=True))
        units_kva = case.delivered(point)[0] * network.base_kva
    return Probe(
        units_kva,
        describe_baseline(case, point),
        limit_readings(case.limits, current, above=TOLERANCE),
        {
            bus: np.array(by_bus[bus])
            for bus in network.three_phase_buses
            if bus in network.limited_buses
        },
        sensed,
    )


def probe_lone_load(prepared: PreparedStudy, scenario: Scenario, unit: int, p_kw: float) -> Probe:
    """With every load and unit off, but for one load where this unit connects."""
    feeder = prepared.network.feeder
    no_demand = Conditions(
        load_change_pct=(-100,) * len(feeder.loads),
        phase_change_pct={},
        source_change_pct=0,
        source_vuf_pct=0,
        source_vuf_deg=0,
    )
    units_kva = np.zeros(len(feeder.units), complex)
    units_kva[unit] = -p_kw
    return probe_at(prepared, scenario, units_kva, no_demand)


def sequences_pu(voltages_pu: Complexes) -> tuple[complex, complex, complex]:
    """Positive, negative and zero sequence, turned so that the first is real."""
    turned = aligned_pu(voltages_pu)
    return (
        complex(POSITIVE_SEQUENCE @ turned),
        complex(NEGATIVE_SEQUENCE @ turned),
        complex(turned.mean()),
    )


def sequence_sets_pu(voltages_pu: Complexes) -> Complexes:
    """The same for every phase: (sequences, phases). Each column adds up to its aligned voltage."""
    lags = np.exp(-2j * np.pi / 3 * np.outer([1, -1, 0], range(3)))
    sets: Complexes = np.array(sequences_pu(voltages_pu))[:, None] * lags
    return sets


def aligned_pu(voltages_pu: Complexes) -> Complexes:
    turned: Complexes = voltages_pu * np.exp(-1j * np.angle(POSITIVE_SEQUENCE @ voltages_pu))
    return turned
