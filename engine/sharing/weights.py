"""The Z-bus sensitivity weights of Method I."""

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.network.model import Network

# The paper's ε₀. It only keeps the weight of a unit on an ideal source's bus finite.
_REGULARISATION = 1e-12


def sensitivity_weights(network: Network, current: Complexes, units: Ints) -> Floats:
    """w = w̃ / max(w̃) over one phase's `units`, w̃ = 1 / (√σ + ε₀): (..., ports) → (..., units).

    σ = ‖∂|V|/∂P‖² + ‖∂|V|/∂Q‖². The two are the real and imaginary part of z / conj(V_u), where
    z is the unit's column of Z, so √σ = ‖z‖ / |V_u|.
    """
    ports = network.unit_ports[units]
    impact = network.phase_voltage.column_norms[ports]
    raw = 1 / (impact / np.abs(network.port_voltage.at(current)[..., ports]) + _REGULARISATION)
    weights: Floats = raw / raw.max(axis=-1, keepdims=True)
    return weights
