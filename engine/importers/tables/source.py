"""Settles the source's bus, voltage and impedance, from its table, the options and the lines."""

import cmath
import math

from engine.errors import listed
from engine.importers.cells.grid import Grid, as_text
from engine.importers.options import ImportOptions, OptionNeededError
from engine.importers.report import Notes
from engine.importers.tables import extras
from engine.importers.tables.records import Row, Rows
from engine.importers.tables.transformers import place_transformers

_STAND_IN_VOLTS = 400.0
# Usual voltages to neutral. Line to line they are rare, and 208 V is left out because it is not.
_TO_NEUTRAL_VOLTS = ((100, 130), (215, 280))


def apply_options(rows: Rows, options: ImportOptions, notes: Notes) -> None:
    """After this there is a source row, though it may be empty."""
    rows["source"] = rows["source"][:1] or [Row(Grid("source", ""), 0)]
    values = rows["source"][0].values
    values["stated_volts"] = values.get("nominal_volts")
    for field, given in (("bus", options.source_bus), ("nominal_volts", options.nominal_volts)):
        if given is not None:
            if values.get(field, given) != given:
                change = f"{as_text(given)} instead of {as_text(values[field])}"
                notes.add(
                    "repaired", f"The source's {field} is as asked, not as in its table", change
                )
            values[field] = given
    volts = values.get("nominal_volts", 0)
    if any(low <= volts <= high for low, high in _TO_NEUTRAL_VOLTS):
        notes.add(
            "check",
            f"The nominal voltage, {volts:g} V, is taken as line to line. "
            f"If it is to neutral, give {volts * 3**0.5:.0f} V",
        )


def complete_source(rows: Rows, opened: list[Row], notes: Notes) -> list[OptionNeededError]:
    """What must still be asked. Stand-ins take its place, so that other faults can be found."""
    source, questions = rows["source"][0], []
    if "bus" not in (*source.values, *source.unread) and (asked := _infer_bus(rows, opened, notes)):
        questions.append(asked)
    place_transformers(rows, notes)
    faulty = any(row.unread for row in rows["transformers"])  # it might have given the voltage
    if "nominal_volts" not in (*source.values, *source.unread) and not faulty:
        reason = "the tables do not give the nominal voltage, line to line, such as 400"
        questions.insert(0, OptionNeededError("nominal_volts", reason))
    volts = source.values.setdefault("nominal_volts", _STAND_IN_VOLTS)
    if "r1_ohm" not in source.values and (level := source.record(extras.FaultLevel)) and volts > 0:
        source.values |= _impedance(level, volts, source, notes)
    return questions


def _infer_bus(rows: Rows, opened: list[Row], notes: Notes) -> OptionNeededError | None:
    branches = [row.values for row in (*rows["lines"], *rows["transformers"])]
    branches = [branch for branch in branches if "from_bus" in branch]
    starts = list(dict.fromkeys(branch["from_bus"] for branch in branches))
    fed = {branch.get("to_bus") for branch in branches}
    cut_off = {row.values.get("to_bus") for row in opened}
    roots = tuple(bus for bus in starts if bus not in fed)
    roots = tuple(bus for bus in roots if bus not in cut_off) or roots
    rows["source"][0].values["bus"] = (*roots, *starts, "source")[0]
    reason = "the tables do not say which bus is the source"
    # The lines may start at an element, whose other side is on no line.
    if rows["elements"] or rows["infeeds"] or not roots:
        return OptionNeededError("source_bus", reason)
    if len(roots) > 1:
        reason += f", and several are never a to_bus: {listed(roots)}"
        return OptionNeededError("source_bus", reason, roots)
    notes.add("check", "The source is taken to be the one bus that is never a to_bus", roots[0])
    return None


def _impedance(level: extras.FaultLevel, volts: float, row: Row, notes: Notes) -> dict[str, float]:
    """|z1| = V / (√3·I3) and |2·z1 + z0| = √3·V / I1, each at its own ratio X/R."""
    per_kva = 1000 / (3**0.5 * volts)
    three = level.isc3_a or (level.sc3_kva or 0) * per_kva
    one = level.isc1_a or (level.sc1_kva or 0) * per_kva
    if not three:
        if one:
            notes.add("check", "The source is ideal, as it has no three-phase short circuit")
        return {}
    z0 = z1 = cmath.rect(volts / 3**0.5 / three, math.atan(level.x1_r1))
    if one >= 1.5 * three:
        row.fault("its single-phase short circuit must be below 1.5 times the three-phase one")
    elif one:
        direction = cmath.rect(1, math.atan(level.x0_r0))
        offset, loop_ohm = 2 * z1 / direction, 3**0.5 * volts / one
        z0 = direction * (math.sqrt(loop_ohm * loop_ohm - offset.imag * offset.imag) - offset.real)
    zero = f"{level.x0_r0:g} in the zero sequence" if one else "the same zero sequence"
    text = f"The source's impedance is that of its short circuit, at X/R {level.x1_r1:g} and {zero}"
    notes.add("read" if one and row.values.keys() >= {"x1_r1", "x0_r0"} else "approximated", text)
    return {"r1_ohm": z1.real, "x1_ohm": z1.imag, "r0_ohm": z0.real, "x0_ohm": z0.imag}
