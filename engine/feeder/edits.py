"""Changes to a feeder's customers. A feeder is frozen, so each gives a new one."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from itertools import count
from typing import Annotated, Any, Literal

from pydantic import Field

from engine.errors import InputError, refuse, validating
from engine.feeder.checks import feeder_faults
from engine.feeder.customers import customers, inverters
from engine.feeder.fields import Number, Positive, Record
from engine.feeder.schema import EARTH, Feeder, Load, Unit
from engine.feeder.topology import bus_wiring, routes, split_phase_buses

PvPer = Literal["phase", "customer"]
Owner = tuple[str, list[Load]]
"""Who is to get an inverter, and a load for each phase that it would use."""


_GO_WITH_RATING = {"peak_kw", "p_min_kw", "p_max_kw", "q_min_kvar", "q_max_kvar"}


class _Pv(Record):
    rating_kva: Positive
    share_pct: Annotated[Number, Field(gt=0, le=100)]
    per: PvPer
    taking_part_pct: Annotated[Number, Field(ge=0, le=100)] = 100


def add_pv(
    feeder: Feeder,
    rating_kva: float,
    *,
    share_pct: float = 100,
    per: PvPer = "phase",
    taking_part_pct: float = 100,
) -> Feeder:
    """Add an inverter of this rating wherever there is none, on the loads' own bus and phases.

    Per `phase`, each load gets one, so a three-phase customer gets three. Per `customer`, it gets
    one that is split equally over its phases. A share below 100 % is spread evenly over the
    phases and along the feeder, and is the same every time. So is the share of the new inverters
    that takes part: the rest are passive.
    """
    with validating():
        pv = _Pv(
            rating_kva=rating_kva, share_pct=share_pct, per=per, taking_part_pct=taking_part_pct
        )
    refuse(feeder_faults(feeder))
    if not feeder.loads:
        raise InputError(f'feeder "{feeder.name}" has no loads to add PV to')

    bare = list(_bare_loads(feeder) if pv.per == "phase" else bare_customers(feeder))
    chosen = [bare[k] for k in _spread(feeder, [loads[0] for _, loads in bare], pv.share_pct)]
    taking_part = _spread(feeder, [loads[0] for _, loads in chosen], pv.taking_part_pct)
    return with_inverters(feeder, chosen, pv.rating_kva, set(range(len(chosen))) - {*taking_part})


def with_taking_part(feeder: Feeder, taking_part_pct: float) -> Feeder:
    """This share of the inverters takes part, spread as in `add_pv`, and the rest are passive."""
    with validating():
        _Pv(rating_kva=1, share_pct=100, per="phase", taking_part_pct=taking_part_pct)
    units = tuple(unit.model_copy(update={"passive": False}) for unit in feeder.units)
    every = inverters(feeder.model_copy(update={"units": units}))
    chosen = _spread(feeder, [units[own[0]] for own in every], taking_part_pct)
    active = {k for inverter in chosen for k in every[inverter]}
    units = tuple(u.model_copy(update={"passive": k not in active}) for k, u in enumerate(units))
    return feeder.model_copy(update={"units": units})


def _spread(feeder: Feeder, devices: Sequence[Load | Unit], share_pct: float) -> list[int]:
    """A share, spread over the phases and along the feeder. Above 0 %, one at least."""
    route, count = routes(feeder), len(devices)
    order = sorted(range(count), key=lambda k: (devices[k].phase, route[devices[k].bus].distance_m))
    wanted = max(1, round(count * share_pct / 100)) if count and share_pct else 0
    return sorted(order[(2 * k + 1) * count // (2 * wanted)] for k in range(wanted))


def with_inverters(
    feeder: Feeder, owners: Sequence[Owner], rating_kva: float, passive: Container[int] = ()
) -> Feeder:
    units = {unit.name: unit for unit in feeder.units}
    for k, (owner, loads) in enumerate(owners):
        inverter = f"PV {owner}" if len(loads) > 1 else None
        for load in loads:
            name = free_name(f"{inverter} {load.phase}" if inverter else f"PV {owner}", units)
            units[name] = Unit(
                name=name,
                bus=load.bus,
                phase=load.phase,
                rating_kva=rating_kva / len(loads),
                conductors=load.conductors,
                customer_id=load.customer_id,
                inverter_id=inverter,
                passive=k in passive,
            )
    return feeder.model_copy(update={"units": tuple(units.values())})


def with_rows(feeder: Feeder, **tables: Sequence[tuple[int | None, dict[str, Any]]]) -> Feeder:
    """Replace `loads` or `units`. A row is the index of the one that it edits, and its fields.

    An edited row keeps the fields that are not given, such as its profile.
    """
    wiring, fields = bus_wiring(feeder), dict(feeder)
    for table, rows in tables.items():
        old = getattr(feeder, table)
        fields[table] = [new if k is None else _edited(old[k], new, wiring) for k, new in rows]
    with validating():
        edited = Feeder(**fields)
    refuse(feeder_faults(edited))
    return edited


def _edited(
    old: Load | Unit, new: dict[str, Any], wiring: dict[str, dict[str, int]]
) -> dict[str, Any]:
    row = old.model_dump() | new
    if old.conductors and (row["bus"], row["phase"]) != (old.bus, old.phase):
        live = wiring.get(row["bus"], {}).get(row["phase"])
        row["conductors"] = (live, EARTH) if live and old.conductors[1] == EARTH else None
    if isinstance(old, Unit) and row["rating_kva"] > 0:
        row |= resized(old, row["rating_kva"] / old.rating_kva).model_dump(include=_GO_WITH_RATING)
    return row


def resized(unit: Unit, factor: float) -> Unit:
    """Its array and its own limits go with its rating."""
    sizes = {name: getattr(unit, name) for name in ("rating_kva", *_GO_WITH_RATING)}
    return unit.model_copy(update={name: factor * size for name, size in sizes.items() if size})


def free_name(name: str, taken: Container[str]) -> str:
    """The name itself, or else with the first number after it that makes it new."""
    numbered = (f"{name} {number}" for number in count(2))
    return next(n for n in numbered if n not in taken) if name in taken else name


def _bare_loads(feeder: Feeder) -> Iterator[Owner]:
    """Where several loads share a bus and phase, each unit there counts for one of them."""
    units = Counter((unit.bus, unit.phase) for unit in feeder.units)
    for load in feeder.loads:
        units[load.bus, load.phase] -= 1
        if units[load.bus, load.phase] < 0:
            yield load.name or f"{load.bus} {load.phase}", [load]


def bare_customers(feeder: Feeder) -> Iterator[Owner]:
    """Each customer with no inverter."""
    two_legs, wiring = split_phase_buses(feeder), bus_wiring(feeder)
    for customer in (customer for customer in customers(feeder) if not customer.units):
        loads = list({feeder.loads[k].phase: feeder.loads[k] for k in customer.loads}.values())
        if customer.bus in two_legs and len(loads) > 1:  # one inverter across both legs
            legs = next(p for p in ("ab", "bc", "ca") if set(p) <= wiring[customer.bus].keys())
            loads = [loads[0].model_copy(update={"phase": legs, "conductors": None})]
        yield customer.name, loads
