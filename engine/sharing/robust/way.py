"""Robust growth, as a way of sharing."""

import numpy as np

from engine.audit.linear import Linearisation
from engine.network.case import NoBaseline, Points
from engine.settings import Method
from engine.sharing.allocation import Allocation, Anchors, Caveat, Progress, Searched, Sharing
from engine.sharing.anchors import roomy_anchor
from engine.sharing.robust.polygons import robust_envelopes


class RobustGrowth(Sharing):
    robust = True
    _linear: Linearisation | None = None

    def _anchors(self, start: Points) -> Anchors:
        point = roomy_anchor(self.case, start) if self.settings.anchor == "opf" else start
        caveats: tuple[Caveat, ...] = () if point is start else ("anchor_moved_inside",)
        return Anchors(point, dict.fromkeys(self.units_on, point), caveats)

    def allocate(self, method: Method, progress: Progress) -> Allocation:
        case, point = self.case, self.anchors.baseline
        caveats: tuple[Caveat, ...] = ("generators_held",) if case.redispatchable else ()
        if isinstance(point, NoBaseline):
            return Allocation([], "fast", caveats)

        weights = self.weights(point)
        rate = weights if method == "proportional" else np.ones(len(weights))
        headings = np.exp(1j * np.radians(self.angles_deg))
        self._linear = self._linear or Linearisation(case, point)
        ends, worst = robust_envelopes(case, point, self._linear, headings, rate)
        searched = Searched(case, ends.power.T, worst, np.zeros(len(worst.excess)))
        return Allocation(self.by_phase(point, weights, ends), "fast", caveats, searched)
