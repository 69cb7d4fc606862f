"""Turns the table of transformers into elements, and puts the source on their high side."""

import math
import re
from collections.abc import Iterator

import numpy as np

from engine.errors import InputError, validating
from engine.feeder.edits import free_name
from engine.feeder.schema import Element, Feeder
from engine.feeder.topology import nominal_volts
from engine.importers import admittances
from engine.importers.admittances import ASSUMED_MAG0_PERCENT, Star, is_rated_for, terminal
from engine.importers.cells.headings import words
from engine.importers.report import Notes
from engine.importers.tables.extras import Transformer
from engine.importers.tables.records import Row, Rows

_LOW_VOLTAGE, _LEAST_USUAL_Z_PCT = 1000, 0.5
_ASSUMED_HV_VOLTS, _ASSUMED_X_PER_R = 11_000.0, 4
_CONNECTIONS = {"delta": "d", "triangle": "d", "wye": "yn", "star": "yn", "zigzag": "zn"}
_CONNECTION = re.compile("|".join([*_CONNECTIONS, "grounded|earthed|grd|gnd|per|g"]))
_NEEDED = ("to_bus", "rating_kva", "hv_volts", "lv_volts")
_SOURCE_IMPEDANCE = {"r1_ohm", "isc3_a", "sc3_kva"}


def place_transformers(rows: Rows, notes: Notes) -> None:
    """One that cannot be modelled is left out, unless something is on its high side."""
    source = rows["source"][0].values
    on_lines = {bus for row in (*rows["lines"], *rows["elements"]) for bus in row.buses}
    for row in rows["transformers"]:
        if len(rows["transformers"]) == 1 and source.get("bus") in on_lines:
            row.values.setdefault("to_bus", source["bus"])
        unused = source.get("bus") not in on_lines | {row.values.get("to_bus")}
        high = source.get("bus") if unused else free_name("grid", on_lines)
        row.values.setdefault("from_bus", high)
        try:
            if (given := row.record(Transformer)) and not row.unread:
                with validating(), np.errstate(all="ignore"):
                    _place(row, given, given.from_bus in on_lines, rows, notes)
        except InputError as cause:
            if row.values["from_bus"] in (*on_lines, source.get("bus")):
                row.fault(str(cause))
            else:
                notes.add("check", f"A transformer is left out, as {cause}", row.label)


def voltage_faults(rows: Rows, feeder: Feeder) -> Iterator[str]:
    """A winding on the wrong bus, or a line across a transformer, gives absurd voltages."""
    volts = nominal_volts(feeder)
    placed = [row for row in rows["elements"] if "rated_volts" in row.values]
    for row in placed:
        for bus, rated in zip(row.buses, row.values["rated_volts"], strict=True):
            if not is_rated_for(rated, volts[bus]):
                yield f'{row.place}: a winding of {rated:g} V is on "{bus}", at {volts[bus]:g} V'
    for row in rows["lines"] if placed else ():
        if not is_rated_for(*(levels := [volts[bus] for bus in row.buses])):
            yield f"{row.place}: joins buses at {levels[0]:g} V and {levels[1]:g} V"


def _place(row: Row, given: Transformer, fed_by_line: bool, rows: Rows, notes: Notes) -> None:
    """The source's table may describe either side: its bus says which, and so does its voltage."""
    source, high, low = rows["source"][0].values, str(given.from_bus), str(given.to_bus)
    moves = source.get("bus") == low and not fed_by_line
    feeds = moves or source.get("bus") == high
    volts = source.get("nominal_volts") if feeds else None
    low_volts = volts if volts and _is_low_side(volts, given) else None
    was_low = low_volts and _is_low_side(source.get("stated_volts") or low_volts, given)
    if (moves and rows["infeeds"]) or (was_low and source.keys() & _SOURCE_IMPEDANCE):
        raise InputError("the source is given on its low side, with an impedance of its own")

    buses = [bus for bus in rows["buses"] if bus.values.get("name") == low]
    bus = buses[0] if buses else Row(row.grid, row.number, {"name": low})
    nominal = bus.values.get("nominal_volts") or low_volts or given.lv_volts
    usual = {"hv_volts": _ASSUMED_HV_VOLTS if low_volts else volts, "lv_volts": nominal}
    filled = {field: value for field, value in usual.items() if value and field not in row.values}
    assumed = {field: f"{value:g}" for field, value in filled.items()}
    name = free_name(given.name, {element.label for element in rows["elements"]})
    given = given.model_copy(update=filled | {"name": name})
    ends = {"from_bus": high, "to_bus": low, "rated_volts": (given.hv_volts, given.lv_volts)}
    rows["elements"].append(Row(row.grid, row.number, dict(_element(given, assumed)) | ends))

    bus.values["nominal_volts"] = nominal
    rows["buses"] += [] if buses else [bus]
    if feeds:
        source |= {"bus": high, "nominal_volts": volts if volts != low_volts else given.hv_volts}
    if moves or was_low:
        notes.add("check", "The source is moved from the low side to the high side of", row.label)
    if (given.z_pct or given.x_pct or 0) < _LEAST_USUAL_Z_PCT:
        text = f"Transformers with an impedance below {_LEAST_USUAL_Z_PCT} %, which may be per unit"
        notes.add("check", text, row.label)
    for field, value in assumed.items():
        notes.add("check", f"Transformers that lack {field}, given {value}", row.label)


