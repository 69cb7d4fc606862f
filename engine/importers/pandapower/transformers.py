"""Transformers as elements: from a nameplate and its taps to a star of impedances."""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from engine.arrays import Complexes
from engine.errors import InputError, refuse
from engine.feeder.schema import Element
from engine.importers import admittances
from engine.importers.admittances import ASSUMED_MAG0_PERCENT, EARTHED, Star, is_rated_for, terminal
from engine.importers.pandapower.net import Layout, Net
from engine.importers.pandapower.rows import Tap, ThreeWindingRow, TransformerRow, TwoWindingRow
from engine.importers.report import Notes

_STEPPED_CHANGERS = ("Ratio", "Symmetrical")


def transformers(net: Net, layout: Layout) -> Iterator[Element]:
    rows: list[TwoWindingRow | ThreeWindingRow] = [*net.trafos, *net.trafos3w]
    for row in layout.energised(rows):
        with net.faults.at(row.place):
            if isinstance(row, TwoWindingRow):
                star = _two_winding_star(row, net.notes)
            else:
                star = _three_winding_star(row, net.notes)
            yield _transformer(row, star, net, layout.live(row))


def _transformer(row: TransformerRow, star: Star, net: Net, live: list[int]) -> Element:
    """A winding's rating is its nameplate current, S / (√3·V), whatever the tap."""
    nameplate_kv = np.array([getattr(row, f"vn_{side}_kv") for side in row.sides])
    refuse(_voltage_faults(row, nameplate_kv.tolist(), net))
    rating_a = 10 * row.max_loading_percent * star.rated_mva / (np.sqrt(3) * nameplate_kv)
    closed = np.array([bus in live for bus in row.buses])
    if not closed.all():
        net.notes.add("read", "Transformers with a side switched off", row.label)
    ends = zip(live, rating_a[closed].tolist(), strict=True)
    terminals = [terminal(net.name(bus), amps) for bus, amps in ends]
    return admittances.transformer(row.label, star, terminals, closed)


def _voltage_faults(row: TransformerRow, nameplate_kv: list[float], net: Net) -> Iterator[str]:
    for side, index, kv in zip(row.sides, row.buses, nameplate_kv, strict=True):
        if (bus := net.buses.get(index)) and not is_rated_for(kv, bus.vn_kv):
            yield f"vn_{side}_kv is {kv:g}, but {bus.place} has vn_kv {bus.vn_kv:g}"


def _two_winding_star(row: TwoWindingRow, notes: Notes) -> Star:
    """pandapower's T model. Transformers in parallel are one of their summed rating."""
    z1, z0 = _leakage(row, "", notes)
    hv = complex(
        z1.real * row.leakage_resistance_ratio_hv, z1.imag * row.leakage_reactance_ratio_hv
    )
    taps, total_mva = np.array(_tap_factors(row, notes)), row.sn_mva * row.parallel
    return Star(
        base_mva=total_mva,
        rated_mva=np.full(2, total_mva * row.df),
        rated_kv=taps * _no_load_kv(row, [row.vn_hv_kv, row.vn_lv_kv], [row.shift_degree], notes),
        connections=row.connections,
        z1=np.diag([hv, z1 - hv]),
        magnetising=_magnetising(row, row.sn_mva),
        z0=z0 * np.array([row.si0_hv_partial, 1 - row.si0_hv_partial], complex),
        magnetising0=_magnetising0(row, z0, notes),
        zigzag0=np.full(2, z0),
        neutral_ohm=complex(row.rn_ohm, row.xn_ohm),
    )


def _three_winding_star(row: ThreeWindingRow, notes: Notes) -> Star:
    """Each pair's short-circuit voltage is on the smaller of its two ratings."""
    rated_mva = np.array([row.sn_hv_mva, row.sn_mv_mva, row.sn_lv_mva])
    to_base = row.sn_hv_mva / np.minimum(rated_mva, np.roll(rated_mva, -1))
    pairs1, pairs0 = np.array([_leakage(row, f"_{side}", notes) for side in row.sides]).T * to_base
    taps = np.array(_tap_factors(row, notes))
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
        connections=row.connections,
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
    if not row.windings:
        text = "Transformers with no vector_group, taken as delta to earthed star (Dyn)"
        notes.add("approximated", text, row.label)
    for (_, clock), lag in zip(row.windings, [0, *lags], strict=False):
        if clock and abs(math.remainder(30 * int(clock) - lag, 360)) > 1e-6:
            text = "Transformers whose clock number is overruled by shift_degree, as in pandapower"
            notes.add("check", text, row.label)
    return np.asarray(kv * np.exp(-1j * np.radians([0, *lags])))


def _leakage(row: TransformerRow, pair: str, notes: Notes) -> tuple[complex, complex]:
    """(z1, z0), each (vkr + j·√(vk² − vkr²)) / 100. As in pandapower, 0 stands for missing."""
    vk, vkr, vk0, vkr0 = (getattr(row, f"{v}{pair}_percent") for v in ("vk", "vkr", "vk0", "vkr0"))
    if not (vk0 and (vkr0 or not vkr)) and set(row.connections) & set(EARTHED):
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
    kinds = row.connections
    if "yn" not in kinds or ("d" in kinds and not row.mag0_percent):
        return 0
    if not row.mag0_percent:
        text = f"Star transformers with no delta and no mag0_percent, given {ASSUMED_MAG0_PERCENT}"
        notes.add("approximated", text, row.label)
    elif row.mag0_percent < ASSUMED_MAG0_PERCENT / 2:
        text = (
            "Transformers whose small mag0_percent lowers their zero-sequence impedance (it is a "
            "percentage, as in pandapower 3.5; pandapower 2 took it as a ratio)"
        )
        notes.add("check", text, row.label)
    direction = complex(row.mag0_rx, 1) / math.hypot(row.mag0_rx, 1)
    return 100 / (abs(z0) * (row.mag0_percent or ASSUMED_MAG0_PERCENT) * direction)


def _tap_factors(row: TransformerRow, notes: Notes) -> list[complex]:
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
