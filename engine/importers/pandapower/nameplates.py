"""From a transformer's nameplate to its star of impedances."""

import math

import numpy as np

from engine.arrays import Complexes
from engine.errors import InputError
from engine.importers.pandapower.star import Star
from engine.importers.pandapower.transformer_rows import (
    ThreeWindingRow,
    TransformerRow,
    TwoWindingRow,
)
from engine.importers.pandapower.windings import (
    EARTHED,
    check_vector_group,
    connections,
    tap_factors,
)
from engine.importers.report import Notes

# Zero-sequence flux in a three-limb core returns through the tank, so it magnetises poorly.
_ASSUMED_MAG0_PERCENT = 1000


def two_winding_star(row: TwoWindingRow, notes: Notes) -> Star:
    """pandapower's T model. Transformers in parallel are one of their summed rating."""
    z1, z0 = _leakage(row, "", notes)
    hv = complex(
        z1.real * row.leakage_resistance_ratio_hv, z1.imag * row.leakage_reactance_ratio_hv
    )
    taps, total_mva = np.array(tap_factors(row, notes)), row.sn_mva * row.parallel
    return Star(
        base_mva=total_mva,
        rated_mva=np.full(2, total_mva * row.df),
        rated_kv=taps * _no_load_kv(row, [row.vn_hv_kv, row.vn_lv_kv], [row.shift_degree], notes),
        connections=connections(row),
        z1=np.diag([hv, z1 - hv]),
        magnetising=_magnetising(row, row.sn_mva),
        z0=z0 * np.array([row.si0_hv_partial, 1 - row.si0_hv_partial], complex),
        magnetising0=_magnetising0(row, z0, notes),
        zigzag0=np.full(2, z0),
        neutral_ohm=complex(row.rn_ohm, row.xn_ohm),
    )


def three_winding_star(row: ThreeWindingRow, notes: Notes) -> Star:
    """Each pair's short-circuit voltage is on the smaller of its two ratings."""
    rated_mva = np.array([row.sn_hv_mva, row.sn_mv_mva, row.sn_lv_mva])
    to_base = row.sn_hv_mva / np.minimum(rated_mva, np.roll(rated_mva, -1))
    pairs1, pairs0 = np.array([_leakage(row, f"_{side}", notes) for side in row.sides]).T * to_base
    taps = np.array(tap_factors(row, notes))
    # A tap at the star point leaves its winding's impedance on the untapped voltage.
    untapped = np.abs(taps) ** -2 if row.tap_at_star_point else np.ones(3)
    arms, lossy = _arms(pairs1) * untapped, np.array(row.sides) == row.loss_side
    # The magnetising branch is half way along one arm, so the other two share that arm's rest.
    z1 = np.diag(np.where(lossy, arms / 2, arms)) + np.outer(~lossy, ~lossy) * arms[lossy].sum() / 2
    loss_mva = rated_mva[lossy.argmax()]
    kv, lags = (
        [row.vn_hv_kv, row.vn_mv_kv, row.vn_lv_kv],
        [row.shift_mv_degree, row.shift_lv_degree],
    )
    return Star(
        base_mva=row.sn_hv_mva,
        rated_mva=rated_mva,
        rated_kv=taps * _no_load_kv(row, kv, lags, notes),
        connections=connections(row),
        z1=z1,
        magnetising=_magnetising(row, loss_mva) * loss_mva / row.sn_hv_mva / untapped[lossy].prod(),
        z0=_arms(pairs0) * untapped,
        magnetising0=_magnetising0(row, pairs0[0], notes),
        zigzag0=pairs0[[0, 0, 2]],
        neutral_ohm=complex(row.rn_ohm, row.xn_ohm),
    )


def _arms(pairs: Complexes) -> Complexes:
    """z_hv = (z_hv,mv + z_lv,hv − z_mv,lv) / 2, and so on round."""
    return np.asarray(pairs.sum() / 2 - np.roll(pairs, -1))


def _no_load_kv(row: TransformerRow, kv: list[float], lags: list[float], notes: Notes) -> Complexes:
    check_vector_group(row, [0, *lags], notes)
    return np.asarray(kv * np.exp(-1j * np.radians([0, *lags])))


def _leakage(row: TransformerRow, pair: str, notes: Notes) -> tuple[complex, complex]:
    """(z1, z0), each (vkr + j·√(vk² − vkr²)) / 100. As in pandapower, 0 stands for missing."""
    vk, vkr, vk0, vkr0 = (getattr(row, f"{v}{pair}_percent") for v in ("vk", "vkr", "vk0", "vkr0"))
    if not (vk0 and (vkr0 or not vkr)) and set(connections(row)) & set(EARTHED):
        text = "Transformers that lack vk0_percent or vkr0_percent, given the positive sequence's"
        notes.add("approximated", text, row.label)
    vk0, vkr0 = vk0 or vk, vkr0 or vkr
    if vkr0 > vk0:
        raise InputError(f"vkr0{pair}_percent ({vkr0:g}) is above vk0{pair}_percent ({vk0:g})")
    z1, z0 = (complex(r, math.sqrt(z**2 - r**2)) / 100 for z, r in ((vk, vkr), (vk0, vkr0)))
    return z1, z0


def _magnetising(row: TransformerRow, sn_mva: float) -> complex:
    """g − j·√(i0² − g²), with g = pfe / sn."""
    g = row.pfe_kw / 1000 / sn_mva
    return complex(g, -math.sqrt(max((row.i0_percent / 100) ** 2 - g**2, 0)))


def _magnetising0(row: TransformerRow, z0: complex, notes: Notes) -> complex:
    """1 / z_m, with |z_m| = |z0|·mag0_percent / 100. Beside a delta, none need be assumed."""
    kinds = connections(row)
    if "yn" not in kinds or ("d" in kinds and not row.mag0_percent):
        return 0
    if not row.mag0_percent:
        text = f"Star transformers with no delta and no mag0_percent, given {_ASSUMED_MAG0_PERCENT}"
        notes.add("approximated", text, row.label)
    elif row.mag0_percent < _ASSUMED_MAG0_PERCENT / 2:
        text = (
            "Transformers whose small mag0_percent lowers their zero-sequence impedance (it is a "
            "percentage, as in pandapower 3.5; pandapower 2 took it as a ratio)"
        )
        notes.add("check", text, row.label)
    direction = complex(row.mag0_rx, 1) / math.hypot(row.mag0_rx, 1)
    return 100 / (abs(z0) * (row.mag0_percent or _ASSUMED_MAG0_PERCENT) * direction)
