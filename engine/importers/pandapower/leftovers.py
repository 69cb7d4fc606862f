"""Names in the report whatever the file holds and the feeder does not."""

from engine.errors import InputError
from engine.importers.pandapower.document import Document, Table
from engine.importers.pandapower.labels import as_text, labels
from engine.importers.pandapower.net import Net

_USED_ELSEWHERE = ("bus_geodata", "trafo_characteristic_table", "shunt_characteristic_table")
_OPF_LIMITS = ("min_vm_pu", "max_vm_pu", "min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar")


def note_leftovers(document: Document, net: Net) -> None:
    for table in document.table_names():
        if table not in (*net.tables, *_USED_ELSEWHERE):
            _note_table(document, table, net)
    net.notes.add_each(
        "dropped",
        "Bounds for pandapower's optimal power flow",
        (
            f"{table}.{column}"
            for table, rows in net.tables.items()
            for column in _OPF_LIMITS
            if any(cells.get(column) is not None for cells in rows.values())
        ),
    )
    if isinstance(options := document.value("user_pf_options"), dict):
        net.notes.add_each("dropped", "Options in user_pf_options", map(as_text, options))


def _note_table(document: Document, table: str, net: Net) -> None:
    name = as_text(table)
    try:
        rows = document.table(table)
    except InputError:
        net.notes.add("dropped", "Tables that are not used", name)
        return
    active = {index: cells for index, cells in rows.items() if cells.get("in_service") != 0}
    if table == "controller":
        text = "Controllers, so taps and set points stay as they were saved"
        net.notes.add_each("dropped", text, labels(name, active).values())
    elif _is_electrical(active):
        text = f"Table {name} is not modelled, so voltages will differ from pandapower's"
        net.notes.add_each("dropped", text, labels(name, active).values())
    elif rows:
        net.notes.add("dropped", "Tables that are not used", name)


def _is_electrical(rows: Table) -> bool:
    return any("in_service" in cells for cells in rows.values())
