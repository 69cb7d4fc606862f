"""A row of values that remembers where it came from, and the record that it makes."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, TypeVar

from engine.errors import InputError, validating
from engine.feeder.fields import Record
from engine.importers.cells.grid import Grid

_R = TypeVar("_R", bound=Record)

_TERMINAL_HEADING = re.compile(r"terminal_(\d+)_(.+)")
_FAULT = re.compile(r"(?:terminals, row (\d+), )?(\w+)((?:, row \d+)*(?:, \w)?): (.*)")


@dataclass(eq=False)
class Row:
    """`values` is keyed by heading. `unread` has those whose fault has been listed already."""

    grid: Grid
    number: int
    values: dict[str, Any] = field(default_factory=dict)
    unread: set[str] = field(default_factory=set)

    @property
    def place(self) -> str:
        return self.grid.place(self.number)

    @property
    def label(self) -> str:
        return str(self.values.get("name", self.place))

    @property
    def buses(self) -> list[str]:
        return [name for heading, name in self.values.items() if heading.endswith("bus")]

    def fault(self, cause: str, heading: str = "") -> None:
        self.grid.fault(cause, self.number, heading)
        self.unread.add(heading)

    def record(self, model: type[_R], **more: object) -> _R | None:
        """What the model makes of the values that are its own. Its faults are listed."""
        try:
            with validating():
                return model.model_validate(_fields(model, self.values | more))
        except InputError as error:
            self._list_faults(str(error).split("\n"))
            return None

    def _list_faults(self, faults: list[str]) -> None:
        """What only follows from a cell that could not be read is left out."""
        unread = set(self.unread)
        for fault in faults:
            fault = re.sub(r"(, got -?\d+)\.0$", r"\1", fault)
            if match := _FAULT.fullmatch(fault):
                terminal, field, item, cause = match.groups()
                heading = f"terminal_{terminal}_{field}" if terminal else field
                if heading not in unread:
                    self.fault(cause, heading + item.replace("row", "item"))
            elif not unread:
                self.fault(fault)


Rows = dict[str, list[Row]]
"""For every table there can be, its rows."""


def _fields(model: type[Record], values: dict[str, Any]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    terminals: dict[int, dict[str, Any]] = defaultdict(dict)
    known = model.model_fields
    for heading, value in values.items():
        if heading in known:
            fields[heading] = value
        elif match := _TERMINAL_HEADING.fullmatch(heading):
            terminals[int(match[1])][match[2]] = value
    if terminals:
        fields["terminals"] = [terminals[k] for k in range(1, max(terminals) + 1)]
    return fields
