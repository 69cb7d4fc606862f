"""All that the limits of a feeder are found from, whatever the moment."""

from dataclasses import replace

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.network.case import Case, ManyMoments, Points
from engine.network.key_rows import key_rows
from engine.network.powerflow import COARSE
from engine.settings import StudySettings
from engine.sharing.export_limits.candidates import Candidates
from engine.sharing.export_limits.fleet import Fleet
from engine.sharing.weights import sensitivity_weights

# Up to this many entries, the key rows are written out as one matrix, which is quicker.
_DENSE_ENTRIES = 300_000


class ExportModel:
    def __init__(self, case: Case, settings: StudySettings) -> None:
        """`case` is of any moment, and has every limit, also those that are not in force."""
        self.fleet = Fleet(case, settings)
        self.case = ManyMoments(**vars(replace(self.fleet.case, tolerance=COARSE)))
        self.key_rows, self.key_limits = key_rows(case.network, case.limits)
        if len(self.key_rows) * case.network.port_count <= _DENSE_ENTRIES:
            self.key_limits = self.key_limits.take(np.arange(len(self.key_rows)))
        self.candidates = Candidates(self.fleet, self.key_limits)

    def at_rest(self, fixed: Complexes) -> Points:
        """Each moment's power flow with every inverter on, at zero output."""
        return self.case.flow(np.zeros((len(fixed), len(self.fleet.off)), complex), fixed)

    def weights(self, current: Complexes) -> Floats:
        """Method I's, from each phase's own: (moments, ports) → (moments, holders)."""
        fleet, network = self.fleet, self.case.network
        phases = np.array(["" if unit.passive else unit.phase for unit in network.feeder.units])
        by_unit = np.zeros((len(current), len(phases)))
        for phase in set(phases.tolist()) - {""}:
            units: Ints = np.flatnonzero(phases == phase)
            by_unit[:, units] = sensitivity_weights(network, current, units)
        by_inverter = fleet.by_inverter(by_unit * fleet.share)[:, : fleet.count]
        size = fleet.rating + 1e-12
        return fleet.by_holder(by_inverter * size) / fleet.by_holder(size)
