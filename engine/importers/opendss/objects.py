"""Makes and edits a circuit's objects, property by property, as far as the policy allows."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import isclose

from engine.errors import InputError, listed
from engine.feeder.edits import free_name
from engine.importers.opendss import policy
from engine.importers.opendss.attachments import Attachments
from engine.importers.opendss.simulator import CLASSES, Simulator, property_names
from engine.importers.opendss.syntax import Parameter, named
from engine.importers.report import Notes

Key = tuple[str, str]
"""A class and a name, in lower case."""

SOURCE = "vsource", "source"
# From Line on, the classes are parts of a circuit. Those before it are a library of data.
_ELEMENT_CLASSES = set(CLASSES[CLASSES.index("line") :])


def up_to_a_gap(given: Sequence[Parameter], subject: str, notes: Notes) -> Sequence[Parameter]:
    """OpenDSS stops reading a line at an empty value, and says nothing."""
    gap = next((k for k, parameter in enumerate(given) if not parameter.value), len(given))
    if lost := [name or value for name, value in given[gap:] if value]:
        text = "Values that follow an empty one, and are lost as in OpenDSS"
        notes.add("check", text, f"{subject} ({listed(lost)[:100]})")
    return given[:gap]


class Objects:
    """The objects of one circuit. `Clear` starts another."""

    def __init__(self, simulator: Simulator, attachments: Attachments, notes: Notes) -> None:
        self._simulator, self._attachments, self._notes = simulator, attachments, notes
        self._given: dict[Key, dict[str, str]] = {
            (kind, "default"): {} for kind in ("loadshape", "growthshape")
        }
        self._broken: set[Key] = set()
        self.active: Key = SOURCE
        self.allow_duplicates = False

    @property
    def has_circuit(self) -> bool:
        return SOURCE in self._given

    def __contains__(self, key: Key) -> bool:
        return key in self._given and key not in self._broken

    def gives(self, kind: str, name: str, *properties: str) -> bool:
        """Whether the script set any of these properties, rather than leaving OpenDSS's default."""
        return any(self.given(kind, name, own) for own in properties)

    def given(self, kind: str, name: str, own: str) -> str:
        """The start of what the script last set a property to, in lower case."""
        return self._given.get((kind, name.lower()), {}).get(own, "")

    def held(self, key: Key, own: str) -> float:
        """A rating of the active element. OpenDSS lets some properties reset an earlier one."""
        value, written = self._simulator.number(own), self.given(*key, own)
        with suppress(ValueError):  # not given, or given as a formula
            if not isclose(float(written), value):
                text = "Ratings that OpenDSS overrode, for a property that comes after them"
                self._notes.add(
                    "check", text, f"{'.'.join(key)} ({own}={written} became {value:g})"
                )
                del self._given[key][own]
        return value

    def key(self, target: str) -> Key:
        """`Class.name`, or a name alone in the class last used."""
        kind, name = target.lower().split(".", 1) if "." in target else (self.active[0], target)
        if kind not in (*CLASSES, "circuit"):
            raise InputError(f'OpenDSS has no class "{kind}"')
        return kind, name.lower()

    def select(self, target: str) -> None:
        kind, _, name = target.lower().partition(".")
        if (kind, name) in self._given:
            self.active = kind, name

    def new(self, target: str, given: Sequence[Parameter]) -> None:
        kind, name = key = self.key(target)
        if kind == "circuit":
            self._apply("new", target, SOURCE, given)
        elif key not in self._given or kind not in _ELEMENT_CLASSES:
            self._broken.discard(key)
            self._apply("new", f"{kind}.{name}", key, given)
        elif self.allow_duplicates:
            self.new(free_name(f"{kind}.{name}", {".".join(key) for key in self._given}), given)
        else:
            text = "Defined twice; as in OpenDSS, the second definition edits the first"
            self._notes.add("check", text, f"{kind}.{name}")
            self.edit(key, given)

    def edit(self, key: Key, given: Sequence[Parameter]) -> None:
        key = SOURCE if key[0] == "circuit" else key
        if key in self._given or key[0] not in _ELEMENT_CLASSES:
            self._apply("edit", ".".join(key), key, given)
        else:
            self.active = key
            self._notes.add("check", "Edited but never defined, so the edit is lost", ".".join(key))

    def batch_edit(self, target: str, given: Sequence[Parameter]) -> None:
        kind, pattern = self.key(target)[0], target.partition(".")[2]
        try:
            matches = re.compile(pattern, re.IGNORECASE).search
        except re.error as error:
            raise InputError(f'"{pattern}" is not a regular expression: {error}') from None
        for key in [key for key in self._given if key[0] == kind and matches(key[1])]:
            self.edit(key, given)

    def _apply(self, verb: str, target: str, key: Key, given: Sequence[Parameter]) -> None:
        self.active, kind = key, key[0]
        own = self._given.setdefault(key, {})
        if kind in policy.IDLE_CLASSES or key in self._broken:
            return
        try:
            properties = list(self._vetted(key, given))
            for name, value in properties:
                word = value[:100].lower()
                own |= self._given.get((kind, word), {}) if name == "like" else {name: word}
            self._simulator.send(verb, target, *properties)
        except InputError as error:
            self._broken.add(key)
            if kind not in policy.DISPENSABLE_CLASSES:
                raise InputError(f"{target}: {error}") from None
            self._notes.add("dropped", "Could not be read, and not needed", f"{target} ({error})")

    def _vetted(self, key: Key, given: Sequence[Parameter]) -> Iterator[tuple[str, str]]:
        kind, target, previous = key[0], ".".join(key), Parameter("", "")
        given = [p._replace(name=policy.RENAMED_PROPERTIES.get(p.name, p.name)) for p in given]
        for name, parameter in named(up_to_a_gap(given, target, self._notes), property_names(kind)):
            value = parameter.value
            if previous.name and not parameter.name and (previous.value + value).isdecimal():
                text = "Decimal commas, perhaps; as in OpenDSS, each is read as two values"
                self._notes.add("check", text, f"{target} {'='.join(previous)},{value}")
            previous = parameter

            if name is None:
                if not (
                    kind in policy.UNIT_CLASSES and parameter.name in policy.RETIRED_PROPERTIES
                ):
                    raise InputError(f'has no property "{parameter.name or value}"')
            elif name in policy.CODE_PROPERTIES:
                self._notes.add("dropped", "User models, which are programs", target)
            elif name in policy.FILE_PROPERTIES:
                yield name, self._attachments.copy(value, name in policy.TEXT_FILE_PROPERTIES)
            elif (kind, name) == ("xycurve", "points"):  # as it stands, it crashes OpenDSS
                numbers = re.findall(r"[-+.\d][-+.\deE]*", value)
                yield from (("xarray", " ".join(numbers[::2])), ("yarray", " ".join(numbers[1::2])))
            elif self._passes(key, name, value):
                yield name, self._attachments.array(value) if "=" in value else value

    def _passes(self, key: Key, name: str, value: str) -> bool:
        kind, word = key[0], value.lower()
        if name == "action" and kind not in policy.SWITCHING_CLASSES:
            return kind == "loadshape" and word.startswith("n")
        if name in policy.REFERENCES and (policy.REFERENCES[name], word) not in self:
            if word != "none":
                text = "Shapes and curves that are missing; their users keep their nominal power"
                self._notes.add("repaired", text, word)
            return False
        if (name, word) in self._broken:  # such as a line code: its own fault is already listed
            return False
        if (
            name in ("bus", "bus1", "bus2", "buses")
            and re.search(r"\.\d*[^\d\s.,'\")\]}]", word)
            and "=" not in word
        ):
            text = "Conductors that are not numbers, which OpenDSS replaces with its own"
            self._notes.add("check", text, f"{'.'.join(key)} {name}={value}")
        if name.endswith("units") and word not in policy.LENGTH_UNITS:
            text = "Length units that OpenDSS does not know, and takes for none"
            self._notes.add("check", text, f"{'.'.join(key)} {name}={value}")
        return name not in policy.IDLE_PROPERTIES
