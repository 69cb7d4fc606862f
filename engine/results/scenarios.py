"""Turns a way of sharing's anchors and polygons into a scenario."""

from collections.abc import Iterator

import numpy as np

from engine.network.case import NoBaseline, Points
from engine.results import explanations
from engine.results.customers import export_fields
from engine.results.envelopes import describe_envelopes, jain_index
from engine.results.schema import Infeasibility, Scenario
from engine.results.state import describe_baseline
from engine.settings import Method
from engine.sharing.allocation import Allocation, Sharing


class ScenarioWriter:
    """It describes the anchors once, since the fairness methods have them in common."""

    def __init__(self, sharing: Sharing, vuf_limit_pct: float | None) -> None:
        self._sharing, self._vuf_limit_pct = sharing, vuf_limit_pct
        point = sharing.anchors.baseline
        self._baseline = (
            describe_baseline(sharing.case, point) if isinstance(point, Points) else None
        )
        self._infeasibilities = tuple(_infeasibilities(sharing))
        self._notes = tuple(_anchor_notes(sharing))

    def scenario(self, method: Method, allocation: Allocation) -> Scenario:
        sharing, case = self._sharing, self._sharing.case
        envelopes = describe_envelopes(case, allocation, sharing.angles_deg, sharing.robust)
        notes = [*self._notes, *(explanations.CAVEATS[own] for own in allocation.caveats)]
        for phase in allocation.phases:
            own = [envelopes[unit] for unit in phase.units]
            if not allocation.export:
                notes += explanations.collapse_notes(case, phase.anchor, own)
            notes += explanations.weight_notes(own) if method == "proportional" else ()
        notes += explanations.assumed_rating_notes(case, envelopes, self._infeasibilities)
        if sharing.settings.thermal == "stated" and allocation.phases:
            notes += explanations.unrated_notes(case, allocation.phases)

        issued = [envelope for envelope in envelopes if not envelope.passive]
        areas = [envelope.area for envelope in issued]
        scenario = Scenario(
            method=method,
            vuf_limit_pct=self._vuf_limit_pct,
            robust=sharing.robust,
            solver=allocation.solver,
            feasible=bool(allocation.phases),
            import_kw=self._baseline.import_kw if self._baseline else None,
            total_area=sum(areas),
            smallest_area=min(areas),
            jain_index=jain_index(issued),
            notes=tuple(notes),
            infeasibilities=self._infeasibilities,
            baseline=self._baseline,
            units=envelopes,
        )
        if not allocation.export:
            return scenario
        fields = export_fields(sharing, scenario, allocation.export)
        return scenario.model_copy(update=fields)


def _infeasibilities(sharing: Sharing) -> Iterator[Infeasibility]:
    case, settings, anchors = sharing.case, sharing.settings, sharing.anchors
    if isinstance(anchors.baseline, NoBaseline):
        yield explanations.no_baseline(case, anchors.baseline, settings.anchor)
    for phase, anchor in anchors.phases.items():
        if isinstance(anchor, NoBaseline):
            yield explanations.no_anchor(case, anchor, phase, settings.other_phases)


def _anchor_notes(sharing: Sharing) -> Iterator[str]:
    baseline = sharing.anchors.baseline
    yield from (explanations.CAVEATS[caveat] for caveat in sharing.anchors.caveats)
    for phase, anchor in sharing.anchors.phases.items():
        if isinstance(anchor, Points) and isinstance(baseline, Points):
            units = sharing.units_on[phase]
            if not np.array_equal(anchor.units[0, units], baseline.units[0, units]):
                yield explanations.moved_anchor_note(phase, sharing.settings.other_phases)
