"""The steps of a study, in order: network, limits, anchors, polygons, audit, scenarios."""

from collections.abc import Iterator
from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from engine.arrays import Complexes, Floats
from engine.errors import InputError, refuse
from engine.feeder.curves import unit_curves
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
from engine.sharing.export_first.problem import ExportProblem
from engine.sharing.export_first.way import ExportFirst
from engine.sharing.export_limits.model import ExportModel
from engine.studies.audits import audited
from engine.studies.progress import Steps

# The settings that can change without a new export model.
_FREE_OF_THE_MODEL = {
    *("methods", "vuf", "audit", "solver", "prove"),
    *("floor_kw", "guarantee_pct", "independent_pct"),
}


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
        refuse(_settings_with_no_effect(feeder, settings))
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
        vars(self).pop("export_model", None)
        self._limits = {True: limits.without(*off), False: limits.without(*off, "vuf")}

    def with_limits(self, limits: Limits) -> Self:
        varied = copy(self)
        varied._set_limits(limits)
        return varied

    def varied(self, **changes: object) -> Self:
        """With other values for settings that neither the network nor its limits depend on."""
        varied = copy(self)
        varied.settings = self.settings.model_copy(update=changes)
        if not changes.keys() <= _FREE_OF_THE_MODEL:
            vars(varied).pop("export_model", None)
        return varied

    @cached_property
    def export_model(self) -> ExportModel:
        moment = moment_of(self.network.feeder, None)
        case = build_case(self.network, self.every_limit, self.settings, moment)
        return ExportModel(case, self.settings)

    def eased(self, with_vuf: bool) -> Floats:
        """For each of `every_limit`'s rows: zero, or infinity if it is not in force."""
        kinds = [bound.kind for bound in self._limits[with_vuf].bounds]
        return self.every_limit.per_row(lambda bound: 0.0 if bound.kind in kinds else np.inf)

    def export_problem(self, moment: Moment, generators: Complexes, eased: Floats) -> ExportProblem:
        return ExportProblem(self.export_model, self.settings, moment, generators, eased)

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
            if isinstance(sharing, ExportFirst) and isinstance(baseline, Points):
                eased = self.eased(with_vuf)
                sharing.problem = self.export_problem(moment, baseline.generators, eased)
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


def _settings_with_no_effect(feeder: Feeder, settings: StudySettings) -> Iterator[str]:
    """The result would claim something that was never applied."""
    controlled = {k: unit for k, unit in enumerate(feeder.units) if not unit.passive}
    may_import = not settings.no_import and all(unit.p_min_kw != 0 for unit in controlled.values())
    if settings.independent_pct < 100 and may_import:
        yield (
            "independent_pct: an inverter that may import is a battery, which does not follow the "
            "sun, and here every one may; leave this at 100, or do not allow import"
        )
    if (
        settings.power_factor < 1
        and controlled.keys() <= unit_curves(feeder, settings.inverter_curve).keys()
    ):
        yield (
            "power_factor: every inverter follows a curve, which sets its reactive power; "
            "leave this at 1, or choose no curves"
        )


def with_audits(prepared: PreparedStudy, result: StudyResult, progress: Progress) -> StudyResult:
    """A finished study, with an audit of each scenario that has none."""
    moment, done = moment_of(prepared.network.feeder, prepared.settings.time), []
    for k, scenario in enumerate(result.scenarios):
        progress(k / len(result.scenarios), "")
        case = prepared.case(moment, with_vuf=scenario.vuf_limit_pct is not None)
        done.append(scenario if scenario.audit else audited(scenario, case, prepared.every_limit))
    return result.model_copy(update={"scenarios": tuple(done)})
