"""Robust growth, as a way of sharing."""

import numpy as np

from engine.audit.focused import FocusedSearch
from engine.network.case import NoBaseline, Points
from engine.network.powerflow import FINE
from engine.settings import Method
from engine.sharing.allocation import Allocation, Anchors, Caveat, Progress, Searched, Sharing
from engine.sharing.anchors import roomy_anchor
from engine.sharing.robust.polygons import robust_envelopes


class RobustGrowth(Sharing):
    robust = True
    _search: FocusedSearch | None = None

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
        if self._search is None:
            # Cuts at the key rows alone cost the European LV feeder up to 18 % of its area.
            self._search = FocusedSearch(case, point, tolerance=FINE, rank_every_row=True)
        ends, worst = robust_envelopes(self._search, headings, rate)
        searched = Searched(case, ends.power.T, worst, np.zeros(len(worst.excess)))
        return Allocation(self.by_phase(point, weights, ends), "fast", caveats, searched)
