"""What one visitor is looking at, and everything that the page's parts are drawn from."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from components.jobs.follow_ups import FollowUp
from components.state.inputs import read_number
from components.storage.studies import Study, StudyStore
from engine import DayResult, InputError, RemedyResult, StudyResult
from engine.feeder import Change, bus_wiring
from engine.presentation.figures import Colouring, coloured_scenario, usual_colouring
from engine.results import FixedLimit, HostingStep, Relaxation, Scenario, WorstCase, fixed_limit
from engine.studies import (
    Breach,
    Complexes,
    Probe,
    VufSweep,
    anchors_kva,
    moved_kva,
    probe_at,
    with_whole_inverters,
)

View = Literal["envelopes", "profiles", "fairness", "unbalance", "day", "remedies"]


class Pin(BaseModel):
    key: str
    query: str
    label: str
    works: str | None = None  # what was done to its feeder, if that is why it was pinned


class Scene(BaseModel):
    """It comes from the browser, so it is validated. Each field but `shown` is a component's id."""

    model_config = ConfigDict(allow_inf_nan=False)

    shown: dict[str, Any]
    view: View = "envelopes"
    unit: str | None = None
    colouring: Colouring = "voltage"
    robust: bool = False
    point: tuple[float, float] | None = None  # that the visitor probes
    together: Literal["alone", "phase"] = "phase"
    worst: str | None = None  # the kind of limit whose worst case is shown
    ray: float = 180
    bus: str | None = None
    home: dict[Literal["unit", "bus"], str] | None = None  # that was clicked on the map
    weighed: list[str] = Field([], max_length=50)  # the remedies whose kWh are wanted
    pins: list[Pin] = Field([], max_length=20)
    lesson: int | None = None
    priced: bool = False
    dark: bool = False
    presenting: bool = False
    narrow: bool = False
    zoom: float = Field(default=1, ge=0.5, le=3)  # of the page's type
    day: dict[str, Any] | None = None  # its settings, once it has been asked for
    frame: int = 0
    fixed_kw: str | None = None
    heat: int = 0
    tick: int = 0  # goes up when a follow-up arrives


