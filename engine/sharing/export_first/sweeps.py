"""The band of P and Q that an inverter with a curve passes through, for a picture of it."""

import numpy as np

from engine.arrays import Complexes
from engine.network.case import Case, Points
from engine.sharing.allocation import Sweeps

_LEVELS, _ITERATIONS = 9, 25


def sweeps(case: Case, points: Points, sets: Complexes) -> Sweeps | None:
    """An estimate: the others' part of a voltage is taken over `points`, and its own is linear."""
    if not (curves := case.curves):
        return None
    voltage = curves.voltage
    solved = points[~np.isnan(points.current[:, 0])]
    sensed = curves.sensed(voltage.at(solved.current))
    power = curves.power(curves.asked(solved.units), sensed)

    # All phases of an inverter move together, so each unit stands for its whole inverter.
    whole = (curves.command @ case.inverters.ports.T).toarray() / curves.command.sum(axis=1)[
        :, None
    ] ** 2
    heading = voltage.offset / np.abs(voltage.offset)
    own_z = (
        curves.sensing.toarray()
        * heading.conj()
        * ((whole * heading[: whole.shape[1]]) @ voltage.matrix.T)
    ).sum(1)

    others = sensed - (own_z * power.conj()).real
    base = np.repeat([others.min(axis=0), others.max(axis=0)], _LEVELS, axis=0)
    ends = curves.asked(np.stack([sets.real.min(axis=1), sets.real.max(axis=1)]) + 0j).real
    p, v = np.tile(np.linspace(ends[0], ends[1], _LEVELS), (2, 1)), base
    for _ in range(_ITERATIONS):
        v = (2 * v + base + (own_z * curves.power(p, v).conj()).real) / 3
    return Sweeps(v.reshape(2, _LEVELS, -1), curves.power(p, v).reshape(2, _LEVELS, -1))
