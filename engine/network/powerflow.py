"""AC power flow on the ports alone, for a batch of operating points at once."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Complexes
from engine.network.model import Network
from engine.network.phasors import Linear

_MAX_ITERATIONS = 500


class Tolerance(NamedTuple):
    voltage_pu: float
    gradient: float  # as a share of its largest entry
    climb_pu: float  # a climb to a worst point ends when its slopes promise less


FINE = Tolerance(1e-11, 1e-8, 1e-7)
COARSE = Tolerance(1e-8, 1e-3, 1e-6)
"""Takes half of the iterations, and is still far below what a limit is judged by."""


def solve_flow(
    network: Network, power: Complexes, guess: Complexes | None = None, tolerance: Tolerance = FINE
) -> Complexes:
    """The port currents that inject `power`. It, `guess` and the result are (points, ports).

    A point that does not converge comes back as NaN, which every limit counts as broken.
    """
    return fixed_point(network.port_voltage, power, guess, tolerance)


def fixed_point(
    ports: Linear, power: Complexes, guess: Complexes | None = None, tolerance: Tolerance = FINE
) -> Complexes:
    """Iterates I = conj(S / V), where V = V0 + Z·I are the voltages of the `ports`."""
    solved = np.full(power.shape, np.nan, complex)
    open_points = np.arange(len(power))
    start = np.zeros_like(solved) if guess is None else np.where(np.isnan(guess), 0, guess)
    voltage = ports.at(start)
    with np.errstate(all="ignore"):  # a diverging point may overflow
        for _ in range(_MAX_ITERATIONS):
            current = np.conj(power / voltage)
            previous, voltage = voltage, ports.at(current)
            settled = np.abs(voltage - previous).max(axis=1, initial=0) < tolerance.voltage_pu
            if settled.any():
                solved[open_points[settled]] = current[settled]
                open_points, power, voltage = (a[~settled] for a in (open_points, power, voltage))
            if not len(open_points):
                break
    return solved


def power_gradient(
    network: Network, current: Complexes, gradient: Complexes, tolerance: Tolerance = FINE
) -> Complexes:
    """Turn a gradient in the port currents into one in the port powers, through the power flow.

    Given df = Re(Σ gradient·dI), returns s with df = Re(Σ s·dS). All three are (points, ports).
    From dI + D·conj(Z·dI) = conj(dS / V), with D = I / conj(V), the adjoint is
    λ = gradient − conj(λ·D)·Z, and s = conj(λ) / V. It converges as the power flow does.
    """
    voltage = network.port_voltage.at(current)
    coupling = current / voltage.conj()
    settled = tolerance.gradient * np.abs(gradient).max(initial=0)
    adjoint = gradient
    for _ in range(_MAX_ITERATIONS):
        previous = adjoint
        adjoint = gradient - np.conj(adjoint * coupling) @ network.port_voltage.matrix
        if np.abs(adjoint - previous).max(initial=0) <= settled:
            break
    return adjoint.conj() / voltage
