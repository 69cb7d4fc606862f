"""What the throwaway process hands back. It is plain JSON, and is validated like any input."""

from pydantic import BaseModel

from engine.feeder.schema import Feeder
from engine.importers.report import Finding

ANSWER_FILE = "answer.json"
PLACE_FILE = "place.txt"
"""Its first line says which statement is running, in case OpenDSS crashes on it."""


class Answer(BaseModel):
    """A feeder, or else an error. `volts` is by `bus.conductor`, and empty if OpenDSS diverged."""

    feeder: Feeder | None = None
    error: str = ""
    findings: tuple[Finding, ...] = ()
    volts: dict[str, complex] = {}
