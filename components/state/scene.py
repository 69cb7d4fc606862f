"""What one visitor is looking at, and everything that the page's parts are drawn from."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple
from urllib.parse import parse_qsl

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from components.jobs.follow_ups import FollowUp
from components.state.inputs import read_number
from components.storage.studies import Study, StudyStore
from engine import DayResult, InputError, RemedyResult, StudyResult
from engine.feeder import Change, bus_wiring
from engine.presentation.figures import Colouring, leading_scenario, usual_colouring
from engine.results import (
    FixedLimit,
    HostingStep,
    Relaxation,
    Scenario,
    WorstCase,
    fixed_limit,
    issued_scenario,
    verdict_of,
)
from engine.studies import (
    Breach,
    Complexes,
    Probe,
    RulePoint,
    VufSweep,
    anchors_kva,
    furthest_unit,
    moved_kva,
    probe_at,
    probe_lone_load,
    ray_end_kva,
    with_whole_inverters,
)

View = Literal["envelopes", "profiles", "fairness", "unbalance", "day", "remedies"]
# The lessons that show the feeder in a state of their own.
RAY_LESSON, SETS_LESSON, WORST_CASE_LESSON = 1, 2, 5
USUAL_ADDED_KW = 6
_WEAKEST_FIRST = ("breaks", "no_new_breach", "holds", "proved")


class Step(BaseModel):
    """Something that was done to a feeder."""

    text: str
    made: str  # the key of the feeder that came of it
    note: str = ""


class Pin(BaseModel):
    key: str
    query: str
    label: str
    steps: list[Step] = []  # what was done to its feeder, if that is why it was pinned


class LoneLoad(NamedTuple):
    unit: int  # beside which it is
    bus: str
    flow: Probe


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
    added_kw: float = Field(default=USUAL_ADDED_KW, ge=0, le=100)  # in the lesson on unbalance
    added_phase: Literal["a", "b", "c"] = "a"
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

    @property
    def works(self) -> Pin | None:
        """The result before the feeder on show was changed, with the steps that led from it."""
        on_show = feeder_in(str(self.shown.get("query")))
        for pin in self.pins:
            if on_show in (made := [step.made for step in pin.steps]):
                return pin.model_copy(update={"steps": pin.steps[: made.index(on_show) + 1]})
        return None


def feeder_in(query: str) -> str:
    return dict(parse_qsl(query)).get("feeder", "")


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
        if self.is_operators:
            return self.result
        wanted = self.scene.worst or self.scene.lesson in (None, WORST_CASE_LESSON)
        return self.follow_up(FollowUp(kind="audit")) if wanted else None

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
        if self.scene.lesson == SETS_LESSON:  # which hides the curve
            return None
        sweep: VufSweep | None = self.follow_up(FollowUp(kind="sweep"))
        return sweep

    @cached_property
    def rules(self) -> tuple[RulePoint, ...] | None:
        wanted = self.is_operators and self.issued.feasible
        return self.follow_up(FollowUp(kind="rules")) if wanted else None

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
        wanted = self.remedies and not self.scene.lesson
        return self.follow_up(FollowUp(kind="hosting")) if wanted else None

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
    def last_pin(self) -> tuple[Pin, StudyResult] | None:
        """The latest pin of this feeder, edited or not, that is not the present result."""
        for pin in reversed(self.scene.pins):
            if pin.steps and not self.scene.works:  # they were done to another feeder
                continue
            study = pin.key != self.scene.shown["key"] and self._studies.get(pin.key)
            if study and bus_wiring(study.feeder).keys() == bus_wiring(self.feeder).keys():
                return pin, study.result
        return None

    @property
    def pinned(self) -> tuple[Pin, StudyResult] | None:
        """The one to compare with. The other mode's would put areas beside kW."""
        found = self.last_pin
        return found if found and found[1].settings.mode == self.result.settings.mode else None

    @property
    def colouring(self) -> Colouring:
        if self.scene.colouring == "change" and not self.pinned:
            return usual_colouring(self.study.settings.mode)
        return self.scene.colouring

    @property
    def scenario(self) -> Scenario:
        """The one that probes and lessons speak of."""
        return leading_scenario(self.result)

    @property
    def issued(self) -> Scenario:
        """The one that headline figures and limits come from: robust, if those are shown."""
        return issued_scenario(self.robust) if self.robust else self.scenario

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
        return self._at_worst(scene.worst) if scene.worst else None

    def _at_worst(self, kind: str) -> Probe | None:
        if self.audited and (scenario := judged(self.audited)).audit:
            worst = self._worst_of(kind)
            chosen = worst.units if worst else kind == "collapse" and scenario.audit.collapse
            if chosen:
                conditions = worst.conditions if worst else None
                return probe_at(
                    self.study.prepared, scenario, np.array(chosen) @ [1, 1j], conditions
                )
        return None

    def _worst_of(self, kind: str | None) -> WorstCase | None:
        audit = self.audited and judged(self.audited).audit
        return next((own for own in audit.worst if own.kind == kind), None) if audit else None

    @property
    def worst_case(self) -> WorstCase | None:
        return self._worst_of(self.scene.worst)

    @cached_property
    def worst_vuf(self) -> Probe | None:
        return self._at_worst("vuf")

    @cached_property
    def ray_end(self) -> Probe | None:
        if not (unit := self.scenario.units[self.unit]).vertices:
            return None
        units = ray_end_kva(self.scenario, unit.phase, self.ray)
        return probe_at(self.study.prepared, self.scenario, units)

    @property
    def illustration(self) -> Probe | None:
        """The probe, or else the state that the lesson's words are about."""
        if self.probe or self.scene.view != "envelopes":
            return self.probe
        if self.scene.lesson == WORST_CASE_LESSON:
            return self.worst_vuf
        return self.ray_end if self.scene.lesson == RAY_LESSON else None

    @cached_property
    def lone_load(self) -> LoneLoad | None:
        """The load that a student puts on the idle feeder, at the far end of a phase."""
        if (unit := furthest_unit(self.scenario, self.scene.added_phase)) is None:
            return None
        flow = probe_lone_load(self.study.prepared, self.scenario, unit, self.scene.added_kw)
        bus = self.feeder.units[unit].bus
        return LoneLoad(unit, bus, flow) if bus in flow.voltages_pu else None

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
    """The scenario that the badge speaks of.

    For export limits it is the issued one. The paper's envelopes are all on offer, so it is the
    one with the weakest verdict: with VUF, and by the issued method, where there is a choice.
    """
    issued = issued_scenario(audited)
    if audited.settings.mode == "operator":
        return issued

    def rank(scenario: Scenario) -> tuple[int, bool, bool]:
        strength = _WEAKEST_FIRST.index(verdict_of(scenario))
        return strength, scenario.vuf_limit_pct is None, scenario.method != issued.method

    return min((scenario for scenario in audited.scenarios if scenario.audit), key=rank)
