"""How phases, flags and lists are written in a cell, for reading and for writing."""

import json
import re
from collections.abc import Callable, Sequence
from typing import Any

from engine.importers.cells.grid import Cell, CellError, as_text, quoted
from engine.importers.tables.layout import Kind

THREE_PHASE = "abc"

_PHASES = {"".join(sorted(phase)): phase for phase in ("a", "b", "c", "ab", "bc", "ca", "abc")}
_THREE_PHASE = re.compile(r"(3|three)\W*(phases?|ph|p|~)|three|all")
_PHASE_FILLER = re.compile(r"^(phases?|ph)|l(?=[123])|\W*n$|(?<=^\d)[.,]0+$|[-–\s,/+&_]")
FLAGS = dict.fromkeys(("true", "yes", "y", "1", "wahr", "waar", "vrai", "ja", "oui"), True)
FLAGS |= dict.fromkeys(("false", "no", "n", "0", "falsch", "onwaar", "faux", "nein", "non"), False)
_NO_WIRES = "none"


def _phase(text: str) -> str:
    text = text.casefold()
    if _THREE_PHASE.fullmatch(text):
        return THREE_PHASE
    letters = _PHASE_FILLER.sub("", text[:50]).translate(str.maketrans("123", "abc"))
    if (phase := _PHASES.get("".join(sorted(letters)))) is None:
        raise CellError("must be a, b or c (or 1 to 3, or L1 to L3), a pair such as ab, or abc")
    return phase


def _flag(text: str) -> bool:
    if text.casefold() not in FLAGS:
        raise CellError("must be yes or no, or TRUE or FALSE")
    return FLAGS[text.casefold()]


def _version(text: str) -> int:
    if not (match := re.fullmatch(r"(\d{1,9})([.,]0*)?", text)):
        raise CellError("must be a whole number")
    return int(match[1])


def _conductors(text: str) -> list[int]:
    if not re.fullmatch(r"\d{1,9}([\s,;]+\d{1,9})*", text := text.strip("[]() ")):
        raise CellError("must be whole numbers with spaces between, such as 1 2 3 4")
    return [int(number) for number in re.findall(r"\d+", text)]


def _numbers(text: str) -> list[float]:
    """A comma between digits could end a number or start its decimals, so it is refused."""
    items = re.split(r"\s*[,;]\s+|\s+|;", text.strip("[]() ").replace("−", "-"))
    try:
        return [float(item.replace("_", "?")) for item in items]
    except ValueError:
        raise CellError("must be numbers with decimal points, and spaces between them") from None


def _matrix(text: str) -> list[list[float]]:
    return [_numbers(row.strip()) for row in re.split(r"[|;\n]|\],", text)]


def _names(text: str) -> Any:
    if not text.startswith("["):
        return [as_text(name) for name in re.split("[,;]", text)]
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise CellError('must be names with commas between, or a list such as ["a,b"]') from None


def _wiring(text: str) -> dict[str, int]:
    pair = r"([abcn]) *= *(\d{1,9})(?!\d)[ ,;]*"
    pairs = re.findall(pair, text := text.casefold())
    if re.sub(pair, "", text) not in ("", _NO_WIRES) or len(dict(pairs)) < len(pairs):
        raise CellError("must give each conductor once, such as a=1 b=2 n=3")
    return {role: int(conductor) for role, conductor in pairs}


def _spaced(numbers: Sequence[float]) -> str:
    return " ".join(repr(number).removesuffix(".0") for number in numbers)


def _joined(names: Sequence[str]) -> str:
    plain = not any(re.search(r"[,;\[]", name) for name in names)
    return ", ".join(names) if plain else json.dumps(names, ensure_ascii=False)


_READERS: dict[Kind, Callable[[str], object]] = {
    Kind.TEXT: str,
    Kind.PHASE: _phase,
    Kind.FLAG: _flag,
    Kind.VERSION: _version,
    Kind.CONDUCTORS: _conductors,
    Kind.NUMBERS: _numbers,
    Kind.MATRIX: _matrix,
    Kind.NAMES: _names,
    Kind.WIRING: _wiring,
}
_WRITERS: dict[Kind, Callable[[Any], str]] = {
    Kind.CONDUCTORS: _spaced,
    Kind.NUMBERS: _spaced,
    Kind.MATRIX: lambda rows: " | ".join(map(_spaced, rows)),
    Kind.NAMES: _joined,
    Kind.WIRING: lambda roles: " ".join(f"{r}={c}" for r, c in roles.items() if c) or _NO_WIRES,
}


def read_cell(kind: Kind, cell: Cell) -> object:
    """Any kind but a number, which depends on the cells around it."""
    try:
        return _READERS[kind](as_text(cell))
    except CellError as error:
        raise CellError(f"{error}, got {quoted(cell)}") from None


def write_cell(kind: Kind, value: Any) -> Cell:
    return _WRITERS[kind](value) if kind in _WRITERS and value is not None else value
