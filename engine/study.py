"""A study from end to end: network, baselines, anchors, envelopes, result."""

from collections.abc import Callable

from engine.case import Case, Moment, NoBaseline, Points, build_case
from engine.day.moments import moment_of, profile_notes
from engine.envelopes.geometry import ray_angles_deg
from engine.errors import InputError
from engine.feeder.schema import Feeder
from engine.feeder.topology import customer_volts
from engine.limits import LimitKind, build_limits
from engine.network.model import build_network
from engine.results.envelopes import compared, priced
from engine.results.schema import Scenario, StudyResult
from engine.scenarios import Start, find_baseline
from engine.settings import METHOD_NAMES, Method, StudySettings, resolve_limits
from engine.threads import one_thread

Progress = Callable[[float, str], None]


@one_thread()
def run_study(
    feeder: Feeder, settings: StudySettings | None = None, *, progress: Progress | None = None
) -> StudyResult:
    """Compute the envelopes of every scenario that the settings ask for.

    A scenario with no feasible operating point is part of the result: its `feasible` is False
    and its `infeasibilities` say why. `progress` is called with the share of the work done and
    a description of the present step. Raises `InputError` or `SolverError`.
    """
    plan = Plan(feeder, settings or StudySettings())
    return StudyResult(
        feeder=feeder.name,
        settings=plan.settings,
        base_volts=customer_volts(feeder),
        angles_deg=tuple(ray_angles_deg(plan.settings.step_deg)),
        notes=tuple(profile_notes(feeder)) if plan.settings.time else (),
        scenarios=plan.scenarios(moment_of(feeder, plan.settings.time), progress),
    )


class Plan:
    """A feeder's network and limits, built once for any number of moments."""

    def __init__(self, feeder: Feeder, settings: StudySettings) -> None:
        if not feeder.units:
            raise InputError(
                f'feeder "{feeder.name}" has no units, so there is nothing to share out; '
                "add some, with --add-pv KVA on the command line or add_pv in Python"
            )
        limits = resolve_limits(feeder, settings)
        in_force = limits.model_dump() | {"vuf_buses": limits.vuf_buses or "all"}
        self.settings = settings.model_copy(update=in_force)
        self.network = build_network(feeder)
        self.every_limit = build_limits(self.network, limits)
        off: list[LimitKind] = ["thermal"] if settings.thermal == "off" else []
        self._limits = {
            True: self.every_limit.without(*off),
            False: self.every_limit.without(*off, "vuf"),
        }

    def case(self, moment: Moment, with_vuf: bool) -> Case:
        return build_case(self.network, self._limits[with_vuf], self.settings, moment)

    def scenarios(self, moment: Moment, progress: Progress | None = None) -> tuple[Scenario, ...]:
        settings = self.settings
        vuf_options = {"both": (False, True), "off": (False,), "on": (True,)}[settings.vuf]
        steps = _Steps(progress, len(vuf_options) * (1 + len(settings.methods)))

        done: dict[tuple[Method, bool], Scenario] = {}
        baseline: Points | NoBaseline | None = None
        for with_vuf in vuf_options:
            label, case = "with VUF" if with_vuf else "without VUF", self.case(moment, with_vuf)
            steps.begin(f"Baseline {label}")
            # A baseline found without VUF that meets the VUF limit is also the baseline with it.
            if not (isinstance(baseline, Points) and case.limits.met(baseline.current)):
                baseline = find_baseline(case, settings)
            start = Start(case, settings, settings.vuf_limit_pct if with_vuf else None, baseline)
            for method in settings.methods:
                steps.begin(f"{METHOD_NAMES[method]} {label}")
                done[method, with_vuf] = start.scenario(method, self.every_limit, steps.part)
        steps.begin("Done")

        for (method, with_vuf), scenario in done.items():
            if with_vuf and (without_vuf := done.get((method, False))):
                scenario = compared(scenario, without_vuf)
            if method != "utilitarian" and (best := done.get(("utilitarian", with_vuf))):
                scenario = priced(scenario, best)
            done[method, with_vuf] = scenario
        return tuple(done.values())


class _Steps:
    """Reports progress through a known number of steps, each a baseline or a sweep."""

    def __init__(self, progress: Progress | None, count: int) -> None:
        self._report = progress or (lambda share, text: None)
        self._count, self._done, self._label = count, -1, ""

    def begin(self, label: str) -> None:
        self._done, self._label = self._done + 1, label
        self._report(self._done / self._count, label)

    def part(self, done: int, count: int) -> None:
        if done:
            share = (self._done + done / count) / self._count
            self._report(share, f"{self._label}: {done} of {count} rays")
