"""Turns rows of loads, units and generators into one named device for each phase."""

from collections import Counter
from dataclasses import replace

from engine.importers.report import Notes
from engine.importers.tables.layout import DEVICE_TABLES
from engine.importers.tables.rows import Row, Rows
from engine.importers.tables.values import THREE_PHASE

_POWERS = ("_kw", "_kvar", "_kva")
_PREFIXES = {"units": "PV", "generators": "Generator"}
# The field that holds the parts of a three-phase row together.
_OWNERS = {"loads": "customer_id", "units": "inverter_id"}


def complete_devices(rows: Rows, notes: Notes) -> None:
    in_kw = {row.values.get("name") for row in rows["profiles"] if row.values.get("actual")}
    for table in DEVICE_TABLES:
        rows[table] = [
            part for row in rows[table] for part in _phases(table, row, in_kw - {None}, notes)
        ]
    for table, prefix in _PREFIXES.items():
        _name(rows[table], prefix, notes)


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
