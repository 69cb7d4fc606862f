"""The shapes that words and numbers come in, before a front end draws them."""

from collections.abc import Sequence
from typing import NamedTuple


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]
    note: str = ""

    def without(self, *starts: str) -> "Table":
        """Less the columns whose headings start in one of these ways."""
        kept = [k for k, heading in enumerate(self.header) if not heading.startswith(starts)]
        rows = [[row[k] for k in kept] for row in self.rows]
        return Table([self.header[k] for k in kept], rows, self.note)


class Headline(NamedTuple):
    label: str
    figure: str
    detail: str
