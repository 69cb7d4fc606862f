"""Which load shape each customer follows, and on which of its days."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.importers.days import choose_day, days_of_year
from engine.importers.opendss import policy
from engine.importers.opendss.customers import CircuitDevice
from engine.importers.opendss.objects import Objects
from engine.importers.opendss.simulator import Simulator
from engine.importers.report import Notes
from engine.settings import DAY_MIN

_MODES = ("daily", "yearly", "duty")


@dataclass(frozen=True, eq=False)
class Shape:
    name: str
    at_min: Floats
    p: Floats
    q: Floats
    step_min: float | None  # None unless each value holds for the half step on either side
    actual: bool

    @property
    def days(self) -> int:
        return round(float(self.at_min[-1]) / DAY_MIN)


class Schedule(NamedTuple):
    """When OpenDSS is asked for a customer's power. With no step, it is asked every minute."""

    mode: str
    start_min: int
    step_min: float | None


def schedules(
    simulator: Simulator,
    objects: Objects,
    customers: Sequence[CircuitDevice],
    date: str | None,
    notes: Notes,
) -> dict[Schedule, list[tuple[CircuitDevice, Shape]]]:
    """Each follows its daily shape if it has one, unless a day of the year is being studied."""
    read = cache(lambda name: _shape(simulator, name, notes))
    choices = []
    for customer in customers:
        simulator.select(customer.kind, customer.name)
        names = {mode: simulator.text(mode) for mode in _MODES}
        shapes = {m: read(name) for m, name in names.items() if ("loadshape", name) in objects}
        if usable := [(mode, shape) for mode, shape in shapes.items() if shape]:
            choices.append((customer, usable))
    dated = date or any(own[0][1].days > 1 for _, own in choices)
    chosen = []
    for customer, own in choices:
        years = [(mode, shape) for mode, shape in own if mode == "yearly" and shape.days > 1]
        chosen.append((customer, *(years if years and dated else own)[0]))
        if years and not dated:
            text = "Daily shapes are followed. Give a date to follow these yearly ones instead"
            notes.add("check", text, years[0][1].name)

    day, found = _day([(c, shape) for c, _, shape in chosen], date, notes), defaultdict(list)
    for customer, mode, shape in chosen:
        start, step = DAY_MIN * day * (shape.days > 1), shape.step_min
        simulator.select(customer.kind, customer.name)
        if customer.kind == "pvsystem" and shape.actual:
            text = "PV systems whose shape is in kW (UseActual), but multiplies Pmpp as in OpenDSS"
            notes.add("check", text, customer.name)
        shifting = ("dutystart", "tdaily", f"t{mode}")
        if objects.gives(customer.kind, customer.name, *shifting) or (step and start % (2 * step)):
            step = None
        found[Schedule(mode, start, step)].append((customer, shape))
    _fill_empty_shapes(simulator, objects)
    return found


def _shape(simulator: Simulator, name: str, notes: Notes) -> Shape | None:
    shape = simulator.api.LoadShape
    shape.Name(name)
    count, step_min = shape.Npts(), round(shape.MinInterval(), 9)
    at_min = step_min * np.arange(1, count + 1) if step_min else 60 * np.array(shape.TimeArray())
    p, q = np.array(shape.PMult()), np.array(shape.QMult())
    if not (
        0 < count == len(at_min) <= len(p)
        and (count > 1 or simulator.text("mult"))
        and np.isfinite([p.sum(), q.sum(), at_min.sum()]).all()
        and (np.diff(at_min) >= 0).all()
        and at_min[-1] > 0
    ):
        text = "Load shapes that are empty, out of order or not numbers, and so are left out"
        notes.add("check", text + ". Npts must come before the values" * (not count), name)
        return None
    if not step_min and (at_min[0] > 0 or at_min[-1] < DAY_MIN):
        text = "Load shapes whose hours do not span a day: OpenDSS starts from zero, and repeats"
        notes.add("check", text, name)
    if not p.any():
        notes.add("check", "Load shapes that are zero throughout", name)
    even = step_min >= 1 and simulator.text("interpolation") == "avg"
    return Shape(name, at_min, p[:count], q, step_min if even else None, shape.UseActual())


def _fill_empty_shapes(simulator: Simulator, objects: Objects) -> None:
    """Over time, OpenDSS crashes on a shape with no values or no times, even if its user is off."""
    for kind, values, usual in (("loadshape", "mult", 1), ("tshape", "temp", 25)):
        for name in set(simulator.names(kind)) - {"default"}:
            simulator.activate(kind, name)
            has_values = objects.gives(kind, name, values, "pmult", *policy.FILE_PROPERTIES)
            timed = simulator.number("interval") or simulator.text("hour")
            if not ((kind, name) in objects and has_values and timed):
                simulator.send(
                    "edit", f"{kind}.{name}", ("npts", 1), ("interval", 24), (values, usual)
                )


def _day(followed: Sequence[tuple[CircuitDevice, Shape]], date: str | None, notes: Notes) -> int:
    """From 1 January. Days are ranked by the shapes alone, since a year is slow to meter."""
    if (count := max((shape.days for _, shape in followed), default=0)) < 2:
        return 0
    days, sizes = days_of_year(count), defaultdict[tuple[bool, Shape], float](float)
    for c, shape in followed:
        kw = len(c.ports) * (c.kva.real if c.kind == "load" else c.peak_kw)
        sizes[c.kind == "load", shape] += 1 if shape.actual and c.kind != "pvsystem" else kw
    minutes, kwh = np.arange(0, len(days) * DAY_MIN, 15), dict[bool, Floats]()
    for (is_load, shape), size in sizes.items():
        period = shape.at_min[-1] if shape.days > 1 else DAY_MIN
        values = np.interp(minutes % period, np.r_[0, shape.at_min], np.r_[shape.p[-1], shape.p])
        kwh[is_load] = kwh.get(is_load, 0) + 24 * size * values.reshape(len(days), -1).mean(axis=1)
    return choose_day(days, kwh.get(False), kwh.get(True), date, notes)
