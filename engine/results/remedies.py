"""What would raise the export limits, field for field as in its JSON."""

from collections.abc import Sequence
from typing import Annotated, Literal

from engine.feeder.changes import Change, changed
from engine.feeder.schema import Feeder
from engine.network.limits import LimitKind
from engine.results.schema import IF_ANY, Result
from engine.settings import StudySettings

RemedyKind = Literal["source", "phase", "service", "cable"]
USUAL_KINDS: tuple[RemedyKind, ...] = ("source", "phase", "cable")


class Remedy(Result):
    """Its figures are those of the changed feeder's limits."""

    kind: RemedyKind
    text: str
    total_export_kw: float
    least_export_kw: float
    total_net_export_kw: float | None = None
    least_net_export_kw: float | None = None
    change: Change
    buses: tuple[str, ...]  # where it is; along a stretch, in order
    length_m: Annotated[float | None, IF_ANY] = None
    gain_w_per_m: Annotated[float | None, IF_ANY] = None
    gained_kwh: Annotated[float | None, IF_ANY] = None  # over the day, against no remedy


class Relaxation(Result):
    """What one kind of limit, eased by a step, adds: to export in kW, or to area in kW·kvar."""

    kind: LimitKind
    step: str
    gain: float
    least_gain: float


class HostingStep(Result):
    """With PV on this share of the homes. Each list has a figure for each placement."""

    share_pct: int
    vuf_limit_pct: float | None
    least_export_kw: tuple[float, ...]
    typical_export_kw: tuple[float, ...]
    curtails: tuple[bool, ...]  # whether any home's limit is below what it could produce


class RemedyResult(Result):
    """Each of `options` is by itself. Each step of `plan` is on top of those before it."""

    format: Literal[1] = 1
    feeder: str
    settings: StudySettings
    total_export_kw: float
    least_export_kw: float
    total_net_export_kw: float | None = None
    least_net_export_kw: float | None = None
    options: tuple[Remedy, ...]
    plan: tuple[Remedy, ...]
    binding: tuple[Relaxation, ...]
    notes: tuple[str, ...]
    hosting: Annotated[tuple[HostingStep, ...] | None, IF_ANY] = None

    def apply(self, feeder: Feeder, remedies: Sequence[Remedy] | None = None) -> Feeder:
        """The feeder that was studied, with the plan or with these remedies carried out."""
        return changed(
            feeder, (own.change for own in (self.plan if remedies is None else remedies))
        )
