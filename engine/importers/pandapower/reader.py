"""Reads a pandapower network without pandapower. `docs/pandapower.md` is its manual."""

from collections.abc import Iterable
from typing import TypeVar

from engine.errors import InputError, refuse, validating
from engine.feeder.checks import size_faults
from engine.feeder.edits import free_name
from engine.feeder.schema import FORMAT_VERSION, Element, Feeder, Line, Load, Unit
from engine.importers.pandapower.buses import buses
from engine.importers.pandapower.customers import loads, units
from engine.importers.pandapower.document import Document, is_document
from engine.importers.pandapower.impedances import series_impedances, shunts
from engine.importers.pandapower.labels import as_text
from engine.importers.pandapower.layout import Layout
from engine.importers.pandapower.leftovers import note_leftovers
from engine.importers.pandapower.lines import Lines
from engine.importers.pandapower.net import Net
from engine.importers.pandapower.source import grids, source
from engine.importers.pandapower.transformers import transformers
from engine.importers.report import Notes

_Named = TypeVar("_Named", Line, Element, Load, Unit)


def is_pandapower(data: object) -> bool:
    return is_document(data)


def read_pandapower(data: object, name: str, notes: Notes) -> Feeder:
    """`data` is the parsed file, and `name` is for a network that has none."""
    document = Document(data)
    _check_version(document, notes)
    net = Net(document, notes)
    with validating():
        feeder = _feeder(document, net, net.settings.name or name)
    refuse(net.faults.found)
    note_leftovers(document, net)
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


def _feeder(document: Document, net: Net, name: str) -> Feeder:
    held = grids(net)
    layout = Layout(net, held)
    inverters = list(units(net, layout))
    refuse(size_faults(len(layout.supplied), len(inverters)))
    wires = Lines(net, layout)
    elements = [*transformers(net, layout), *series_impedances(net, layout), *shunts(net, layout)]
    return Feeder(
        format=FORMAT_VERSION,
        name=name,
        buses=tuple(buses(document, net, layout)),
        cables=tuple(wires.cables.values()),
        lines=_distinct(wires.lines, net.notes),
        elements=_distinct(elements + wires.shunts, net.notes),
        loads=_distinct(loads(net, layout), net.notes),
        units=_distinct(inverters, net.notes),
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
