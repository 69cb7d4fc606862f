"""The supplied buses, with their voltages and coordinates."""

from collections.abc import Iterator
from contextlib import suppress

from engine.errors import InputError, validating
from engine.feeder.fields import Record
from engine.feeder.schema import Bus
from engine.importers.native import parse_json
from engine.importers.pandapower.document import Table
from engine.importers.pandapower.net import Layout, Net
from engine.importers.pandapower.rows import BusRow, Number


class _Point(Record):
    x: Number
    y: Number


def buses(net: Net, layout: Layout) -> Iterator[Bus]:
    geodata = _geodata(net)
    for index, row in net.buses.items():
        if index not in layout.supplied:
            net.notes.add("dropped", "Buses with no supply", row.label)
            continue
        if floating := index not in layout.earthed:
            text = "Buses that no transformer earths, whose voltages are measured between phases"
            net.notes.add("read", text, row.label)
        x, y = _coordinates(row, geodata, net)
        yield Bus(name=row.label, x=x, y=y, nominal_volts=net.volts(index), between_phases=floating)


def _geodata(net: Net) -> Table:
    """pandapower 2 keeps coordinates apart. They only draw the feeder, so none is a fault."""
    try:
        return net.document.table("bus_geodata")
    except InputError as error:
        net.notes.add("dropped", f"The coordinates cannot be read ({error})")
        return {}


def _coordinates(row: BusRow, geodata: Table, net: Net) -> tuple[float, float] | tuple[None, None]:
    cells = geodata.get(row.index, {})
    if not row.geo and cells.get("x") is None:
        return None, None
    with suppress(InputError), validating():
        given = _geojson_point(row.geo) if row.geo else {axis: cells.get(axis) for axis in "xy"}
        point = _Point.model_validate(given)
        return point.x, point.y
    net.notes.add("dropped", "Coordinates that are not a point, at buses", row.label)
    return None, None


def _geojson_point(geo: object) -> dict[str, object]:
    """A busbar may be drawn as a line, and then its first point stands for it."""
    shape = parse_json(geo) if isinstance(geo, str) else geo
    point = shape.get("coordinates") if isinstance(shape, dict) else None
    if isinstance(point, list) and point and isinstance(point[0], list):
        point = point[0]
    return dict(zip("xy", point, strict=False)) if isinstance(point, list) else {}
