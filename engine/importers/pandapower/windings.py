"""How a transformer's windings are connected, and where their taps stand."""

import cmath
import math

from engine.errors import InputError
from engine.importers.pandapower.transformer_rows import Tap, TransformerRow
from engine.importers.report import Notes

EARTHED = ("yn", "zn")

_STEPPED_CHANGERS = ("Ratio", "Symmetrical")


def connections(row: TransformerRow) -> list[str]:
    """y, yn, d, z or zn for each side. With no vector group it is Dyn or Dynyn."""
    return [connection for connection, _ in row.windings] or ["d", *["yn"] * (len(row.sides) - 1)]


def check_vector_group(row: TransformerRow, lag_degrees: list[float], notes: Notes) -> None:
    if not row.windings:
        text = "Transformers with no vector_group, taken as delta to earthed star (Dyn)"
        notes.add("approximated", text, row.label)
    for (_, clock), lag in zip(row.windings, lag_degrees, strict=False):
        if clock and abs(math.remainder(30 * int(clock) - lag, 360)) > 1e-6:
            text = "Transformers whose clock number is overruled by shift_degree, as in pandapower"
            notes.add("check", text, row.label)


def tap_factors(row: TransformerRow, notes: Notes) -> list[complex]:
    """What the taps multiply each side's rated voltage by."""
    factors = dict.fromkeys(row.sides, 1 + 0j)
    for tap in (row.tap, row.tap2):
        factor = _factor(tap)
        if factor is not None and tap.side in factors:
            factors[tap.side] *= factor
        elif tap.pos not in (None, tap.neutral or 0):
            text = (
                "Transformers whose tap_pos has no effect, as in pandapower, for want of a valid "
                "tap_changer_type, tap_side or tap_neutral"
            )
            notes.add("check", text, row.label)
    if row.tap_dependent_impedance:
        text = "Transformers whose tap-dependent impedance is taken at its nameplate value"
        notes.add("approximated", text, row.label)
    return list(factors.values())


def _factor(tap: Tap) -> complex | None:
    """1 + n·step·e^(jφ) at n steps from neutral. An ideal changer only turns the voltage."""
    if tap.voltage_ratio:
        return cmath.rect(tap.voltage_ratio, math.radians(tap.angle_deg))
    if tap.pos is None or tap.neutral is None:
        return None
    steps, angle = tap.pos - tap.neutral, math.radians(tap.step_degree)
    change = steps * tap.step_percent / 100
    if abs(change) >= 1:
        raise InputError(f"tap position {tap.pos:g} changes the voltage by {100 * change:g} %")
    if tap.changer_type == "Ideal" or tap.phase_shifter:
        return cmath.rect(1, steps * angle or 2 * math.asin(change / 2))
    return 1 + cmath.rect(change, angle) if tap.changer_type in _STEPPED_CHANGERS else None
