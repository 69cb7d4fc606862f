"""A fresh OpenDSS engine. Only the throwaway process imports this."""

import re
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from dss import DSSException
from opendssdirect import dss

from engine.arrays import Complexes
from engine.errors import InputError
from engine.feeder.topology import Node
from engine.importers.opendss.syntax import quoted


def _fresh() -> Any:
    api = dss.NewContext()
    for permission in ("AllowDOScmd", "AllowEditor", "AllowForms", "AllowChangeDir"):
        getattr(api.Basic, permission)(False)
    return api


COMMANDS = [dss.Executive.Command(k + 1).lower() for k in range(dss.Executive.NumCommands())]
OPTIONS = [dss.Executive.Option(k + 1).lower() for k in range(dss.Executive.NumOptions())]
CLASSES = [name.lower() for name in dss.Basic.Classes()]
CONSTANT_POWER = ("model", 1), ("vminpu", 0), ("vlowpu", 0), ("vmaxpu", 1e6)
_WHOLE_MATRIX = 2


class Simulator:
    def __init__(self) -> None:
        self.api = _fresh()
        self.complaint = ""
        """Why the last solution failed, if OpenDSS said."""

    def send(self, verb: str, target: str = "", *properties: tuple[str, object]) -> None:
        """Every value is one token, so OpenDSS cannot read more into a command than is meant."""
        words = [verb, *([quoted(target)] if target else [])]
        words += [f"{name}={quoted(str(value))}".removeprefix("=") for name, value in properties]
        try:
            self.api.Text.Command(" ".join(words))
        except DSSException as error:
            raise InputError(_cause(error)) from None

    def solve(self) -> bool:
        """Whether a snapshot converges, and its controls settle."""
        self.complaint = ""
        try:
            self.send("solve")
        except InputError as error:
            self.complaint = str(error)
            return False
        finite = np.isfinite(self.api.Circuit.AllBusVolts()).all()
        return bool(self.api.Solution.Converged() and finite)

    def build(self) -> None:
        """Number the nodes and stamp every admittance, without solving."""
        self.api.Solution.BuildYMatrix(_WHOLE_MATRIX, True)

    def volts(self) -> dict[Node, complex]:
        names = (name.rpartition(".") for name in self.api.Circuit.AllNodeNames())
        values = as_complex(self.api.Circuit.AllBusVolts()).tolist()
        return {(bus, int(c)): v for (bus, _, c), v in zip(names, values, strict=True)}

    def names(self, kind: str) -> list[str]:
        """The objects of a class, disabled ones too."""
        self.api.Basic.SetActiveClass(kind)
        return as_names(self.api.ActiveClass.AllNames()) if self.api.ActiveClass.Count() else []

    def select(self, kind: str, name: str) -> Any:
        """Make an element the active one, and return OpenDSS's view of it."""
        self.api.Circuit.SetActiveElement(f"{kind}.{name}")
        return self.api.CktElement

    def activate(self, kind: str, name: str) -> None:
        """The same for an object that is no part of the circuit, such as a wire."""
        self.api.Basic.SetActiveClass(kind)
        self.api.ActiveClass.Name(name)

    def text(self, name: str) -> str:
        """A property of the active element."""
        return str(self.api.Properties.Value(name)).lower()

    def number(self, name: str) -> float:
        return self.numbers(name)[0]

    def numbers(self, name: str) -> list[float]:
        words = re.findall(r"[^\s,\[\]()|]+", self.text(name))
        return [np.nan if word == "----" else float(word) for word in words]


@cache
def property_names(kind: str) -> list[str]:
    """OpenDSS lists them only for an object, so one is made in an engine of its own."""
    api = _fresh()
    api.Text.Command("new circuit.scratch")
    with suppress(DSSException):  # it lacks what it needs, but it exists
        api.Text.Command(f"new {kind}.scratch")
    api.Basic.SetActiveClass(kind)
    api.ActiveClass.Name("scratch")
    return [name.lower() for name in api.Element.AllPropertyNames()]


def as_names(names: Any) -> list[str]:
    """For a list that cannot be empty. The binding empties one that starts with "none"."""
    return list(names) or ["none"]


def as_complex(pairs: Any) -> Complexes:
    return np.array(pairs, float).view(complex)


def _cause(error: DSSException) -> str:
    message = str(error.args[-1])
    if described := re.search(r"Error Description:\s*(.*?)\s*Probable Cause", message, re.DOTALL):
        message = described[1]
    message = re.sub(r"^\w+\.\S+\.\S+: ", "", message)  # the caller names the object
    return " ".join(message.split())[:300].replace("Invalid inline math entry", "not a number")
