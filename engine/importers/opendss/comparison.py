"""Checks an imported feeder against OpenDSS's own results. A disagreement is always reported."""

from collections.abc import Sequence

import numpy as np

from engine.errors import NoSolutionError
from engine.feeder.moments import Moment, clock, moment_at, moment_of
from engine.feeder.schema import Feeder
from engine.feeder.topology import nominal_volts
from engine.importers.opendss.answer import CHECKED_MINUTES, Reference
from engine.importers.report import Notes
from engine.studies.flow import run_flow

_AGREES_PU = 1e-5
# Powers agree within this share, or within this many kVA.
_AGREES_SHARE, _AGREES_KVA = 1e-4, 1e-5


def compare(feeder: Feeder, reference: Reference, notes: Notes) -> None:
    _compare_voltages(feeder, reference, notes)
    text = "Customers that OpenDSS supplies, and that are missing here in one phase or more"
    notes.add_each("check", text, reference.lost)
    agreed = []
    if reference.volts:
        (ours,) = _powers(feeder, reference, [nominal := moment_of(feeder, None)])
        total, theirs = nominal.demand_kva.sum(), sum(reference.snapshot_kva.values())
        differing = [n for n, kva in reference.snapshot_kva.items() if _differ(ours.get(n, 0), kva)]
        notes.add_each("check", "Loads whose power differs from OpenDSS's", differing)
        if _differ(total, theirs):
            text = f"Demand is {total.real:,.3f} kW and {total.imag:,.3f} kvar here"
            notes.add("check", f"{text}, but {theirs.real:,.3f} and {theirs.imag:,.3f} in OpenDSS")
        elif not differing and not reference.lost and feeder.loads:
            agreed.append("in total and for each load")
    if reference.day_kva:
        day = _powers(feeder, reference, [moment_at(feeder, m) for m in CHECKED_MINUTES])
        differing = []
        for label, readings in reference.day_kva.items():
            theirs_now = readings if label.startswith("load.") else np.real(readings).clip(min=0)
            times = zip(CHECKED_MINUTES, day, theirs_now, strict=True)
            wrong = [minute for minute, now, kva in times if _differ(now.get(label, 0), kva)]
            differing += [f"{label} (at {clock(minute)})" for minute in wrong[:1]]
        notes.add_each("check", "Customers whose day differs from OpenDSS's", differing)
        if not differing:
            agreed.append(f"at {len(day)} times of day for each customer with a shape")
    if agreed:
        notes.add("read", f"Power agrees with OpenDSS {', and '.join(agreed)}")


def _powers(
    feeder: Feeder, reference: Reference, moments: Sequence[Moment]
) -> list[dict[str, complex]]:
    """At each moment, the demand or the available power of each customer, over all its rows."""
    found = []
    for moment in moments:
        loads = dict(zip((load.name for load in feeder.loads), moment.demand_kva, strict=True))
        units = dict(zip((unit.name for unit in feeder.units), moment.available_kw, strict=True))
        found.append(
            {
                label: sum((loads if label.startswith("load.") else units).get(n, 0) for n in names)
                for label, names in reference.rows.items()
            }
        )
    return found


def _differ(ours: complex, theirs: complex) -> bool:
    return not abs(ours - theirs) <= _AGREES_KVA + _AGREES_SHARE * abs(theirs)


def _compare_voltages(feeder: Feeder, reference: Reference, notes: Notes) -> None:
    """Both solve the same constant-power loads, with every unit off."""
    try:
        nodes = run_flow(feeder).nodes if reference.volts else ()
    except NoSolutionError:
        nodes = ()
    if not nodes:
        solver = "Our power flow" if reference.volts else "OpenDSS"
        text = "finds no solution at nominal demand, so the voltages could not be compared"
        notes.add("check", f"{solver} {text}")
        return

    nominal = nominal_volts(feeder)
    difference, bus = max(
        (
            abs(
                n.volts * np.exp(1j * np.radians(n.degrees))
                - reference.volts[f"{n.bus}.{n.conductor}"]
            )
            / (nominal[n.bus] / np.sqrt(3)),
            n.bus,
        )
        for n in nodes
    )
    notes.opendss_difference_pu = float(difference)
    text = f"The largest voltage difference from OpenDSS is {difference:.1e} pu"
    if difference <= _AGREES_PU:
        notes.add("read", f"{text}, over {len(nodes):,} nodes")
    else:
        notes.add("check", f"{text}, at bus {bus}: something there is not modelled as in OpenDSS")
