"""How much more PV fits: the export limits as ever more of the homes get it."""

from statistics import median
from typing import NamedTuple

import numpy as np

from engine.feeder.customers import customers
from engine.feeder.edits import add_pv
from engine.feeder.moments import moment_of
from engine.feeder.schema import Feeder
from engine.network.threads import one_thread
from engine.results.energy import output_kw
from engine.results.remedies import HostingStep
from engine.settings import StudySettings
from engine.sharing.allocation import Progress
from engine.studies.limits import issue_limits
from engine.studies.prepared import PreparedStudy

_SHARES_PCT, _PLACEMENTS = range(10, 101, 10), 4


@one_thread()
def hosting_steps(
    feeder: Feeder, settings: StudySettings, progress: Progress
) -> tuple[HostingStep, ...]:
    """Homes get PV in a few seeded orders: their own inverter, or else one of the median size.

    All of them take part.
    """
    sizes = [sum(feeder.units[k].rating_kva for k in own.units) for own in customers(feeder)]
    full = add_pv(feeder, median(filter(None, sizes)), per="customer") if feeder.loads else feeder
    homes = [
        [
            full.units[k].model_copy(update={"customer_id": own.name, "passive": False})
            for k in own.units
        ]
        for own in customers(full)
    ]
    loads = list(full.loads)
    for own in customers(full):
        for k in own.loads:
            loads[k] = loads[k].model_copy(update={"customer_id": own.name})
    orders = [np.random.default_rng(seed).permutation(len(homes)) for seed in range(_PLACEMENTS)]
    steps = []
    for k, share_pct in enumerate(_SHARES_PCT):
        progress(k / len(_SHARES_PCT), f"PV on {share_pct} % of the homes")
        count = max(1, round(len(homes) * share_pct / 100))
        studied = []
        for chosen in dict.fromkeys(tuple(sorted(order[:count])) for order in orders):
            units = tuple(unit for home in chosen for unit in homes[home])
            placed = full.model_copy(update={"units": units, "loads": tuple(loads)})
            studied.append(_placements(placed, settings))
        steps += [_step(share_pct, placements) for placements in zip(*studied, strict=True)]
    return tuple(steps)


class _Placement(NamedTuple):
    vuf_limit_pct: float | None
    limits_kw: list[float]
    curtails: bool


def _placements(feeder: Feeder, settings: StudySettings) -> list[_Placement]:
    """Without the VUF limit, and with it."""
    prepared, moment = PreparedStudy(feeder, settings), moment_of(feeder, settings.time)
    eased = np.array([prepared.eased(with_vuf=False), prepared.eased(with_vuf=True)])
    homes = issue_limits(prepared, [moment, moment], eased=eased).homes
    inverters = prepared.case(moment, with_vuf=False).inverters
    usable_kw = np.minimum(inverters.most_export(), inverters.available) * prepared.network.base_kva
    output = homes.unit_kw
    if settings.share_at == "meter":
        output = output_kw(feeder, usable_kw, output, homes.net_export_kw, homes.demand_kw)
    curtails = [bool((usable_kw > row + 1e-3).any()) for row in output]
    limits_kw = homes.shared_kw(settings.share_at).tolist()
    return list(map(_Placement, (None, prepared.settings.vuf_limit_pct), limits_kw, curtails))


def _step(share_pct: int, placements: tuple[_Placement, ...]) -> HostingStep:
    return HostingStep(
        share_pct=share_pct,
        vuf_limit_pct=placements[0].vuf_limit_pct,
        least_export_kw=tuple(min(placement.limits_kw) for placement in placements),
        typical_export_kw=tuple(median(placement.limits_kw) for placement in placements),
        curtails=tuple(placement.curtails for placement in placements),
    )
