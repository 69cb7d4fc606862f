"""Runs a script one statement at a time.

OpenDSS never sees the script itself. Each statement is taken apart, its abbreviations and
variables are resolved, and what the policy allows is sent on in full. Files are followed here.
"""

import math
import posixpath
import re
from collections.abc import Callable, Sequence
from contextlib import suppress

from engine.errors import InputError, refuse
from engine.feeder.checks import size_faults
from engine.importers.folder import Folder
from engine.importers.opendss import policy
from engine.importers.opendss.attachments import Attachments, MissingFileError
from engine.importers.opendss.objects import SOURCE, Key, Objects, up_to_a_gap
from engine.importers.opendss.simulator import COMMANDS, OPTIONS, Simulator
from engine.importers.opendss.syntax import Parameter, in_full, named, parameters, statements
from engine.importers.report import Notes

_MAX_DEPTH, _MAX_SCRIPTS_RUN, _MAX_FAULTS = 50, 20_000, 200
_MAX_ITERATIONS = 2_000
_MAX_VARIABLE_LENGTH = 1_000_000


class _AbortError(Exception):
    """There is no use in reading on."""


class Script:
    """`frequency_hz`, if given, holds from the start, whatever the script sets.

    `trace` is told the place of each statement before it runs.
    """

    def __init__(
        self,
        folder: Folder,
        notes: Notes,
        trace: Callable[[str], object],
        frequency_hz: float | None = None,
    ) -> None:
        self._trace = trace
        self.simulator = Simulator()
        self._attachments, self._notes = Attachments(folder, notes), notes
        self._faults: list[str] = []
        self._open: list[str] = []
        self._scripts_run = 0
        self._variables: dict[str, str] = {}
        self._frequency_hz = frequency_hz
        if frequency_hz:
            self.simulator.send("set", "", ("defaultbasefrequency", frequency_hz))
        self._clear()

    def run(self, master: str) -> None:
        """Raises `InputError` with every fault, each with its file and line."""
        with suppress(_AbortError):
            self._include(master)
        self._trace("")
        if not self.objects.has_circuit:
            missing = [fault for fault in self._faults if "came with it" in fault]
            refuse([*missing, "not a feeder: no New Circuit in this file or the files it names"])
        refuse(self._faults)
        self._check_size()

    def bases_volts(self) -> list[float]:
        """The line voltages that the script gives as bases, for the circuit or for one bus."""
        shared = self.simulator.api.Settings.VoltageBases() if self._gives_voltage_bases else []
        return [1e3 * kv for kv in dict.fromkeys([*shared, *self._bus_bases_kv])]

    def _clear(self) -> None:
        self.simulator.send("clear")
        self.objects = Objects(self.simulator, self._attachments, self._notes)
        self.coordinates: dict[str, tuple[float, float]] = {}
        self._gives_voltage_bases = False
        self._bus_bases_kv: list[float] = []
        self._early_options: dict[str, str] = {}

    def _include(self, name: str) -> None:
        self._scripts_run += 1
        if name in self._open:
            raise InputError(f"{name} includes itself, so it would never end")
        if len(self._open) > _MAX_DEPTH or self._scripts_run > _MAX_SCRIPTS_RUN:
            self._faults.append(f"{name}: files are nested too deeply, or included too often")
            raise _AbortError
        text = self._attachments.text(name)
        self._attachments.directory = posixpath.dirname(name)
        self._open.append(name)
        for number, line in statements(text):
            self._trace(place := f"{name}, line {number}")
            try:
                if words := [self._expanded(word) for word in parameters(line)]:
                    self._statement(words[0], words[1:])
            except InputError as error:
                self._faults.append(f"{place}: {error}")
                if len(self._faults) > _MAX_FAULTS:
                    raise _AbortError from None
        self._open.pop()

    def _expanded(self, word: Parameter) -> Parameter:
        """OpenDSS is told of no variable, so it can put nothing else in the place of one."""
        if "@" not in word.value:
            return word
        value = re.sub(r"@\w+", lambda m: self._variables.get(m[0].lower(), m[0]), word.value)
        if len(value) > len(word.value) + _MAX_VARIABLE_LENGTH:
            raise InputError("a variable is too long")
        return word._replace(value=value)

    def _statement(self, first: Parameter, rest: Sequence[Parameter]) -> None:
        objects = self.objects
        if first.name:  # Class.name.property=value, or property=value for the last object
            target, _, name = first.name.rpartition(".")
            key = objects.key(target) if target else objects.active
            self._edit(key, [first._replace(name=name), *rest])
            return

        command, subject = in_full(first.value, COMMANDS), rest[0].value if rest else ""
        match command:
            case None:
                raise InputError(f'OpenDSS has no command "{first.value[:60]}"')
            case "new" if subject.lower().startswith("circuit."):
                self._new_circuit(subject, rest[1:])
            case "new":
                objects.new(subject, rest[1:])
            case "edit":
                self._edit(objects.key(subject), rest[1:])
            case "more" | "m" | "~":
                objects.edit(objects.active, rest)
            case "batchedit":
                objects.batch_edit(subject, rest[1:])
            case "select":
                objects.active = objects.key(subject)
            case "redirect" | "compile":
                self._follow(subject, comes_back=command == "redirect")
            case "cd":
                self._change_directory(subject)
            case "clear" | "clearall":
                self._clear()
            case "var":
                self._variables |= {name: value for name, value in rest if name.startswith("@")}
            case "set":
                self._set(rest)
            case "solve":
                self._set(rest)
                self._check_size()
                self.simulator.solve()
            case "calcvoltagebases":
                self._check_size()
                with suppress(InputError):  # a line with no impedance, which is mended later
                    self.simulator.send(command)
            case "setkvbase":
                self._set_bus_base(rest)
            case "buscoords" | "latlongcoords" | "setbusxy":
                self._place(command, rest)
            case _:
                self._other(command, rest)

    def _new_circuit(self, target: str, given: Sequence[Parameter]) -> None:
        if self.objects.has_circuit:
            self._notes.add("check", "A circuit replaces an earlier one, with no Clear", target)
            self._clear()
        self.objects.new(target, given)
        for name, value in self._early_options.items():
            self._notes.add("repaired", "Options that come before New Circuit, set after it", name)
            self._set_option(name, value)

    def _edit(self, key: Key, given: Sequence[Parameter]) -> None:
        """Some masters leave New Circuit to the program that runs them."""
        if key == SOURCE and not self.objects.has_circuit:
            self._notes.add("repaired", "There is no New Circuit, so one is made for the source")
            self._new_circuit("circuit.feeder", ())
        self.objects.edit(key, given)

    def _set_bus_base(self, given: Sequence[Parameter]) -> None:
        for name, value in given[1:2]:
            with suppress(ValueError):
                self._bus_bases_kv.append(float(value) * (math.sqrt(3) if name == "kvln" else 1))

    def _other(self, command: str, given: Sequence[Parameter]) -> None:
        if command in policy.SELECTING_COMMANDS and given:
            self.objects.select(
                given[0].value.rpartition(".")[0] if command == "?" else given[0].value
            )
        if command in policy.WEIGHTY_COMMANDS:
            self._notes.add("check", "Commands that would change the circuit, not run", command)
        elif command not in policy.PASSED_COMMANDS:
            self._notes.add("dropped", "Commands that report, write or run, not run", command)
        elif any("=" in value or not re.fullmatch(r"\w*", name) for name, value in given):
            raise InputError(f"{command}: only plain values can be given")
        else:
            self.simulator.send(command, "", *given)

    def _follow(self, written: str, comes_back: bool) -> None:
        directory = self._attachments.directory
        try:
            name = self._attachments.locate(written, other_than=self._open[-1])
        except MissingFileError as error:
            if not policy.DISPENSABLE_SCRIPT.search(re.split(r"[\\/]", written)[-1]):
                raise
            self._notes.add(
                "check", "A script of shapes, coordinates or plots is left out", str(error)
            )
            return
        self._include(name)
        if comes_back:
            self._attachments.directory = directory

    def _change_directory(self, written: str) -> None:
        """Often a path on its author's computer. If so, files are found by their names."""
        path = posixpath.join(self._attachments.directory, written.replace("\\", "/"))
        path = posixpath.normpath(path)
        if not re.match(r"\.\.|/|.*:", path):
            self._attachments.directory = "" if path == "." else path

    def _set(self, given: Sequence[Parameter]) -> None:
        for name, (written, value) in named(up_to_a_gap(given, "Set", self._notes), OPTIONS):
            if name == "datapath":
                self._change_directory(value)
            elif name in ("object", "element"):
                self.objects.active = self.objects.key(value)
            elif name in ("class", "type"):
                self.objects.active = self.objects.key(f"{value}.")
            elif name == "allowduplicates":
                self.objects.allow_duplicates = value.lower().startswith(("y", "t"))
            elif name not in policy.PASSED_OPTIONS:
                text = (
                    "Options for other kinds of study, not set; the feeder is solved as a snapshot"
                )
                self._notes.add("dropped", text, name or written or value)
            elif not (self._frequency_hz and name.endswith("frequency")):
                self._set_option(name, value)

    def _set_option(self, name: str, value: str) -> None:
        if not self.objects.has_circuit and name != "defaultbasefrequency":
            self._early_options[name] = value
            return
        self._gives_voltage_bases |= name == "voltagebases"
        if name.startswith("max") and not (value.isdecimal() and int(value) < _MAX_ITERATIONS):
            value = str(_MAX_ITERATIONS)
        self.simulator.send(
            "set", "", (name, self._attachments.array(value) if "=" in value else value)
        )

    def _place(self, command: str, given: Sequence[Parameter]) -> None:
        try:
            if command == "setbusxy":
                fields = {name: word.value for name, word in named(given, ("bus", "x", "y"))}
                points = {fields["bus"]: (float(fields["x"]), float(fields["y"]))}
            else:
                points = self._attachments.coordinates(given[0].value)
        except InputError as error:
            self._notes.add("repaired", "Drawn without coordinates", str(error))
            return
        except (LookupError, ValueError):
            self._notes.add("dropped", "Commands that could not be read", command)
            return
        points = {bus: xy for bus, xy in points.items() if all(map(math.isfinite, xy))}
        if command == "latlongcoords" and points:
            narrowing = math.cos(math.radians(next(iter(points.values()))[0]))
            points = {bus: (east * narrowing, north) for bus, (north, east) in points.items()}
        self.coordinates |= {bus.lower(): point for bus, point in points.items()}

    def _check_size(self) -> None:
        if self.objects.has_circuit and not self._faults:
            self.simulator.send("makebuslist")
            units = sum(len(self.simulator.names(kind)) for kind in policy.UNIT_CLASSES)
            refuse(size_faults(self.simulator.api.Circuit.NumBuses(), units))
