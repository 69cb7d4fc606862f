"""What settled limits come to for each home, in kW at its inverters and at its meter."""

import numpy as np

from engine.arrays import Floats
from engine.sharing.allocation import NONE, HomeLimits
from engine.sharing.export_limits.fleet import Fleet, summed
from engine.sharing.export_limits.settling import Settling

_AT_RATING = 1 - 1e-9


def home_limits(settling: Settling) -> HomeLimits:
    batch, limits = settling.batch, settling.limits
    fleet, moments, holders = batch.fleet, batch.moments, batch.fleet.holder_count
    every, base_kva = np.arange(len(limits)), fleet.case.network.base_kva
    extent = moments.extent(limits, every)
    top = np.minimum(extent.top, fleet.most_export)
    bottom = np.minimum(extent.bottom, fleet.most_import)

    if fleet.at_meter:
        totals = moments.totals(limits, every)
        generation = np.minimum(totals[:, :holders], fleet.by_home(fleet.most_export))
        net_export = limits[:, :holders]
        charging = any_split = limits[:, holders:] if fleet.most_import.any() else 0 * generation
    else:
        generation, charging = fleet.by_home(top), fleet.by_home(bottom)
        net_export = _for_any_split(fleet, top, fleet.most_export) - moments.most_use
        any_split = _for_any_split(fleet, bottom, fleet.most_import)
    may_import = fleet.by_home(fleet.most_import) > 0
    net_import = any_split + np.where(may_import, moments.least_use, moments.demand)

    # A home's cause is that of its holder with the lowest limit, among those that are held back.
    held_back = limits[:, :holders] < moments.most[:, :holders] * _AT_RATING
    home_of_holder = np.arange(holders) if fleet.at_meter else fleet.home_of
    key = np.where(held_back, limits[:, :holders], np.inf)
    order = np.lexsort((key, np.broadcast_to(home_of_holder, key.shape)))
    lowest = order[:, np.searchsorted(np.sort(home_of_holder), np.arange(len(fleet.homes)))]
    place = every[:, None], lowest
    row = np.where(held_back[place], settling.row[place], NONE)

    unit_owner = fleet.inverter_of
    by_inverter = np.concatenate([top, moments.sun[:, fleet.count :]], axis=1)
    return HomeLimits(
        generation_kw=_in_kw(generation, base_kva),
        charging_kw=_in_kw(charging, base_kva),
        net_export_kw=_in_kw(net_export, base_kva),
        net_import_kw=_in_kw(net_import, base_kva),
        demand_kw=moments.demand * base_kva,
        unit_kw=_in_kw(by_inverter[:, unit_owner] * fleet.share, base_kva),
        held_back=held_back[place],
        row=np.append(batch.rows, NONE)[row],
        push_ratio=settling.push_ratio[place],
    )


def _for_any_split(fleet: Fleet, limit: Floats, most: Floats) -> Floats:
    """The most that each home's inverters may do in all, however they split it among them.

    That is the least limit of a bank that is held back, since that bank could do all of it.
    """
    banks = int(fleet.bank_of.max()) + 1
    in_bank = summed(limit, fleet.bank_of, banks)[:, fleet.bank_of]
    held_back = in_bank < np.bincount(fleet.bank_of, most)[fleet.bank_of] * _AT_RATING
    allowed = fleet.by_home(limit).copy()
    np.minimum.at(allowed.T, fleet.home_of, np.where(held_back, in_bank, np.inf).T)
    return allowed


def _in_kw(limit: Floats, base_kva: float) -> Floats:
    """Rounded down to a watt, which is the safe side, but for the last digits of arithmetic."""
    limit_kw: Floats = np.floor(1e3 * base_kva * limit + 1e-6) / 1e3
    return limit_kw
