"""Settles the source's bus and voltage, from its table, the options and the lines."""

from engine.errors import listed
from engine.importers.cells.grid import Grid, as_text
from engine.importers.options import ImportOptions, OptionNeededError
from engine.importers.report import Notes
from engine.importers.tables.rows import Row, Rows

_STAND_IN_VOLTS = 400.0
# Usual voltages to neutral. Line to line they are rare, and 208 V is left out because it is not.
_TO_NEUTRAL_VOLTS = ((100, 130), (215, 280))


def apply_options(rows: Rows, options: ImportOptions, notes: Notes) -> None:
    """After this there is a source row, though it may be empty."""
    rows["source"] = rows["source"][:1] or [Row(Grid("source", ""), 0)]
    values = rows["source"][0].values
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


def complete_source(rows: Rows, notes: Notes) -> list[OptionNeededError]:
    """What must still be asked. Stand-ins take its place, so that other faults can be found."""
    source = rows["source"][0]
    known, questions = {*source.values, *source.unread}, []
    if "nominal_volts" not in known:
        reason = "the tables do not give the nominal voltage, line to line, such as 400"
        questions.append(OptionNeededError("nominal_volts", reason))
    source.values.setdefault("nominal_volts", _STAND_IN_VOLTS)
    if "bus" not in known and (question := _infer_bus(rows, notes)):
        questions.append(question)
    return questions


def _infer_bus(rows: Rows, notes: Notes) -> OptionNeededError | None:
    lines = [row.values for row in rows["lines"]]
    starts = list(dict.fromkeys(line["from_bus"] for line in lines if "from_bus" in line))
    fed = {line.get("to_bus") for line in lines}
    roots = tuple(bus for bus in starts if bus not in fed)
    rows["source"][0].values["bus"] = (*roots, *starts, "source")[0]
    reason = "the tables do not say which bus is the source"
    # The lines may start at a transformer, whose other side is on no line.
    if rows["elements"] or rows["infeeds"] or not roots:
        return OptionNeededError("source_bus", reason)
    if len(roots) > 1:
        reason += f", and several are never a to_bus: {listed(roots)}"
        return OptionNeededError("source_bus", reason, roots)
    notes.add("check", "The source is taken to be the one bus that is never a to_bus", roots[0])
    return None
