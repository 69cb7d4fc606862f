"""Loads and units, a row for each phase that is in use."""

import math
from collections.abc import Iterator
from typing import Any

from engine.feeder.fields import Phase
from engine.feeder.schema import Load, Unit
from engine.importers.pandapower import rows
from engine.importers.pandapower.net import Layout, Net
from engine.importers.pandapower.profiles import LOAD_FRAMES, UNIT_FRAMES, Profiles
from engine.importers.pandapower.rows import AsymmetricRow, AtBus, DeviceRow, UnitRow

_WYE: tuple[Phase, ...] = ("a", "b", "c")
_DELTA: tuple[Phase, ...] = ("ab", "bc", "ca")

_Shares = dict[int, complex]
"""MVA by the position of the phase, from 0 to 2."""


def loads(net: Net, layout: Layout, profiles: Profiles) -> Iterator[Load]:
    for row, shares in _demands(net, layout):
        for name, phase, mva in _connected(row, shares, net, layout):
            kva = 1000 * mva
            yield Load(
                name=name,
                bus=net.name(row.bus),
                phase=phase,
                p_kw=kva.real,
                q_kvar=kva.imag,
                profile=profiles.find(row, LOAD_FRAMES),
                customer_id=row.label if len(shares) > 1 else None,
            )


def units(net: Net, layout: Layout, profiles: Profiles) -> Iterator[Unit]:
    for row, ratings in _ratings(net, layout):
        if ratings:
            text = "Units, whose set points and controls give way to the study's own dispatch"
            net.notes.add("approximated", text, row.label)
        # The phases of an asymmetric generator may move apart.
        balanced = not isinstance(row, AsymmetricRow)
        own: dict[str, Any] = {}
        if isinstance(row, UnitRow) and ratings:
            own |= _limits(row, abs(sum(ratings.values())), net)
            if not isinstance(row, rows.StorageRow) and (shape := profiles.find(row, UNIT_FRAMES)):
                own |= {"profile": shape, "peak_kw": 1000 * abs(row.p_mw * row.scaling) / 3}
        for name, phase, mva in _connected(row, ratings, net, layout):
            yield Unit(
                name=name,
                bus=net.name(row.bus),
                phase=phase,
                rating_kva=1000 * abs(mva),
                inverter_id=row.label if balanced else None,
                **own,
            )


def _limits(row: UnitRow, rating_mva: float, net: Net) -> dict[str, float]:
    """Each phase's share. Bounds that are equal, or that shut out zero, fix a set point instead."""
    limits, sign = {}, -1 if isinstance(row, rows.StorageRow) else 1
    pairs = {"p_{}_kw": (row.min_p_mw, row.max_p_mw), "q_{}_kvar": (row.min_q_mvar, row.max_q_mvar)}
    for field, (low, high) in pairs.items():
        for side, bound in ((-1, low), (1, high)):
            if bound is None:
                continue
            if low == high or side * bound < 0 or isinstance(row, rows.GenRow):
                net.notes.add("dropped", "Bounds on dispatch, and not on an inverter", row.label)
            elif abs(bound) < rating_mva:
                net.notes.add("read", "Units with limits of their own on P or Q", row.label)
                limits[field.format("max" if side == sign else "min")] = 1000 * sign * bound / 3
    return limits


def _demands(net: Net, layout: Layout) -> Iterator[tuple[AtBus, _Shares]]:
    """A balanced load is a customer even at zero power. An idle phase of another is not."""
    for load in layout.energised(net.loads):
        if load.depends_on_voltage:
            text = "Loads with constant-impedance or constant-current shares, as constant power"
            net.notes.add("approximated", text, load.label)
        yield load, _balanced(load.scaling * complex(load.p_mw, load.q_mvar))
    for row in layout.energised(net.asymmetric_loads):
        yield row, {k: row.scaling * mva for k, mva in enumerate(row.phase_mva) if mva}
    for motor in layout.energised(net.motors):
        yield motor, _balanced(_motor_mva(motor))
    for ward in layout.energised(net.wards):
        if mva := complex(ward.ps_mw, ward.qs_mvar):
            yield ward, _balanced(mva)


def _motor_mva(row: rows.MotorRow) -> complex:
    """P = P_mech·loading / efficiency, and Q = |P|·tan φ."""
    p_mw = row.pn_mech_mw * row.scaling * row.loading_percent / row.efficiency_percent
    return complex(p_mw, abs(p_mw) * math.tan(math.acos(row.cos_phi)))


def _ratings(net: Net, layout: Layout) -> Iterator[tuple[AtBus, _Shares]]:
    gens = [gen for gen in net.gens if not gen.slack]
    for row in layout.energised([*net.sgens, *gens, *net.storages]):
        mva = row.sn_mva or complex(row.p_mw, row.q_mvar)
        if mva:
            _note_rating(row, bool(row.sn_mva), net)
        yield row, _balanced(mva) if mva else {}
    for sgen in layout.energised(net.asymmetric_sgens):
        yield sgen, _phase_ratings(sgen, net)


def _phase_ratings(row: AsymmetricRow, net: Net) -> _Shares:
    """A phase's own sn_mva; else an equal share of the whole one's; else its power."""
    own = row.sn_a_mva, row.sn_b_mva, row.sn_c_mva
    used = [k for k, mva in enumerate(row.phase_mva) if mva or own[k]]
    ratings: _Shares = {}
    for k in used:
        nameplate = own[k] or row.sn_mva / len(used)
        _note_rating(row, bool(nameplate), net)
        ratings[k] = nameplate or row.phase_mva[k]
    return ratings


def _note_rating(row: UnitRow | AsymmetricRow, from_nameplate: bool, net: Net) -> None:
    if from_nameplate:
        net.notes.add("read", "Units rated by sn_mva", row.label)
    else:
        net.notes.add("approximated", "Units with no sn_mva, rated by unscaled power", row.label)


def _balanced(mva: complex) -> _Shares:
    return dict.fromkeys(range(3), mva / 3)


def _connected(
    row: AtBus, shares: _Shares, net: Net, layout: Layout
) -> Iterator[tuple[str, Phase, complex]]:
    if not shares:
        text = "Loads and generators with no power or rating on any phase"
        net.notes.add("dropped", text, row.label)
        return
    phases = _phases(row, shares, net, layout)
    for k, mva in shares.items():
        yield row.label if len(shares) == 1 else f"{row.label} {phases[k]}", phases[k], mva


def _phases(row: AtBus, shares: _Shares, net: Net, layout: Layout) -> tuple[Phase, ...]:
    """Where nothing is earthed, a balanced wye draws the same currents as a delta."""
    if isinstance(row, DeviceRow) and row.in_delta:
        return _DELTA
    if row.bus in layout.earthed:
        return _WYE
    if len(shares) < 3 or len(set(shares.values())) > 1:
        net.faults.add(
            row.place,
            f"is an unbalanced wye, but no transformer earths {net.buses[row.bus].place}; "
            "make its type delta, or mend the vector_group",
        )
    text = "Balanced devices that are connected in delta, because their bus is not earthed"
    net.notes.add("repaired", text, row.label)
    return _DELTA
