"""Made-up shapes of a day, for feeders that bring none. Each has a peak of one."""

import numpy as np

from engine.arrays import Floats
from engine.feeder.schema import Profile

_HOURS: Floats = np.arange(5, 1445, 5) / 60


def _bump(centre_h: float, width_h: float) -> Floats:
    apart = (_HOURS - centre_h + 12) % 24 - 12
    bump: Floats = np.exp(-((apart / width_h) ** 2) / 2)
    return bump


def _profile(name: str, values: Floats) -> Profile:
    return Profile(name=name, step_min=5, p=tuple((values / values.max()).round(6).tolist()))


RESIDENTIAL = _profile(
    "synthetic residential day",
    0.22 + 0.30 * _bump(7.5, 1.1) + 0.15 * _bump(13, 3) + 0.75 * _bump(19, 2),
)
"""A base load, a morning peak, and a larger one at 19:00."""

CLEAR_SKY = _profile("synthetic clear sky", np.sin(np.pi * (_HOURS - 6) / 12).clip(min=0) ** 1.3)
"""Sun from 06:00 to 18:00."""
