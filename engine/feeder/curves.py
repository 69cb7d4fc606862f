"""The standards' Volt-var and Volt-Watt curves, and which curve each unit follows.

The set points are from public conformance scripts and EPRI's OpenDER, not the standards' texts.
"""

import math
from typing import Literal

from engine.feeder.schema import Curve, Feeder, Unit
from engine.feeder.topology import in_volts, nominal_volts, split_phase_buses

CurveChoice = Literal[
    "none", "feeder", "as4777-a", "as4777-b", "as4777-c", "ieee1547-a", "ieee1547-b"
]

_AUSTRALIAN_VOLTS = 230
# A standard's volts apply as they stand on a system whose nominal is within this share of its own.
_SAME_SYSTEM = 0.12


def _as4777(
    region: str, var_at_v: tuple[int, ...], var_pct: tuple[int, int], watt_from_v: int
) -> Curve:
    return Curve(
        name=f"AS/NZS 4777.2 region {region}",
        var_at_pu=tuple(volts / _AUSTRALIAN_VOLTS for volts in var_at_v),
        var_pct=(var_pct[0], 0, 0, var_pct[1]),
        watt_at_pu=(watt_from_v / _AUSTRALIAN_VOLTS, 260 / _AUSTRALIAN_VOLTS),
        watt_pct=(100, 20),
        base_volts=_AUSTRALIAN_VOLTS,
    )


def _ieee1547(category: str, var_at_pu: tuple[float, ...], var_pct: tuple[int, ...]) -> Curve:
    return Curve(
        name=f"IEEE 1547 category {category}",
        var_at_pu=var_at_pu,
        var_pct=var_pct,
        watt_at_pu=(1.06, 1.10),
        watt_pct=(100, 0),
    )


PRESETS: dict[CurveChoice, Curve] = {
    "as4777-a": _as4777("A", (207, 220, 240, 258), (44, -60), 253),
    "as4777-b": _as4777("B", (205, 220, 235, 255), (30, -40), 250),
    "as4777-c": _as4777("C", (215, 230, 240, 255), (44, -60), 253),
    "ieee1547-a": _ieee1547("A", (0.90, 1.10), (25, -25)),
    "ieee1547-b": _ieee1547("B", (0.92, 0.98, 1.02, 1.08), (44, 0, 0, -44)),
}


def unit_curves(feeder: Feeder, choice: CurveChoice) -> dict[int, tuple[Curve, float]]:
    """Each curve that a unit follows, and the volts across that unit which are its 1 pu."""
    own = {curve.name: curve for curve in feeder.curves} if choice == "feeder" else {}
    nominal, two_legs = nominal_volts(feeder), split_phase_buses(feeder)

    def base_volts(unit: Unit, curve: Curve) -> float:
        across = in_volts(1, unit.phase, nominal[unit.bus])
        if unit.bus in two_legs and len(unit.phase) == 2:
            across *= 2 / math.sqrt(3)
        if not curve.base_volts:
            return across
        if choice == "feeder":
            return curve.base_volts
        stated = (curve.base_volts, curve.base_volts * math.sqrt(3))
        return next((v for v in stated if abs(across / v - 1) < _SAME_SYSTEM), across)

    return {
        k: (curve, base_volts(unit, curve))
        for k, unit in enumerate(feeder.units)
        if (curve := PRESETS.get(choice) or own.get(unit.curve or ""))
    }
