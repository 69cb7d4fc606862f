"""A study from end to end: network, baselines, anchors, sweeps, result."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from engine.arrays import Ints
from engine.case import Case, Points, build_case
from engine.envelopes.anchors import phase_anchor
from engine.envelopes.geometry import ray_angles_deg
from engine.envelopes.ipopt import IpoptSolver
from engine.envelopes.screening import Screening
from engine.envelopes.sweep import sweep
from engine.errors import InputError
from engine.feeder.schema import Feeder
from engine.feeder.topology import customer_volts
from engine.limits import build_limits
from engine.network.model import build_network
from engine.opf.baseline import NoBaseline, solve_baseline
from engine.results import explanations
from engine.results.envelopes import compared, describe_envelopes, jain_index
from engine.results.schema import Baseline, Infeasibility, Scenario, StudyResult
from engine.results.state import describe_baseline
from engine.settings import METHOD_NAMES, Method, OtherPhases, StudySettings, resolve_limits
from engine.threads import one_thread

Progress = Callable[[float, str], None]


@dataclass(frozen=True)
class _Start:
    """What both methods share under one set of limits."""

    case: Case
    screening: Screening
    vuf_limit_pct: float | None
    baseline: Baseline | None = None
    phases: list[tuple[Ints, Points]] = field(default_factory=list)  # units and their anchor
    infeasibilities: list[Infeasibility] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@one_thread()
def run_study(
    feeder: Feeder, settings: StudySettings | None = None, *, progress: Progress | None = None
) -> StudyResult:
    """Compute the envelopes of every scenario that the settings ask for.

    A scenario with no feasible operating point is part of the result: its `feasible` is False
    and its `infeasibilities` say why. `progress` is called with the share of the work done and
    a description of the present step. Raises `InputError` or `SolverError`.
    """
    settings = settings or StudySettings()
    if not feeder.units:
        raise InputError(
            f'feeder "{feeder.name}" has no units, so there is nothing to share out; '
            "add some, with --add-pv KVA on the command line or add_pv in Python"
        )
    limits, network = resolve_limits(feeder, settings), build_network(feeder)
    vuf_options = {"both": (False, True), "off": (False,), "on": (True,)}[settings.vuf]
    every_limit = build_limits(network, limits, settings.thermal == "on")
    steps = _Steps(progress, len(vuf_options) * (1 + len(settings.methods)))

    scenarios: dict[tuple[Method, bool], Scenario] = {}
    baseline: Points | NoBaseline | None = None
    for with_vuf in vuf_options:
        label = "with VUF" if with_vuf else "without VUF"
        steps.begin(f"Baseline {label}")
        case_limits = every_limit if with_vuf else every_limit.without("vuf")
        case = build_case(network, case_limits, settings.load_scale, settings.pv_scale)
        # A baseline found without VUF that meets the VUF limit is also the baseline with it.
        if not (isinstance(baseline, Points) and case.limits.met(baseline.current)):
            baseline = solve_baseline(case)
        vuf_limit_pct = limits.vuf_limit_pct if with_vuf else None
        start = _start(case, vuf_limit_pct, baseline, settings.other_phases)

        for method in settings.methods:
            steps.begin(f"{METHOD_NAMES[method]} {label}")
            scenario = _scenario(start, method, settings, steps.rays)
            without_vuf = scenarios.get((method, False))
            scenarios[method, with_vuf] = (
                compared(scenario, without_vuf) if without_vuf else scenario
            )
    steps.begin("Done")

    in_force = limits.model_dump() | {"vuf_buses": limits.vuf_buses or "all"}
    return StudyResult(
        feeder=feeder.name,
        settings=settings.model_copy(update=in_force),
        base_volts=customer_volts(feeder),
        angles_deg=tuple(ray_angles_deg(settings.step_deg)),
        scenarios=tuple(scenarios.values()),
    )


def _start(
    case: Case, vuf_limit_pct: float | None, baseline: Points | NoBaseline, others: OtherPhases
) -> _Start:
    begin = partial(_Start, case, Screening(case), vuf_limit_pct)
    if isinstance(baseline, NoBaseline):
        return begin(infeasibilities=[explanations.no_baseline(case, baseline)])

    start = begin(describe_baseline(case, baseline))
    unit_phases = [unit.phase for unit in case.network.feeder.units]
    for phase in sorted(set(unit_phases)):
        units = np.flatnonzero(np.array(unit_phases) == phase)
        anchor = phase_anchor(case, baseline, units, others)
        if isinstance(anchor, NoBaseline):
            start.infeasibilities.append(explanations.no_anchor(case, anchor, phase, others))
            continue
        start.phases.append((units, anchor))
        if not np.array_equal(anchor.units[0, units], baseline.units[0, units]):
            start.notes.append(explanations.moved_anchor_note(phase, others))
    return start


def _scenario(
    start: _Start, method: Method, settings: StudySettings, progress: Callable[[int, int], None]
) -> Scenario:
    case, notes, solver_name = start.case, list(start.notes), settings.solver
    if solver_name == "fast" and case.redispatchable:
        solver_name = "ipopt"
        notes.append(explanations.REDISPATCH_NOTE)
    tracer = start.screening if solver_name == "fast" else IpoptSolver(case)

    sweeps = sweep(case, tracer, method, start.phases, ray_angles_deg(settings.step_deg), progress)
    envelopes = describe_envelopes(case, sweeps)
    for units, anchor in start.phases:
        own = [envelopes[unit] for unit in units]
        notes += explanations.collapse_notes(case, anchor, own)
        if method == "proportional":
            notes += explanations.weight_notes(own)
    notes += explanations.assumed_rating_notes(case, envelopes, start.infeasibilities)

    areas = [envelope.area for envelope in envelopes]
    return Scenario(
        method=method,
        vuf_limit_pct=start.vuf_limit_pct,
        solver=solver_name,
        feasible=bool(sweeps),
        import_kw=start.baseline.import_kw if start.baseline else None,
        total_area=sum(areas),
        jain_index=jain_index(areas),
        notes=tuple(notes),
        infeasibilities=tuple(start.infeasibilities),
        baseline=start.baseline,
        units=envelopes,
    )


class _Steps:
    """Reports progress through a known number of steps, each a baseline or a sweep."""

    def __init__(self, progress: Progress | None, count: int) -> None:
        self._report = progress or (lambda share, text: None)
        self._count, self._done, self._label = count, -1, ""

    def begin(self, label: str) -> None:
        self._done, self._label = self._done + 1, label
        self._report(self._done / self._count, label)

    def rays(self, done: int, count: int) -> None:
        if done:
            share = (self._done + done / count) / self._count
            self._report(share, f"{self._label}: {done} of {count} rays")
