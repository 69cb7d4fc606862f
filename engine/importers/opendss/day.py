"""Gives each customer the power that OpenDSS meters for it: in a snapshot, and over one day."""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Complexes, Floats
from engine.errors import refuse
from engine.feeder.edits import free_name
from engine.feeder.schema import Profile
from engine.importers.opendss.answer import CHECKED_MINUTES
from engine.importers.opendss.customers import CircuitDevice
from engine.importers.opendss.meter import Meter
from engine.importers.opendss.objects import Objects
from engine.importers.opendss.shapes import Shape, schedules
from engine.importers.opendss.simulator import Simulator
from engine.importers.report import Notes
from engine.settings import DAY_MIN

_ALWAYS = Profile(name="always available", step_min=DAY_MIN, p=(1.0,))
# The meter's readings are good to about this many decimals of a multiplier.
_DECIMALS = 11
_CLOSE = 10.0**-_DECIMALS


def meter_customers(
    simulator: Simulator,
    objects: Objects,
    customers: Sequence[CircuitDevice],
    date: str | None,
    notes: Notes,
) -> dict[str, list[complex]]:
    """Sets powers and profiles. Returns the kVA of each shaped one at the `CHECKED_MINUTES`."""
    for battery in (c for c in customers if c.kind == "storage"):
        battery.profile, battery.peak_kw = _ALWAYS, battery.limits.get("p_max_kw", battery.peak_kw)
    metered = [c for c in customers if c.kind != "storage"]
    meter = Meter(simulator, metered)
    _scale(meter, metered, notes)

    profiles, checks = _Profiles(), {}
    for (mode, start, step), own in schedules(simulator, objects, metered, date, notes).items():
        grid = (step or 1) * np.arange(np.ceil(DAY_MIN / (step or 1)) + 1)
        # In the order of time, because an inverter's cut-in depends on what went before.
        minutes, row = np.unique(np.r_[grid, CHECKED_MINUTES], return_inverse=True)
        readings = meter.read([c for c, _ in own], mode, (start + minutes).tolist())[row]
        for (customer, shape), kva in zip(own, readings.T, strict=True):
            refuse([f"{customer.label}: its power is not a number"] * (not np.isfinite(kva).all()))
            customer.profile = profiles.of(customer, shape, step, kva[: len(grid)])
            no_kvar = (np.abs(kva.imag) < _CLOSE * np.abs(kva.real)).any()
            if customer.kva.imag and no_kvar and not shape.q.any():
                text = "Loads that draw no kvar while they follow their shape, as in OpenDSS"
                notes.add("check", text, customer.name)
            checks[customer.label] = (len(customer.ports) * kva[len(grid) :]).tolist()
    return checks


def _scale(meter: Meter, customers: Sequence[CircuitDevice], notes: Notes) -> None:
    for customer, kva in zip(customers, meter.read(customers, "snapshot", [0])[0], strict=True):
        if customer.kind == "pvsystem":
            customer.peak_kw = meter.array_kw(customer)
            continue
        written, kva = (
            (customer.kva, kva) if customer.kind == "load" else (customer.peak_kw, kva.real)
        )
        if written and (scale := round(float((kva / written).real), _DECIMALS)) != 1:
            if customer.kind == "load":
                customer.kva *= scale
                notes.add("read", "Scaled by the script's LoadMult or load growth", customer.name)
            else:
                customer.peak_kw *= max(0, scale)
                notes.add("read", "Scaled by the script's GenMult", customer.name)


class _Profiles:
    """Customers whose readings are alike share a profile."""

    def __init__(self) -> None:
        self._known: dict[object, Profile] = {}
        self._names = {_ALWAYS.name}

    def of(self, own: CircuitDevice, shape: Shape, step: float | None, kva: Complexes) -> Profile:
        """`kva` is at each step from 00:00 to 24:00, or with no step at each minute."""
        actual = shape.actual and own.kind != "pvsystem"
        nominal = own.kva if own.kind == "load" else complex(own.peak_kw)
        p, q = kva.real, kva.imag * (own.kind == "load")
        if actual:
            usual_q = p * nominal.imag / (nominal.real or np.inf)
        else:
            p, q = p / (nominal.real or np.inf), q / (nominal.imag or np.inf)
            usual_q = p if nominal.imag else q
        columns = np.array([p] if _alike(q, usual_q) else [p, q])

        key = shape.name, step, actual, (columns.round(_DECIMALS - 3) + 0.0).tobytes()
        if key not in self._known:
            name = f"{shape.name} / {own.phases}" if actual and own.phases > 1 else shape.name
            self._names.add(name := free_name(name, self._names))
            self._known[key] = _profile(name, shape, step, columns, actual)
        return self._known[key]


def _profile(name: str, shape: Shape, step: float | None, columns: Floats, actual: bool) -> Profile:
    at_min = None
    if step is None:  # only the corners are kept
        bends = np.abs(np.diff(columns, 2)).max(axis=0) > _CLOSE
        at_min = tuple(np.flatnonzero(np.r_[True, bends, True]).tolist())
        columns = columns[:, list(at_min)]
    elif _alike(columns[:, 0], columns[:, -1]):
        columns = columns[:, 1:]
    else:  # a profile comes round again, so its last value is the one for 00:00
        columns = np.roll(columns, -1, axis=1)
    p, *q = map(_as_written, columns, (shape.p, shape.q))
    return Profile(
        name=name, step_min=step, at_min=at_min, p=p, q=q[0] if q else None, actual=actual
    )


def _as_written(values: Floats, written: Floats) -> tuple[float, ...]:
    """Where OpenDSS gave the script's own numbers, they are kept to their last digit."""
    tidy = values.round(_DECIMALS) + 0.0
    if len(values) == len(written):
        tidy = np.where(np.isclose(values, written, _CLOSE, _CLOSE), written, tidy)
    return tuple(tidy.tolist())


def _alike(first: Floats, second: Floats) -> bool:
    return np.allclose(first, second, _CLOSE, _CLOSE)