class PageData:
    """A scene with its study. It notes which of the follow-ups that it is asked for are missing."""

    def __init__(self, scene: Scene, study: Study, studies: StudyStore) -> None:
        self.scene, self.study, self._studies = scene, study, studies
        self.feeder, self.result = study.feeder, study.result
        names = [unit.name for unit in study.feeder.units]
        self.unit = names.index(scene.unit) if scene.unit in names else 0
        self.is_operators = study.settings.mode == "operator"
        self.missing: dict[str, FollowUp] = {}

    def follow_up(self, follow_up: FollowUp) -> Any:
        if (answer := self._studies.get(key := follow_up.key(self.study))) is None:
            self.missing[key] = follow_up
        return answer

    @cached_property
    def feasible(self) -> bool:
        return any(scenario.feasible for scenario in self.result.scenarios)

    @property
    def _has_variants(self) -> bool:
        """Robust and utilitarian envelopes stand beside the paper's only."""
        return self.feasible and not self.is_operators

    @cached_property
    def audited(self) -> StudyResult | None:
        if not self.feasible:
            return None
        return self.result if self.is_operators else self.follow_up(FollowUp(kind="audit"))

    @cached_property
    def robust(self) -> StudyResult | None:
        return (
            self.follow_up(FollowUp(kind="robust"))
            if self.scene.robust and self._has_variants
            else None
        )

    @cached_property
    def utilitarian(self) -> StudyResult | None:
        return (
            self.follow_up(FollowUp(kind="price"))
            if self.scene.priced and self._has_variants
            else None
        )

    @cached_property
    def sweep(self) -> VufSweep | None:
        sweep: VufSweep | None = self.follow_up(FollowUp(kind="sweep"))
        return sweep

    @property
    def wants_binding(self) -> bool:
        """What binds the paper's envelopes most is one of their headline figures."""
        scene = self.scene
        return (
            self._has_variants and scene.view == "envelopes" and not (scene.robust or scene.lesson)
        )

    @cached_property
    def binding(self) -> tuple[Relaxation, ...] | None:
        return self.follow_up(FollowUp(kind="binding")) if self.wants_binding else None

    @cached_property
    def remedies(self) -> RemedyResult | None:
        wanted = self.is_operators and self.feasible and self.scene.view == "remedies"
        return self.follow_up(FollowUp(kind="remedies")) if wanted else None

    @cached_property
    def hosting(self) -> tuple[HostingStep, ...] | None:
        return self.follow_up(FollowUp(kind="hosting")) if self.remedies else None

    def weighing(self, name: str) -> str:
        """What `Scene.weighed` holds for this row of this study's remedies."""
        return f"{self.scene.shown['key']} {name}"

    def gained_kwh(self, works: Sequence[Change]) -> float | None:
        before, after = (
            self.follow_up(FollowUp(kind="energy", works=tuple(own))) for own in ((), works)
        )
        return None if before is None or after is None else float(before - after)

    @cached_property
    def day(self) -> DayResult | None:
        if self.scene.day is None or self.scene.view != "day":
            return None
        day: DayResult | None = self.follow_up(FollowUp(kind="day", changes=self._day_changes))
        return day

    @property
    def _day_changes(self) -> dict[str, Any]:
        asked = self.scene.day or {}
        if self.is_operators:
            return {"interval_min": asked.get("interval_min")}
        return asked | {"robust": self.scene.robust}

    @cached_property
    def fixed(self) -> FixedLimit | None:
        """The limit to compare the day with, if the visitor has typed one."""
        try:
            limit_kw = abs(read_number("", self.scene.fixed_kw, may_be_thousands=True))
        except InputError:
            return None
        if not (self.day and self.day.curtailment and np.isfinite(limit_kw)):
            return None
        return fixed_limit(self.feeder, self.day.intervals, limit_kw)

    @cached_property
    def breaches(self) -> list[Breach] | None:
        """Where the fixed limit breaks the network's."""
        if self.fixed is None:
            return None
        asked = FollowUp(kind="fixed", changes=self._day_changes, fixed_kw=self.fixed.kw)
        breaches: list[Breach] | None = self.follow_up(asked)
        return breaches

    @cached_property
    def pinned(self) -> tuple[Pin, StudyResult] | None:
        """The latest pin of this feeder, edited or not, that is not the present result."""
        for pin in reversed(self.scene.pins):
            study = pin.key != self.scene.shown["key"] and self._studies.get(pin.key)
            if study and bus_wiring(study.feeder).keys() == bus_wiring(self.feeder).keys():
                return pin, study.result
        return None

    @property
    def colouring(self) -> Colouring:
        if self.scene.colouring == "change" and not self.pinned:
            return usual_colouring(self.study.settings.mode)
        return self.scene.colouring

    @property
    def scenario(self) -> Scenario:
        """The one that probes and lessons speak of: with VUF and by Method II, if there is one."""
        return coloured_scenario(self.result) or self.result.scenarios[-1]

    @property
    def issued(self) -> Scenario:
        """The one that headline figures and limits come from: robust, if those are shown."""
        return self.robust.scenarios[-1] if self.robust else self.scenario

    @cached_property
    def ray(self) -> int:
        if self.is_operators:  # the export limit's own
            return 0
        return int(np.abs(np.subtract(self.result.angles_deg, self.scene.ray)).argmin())

    @cached_property
    def probe(self) -> Probe | None:
        """The point that the visitor chose, or else the worst case that they asked to see."""
        scene, scenario = self.scene, self.scenario
        if scene.point and scenario.feasible:
            units = moved_kva(scenario, self.unit, complex(*scene.point), scene.together == "phase")
            if self.is_operators:
                units = with_whole_inverters(self.feeder, units, self.unit)
            return probe_at(self.study.prepared, scenario, units)
        if scene.worst and self.audited and (scenario := judged(self.audited)).audit:
            worst = self.worst_case
            chosen = worst.units if worst else scene.worst == "collapse" and scenario.audit.collapse
            if chosen:
                conditions = worst.conditions if worst else None
                return probe_at(
                    self.study.prepared, scenario, np.array(chosen) @ [1, 1j], conditions
                )
        return None

    @property
    def worst_case(self) -> WorstCase | None:
        audit = self.audited and judged(self.audited).audit
        return (
            next((own for own in audit.worst if own.kind == self.scene.worst), None)
            if audit
            else None
        )

    @cached_property
    def operating_point(self) -> Probe | None:
        """The probe, or else the baseline."""
        if self.probe or not self.scenario.baseline:
            return self.probe
        return probe_at(self.study.prepared, self.scenario, anchors_kva(self.scenario))

    @cached_property
    def chosen_bus(self) -> tuple[str, Complexes] | None:
        """A three-phase bus and its voltages: the visitor's, or else the most unbalanced."""
        if not ((point := self.operating_point) and point.state and point.voltages_pu):
            return None
        vuf_pct = {bus.name: bus.vuf_pct or 0 for bus in point.state.buses}
        worst = max(point.voltages_pu, key=lambda bus: round(vuf_pct[bus], 9))
        bus = self.scene.bus if self.scene.bus in point.voltages_pu else worst
        return bus, point.voltages_pu[bus]


def judged(audited: StudyResult) -> Scenario:
    """The last scenario that fails its audit, or else the last that has one."""
    with_audit = [scenario for scenario in audited.scenarios if scenario.audit]
    failed = [scenario for scenario in with_audit if scenario.audit and not scenario.audit.safe]
    return (failed or with_audit)[-1]
