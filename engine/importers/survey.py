"""What is worth saying of any feeder, whichever reader it came from."""

import re
from collections import Counter
from collections.abc import Iterator

from engine.feeder.bands import usual_band_pu
from engine.feeder.schema import Feeder
from engine.feeder.topology import (
    bus_wiring,
    customer_level,
    customer_level_buses,
    customer_volts,
    links,
    nominal_volts,
)
from engine.importers.report import ImportReport, Notes

# No low-voltage line is this long: its length is probably in another unit than it seems.
_LONG_LV_LINE_M, _LOW_VOLTAGE = 5_000, 1_000
# In a mesh, a mistyped bus name makes a dead end. Many of them are just how the feeder was drawn.
_FEW_DEAD_ENDS = 5
_COUNTED = re.compile(r"[\d,]+ bus(es)?\b.* loads?, |Demand is .* Limits apply")


def survey(feeder: Feeder, notes: Notes) -> None:
    notes.add("read", ", ".join(_counts(feeder)))
    nominal, limited = nominal_volts(feeder), customer_level_buses(feeder)
    levels = sorted({nominal[bus] for bus in limited})
    notes.add(
        "read",
        f"Demand is {sum(load.p_kw for load in feeder.loads):,.1f} kW. Limits apply at "
        + ", ".join(f"{volts:,g} V ({volts / 3**0.5:,.1f} V to neutral)" for volts in levels),
    )
    own = feeder.limits
    band = f"{own.v_min_pu:g} to {own.v_max_pu:g} pu"
    notes.add("read", f"A study starts from {band}, and a VUF limit of {own.vuf_limit_pct:g} %")
    if not own.states_band:
        usual = (pu * customer_volts(feeder) for pu in usual_band_pu(*customer_level(feeder)))
        ends = " to ".join(f"{volts:,.0f}" for volts in usual)
        notes.add("read", f"That band is only a default. Export limits use the usual {ends} V")

    neighbours = Counter(bus for link in links(feeder) for bus in link[:2])
    used = {feeder.source.bus, *(device.bus for device in feeder.devices)}
    used |= {end.bus for element in feeder.elements for end in element.terminals}
    dead_ends = [bus for bus, count in neighbours.items() if count == 1 and bus not in used]
    notes.add_each(
        "check" if len(dead_ends) <= _FEW_DEAD_ENDS else "read",
        "Dead ends, where a line stops with nothing on it",
        dead_ends,
    )
    notes.add_each(
        "check",
        f"Low-voltage lines longer than {_LONG_LV_LINE_M / 1000:g} km",
        (
            line.name or f"{line.from_bus}-{line.to_bus}"
            for line in feeder.lines
            if line.length_m > _LONG_LV_LINE_M and nominal[line.from_bus] < _LOW_VOLTAGE
        ),
    )
    notes.add_each(
        "check",
        "Loads that are negative, and stay as fixed generation with no envelope",
        (load.name or f"at bus {load.bus}" for load in feeder.loads if load.p_kw < 0),
    )


def with_counts(report: ImportReport, feeder: Feeder) -> ImportReport:
    """The report with the counts and the demand of the feeder as it is, after any edits."""
    survey(feeder, notes := Notes())
    present = iter(notes.report().findings)
    findings = (next(present, f) if _COUNTED.match(f.text) else f for f in report.findings)
    return report.model_copy(update={"findings": tuple(findings)})


def _counts(feeder: Feeder) -> Iterator[str]:
    wiring = bus_wiring(feeder)
    neutrals = sum("n" in roles for roles in wiring.values())
    yield _count(len(wiring), "bus", "es") + (f" ({neutrals:,} with a neutral)" if neutrals else "")
    yield _count(len(feeder.lines), "line")
    if feeder.elements:
        yield _count(len(feeder.elements), "other element")
    yield _count(len(feeder.loads), "load")
    yield _count(len(feeder.units), "unit")
    if feeder.generators:
        yield _count(len(feeder.generators), "generator")
    if feeder.profiles:
        yield _count(len(feeder.profiles), "profile")


def _count(number: int, noun: str, plural: str = "s") -> str:
    return f"{number:,} {noun}{'' if number == 1 else plural}"
