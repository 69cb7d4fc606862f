"""Asks OpenDSS what each customer would draw or produce at a time, whatever its voltage.

OpenDSS's rules for shapes, multipliers, growth and PV arrays are thus never imitated. No power flow
is needed: a constant-power device reports its power at any voltage, so the network is switched off
and each node is given an arbitrary one. The circuit cannot be solved afterwards.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from engine.arrays import Complexes
from engine.importers.opendss.customers import ACTIVE_RATING, CircuitDevice
from engine.importers.opendss.simulator import CONSTANT_POWER, Simulator

# All that decides a unit's available power. Its set points and its controls do not.
_SHAPES = ("daily", "yearly", "duty", "dutystart")
_AVAILABILITY = {
    "generator": (*_SHAPES, "status"),
    "pvsystem": (
        *(*_SHAPES, "tdaily", "tyearly", "tduty", "irradiance", "temperature"),
        *("%pmpp", "%cutin", "%cutout", "effcurve", "p-tcurve"),
    ),
}


class Meter:
    """A unit is read through a copy of it, since an InvControl leaves its last limit behind."""

    def __init__(self, simulator: Simulator, customers: Sequence[CircuitDevice]) -> None:
        self._simulator = simulator
        self._elements = {c.label: self._element(c, k) for k, c in enumerate(customers)}
        names = [name.lower() for name in simulator.api.Circuit.AllElementNames()]
        self._position = {name: k for k, name in enumerate(names)}
        self._switched_on = [name for name in names if not name.startswith("vsource.")]

    def _element(self, customer: CircuitDevice, number: int) -> str:
        simulator, kind = self._simulator, customer.kind
        element = simulator.select(kind, customer.name)
        if kind == "load":
            element.Close(1, 0)
            simulator.send("edit", customer.label, *CONSTANT_POWER)
            return customer.label
        own = [(name, simulator.text(name)) for name in _AVAILABILITY[kind]]
        simulator.send(
            "new",
            copy := f"{kind}.copy for the meter {number}",
            *(("phases", 1), ("model", 1), ("vminpu", 1e-12), ("vmaxpu", 1e6)),
            *((name, value) for name, value in own if value),
            (ACTIVE_RATING[kind], customer.peak_kw * customer.phases),
            ("kva", customer.kva.real * customer.phases),
        )
        return copy

    def array_kw(self, pv: CircuitDevice) -> float:
        """What a PV system's array gives each port in a snapshot, before the inverter limits it."""
        element = self._simulator.select(*self._elements[pv.label].split(".", 1))
        state = dict(zip(element.AllVariableNames(), element.AllVariableValues(), strict=True))
        return max(0.0, float(state["PanelkW"] * state["Efficiency"])) / pv.phases

    def read(
        self, customers: Sequence[CircuitDevice], mode: str, minutes: Iterable[float]
    ) -> Complexes:
        """The kVA at one port of each, drawn or produced: (minutes, customers)."""
        api, elements = self._simulator.api, [self._elements[c.label] for c in customers]
        for name in self._switched_on:
            api.Circuit.Disable(name)
        for name in elements:
            api.Circuit.Enable(name)
        self._switched_on = elements
        self._simulator.send("set", "", ("mode", mode))
        self._simulator.build()
        size = 2 * api.Circuit.NumNodes()
        api.YMatrix.VVector()[2 : 2 + size] = np.random.default_rng(0).normal(0, 99, size).tolist()

        circuit = api.to_dss_python().ActiveCircuit  # it gives arrays, and not slow lists
        positions, rows = np.array([self._position[name] for name in elements], int), []
        for minute in minutes:
            api.Solution.DblHour(minute / 60)
            api.YMatrix.LoadsNeedUpdating(True)
            api.YMatrix.GetPCInjCurr()
            rows.append(circuit.AllElementLosses.view(complex)[positions])
        shares = [c.phases if c.kind == "load" else -c.phases for c in customers]
        kva: Complexes = np.array(rows) / shares
        return kva
