"""What an import read, and what it had to change."""

from collections.abc import Iterable
from typing import Literal, get_args

from pydantic import BaseModel, ConfigDict, Field

from engine.errors import listed
from engine.settings import StudySettings

Kind = Literal["read", "check", "repaired", "approximated", "dropped"]
HEADINGS: dict[Kind, str] = {
    "read": "Read",
    "check": "Worth checking",
    "repaired": "Repaired",
    "approximated": "Approximated",
    "dropped": "Dropped",
}


class Finding(BaseModel):
    """One sentence, and the user's own names of all that it applies to."""

    model_config = ConfigDict(frozen=True)

    kind: Kind
    text: str
    names: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.text}: {listed(self.names)}." if self.names else f"{self.text}."


class Days(BaseModel):
    """The day that was taken from the profiles, and their first and last, as `[YYYY-]MM-DD`."""

    model_config = ConfigDict(frozen=True)

    chosen: str
    first: str
    last: str


class ImportReport(BaseModel):
    """`opendss_difference_pu` is the largest over all nodes, for a feeder that OpenDSS compiled."""

    model_config = ConfigDict(frozen=True)

    format: Literal[1] = 1
    findings: tuple[Finding, ...]
    opendss_difference_pu: float | None = None
    days: Days | None = None
    saved_settings: StudySettings | None = None
    saved_view: dict[str, str | bool | None] = Field(default={}, exclude=True)

    def joined(self, other: "ImportReport") -> "ImportReport":
        both = {"findings": self.findings + other.findings, "days": other.days or self.days}
        return self.model_copy(update=both)

    def sections(self) -> dict[Kind, list[Finding]]:
        by_kind = {kind: [f for f in self.findings if f.kind == kind] for kind in get_args(Kind)}
        return {kind: findings for kind, findings in by_kind.items() if findings}

    def __str__(self) -> str:
        return "\n".join(
            "\n  ".join([HEADINGS[kind], *map(str, findings)])
            for kind, findings in self.sections().items()
        )


class Notes:
    """Collects findings while a reader works. Those with the same text merge their names."""

    def __init__(self) -> None:
        self._names: dict[tuple[Kind, str], dict[str, None]] = {}
        self.opendss_difference_pu: float | None = None
        self.days: Days | None = None
        self.saved_settings: StudySettings | None = None
        self.saved_view: dict[str, str | bool | None] = {}

    def add(self, kind: Kind, text: str, *names: str) -> None:
        """`text` has no full stop, and reads well before a colon and a list of names."""
        self._names.setdefault((kind, text), {}).update(dict.fromkeys(names))

    def add_each(self, kind: Kind, text: str, names: Iterable[str]) -> None:
        """The same, but nothing if there are no names."""
        for name in names:
            self.add(kind, text, name)

    def report(self) -> ImportReport:
        findings = (
            Finding(kind=kind, text=text, names=tuple(names))
            for (kind, text), names in self._names.items()
        )
        return ImportReport(
            findings=tuple(findings),
            opendss_difference_pu=self.opendss_difference_pu,
            days=self.days,
            saved_settings=self.saved_settings,
            saved_view=self.saved_view,
        )
