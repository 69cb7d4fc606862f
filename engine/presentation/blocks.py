"""The shapes that words and numbers come in, before a front end draws them."""

from collections.abc import Sequence
from typing import NamedTuple


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]
    note: str = ""


class Headline(NamedTuple):
    label: str
    figure: str
    detail: str
