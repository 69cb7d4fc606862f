"""From a circuit's voltage sources to the format's source."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Complexes, Floats
from engine.errors import InputError
from engine.feeder.schema import Infeed, Source, Terminal
from engine.importers.opendss.branches import tidy
from engine.importers.opendss.parts import Part, enabled, read_part
from engine.importers.opendss.simulator import Simulator
from engine.network.primitives import phase_impedance

_TURN = {"positive": -1, "negative": 1, "zero": 0}


@dataclass(frozen=True)
class VoltageSource:
    part: Part
    volts: float  # of each phase
    degrees: Floats

    @property
    def ohm(self) -> Complexes:
        size = len(self.degrees)
        return np.linalg.inv(self.part.siemens[:size, :size]).astype(complex)


def read_sources(simulator: Simulator) -> list[VoltageSource]:
    sources = []
    for kind, name in enabled(simulator, "vsource"):
        part, phases = read_part(simulator, kind, name), simulator.api.CktElement.NumPhases()
        if not any(part.closed[:phases]):
            continue
        if not all(part.closed):
            raise InputError(f"{part.label}: a source that is open in some phases cannot be read")
        # BasekV is between neighbouring phases, if there are several.
        volts = 1e3 * simulator.number("basekv") * simulator.number("pu")
        volts /= 2 * np.sin(np.pi / phases) if phases > 1 else 1
        steps = _TURN[simulator.text("sequence")] * 360 / phases * np.arange(phases)
        sources.append(VoltageSource(part, volts, simulator.number("angle") + steps))
    if not sources:
        raise InputError("the circuit's source is disabled or open")
    return sources


def convert_sources(sources: Sequence[VoltageSource], nominal_volts: dict[str, float]) -> Source:
    """The plain form for one balanced and earthed source, and infeeds for anything else."""
    first, bus = sources[0], sources[0].part.nodes[0][0]
    ohm, v_pu = first.ohm, np.sqrt(3) * first.volts / nominal_volts[bus]
    z0, z1 = ohm[0].sum(), ohm[0, 0] - ohm[0, -1]
    if (
        len(sources) == 1
        and [conductor for _, conductor in first.part.nodes] == [1, 2, 3, 0, 0, 0]
        and np.allclose(np.diff(first.degrees), -120)
        and np.allclose(ohm, phase_impedance(z1, z0, 3), rtol=1e-10, atol=0)
        and min(z1.real, z0.real) >= 0
        and 0.5 <= v_pu <= 1.5
    ):
        ((r1, x1),), ((r0, x0),) = (tidy(np.array([[z.real, z.imag]]), abs(z)) for z in (z1, z0))
        return Source(
            bus=bus,
            nominal_volts=nominal_volts[bus],
            v_pu=round(v_pu, 14),
            angle_deg=first.degrees[0],
            r1_ohm=r1,
            x1_ohm=x1,
            r0_ohm=r0,
            x0_ohm=x0,
        )
    return Source(bus=bus, nominal_volts=nominal_volts[bus], infeeds=tuple(map(_infeed, sources)))


def _infeed(source: VoltageSource) -> Infeed:
    ends = [
        Terminal(bus=end[0][0], conductors=tuple(c for _, c in end))
        for end in source.part.terminals
    ]
    ohm = source.ohm
    return Infeed(
        name=source.part.name,
        terminals=tuple(end for end in ends if any(end.conductors)),
        volts=(source.volts,) * len(source.degrees),
        degrees=source.degrees.tolist(),
        r_ohm=tidy(ohm.real, np.abs(ohm).max()),
        x_ohm=tidy(ohm.imag, np.abs(ohm).max()),
    )
