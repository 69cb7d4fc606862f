"""One power flow of a feeder, with no limits and no optimisation."""

import numpy as np

from engine.errors import NoSolutionError
from engine.feeder.moments import moment_of
from engine.feeder.schema import Feeder
from engine.network.case import idle_generators, port_demand
from engine.network.model import build_network
from engine.network.powerflow import fixed_point
from engine.results.schema import FlowResult, NodeVoltage
from engine.results.state import bus_states, import_kva, loss_kw
from engine.settings import StudySettings


def run_flow(
    feeder: Feeder,
    *,
    load_scale: float = 1.0,
    time: str | None = None,
    source_shift_pct: float = 0.0,
) -> FlowResult:
    """Solve the feeder with every unit at zero, and every generator as near zero as it may be.

    Raises `InputError`, or `NoSolutionError` if the feeder cannot carry the demand.
    """
    settings = StudySettings(load_scale=load_scale, time=time, source_shift_pct=source_shift_pct)
    network = build_network(feeder, settings.source_shift_pct)
    power = -port_demand(network, settings.load_scale * moment_of(feeder, settings.time).demand_kva)
    np.add.at(power, network.generator_ports, idle_generators(network)[0])

    (current,) = fixed_point(network.sparse_port_voltage, power[None])
    if np.isnan(current).any():
        raise NoSolutionError(
            "the power flow does not converge: the demand is more than the feeder can carry"
        )
    volts = network.node_volts.at(current)[network.nodes.indices(network.nodes.real)]
    imported = import_kva(network, current)
    return FlowResult(
        feeder=feeder.name,
        import_kw=imported.real,
        import_kvar=imported.imag,
        loss_kw=loss_kw(network, current),
        nodes=tuple(
            NodeVoltage(bus=bus, conductor=conductor, volts=abs(v), degrees=np.angle(v, deg=True))
            for (bus, conductor), v in zip(network.nodes.real, volts, strict=True)
        ),
        buses=bus_states(network, current),
    )
