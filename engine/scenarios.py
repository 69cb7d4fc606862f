"""The scenarios of one moment: baselines, anchors, envelopes and audits."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from engine.arrays import Ints
from engine.case import Case, NoBaseline, Points
from engine.envelopes.anchors import cheapest_anchor, phase_anchor, roomy_anchor, zero_anchor
from engine.envelopes.geometry import ray_angles_deg
from engine.envelopes.screening import Screening
from engine.envelopes.sweep import PhaseSweep, Tracer, sweep
from engine.envelopes.weights import sensitivity_weights
from engine.limits import Limits
from engine.results import explanations
from engine.results.envelopes import describe_envelopes, jain_index
from engine.results.schema import Baseline, Infeasibility, Scenario
from engine.results.state import describe_baseline
from engine.safety.audit import Findings
from engine.safety.linear import Linearisation
from engine.safety.robust import robust_envelopes
from engine.safety.scenario import audited
from engine.settings import Method, Solver, StudySettings

Counter = Callable[[int, int], None]
"""Is told how many steps are done, and how many there are."""


def find_baseline(case: Case, settings: StudySettings) -> Points | NoBaseline:
    return zero_anchor(case) if settings.anchor == "zero" else cheapest_anchor(case)


class Start:
    """What the methods share under one set of limits."""

    def __init__(
        self,
        case: Case,
        settings: StudySettings,
        vuf_limit_pct: float | None,
        found: Points | NoBaseline,
    ) -> None:
        self._case, self._settings, self._vuf_limit_pct = case, settings, vuf_limit_pct
        self._angles_deg = ray_angles_deg(settings.step_deg)
        self._phases: list[tuple[Ints, Points]] = []  # each phase's units and their anchor
        self._infeasibilities: list[Infeasibility] = []
        self._notes: list[str] = []
        self._baseline: Baseline | None = None
        if isinstance(found, NoBaseline):
            self._infeasibilities.append(explanations.no_baseline(case, found, settings.anchor))
            return

        moves_back = settings.robust and settings.anchor == "opf"
        self._point = roomy_anchor(case, found) if moves_back else found
        self._notes += [explanations.ROOMY_NOTE] * (self._point is not found)
        self._baseline = describe_baseline(case, self._point)
        unit_phases = np.array([unit.phase for unit in case.network.feeder.units])
        for phase in sorted(set(unit_phases.tolist())):
            self._anchor_phase(phase, np.flatnonzero(unit_phases == phase))

    def _anchor_phase(self, phase: str, units: Ints) -> None:
        case, settings, point = self._case, self._settings, self._point
        anchor = point if settings.robust else phase_anchor(case, point, units, settings)
        if isinstance(anchor, NoBaseline):
            found = explanations.no_anchor(case, anchor, phase, settings.other_phases)
            self._infeasibilities.append(found)
            return
        self._phases.append((units, anchor))
        if not np.array_equal(anchor.units[0, units], point.units[0, units]):
            self._notes.append(explanations.moved_anchor_note(phase, settings.other_phases))

    def scenario(self, method: Method, every_limit: Limits, progress: Counter) -> Scenario:
        """An audit also measures those of `every_limit` that are not in force."""
        case, settings, notes = self._case, self._settings, list(self._notes)
        solver: Solver = (
            "ipopt" if method == "utilitarian" else "fast" if settings.robust else settings.solver
        )
        if case.redispatchable and (settings.robust or settings.audit):
            notes.append(explanations.HELD_GENERATORS_NOTE)
        if case.redispatchable and solver == "fast" and not settings.robust:
            solver = "ipopt"
            notes.append(explanations.REDISPATCH_NOTE)

        found = None
        if not self._phases:
            sweeps: list[PhaseSweep] = []
        elif settings.robust:
            sweeps, found = self._robust_sweeps(method)
        else:
            tracer = self._tracer(method, solver)
            sweeps = sweep(case, tracer, method, self._phases, self._angles_deg, progress)
        envelopes = describe_envelopes(case, sweeps, self._angles_deg, convex=settings.robust)
        for units, anchor in self._phases:
            own = [envelopes[unit] for unit in units]
            notes += explanations.collapse_notes(case, anchor, own)
            notes += explanations.weight_notes(own) if method == "proportional" else ()
        notes += explanations.assumed_rating_notes(case, envelopes, self._infeasibilities)

        areas = [envelope.area for envelope in envelopes]
        scenario = Scenario(
            method=method,
            vuf_limit_pct=self._vuf_limit_pct,
            robust=settings.robust,
            solver=solver,
            feasible=bool(sweeps),
            import_kw=self._baseline.import_kw if self._baseline else None,
            total_area=sum(areas),
            smallest_area=min(areas),
            jain_index=jain_index(areas),
            notes=tuple(notes),
            infeasibilities=tuple(self._infeasibilities),
            baseline=self._baseline,
            units=envelopes,
        )
        wanted = settings.audit or settings.robust
        return audited(scenario, case, every_limit, found) if wanted else scenario

    def _tracer(self, method: Method, solver: Solver) -> Tracer:
        if method != "utilitarian" and solver == "fast":
            return self._screening
        from engine.envelopes.ipopt import IpoptSolver  # only now, as in `cheapest_anchor`
        from engine.envelopes.utilitarian import Utilitarian

        return (Utilitarian if method == "utilitarian" else IpoptSolver)(self._case)

    @cached_property
    def _screening(self) -> Screening:
        return Screening(self._case)

    @cached_property
    def _linear(self) -> Linearisation:
        return Linearisation(self._case, self._point)

    def _robust_sweeps(self, method: Method) -> tuple[list[PhaseSweep], Findings]:
        case, point = self._case, self._point
        weights = np.ones(len(case.rating))
        for units, _ in self._phases:
            weights[units] = sensitivity_weights(case.network, point.current[0], units)
        rate = weights if method == "proportional" else np.ones(len(weights))
        headings = np.exp(1j * np.radians(self._angles_deg))
        ends, found = robust_envelopes(case, point, self._linear, headings, rate)
        sweeps = [PhaseSweep(own, point, weights[own], ends.of(own)) for own, _ in self._phases]
        return sweeps, found
