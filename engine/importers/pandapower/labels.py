"""One distinct name for each row of a table. pandapower's own may be missing or repeated."""

from collections import Counter
from unicodedata import normalize

from engine.importers.pandapower.document import Table


def as_text(value: object) -> str:
    """A cell as a name. A column of numbers with a gap in it holds 7 as 7.0."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = str(value) if isinstance(value, str | int | float) else ""
    return text.encode(errors="replace").decode().strip()


def labels(table: str, rows: Table) -> dict[int, str]:
    """The user's name if no other row has it; else `house (7)`, or `bus 7` if there is none."""
    names = {index: as_text(cells.get("name")) for index, cells in rows.items()}
    uses = Counter(map(_folded, names.values()))
    found = {index: name for index, name in names.items() if name and uses[_folded(name)] == 1}
    taken = set(map(_folded, found.values()))
    for index in sorted(names.keys() - found.keys()):
        label = f"{names[index]} ({index})" if names[index] else f"{table} {index}"
        while _folded(label) in taken:
            label += f" ({index})"
        taken.add(_folded(label))
        found[index] = label
    return found


def _folded(name: str) -> str:
    return normalize("NFKC", name).casefold()
