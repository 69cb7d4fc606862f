"""Completes rows that say less than the format needs: loads, units, generators and cables."""

import math
from collections import Counter
from dataclasses import replace

from engine.feeder.edits import free_name
from engine.importers.admittances import ASSUMED_Z0_PER_Z1
from engine.importers.report import Notes
from engine.importers.tables import extras
from engine.importers.tables.layout import DEVICE_TABLES, SEQUENCE_FIELDS, has_own_impedance
from engine.importers.tables.records import Row, Rows
from engine.importers.tables.values import THREE_PHASE

_POWERS = ("_kw", "_kvar", "_kva")
_PREFIXES = {"units": "PV", "generators": "Generator"}
# The field that holds the parts of a three-phase row together.
_OWNERS = {"loads": "customer_id", "units": "inverter_id"}
_NO_ZERO_SEQUENCE = (
    "Cables with no zero sequence (r0_ohm_per_km, x0_ohm_per_km), given "
    f"{ASSUMED_Z0_PER_Z1} times the positive sequence, as for a neutral like the phases"
)


def link_shapes(rows: Rows, notes: Notes) -> None:
    for row in (row for row in (*rows["loads"], *rows["units"]) if "shape" in row.values):
        if rows["profiles"]:
            row.values.setdefault("profile", row.values["shape"])
        else:
            notes.add("check", "Shapes that are named, but in no table", row.values["shape"])


def give_lines_cables(rows: Rows, notes: Notes) -> None:
    """A line with its own R and X gets a cable of those values, unless it names one."""
    names = {row.label for row in rows["cables"]}
    made: dict[object, str] = {}
    for row in rows["lines"]:
        line = row.values
        if line.get("cable") in names and has_own_impedance(line):
            text = "Lines whose own R and X are not used, as they name a cable"
            notes.add("check", text, row.label)
        elif has_own_impedance(line) and row.record(extras.Line):
            if "length_m" not in line and line.keys().isdisjoint(SEQUENCE_FIELDS):
                line["length_m"] = 1.0
                notes.add("approximated", "Lines with ohms but no length count as 1 m", row.label)
            km, cable = line.get("length_m", 1) / 1000 or 1, {}
            for field in SEQUENCE_FIELDS:
                if field in line or field.removesuffix("_per_km") in line:
                    cable[field] = line.get(field, line.get(field.removesuffix("_per_km"), 0) / km)
            if (values := tuple(cable.items())) not in made:
                made[values] = free_name(f"own cable {len(made) + 1}", names)
                rows["cables"].append(Row(row.grid, row.number, cable | {"name": made[values]}))
            line["cable"] = made[values]
        elif not row.unread.isdisjoint(extras.Line.model_fields):
            row.unread |= {"cable", "length_m"} - line.keys()


def complete_cables(rows: Rows, notes: Notes) -> None:
    """One R and one X are the positive sequence, unless a line of one wire uses them."""
    lines = [row.values for row in rows["lines"]]
    single = {line.get("cable") for line in lines if len(line.get("conductors", ())) == 1}
    several = {line.get("cable") for line in lines} - single
    for row in (row for row in rows["cables"] if not row.unread):
        cable, name = row.values, row.label
        matrices = [cable.get(f"{part}_ohm_per_km", []) for part in "rx"]
        is_sequence = name in several or "r0_ohm_per_km" in cable
        if is_sequence and all(list(map(len, matrix)) == [1] for matrix in matrices):
            for part in "rx":
                cable.setdefault(f"{part}1_ohm_per_km", cable.pop(f"{part}_ohm_per_km")[0][0])
        if cable.keys() & SEQUENCE_FIELDS == set(SEQUENCE_FIELDS[:2]):
            for part in "rx":
                cable[f"{part}0_ohm_per_km"] = ASSUMED_Z0_PER_Z1 * cable[f"{part}1_ohm_per_km"]
            notes.add("check", _NO_ZERO_SEQUENCE, name)


def complete_devices(rows: Rows, notes: Notes) -> None:
    for row in rows["loads"]:
        if not row.values.keys() >= {"p_kw", "q_kvar"}:
            _apply_power_factor(row, notes)
    in_kw = {row.values.get("name") for row in rows["profiles"] if row.values.get("actual")}
    for table in DEVICE_TABLES:
        rows[table] = [
            part for row in rows[table] for part in _phases(table, row, in_kw - {None}, notes)
        ]
    for table, prefix in _PREFIXES.items():
        _name(rows[table], prefix, notes)


def _apply_power_factor(row: Row, notes: Notes) -> None:
    """P = S·|pf| and Q = P·tan(acos(pf)), so a negative factor is a leading one."""
    given, values = row.record(extras.Load), row.values
    if given and given.power_factor == 0:
        row.fault("must not be 0; give q_kvar instead", "power_factor")
    if row.unread & {"power_factor", "s_kva"}:
        row.unread |= {"p_kw", "q_kvar"} - values.keys()
    elif given and (factor := given.power_factor):
        if given.s_kva is not None:
            values.setdefault("p_kw", given.s_kva * abs(factor))
        values.setdefault("q_kvar", values.get("p_kw", 0) * math.sqrt(1 - factor**2) / factor)
        if factor < 0:
            notes.add("check", "A negative power factor is read as leading", row.place)


def _phases(table: str, row: Row, profiles_in_kw: set[str | None], notes: Notes) -> list[Row]:
    values = row.values
    if values.get("phase") != THREE_PHASE:
        return [row]
    if "conductors" in values or values.get("profile") in profiles_in_kw:
        row.fault("with conductors or a profile in kW, each phase needs its own row", "phase")
        return []
    notes.add("approximated", "Three-phase rows, split in three equal parts", row.place)
    thirds = {field: value / 3 for field, value in values.items() if field.endswith(_POWERS)}
    parts, whole = [], {}
    if owner := _OWNERS.get(table):
        whole[owner] = values.get("name", f"{values.get('bus')}, row {row.number}")
    for phase in THREE_PHASE:
        name = {"name": f"{values['name']} {phase}"} if "name" in values else {}
        share = whole | values | thirds | name | {"phase": phase}
        parts.append(replace(row, values=share, unread=set(row.unread)))
    return parts


def _name(rows: list[Row], prefix: str, notes: Notes) -> None:
    taken = {row.values.get("name") for row in rows}
    counts = Counter[str]()
    for values in (row.values for row in rows if "name" not in row.values):
        name = stem = f"{prefix} {values.get('bus', '')}{values.get('phase', '')}"
        while name in taken:
            counts[stem] += 1
            name = f"{stem} {counts[stem] + 1}"
        taken.add(name)
        values["name"] = name
        notes.add("read", "Named after their bus and phase", name)
