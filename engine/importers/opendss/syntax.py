"""The words of a script. What they mean is left to OpenDSS."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from engine.errors import InputError

_QUOTES = (('"', '"'), ("'", "'"), ("(", ")"), ("[", "]"), ("{", "}"))
_QUOTED = "|".join(rf"\{start}([^\{end}]*)\{end}?" for start, end in _QUOTES)
_TOKEN = re.compile(rf"(?:{_QUOTED}|((?:(?!//)[^\s,=!])*))\s*([,=]?)\s*")


class Parameter(NamedTuple):
    name: str  # in lower case; empty for one that goes by its position
    value: str


def statements(script: str) -> Iterator[tuple[int, str]]:
    """Each line with its number, but for blank lines and block comments."""
    in_comment = False
    for number, raw in enumerate(re.split(r"\r\n|\r|\n", script), 1):
        line = raw.strip()
        if in_comment := in_comment or line.startswith("/*"):
            in_comment = "*/" not in line
        elif line:
            yield number, "~ " + line[1:] if line.startswith("~") else line


def parameters(line: str) -> list[Parameter]:
    """Split at spaces and commas, outside quotes and brackets, as far as a comment."""
    found, name, position, line = [], None, 0, line.strip()
    while position < len(line) and not line.startswith(("!", "//"), position):
        token = _TOKEN.match(line, position)
        assert token  # the pattern matches anywhere, and takes at least a character
        *texts, separator = token.groups()
        text = next(text for text in texts if text is not None).strip()
        if separator == "=" and name is None:
            name = text.lower()
        else:
            found.append(Parameter(name or "", text))
            name = None
        position = token.end()
    return found


def in_full(word: str, names: Sequence[str]) -> str | None:
    """The name that a word is, or else the first that it abbreviates."""
    if (word := word.lower()) in names:
        return word
    return next((name for name in names if word and name.startswith(word)), None)


def named(
    given: Sequence[Parameter], names: Sequence[str]
) -> Iterator[tuple[str | None, Parameter]]:
    """Each parameter's full name, or None. One with no name follows the one before it."""
    position = -1
    for parameter in given:
        if not parameter.name:
            position += 1
            name = names[position] if position < len(names) else None
        elif name := in_full(parameter.name, names):
            position = names.index(name)
        if parameter.value:
            yield name, parameter


def quoted(value: str) -> str:
    """The value as one token, whatever it holds."""
    if re.fullmatch(r"[\w.+-]+", value, re.ASCII):
        return value  # OpenDSS fails on some numbers in quotes
    if value.startswith("@"):
        raise InputError(f'the variable "{value[:60]}" is not defined')
    if not re.search(r"[\x00-\x08\n-\x1f]", value):
        for start, end in _QUOTES:
            if end not in value:
                return start + value + end
    raise InputError(f"cannot read {value[:60]!r}")
