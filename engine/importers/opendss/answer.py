"""What the throwaway process hands back. It is plain JSON, and is validated like any input."""

from pydantic import BaseModel

from engine.feeder.schema import Feeder
from engine.importers.report import Days, Finding

ANSWER_FILE = "answer.json"
PLACE_FILE = "place.txt"
"""Its first line says which statement is running, in case OpenDSS crashes on it."""
CHECKED_MINUTES = (208, 560, 736, 944, 1168)
"""Times of day that are on no usual step of a load shape, nor halfway between two."""


class Reference(BaseModel):
    """OpenDSS's own results, with customers as `class.name`. If it diverged, `volts` is empty."""

    volts: dict[str, complex] = {}  # by `bus.conductor`
    snapshot_kva: dict[str, complex] = {}  # of each load that it supplies
    day_kva: dict[str, list[complex]] = {}  # of each customer with a shape, at the checked minutes
    lost: list[str] = []  # supplied in a phase that the feeder lacks
    rows: dict[str, list[str]] = {}  # the names of each customer's loads or units in the feeder


class Answer(BaseModel):
    """A feeder, or else an error."""

    feeder: Feeder | None = None
    error: str = ""
    findings: tuple[Finding, ...] = ()
    days: Days | None = None
    reference: Reference = Reference()