def _is_low_side(volts: float, given: Transformer) -> bool:
    if given.hv_volts and is_rated_for(given.hv_volts, volts):
        return False
    return is_rated_for(given.lv_volts, volts) if given.lv_volts else volts < _LOW_VOLTAGE


def _element(given: Transformer, assumed: dict[str, str]) -> Element:
    """Half of the leakage is on each side, in every sequence. The tap is on the high side."""
    lacking = [field for field in _NEEDED if not getattr(given, field)]
    if lacking := lacking + ([] if given.z_pct or given.x_pct else ["z_pct or x_pct"]):
        raise InputError(f"it lacks {', '.join(lacking)}")
    z, mva = _leakage(given, assumed) / 100, (given.rating_kva or 0) / 1000
    rated_kv = np.array([given.hv_volts, given.lv_volts]) / 1000
    high, low, clock = _windings(given, assumed)
    # With neither a delta nor a zigzag, only the core carries the zero sequence.
    if core := (high, low) == ("y", "yn"):
        assumed["a zero-sequence impedance"] = f"{ASSUMED_MAG0_PERCENT / 100:g} times z_pct"
    star = Star(
        base_mva=mva,
        rated_mva=np.full(2, mva),
        rated_kv=rated_kv * [1 + given.tap_pct / 100, np.exp(-1j * np.radians(30 * clock))],
        connections=[high, low],
        z1=np.diag([z / 2, z / 2]),
        magnetising=0,
        z0=np.full(2, z / 2),
        magnetising0=100 / ASSUMED_MAG0_PERCENT / z if core else 0,
        zigzag0=np.full(2, z),
        neutral_ohm=0,
    )
    ends = map(terminal, (str(given.from_bus), str(given.to_bus)), 1000 * mva / 3**0.5 / rated_kv)
    return admittances.transformer(given.name, star, list(ends), np.ones(2, bool))


def _leakage(given: Transformer, assumed: dict[str, str]) -> complex:
    """r + jx in percent, from any two of z, x and r."""
    z, x, r = given.z_pct or 0, given.x_pct or 0, given.r_pct
    if r is None and given.load_loss_kw and given.rating_kva:
        r = 100 * given.load_loss_kw / given.rating_kva
    if z and max(x, r or 0) > z:
        raise InputError(f"z_pct ({z:g}) is below its resistance or its reactance")
    if r is None and z and x:
        r = math.sqrt(z**2 - x**2)
    elif r is None:
        x_per_r = given.x_per_r or _ASSUMED_X_PER_R
        r = x / x_per_r or z / math.hypot(1, x_per_r)
        if not given.x_per_r:
            assumed["r_pct"] = f"{r:.3g}, for an X/R of {x_per_r}"
    return complex(r, x or math.sqrt(z**2 - r**2))


def _windings(given: Transformer, assumed: dict[str, str]) -> tuple[str, str, int]:
    """Both connections and the clock number. A star on the low side is always earthed."""
    said = given.vector_group or f"{given.hv_connection or 'd'} {given.lv_connection or 'yn'}"
    if not (given.vector_group or (given.hv_connection and given.lv_connection)):
        assumed["a vector_group"] = "a delta on the high side and an earthed star on the low"
    group = _CONNECTION.sub(lambda word: _CONNECTIONS.get(word[0], ""), "".join(words(said)))
    if not (match := re.fullmatch(2 * admittances.WINDING, group)) or match[3] == "d":
        raise InputError(f'"{said}" is no vector group with an earthed low side, such as Dyn11')
    high, low = match[1], f"{match[3][0]}n"
    return high, low, int(match[4]) if match[4] else int((high[0] == "y") != (low == "yn"))
