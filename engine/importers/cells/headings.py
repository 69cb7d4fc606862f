"""Headings, units and names, without what typing changes in them."""

import re
from decimal import Decimal
from functools import cache
from unicodedata import normalize

from engine.importers.cells.grid import Cell

TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|sum|summe|gesamt|totaal)\b", re.IGNORECASE)

_LONGEST_HEADING = 100
_SYMBOLS = str.maketrans({"ω": "ohm", "/": " per ", "%": " pct ", "°": " deg ", "μ": "u"})
_WORDS = {
    **dict.fromkeys(("metre", "metres", "meter", "meters"), "m"),
    **dict.fromkeys(("amp", "amps", "ampere", "amperes"), "a"),
    **dict.fromkeys(("volt", "volts"), "v"),
    **{"ohms": "ohm", "percent": "pct", "degrees": "deg", "feet": "ft", "in": ""},
}

_METRES = {"m": "1", "km": "1e3", "cm": "0.01", "mm": "1e-3", "ft": "0.3048", "kft": "304.8"}
_METRES |= dict.fromkeys(("mi", "mile", "miles"), "1609.344")
_OHM_PER_KM = {f"ohmper{unit}": str(1000 / Decimal(size)) for unit, size in _METRES.items()}

# how a field's name ends: each unit that may stand there, and its size in the field's unit
_UNITS = {
    "_ohm_per_km": _OHM_PER_KM | {"ohmkm": "1", "mohmperm": "1"},
    "_us_per_km": {"usperkm": "1"},
    "_ohm": {"ohm": "1"},
    "_m": _METRES,
    "_kw": {"kw": "1", "w": "1e-3", "mw": "1e3"},
    "_kvar": {"kvar": "1", "var": "1e-3", "mvar": "1e3"},
    "_kva": {"kva": "1", "va": "1e-3", "mva": "1e3"},
    "_a": {"a": "1", "ka": "1e3"},
    "_volts": {"v": "1", "kv": "1e3"},
    "_pu": {"pu": "1"},
    "_pct": {"pct": "1", "pu": "100"},
    "_deg": {"deg": "1"},
    "_min": {"min": "1", "minutes": "1", "h": "60", "hours": "60", "s": str(1 / Decimal(60))},
}

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
# "1.000" may be a thousand, and "A1 1" is not "A11".
NEEDLESS_DECIMALS = re.compile(r"^(-?\d+)[.,]00?$")
_NEEDLESS_SPACE = re.compile(r"(?<!\d) | (?!\d)")


def words(cell: Cell) -> list[str]:
    """A heading or a unit without its case and punctuation, and with its symbols spelled out."""
    if not isinstance(cell, str) or len(cell.strip()) > _LONGEST_HEADING:
        return []
    found = re.findall(r"[^\W_]+", normalize("NFKC", cell).casefold().translate(_SYMBOLS))
    return [spelled for word in found if (spelled := _WORDS.get(word, word))]


def unjoined(text: str) -> str:
    """With spaces in "StartDate", but not in "kWh"."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)


def key(cell: Cell) -> str:
    return "".join(words(cell))


@cache
def units(field: str) -> dict[str, Decimal]:
    """The key of each unit that a field such as `p_kw` may be given in, and its size."""
    return {unit: Decimal(size) for unit, size in _UNITS.get(_ending(field), {}).items()}


def is_unit(cell: Cell) -> bool:
    return any(key(cell) in sizes for sizes in _UNITS.values())


def _ending(field: str) -> str:
    return next((ending for ending in _UNITS if field.endswith(ending)), "")


def quantity(field: str) -> str:
    """A field's name without its unit."""
    return field.removesuffix(_ending(field))


def loose(name: str) -> str:
    """What is left of a name without its case, its spaces and a needless ".0"."""
    spaced = " ".join(normalize("NFKC", name).casefold().translate(_INVISIBLE).split())
    return NEEDLESS_DECIMALS.sub(r"\1", _NEEDLESS_SPACE.sub("", spaced))
