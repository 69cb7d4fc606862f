"""power-grid-model, on a three-wire feeder of sequence cables behind an ideal source."""

from itertools import count
from typing import Any

import numpy as np
import power_grid_model as pgm

from benchmarks.peers.bisection import FLOW_TOLERANCE_PU
from engine import Feeder
from engine.arrays import Complexes, Floats
from engine.feeder.topology import bus_conductors

_IDEAL_VA = 1e20


class GridModel:
    """Built once. All rays go in one batch, by iterative current, and only voltages come out."""

    batch_size = 10_000

    def __init__(self, feeder: Feeder, threads: int) -> None:
        self._model = pgm.PowerGridModel(_input_data(feeder))
        self._on_phase = _on_phase([unit.phase for unit in feeder.units])
        self._threading = threads if threads > 1 else -1

    def voltages_pu(self, units_kva: Complexes) -> Complexes:
        va = 1e3 * units_kva[:, :, None] * self._on_phase
        update: Any = {"asym_gen": {"p_specified": va.real.copy(), "q_specified": va.imag.copy()}}
        wanted: Any = {"node": ["u_pu", "u_angle"]}
        nodes = self._model.calculate_power_flow(
            symmetric=False,
            error_tolerance=FLOW_TOLERANCE_PU,
            max_iterations=100,
            calculation_method=pgm.CalculationMethod.iterative_current,
            update_data=update,
            threading=self._threading,
            output_component_types=wanted,
        )[pgm.ComponentType.node]
        v_pu: Complexes = nodes["u_pu"] * np.exp(1j * nodes["u_angle"])
        return v_pu


def _on_phase(phases: list[str]) -> Floats:
    return np.array([[own == phase for phase in "abc"] for own in phases], float)


def _input_data(feeder: Feeder) -> Any:
    ids, data = count(), {}

    def add(kind: Any, size: int, **columns: Any) -> None:
        data[kind] = pgm.initialize_array(pgm.DatasetType.input, kind, size)
        for name, values in (columns | {"id": [next(ids) for _ in range(size)]}).items():
            data[kind][name] = values

    node = {bus: k for k, bus in enumerate(bus_conductors(feeder))}
    source, lines, loads, units = feeder.source, feeder.lines, feeder.loads, feeder.units
    add("node", len(node), u_rated=source.nominal_volts)
    add("source", 1, node=node[source.bus], status=1, u_ref=source.v_pu, sk=_IDEAL_VA)

    per_km = {cable.name: np.array(cable.sequence_ohm_per_km) for cable in feeder.cables}
    z1, z0 = np.array([per_km[line.cable] * line.length_m / 1e3 for line in lines]).T
    add(
        "line",
        len(lines),
        from_node=[node[line.from_bus] for line in lines],
        to_node=[node[line.to_bus] for line in lines],
        **{"from_status": 1, "to_status": 1, "c1": 0, "c0": 0, "tan1": 0, "tan0": 0},
        **{"r1": z1.real, "x1": z1.imag, "r0": z0.real, "x0": z0.imag},
    )

    demand_va = 1e3 * np.array([[complex(load.p_kw, load.q_kvar)] for load in loads])
    for kind, devices, va in (
        ("asym_load", loads, demand_va * _on_phase([load.phase for load in loads])),
        ("asym_gen", units, np.zeros((len(units), 3))),
    ):
        add(
            kind,
            len(devices),
            node=[node[device.bus] for device in devices],
            status=1,
            type=pgm.LoadGenType.const_power,
            p_specified=va.real,
            q_specified=va.imag,
        )
    return data
