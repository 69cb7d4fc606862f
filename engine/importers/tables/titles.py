"""What the name of a file or a sheet says: which table it holds, and of which feeder."""

import re

from engine.importers.tables.layout import MODELS

_OTHER_NAMES = {
    "lines": ("line", "branches", "branch"),
    "cables": ("cable", "cabletypes", "linecodes", "linecode", "linetypes"),
    "loads": ("load",),
    "units": ("unit", "pv", "pvs", "pvunits", "inverters", "der", "ders"),
    "buses": ("bus", "busses", "nodes", "buscoords"),
    "source": ("sources",),
    "generators": ("generator",),
    "elements": ("element",),
    "infeeds": ("infeed",),
    "profiles": ("profile",),
}
_TABLES = {name: table for table in MODELS for name in (table, *_OTHER_NAMES.get(table, ()))}
# What a browser adds to a second download, and Numbers to an export.
_ADDITION = re.compile(r"(\(\d+\)|-Table 1)$")


def named_table(title: str) -> str | None:
    """The table whose name the title ends in, as "My feeder - Lines" does."""
    parts = _parts(title)
    return _TABLES.get(parts[-1].casefold()) if parts else None


def mentioned_tables(title: str) -> list[str]:
    """Every table that the title mentions, the last first."""
    return [_TABLES[part] for part in map(str.casefold, _parts(title)[::-1]) if part in _TABLES]


def set_name(title: str, table: str) -> str:
    """The rest of the title, which the tables of one feeder share."""
    parts = _parts(title)
    own = [k for k, part in enumerate(parts) if _TABLES.get(part.casefold()) == table]
    return " ".join(part for k, part in enumerate(parts) if k not in own[-1:])


def _parts(title: str) -> list[str]:
    """Its words, with those joined that name a table together, as "line codes" do."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", _ADDITION.sub("", title.strip()[:255]))
    parts: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+", spaced):
        if parts and (parts[-1] + word).casefold() in _TABLES:
            parts[-1] += word
        else:
            parts.append(word)
    return parts
