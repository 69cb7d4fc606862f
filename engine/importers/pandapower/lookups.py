"""Completes a row from where else pandapower keeps its data: standard types and characteristics."""

from functools import cache

from engine.errors import InputError
from engine.importers.pandapower.document import Cells, Document

# pandapower copies a standard type's other values into the row when it creates the element.
_ZERO_SEQUENCE = ("r0_", "x0_", "c0_", "g0_", "vk0_", "vkr0_", "mag0_", "si0_", "vector_group")


class Lookups:
    def __init__(self, document: Document) -> None:
        self._document, self._table = document, cache(document.table)

    def completed(self, table: str, cells: Cells) -> Cells:
        standard = self._document.standard_type(table, cells.get("std_type"))
        cells = cells | {
            column: value
            for column, value in standard.items()
            if column.startswith(_ZERO_SEQUENCE) and cells.get(column) is None
        }
        if table.startswith("trafo") and cells.get("tap_dependency_table"):
            step = self._step("trafo_characteristic_table", cells, "tap_pos")
            tap = {f"tap_{column}": step.get(column) for column in ("voltage_ratio", "angle_deg")}
            return cells | tap | {c: v for c, v in step.items() if c.startswith("vk") and v}
        if table == "shunt" and cells.get("step_dependency_table"):
            step = self._step("shunt_characteristic_table", cells, "step")
            return cells | {"p_mw": step.get("p_mw"), "q_mvar": step.get("q_mvar"), "step": 1}
        return cells

    def _step(self, table: str, cells: Cells, position: str) -> Cells:
        wanted = cells.get("id_characteristic_table"), cells.get(position)
        for step in self._table(table).values():
            if (step.get("id_characteristic"), step.get("step")) == wanted:
                return step
        raise InputError(f"{table} has no row for id {wanted[0]!r} at {position} {wanted[1]!r}")
