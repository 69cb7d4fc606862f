"""The steps of a study, in order: network, limits, anchors, polygons, audit, scenarios."""

from copy import copy
from typing import Self

from engine.errors import InputError
from engine.feeder.moments import Moment, moment_of
from engine.feeder.schema import Feeder
from engine.network.bounds import build_limits
from engine.network.case import Case, NoBaseline, Points, build_case
from engine.network.limits import LimitKind, Limits
from engine.network.model import build_network
from engine.results.envelopes import compared, priced
from engine.results.explanations import band_notes, margin_notes
from engine.results.scenarios import ScenarioWriter
from engine.results.schema import Scenario, StudyResult
from engine.settings import METHOD_NAMES, Method, StudySettings, resolve_limits
from engine.sharing.allocation import Progress
from engine.sharing.choice import way_of_sharing
from engine.studies.audits import audited
from engine.studies.progress import Steps


class PreparedStudy:
    """A feeder's network and limits, built once for any number of moments."""

    def __init__(self, feeder: Feeder, settings: StudySettings) -> None:
        # A copy with changes has skipped validation, which is what fills in a mode's defaults.
        settings = type(settings)(**settings.model_dump(exclude_unset=True))
        if not feeder.units:
            raise InputError(
                f'feeder "{feeder.name}" has no units, so there is nothing to share out; '
                "add some, with --add-pv KVA on the command line or add_pv in Python"
            )
        if settings.mode == "operator" and all(unit.passive for unit in feeder.units):
            raise InputError(
                f'every unit of feeder "{feeder.name}" is passive, so there is nothing to share out'
            )
        limits = resolve_limits(feeder, settings)
        in_force = limits.model_dump(exclude={"band_stated"}) | {
            "vuf_buses": limits.vuf_buses or "all"
        }
        self.settings = settings.model_copy(update=in_force)
        self.notes = (*band_notes(feeder, settings), *margin_notes(feeder, settings))
        uncertain = bool(settings.source_tolerance_pct or settings.source_vuf_pct)
        self.network = build_network(feeder, settings.source_shift_pct, uncertain)
        self._set_limits(build_limits(self.network, settings))

    def _set_limits(self, limits: Limits) -> None:
        off: list[LimitKind] = ["thermal"] if self.settings.thermal == "off" else []
        self.every_limit = limits
        self._limits = {True: limits.without(*off), False: limits.without(*off, "vuf")}

    def with_limits(self, limits: Limits) -> Self:
        varied = copy(self)
        varied._set_limits(limits)
        return varied

    def varied(self, **changes: object) -> Self:
        """With other values for settings that neither the network nor its limits depend on."""
        varied = copy(self)
        varied.settings = self.settings.model_copy(update=changes)
        return varied

    def case(self, moment: Moment, with_vuf: bool) -> Case:
        return build_case(self.network, self._limits[with_vuf], self.settings, moment)

    def scenarios(
        self, moment: Moment, progress: Progress | None = None, *, with_bounds: bool = True
    ) -> tuple[Scenario, ...]:
        """An audit has proved bounds if the settings ask for a proof, or if `with_bounds` and
        the feeder is not very large."""
        settings = self.settings
        vuf_options = {"both": (False, True), "off": (False,), "on": (True,)}[settings.vuf]
        steps = Steps(progress, len(vuf_options) * (1 + len(settings.methods)))

        way = way_of_sharing(settings)
        done: dict[tuple[Method, bool], Scenario] = {}
        baseline: Points | NoBaseline | None = None
        for with_vuf in vuf_options:
            label, case = "with VUF" if with_vuf else "without VUF", self.case(moment, with_vuf)
            steps.begin(f"Baseline {label}")
            # A baseline found without VUF that meets the VUF limit is also the baseline with it.
            if not (isinstance(baseline, Points) and case.limits.met(baseline.current)):
                baseline = way.start(case, settings)
            sharing = way(case, self.every_limit, settings, baseline)
            writer = ScenarioWriter(sharing, settings.vuf_limit_pct if with_vuf else None)
            for method in settings.methods:
                steps.begin(f"{METHOD_NAMES[method]} {label}")
                allocation = sharing.allocate(method, steps.part)
                scenario = writer.scenario(method, allocation)
                if settings.audit or sharing.robust:
                    scenario = audited(
                        scenario,
                        case,
                        self.every_limit,
                        allocation.searched,
                        with_bounds,
                        settings.prove,
                    )
                done[method, with_vuf] = scenario
        steps.begin("Done")

        for (method, with_vuf), scenario in done.items():
            if with_vuf and (without_vuf := done.get((method, False))):
                scenario = compared(scenario, without_vuf)
            if method != "utilitarian" and (best := done.get(("utilitarian", with_vuf))):
                scenario = priced(scenario, best)
            done[method, with_vuf] = scenario
        return tuple(done.values())


def with_audits(prepared: PreparedStudy, result: StudyResult, progress: Progress) -> StudyResult:
    """A finished study, with an audit of each scenario that has none."""
    moment, done = moment_of(prepared.network.feeder, prepared.settings.time), []
    for k, scenario in enumerate(result.scenarios):
        progress(k / len(result.scenarios), "")
        case = prepared.case(moment, with_vuf=scenario.vuf_limit_pct is not None)
        done.append(scenario if scenario.audit else audited(scenario, case, prepared.every_limit))
    return result.model_copy(update={"scenarios": tuple(done)})
