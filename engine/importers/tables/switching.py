"""Leaves out what is open or out of service, and what that cuts off from the source."""

import re
from collections import defaultdict

from engine.importers.cells.grid import as_text
from engine.importers.cells.headings import key
from engine.importers.graph import reached
from engine.importers.report import Kind, Notes
from engine.importers.tables import extras
from engine.importers.tables.layout import DEVICE_TABLES, SEQUENCE_FIELDS
from engine.importers.tables.records import Row, Rows
from engine.importers.tables.values import FLAGS

# By their keys, in which "N/O" is "npero" and "in service" is "service".
_OFF = {"open", "opened", "normallyopen", "npero", "nop", "off", "outofservice", "out", "disabled"}
_OFF |= {"inactive", "disconnected", "notservice", "o"}
_ON = {"closed", "close", "normallyclosed", "nperc", "nc", "on", "service", "enabled", "active"}
_ON |= {"connected", "c", ""}  # a dash and "in" have no key
_MENTION = re.compile(r"\b(open|n/o|nop)\b(?!.wire)", re.IGNORECASE)
_SWITCH_CABLE = {"name": "closed switch", **dict.fromkeys(SEQUENCE_FIELDS, 1e-3)}


def open_branches(rows: Rows, notes: Notes) -> list[Row]:
    """Takes every row that is switched off out of its table, and returns the branches."""
    _apply_switches(rows, notes)
    opened = []
    for table in ("lines", "transformers", *DEVICE_TABLES):
        off = _switched_off(rows[table], notes)
        _leave_out(rows, table, off, "dropped", "Open or out of service", notes)
        opened += [] if table in DEVICE_TABLES else off
    for row in rows["lines"]:
        unread = (cell for cell in row.grid.rows[row.number] if cell not in row.values.values())
        if any(_MENTION.search(as_text(cell)) for cell in unread):
            text = "Lines that are taken as closed, though a column that was not read says open"
            notes.add("check", text, row.label)
    return opened


def drop_cut_off(rows: Rows, opened: list[Row], notes: Notes) -> None:
    """What no switch could supply stays, to be refused as a typo."""
    fed = [bus for row in (*rows["source"], *rows["infeeds"]) for bus in row.buses]
    closed = [row.buses for row in (*rows["lines"], *rows["elements"])]
    dead = reached(fed, closed + [row.buses for row in opened]) - reached(fed, closed)
    for table in ("lines", "elements", *DEVICE_TABLES):
        lost = [row for row in rows[table] if not dead.isdisjoint(row.buses)]
        _leave_out(rows, table, lost, "check", "Cut off by an open point and left out", notes)
    rows["buses"] = [row for row in rows["buses"] if row.values.get("name") not in dead]


def _leave_out(rows: Rows, table: str, lost: list[Row], kind: Kind, why: str, notes: Notes) -> None:
    notes.add_each(kind, f"{why}, among the {table}", (row.label for row in lost))
    gone = set(lost)
    rows[table] = [row for row in rows[table] if row not in gone]


def _switched_off(rows: list[Row], notes: Notes) -> list[Row]:
    """Under `state`, yes or no could mean anything. Beside "NC", "NO" is normally open."""
    off = []
    for heading, off_if in (("open", True), ("in_service", False), ("state", None)):
        given = (row for row in rows if heading in row.values)
        said = {row: key(row.values[heading].removesuffix(".0")) for row in given}
        meanings = {} if off_if is None else {word: flag == off_if for word, flag in FLAGS.items()}
        meanings |= dict.fromkeys(_OFF, True) | dict.fromkeys(_ON, False)
        meanings |= {"x": True} if off_if else {}
        meanings |= {"no": True} if "nc" in said.values() else {}
        off += [row for row, word in said.items() if meanings.get(word)]
        text = "States that are not understood, and are taken as closed and in service"
        unknown = (row for row, word in said.items() if word not in meanings)
        notes.add_each("check", text, (f'"{r.values[heading]}" in {r.grid.label}' for r in unknown))
    return off


def _apply_switches(rows: Rows, notes: Notes) -> None:
    """A switch is on the line that it names or runs beside. With none, it is a line of 1 m."""
    switches, lines = rows["switches"], defaultdict(list)
    for line in rows["lines"]:
        for place in (line.values.get("name", line.place), frozenset(line.buses)):
            lines[place].append(line)
    stateless = [s for s in switches if s.values.keys().isdisjoint(extras.State.model_fields)]
    off = set(_switched_off(switches, notes))
    if switches and "open" in switches[0].grid.title.lower():
        off.update(stateless)
    elif len(stateless) == len(switches):
        notes.add_each("check", "Switches with no state are closed", (s.label for s in switches))
    for switch in switches:
        own = lines[switch.values.get("line", frozenset(switch.buses))]
        if not own and len(switch.buses) == 2:
            own = [_short_line(switch, rows)]
        elif not own:
            notes.add("check", "Switches on no line that is known, so left out", switch.label)
        for line in own if switch in off else ():
            line.values["open"] = "open"


def _short_line(switch: Row, rows: Rows) -> Row:
    if all(row.values.get("name") != _SWITCH_CABLE["name"] for row in rows["cables"]):
        rows["cables"].append(Row(switch.grid, switch.number, dict(_SWITCH_CABLE)))
    values = switch.values | {"length_m": 1.0, "cable": _SWITCH_CABLE["name"]}
    rows["lines"].append(line := Row(switch.grid, switch.number, values))
    return line
