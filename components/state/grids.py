"""Between a feeder's units and loads, and the rows of their grids."""

from typing import Any

from components.state.inputs import read_number
from engine import Feeder, InputError
from engine.feeder import bus_wiring, free_name, homes_of, only_phase, with_rows

Row = dict[str, Any]

# The numbers that each table has, beside a name, a bus and a phase.
COLUMNS = {
    "units": {"rating_kva": "Rating, kVA"},
    "loads": {"p_kw": "P, kW", "q_kvar": "Q, kvar"},
}
_PLACE = ("name", "bus", "phase")
_SHOWN = ".6g"


def rows_of(feeder: Feeder, table: str) -> list[Row]:
    """`origin` leads back to the feeder's own row, which has fields that the grid does not show."""
    return numbered(
        [
            {"id": str(k), "origin": k}
            | {field: getattr(device, field) for field in _PLACE}
            | {field: float(format(getattr(device, field), _SHOWN)) for field in COLUMNS[table]}
            | ({"takes_part": "no" if device.passive else "yes"} if table == "units" else {})
            for k, device in enumerate(getattr(feeder, table))
        ]
    )


def numbered(rows: list[Row]) -> list[Row]:
    """As a fault will name them, however the grid is sorted."""
    return [row | {"row": number} for number, row in enumerate(rows, 1)]


def with_new_row(feeder: Feeder, table: str, rows: list[Row]) -> list[Row]:
    """It goes first, where it is in sight, on the last bus and with figures to overwrite."""
    bus, wiring = next((b, w) for b, w in reversed(bus_wiring(feeder).items()) if set(w) - {"n"})
    stem, figures = ("New PV", [5]) if table == "units" else ("New load", [1, 0])
    row = {
        "id": free_name("new", {row["id"] for row in rows}),
        "origin": None,
        "name": free_name(stem, {row["name"] for row in rows}),
        "bus": bus,
        "phase": min(wiring),
        **({"takes_part": "yes"} if table == "units" else {}),
    }
    return numbered([row | dict(zip(COLUMNS[table], figures, strict=True)), *rows])


def edited_feeder(
    feeder: Feeder, units: list[Row], loads: list[Row], together: bool = False
) -> Feeder:
    """Only the cells that differ are applied, so a figure keeps the digits that are not shown.

    With `together`, the rest of a home follows a row of it that moves.
    """
    faults: list[str] = []
    spelling = {bus.casefold(): bus for bus in bus_wiring(feeder)}
    tables: dict[str, list[tuple[int | None, Row]]] = {}
    for table, rows in (("units", units), ("loads", loads)):
        shown, tables[table] = {row["origin"]: row for row in rows_of(feeder, table)}, []
        for number, row in enumerate(rows, 1):
            old = shown.get(row.get("origin"), {})
            cells = {
                f: row.get(f) for f in (*_PLACE, *COLUMNS[table]) if not old or row.get(f) != old[f]
            }
            for field in cells.keys() & _PLACE:
                text = str(cells[field] or "").strip()
                cells[field] = (
                    spelling.get(text.casefold(), text) if field == "bus" else text
                ) or None
            for field in [field for field in COLUMNS[table] if field in cells]:
                place = f"{table}, row {number}, {field}"
                try:
                    cells[field] = read_number(place, cells[field], may_be_thousands=True)
                except InputError as error:
                    faults.append(str(error))
            if row.get("takes_part") != old.get("takes_part"):
                cells["passive"] = row.get("takes_part") == "no"
            tables[table].append((old.get("origin"), cells))
    if faults:
        raise InputError("\n".join(faults))
    if together:
        _move_homes(feeder, tables)
    return with_rows(feeder, **tables)


def _move_homes(feeder: Feeder, tables: dict[str, list[tuple[int | None, Row]]]) -> None:
    """A home that has several phases keeps them, and one whose rows go different ways is split."""
    units, loads = (dict(tables[name]) for name in ("units", "loads"))
    for home in homes_of(feeder):
        rows = [units[k] for k in home.units if k in units] + [
            loads[k] for k in home.loads if k in loads
        ]
        for field in ("bus", "phase")[: 1 + bool(only_phase(feeder, home))]:
            if len(places := {row[field] for row in rows if field in row}) == 1:
                for row in rows:
                    row |= {field: next(iter(places)), "customer_id": home.name}
