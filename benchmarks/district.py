"""A generated district of any size: an 11 kV cable, its substations, and their streets."""

from typing import Any

import numpy as np

from engine import Feeder

_BUSES_A_SUBSTATION, _STREETS_A_SUBSTATION = 833, 4
_UNITS_A_BUS = 0.055
_MV_VOLTS, _LV_VOLTS = 11_000, 416
_TRANSFORMER_KVA, _TRANSFORMER_PU = 315, 0.01 + 0.04j
_BRANCHING = 1 / 12


def district(buses: int, seed: int = 0) -> Feeder:
    """As dense as the IEEE European LV feeder: short spans, and a PV home at 5.5 % of buses."""
    random = np.random.default_rng(seed)
    count = max(1, round(buses / _BUSES_A_SUBSTATION))
    lines, transformers = [], []
    for k, own in enumerate(np.array_split(np.arange(buses - 1 - count), count)):
        lines.append(_line(f"mv{k - 1}" if k else "grid", f"mv{k}", 300, "mv"))
        transformers.append(_transformer(f"mv{k}", str(own[0])))
        for street in np.array_split(own[1:], _STREETS_A_SUBSTATION):
            for place, bus in enumerate(street):
                back = random.integers(place) if place and random.random() < _BRANCHING else -1
                parent = street[:place][back] if place else own[0]
                lines.append(_line(str(parent), str(bus), random.uniform(2, 10), "lv"))

    spans = [line["to_bus"] for line in lines if line["cable"] == "lv"]
    chosen = random.choice(spans, round(_UNITS_A_BUS * buses), replace=False)
    homes = [{"bus": str(bus), "phase": "abc"[k % 3]} for k, bus in enumerate(chosen)]
    return Feeder.model_validate(
        {
            "format": 2,
            "name": f"district of {buses:,} buses",
            "source": {"bus": "grid", "nominal_volts": _MV_VOLTS, "v_pu": 1.03},
            "limits": {"v_min_pu": 0.94, "v_max_pu": 1.10, "vuf_limit_pct": 1.5},
            "buses": [
                {"name": t["terminals"][1]["bus"], "nominal_volts": _LV_VOLTS} for t in transformers
            ],
            "cables": [
                _cable("mv", 0.16 + 0.1j, 0.5 + 0.3j, 350),
                _cable("lv", 0.32 + 0.075j, 1.2 + 0.09j, 200),
            ],
            "lines": lines,
            "elements": transformers,
            "loads": [home | {"p_kw": random.uniform(0.5, 2.5), "q_kvar": 0.3} for home in homes],
            "units": [home | {"name": f"PV {home['bus']}", "rating_kva": 5} for home in homes],
        }
    )


def _cable(name: str, z1: complex, z0: complex, rating_a: float) -> dict[str, Any]:
    return {
        "name": name,
        "r1_ohm_per_km": z1.real,
        "x1_ohm_per_km": z1.imag,
        "r0_ohm_per_km": z0.real,
        "x0_ohm_per_km": z0.imag,
        "rating_a": rating_a,
    }


def _line(from_bus: str, to_bus: str, length_m: float, cable: str) -> dict[str, Any]:
    return {"from_bus": from_bus, "to_bus": to_bus, "length_m": length_m, "cable": cable}


def _transformer(mv_bus: str, lv_bus: str) -> dict[str, Any]:
    """Delta to earthed star: Y = Aᵀ·A / z, where A·V is each winding's drop on the LV side."""
    turns = _LV_VOLTS / np.sqrt(3) / _MV_VOLTS
    drop = np.c_[turns * (np.eye(3) - np.roll(np.eye(3), 1, axis=1)), -np.eye(3)]
    siemens = drop.T @ drop / (_TRANSFORMER_PU * _LV_VOLTS**2 / (1e3 * _TRANSFORMER_KVA))
    rating_a = 1e3 * _TRANSFORMER_KVA / (np.sqrt(3) * _LV_VOLTS)
    return {
        "name": f"transformer at {mv_bus}",
        "terminals": [
            {"bus": mv_bus, "conductors": (1, 2, 3)},
            {"bus": lv_bus, "conductors": (1, 2, 3), "rating_a": rating_a},
        ],
        "g_siemens": siemens.real.tolist(),
        "b_siemens": siemens.imag.tolist(),
    }
