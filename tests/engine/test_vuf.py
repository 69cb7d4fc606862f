"""VUF is negative over positive sequence, on phasors made by hand."""

import numpy as np
import pytest

from engine import run_flow
from engine.network.phasors import NEGATIVE_SEQUENCE, POSITIVE_SEQUENCE, Phasors
from engine.network.quantities import Ratio
from tests.support.feeders import VOLTS, single_phase_feeder


def polar(magnitudes, degrees):
    return np.array(magnitudes) * np.exp(1j * np.radians(degrees))


FORWARD, BACKWARD = polar(1, [0, -120, 120]), polar(1, [0, 120, -120])


def vuf(abc):
    weights = NEGATIVE_SEQUENCE, POSITIVE_SEQUENCE
    sequences = (Phasors(np.array([w @ abc]), np.zeros((1, 0), complex)) for w in weights)
    return Ratio(*sequences).at(np.zeros(0))[0]


@pytest.mark.parametrize(
    ("abc", "expected"),
    [
        pytest.param(230 * FORWARD, 0, id="balanced"),
        pytest.param(FORWARD + 0.1, 0, id="zero sequence is not unbalance"),
        pytest.param(FORWARD + 0.02 * BACKWARD, 0.02, id="negative sequence"),
        pytest.param(2j * FORWARD + 0.06 * BACKWARD + 0.3j, 0.03, id="all three"),
        pytest.param(FORWARD * [0.9, 1, 1], 0.1 / 2.9, id="one phase sags"),
        pytest.param(FORWARD * [0, 1, 1], 0.5, id="one phase is lost"),
    ],
)
def test_hand_made_phasors(abc, expected):
    assert vuf(abc) == pytest.approx(expected, abs=1e-12)


def test_agrees_with_the_formula_in_line_voltage_magnitudes():
    abc = polar([232, 221, 240], [1, -118, 117])
    lines = np.abs(abc - np.roll(abc, 1))
    root = np.sqrt(3 - 6 * (lines**4).sum() / (lines**2).sum() ** 2)
    assert vuf(abc) == pytest.approx(np.sqrt((1 - root) / (1 + root)), rel=1e-9)


def test_a_feeder_reports_it():
    # 10 kW through 0.5 Ω: V² − E·V + R·P = 0, and the other phases stay at E.
    sag = 1 - (1 + np.sqrt(1 - 4 * 0.5 * 10e3 / VOLTS**2)) / 2
    end = run_flow(single_phase_feeder(0.5 + 0j, load_kw=10.0)).buses[1]
    assert end.vuf_pct == pytest.approx(100 * sag / (3 - sag), rel=1e-9)
