"""Makes one name of those that differ only as typing and spreadsheets make them differ."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from engine.importers.cells.headings import NEEDLESS_DECIMALS, loose
from engine.importers.report import Notes
from engine.importers.tables.layout import DEVICE_TABLES
from engine.importers.tables.records import Rows

_Use = tuple[Any, Any]
"""A dictionary or a list, and the key in it at which a name stands."""


def unify_names(rows: Rows, notes: Notes) -> None:
    """Buses are spelled as most lines spell them; other things as in their own tables."""
    ends = list(_branch_ends(rows))
    _respell([*ends, *_bus_references(rows)], _usual_spellings(ends), "Bus", notes)
    for table, field, users in (
        ("cables", "cable", ["lines"]),
        ("profiles", "profile", ["loads", "units"]),
        ("curves", "curve", ["units"]),
        ("lines", "line", ["switches"]),
    ):
        defined = [holder[key] for holder, key in _uses(rows, [table], "name")]
        _respell(_uses(rows, users, field), defined, field.title(), notes)


def _uses(rows: Rows, tables: Iterable[str], *endings: str) -> Iterator[_Use]:
    for table in tables:
        for row in rows[table]:
            yield from ((row.values, key) for key in row.values if key.endswith(endings))


def _branch_ends(rows: Rows) -> Iterator[_Use]:
    return _uses(rows, ["lines", "elements", "infeeds", "transformers", "switches"], "_bus")


def _bus_references(rows: Rows) -> Iterator[_Use]:
    yield from _uses(rows, ["source", *DEVICE_TABLES], "bus")
    yield from _uses(rows, ["buses"], "name")
    for holder, key in _uses(rows, ["limits"], "vuf_buses"):
        names = holder[key]
        for k, name in enumerate(names):
            if isinstance(name, str):
                yield names, k


def _usual_spellings(ends: list[_Use]) -> list[str]:
    counts = Counter(holder[key] for holder, key in ends)
    usual: dict[str, str] = {}
    for name in sorted(counts, key=lambda n: (bool(NEEDLESS_DECIMALS.match(n)), -counts[n])):
        usual.setdefault(loose(name), name)
    return list(usual.values())


def _respell(uses: Iterable[_Use], defined: list[str], what: str, notes: Notes) -> None:
    """A name that is like several is left as it is, to be refused as unknown."""
    alike = defaultdict(set)
    for name in defined:
        alike[loose(name)].add(name)
    for holder, key in uses:
        written = holder[key]
        if len(meant := alike[loose(written)]) == 1 and written not in meant:
            (holder[key],) = meant
            text = f"{what} names that differ only in case, spaces or a final .0"
            notes.add("repaired", text, f'"{written}" as "{holder[key]}"')
