"""Reads a pandapower network without pandapower. `docs/pandapower.md` is its manual."""

from collections.abc import Iterable
from typing import TypeVar

from engine.errors import InputError, refuse, validating
from engine.feeder.checks import size_faults
from engine.feeder.edits import free_name
from engine.feeder.schema import FORMAT_VERSION, Element, Feeder, Line, Load, Unit
from engine.importers.pandapower.branches import Lines, series_impedances, shunts
from engine.importers.pandapower.buses import buses
from engine.importers.pandapower.customers import loads, units
from engine.importers.pandapower.document import Document, as_text, labels
from engine.importers.pandapower.net import Layout, Net
from engine.importers.pandapower.profiles import Profiles
from engine.importers.pandapower.source import grids, source
from engine.importers.pandapower.transformers import transformers
from engine.importers.report import Notes
from engine.importers.shapes import one_day

_Named = TypeVar("_Named", Line, Element, Load, Unit)

_USED_ELSEWHERE = ("bus_geodata", "trafo_characteristic_table", "shunt_characteristic_table")
_OPF_LIMITS = ("min_vm_pu", "max_vm_pu", "min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar")
_UNIT_TABLES = ("sgen", "gen", "storage")


def read_pandapower(data: object, name: str, date: str | None, notes: Notes) -> Feeder:
    """`data` is the parsed file, and `name` is for a network that has none."""
    document = Document(data)
    _check_version(document, notes)
    net = Net(document, notes)
    with validating():
        feeder = _feeder(net, net.settings.name or name, date)
    refuse(net.faults.found)
    _note_leftovers(net)
    return feeder


def _check_version(document: Document, notes: Notes) -> None:
    version = as_text(document.value("version"))
    major = version.partition(".")[0]
    if major in ("", "0", "1"):
        raise InputError(
            f"the file's version is {version or 'missing'}, and before pandapower 2 powers were "
            "in kW; open it with pandapower.from_json and save it again with to_json"
        )
    notes.add("read", f"pandapower JSON, version {version}")
    if major not in ("2", "3"):
        notes.add("check", "This reader knows pandapower 2 and 3, so any newer columns are ignored")


def _feeder(net: Net, name: str, date: str | None) -> Feeder:
    held = grids(net)
    layout = Layout(net, held)
    profiles = Profiles(net.document, net.notes)
    inverters = list(units(net, layout, profiles))
    refuse(size_faults(len(layout.supplied), len(inverters)))
    wires = Lines(net, layout)
    elements = [*transformers(net, layout), *series_impedances(net, layout), *shunts(net, layout)]
    demand = _distinct(loads(net, layout, profiles), net.notes)
    profiles.note_unused()
    return Feeder(
        format=FORMAT_VERSION,
        name=name,
        buses=tuple(buses(net, layout)),
        cables=tuple(wires.cables.values()),
        lines=_distinct(wires.lines, net.notes),
        elements=_distinct(elements + wires.shunts, net.notes),
        loads=demand,
        units=_distinct(inverters, net.notes),
        profiles=one_day(profiles.shapes, [*demand, *inverters], date, net.notes),
        source=source(net, layout, held),
    )


def _distinct(records: Iterable[_Named], notes: Notes) -> tuple[_Named, ...]:
    """Several of pandapower's tables go into each of the feeder's, so names can meet."""
    found: dict[str, _Named] = {}
    for record in records:
        if (name := free_name(str(record.name), found)) != record.name:
            notes.add("repaired", "Names that two tables share, so a number is added", name)
            record = record.model_copy(update={"name": name})
        found[name] = record
    return tuple(found.values())


def _note_leftovers(net: Net) -> None:
    """Whatever the file holds and the feeder does not."""
    for table in net.document.table_names():
        if table not in (*net.tables, *_USED_ELSEWHERE):
            _note_table(table, net)
    for table, rows in net.tables.items():
        given = (c for c in _OPF_LIMITS if any(cells.get(c) is not None for cells in rows.values()))
        bounds = (f"{table}.{column}" for column in given if table not in _UNIT_TABLES)
        net.notes.add_each("dropped", "Bounds for pandapower's optimal power flow", bounds)
    if isinstance(options := net.document.value("user_pf_options"), dict):
        net.notes.add_each("dropped", "Options in user_pf_options", map(as_text, options))


def _note_table(table: str, net: Net) -> None:
    name = as_text(table)
    try:
        rows = net.document.table(table)
    except InputError:
        net.notes.add("dropped", "Tables that are not used", name)
        return
    active = {index: cells for index, cells in rows.items() if cells.get("in_service") != 0}
    if table == "controller":
        text = "Controllers, so taps and set points stay as they were saved"
        net.notes.add_each("dropped", text, labels(name, active).values())
    elif any("in_service" in cells for cells in active.values()):
        text = f"Table {name} is not modelled, so voltages will differ from pandapower's"
        net.notes.add_each("dropped", text, labels(name, active).values())
    elif rows:
        net.notes.add("dropped", "Tables that are not used", name)
