"""How much more PV fits: the export limits as ever more of the homes get it."""

from statistics import median

import numpy as np

from engine.feeder.customers import customers
from engine.feeder.edits import add_pv
from engine.feeder.moments import moment_of
from engine.feeder.schema import Feeder
from engine.network.threads import one_thread
from engine.results.energy import allowed_kw, usable_kw
from engine.results.remedies import HostingStep
from engine.results.schema import Scenario
from engine.settings import StudySettings, issued_methods
from engine.sharing.allocation import Progress
from engine.studies.prepared import PreparedStudy

_SHARES_PCT, _PLACEMENTS = range(10, 101, 10), 4
# Only the limits at Q = 0 are read, so few rays are needed.
_STEP_DEG = 45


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
    both = {"vuf": "both", "methods": issued_methods(settings), "step_deg": _STEP_DEG}
    settings, steps = settings.model_copy(update=both), []
    for k, share_pct in enumerate(_SHARES_PCT):
        progress(k / len(_SHARES_PCT), f"PV on {share_pct} % of the homes")
        count = max(1, round(len(homes) * share_pct / 100))
        studied = []
        for chosen in dict.fromkeys(tuple(sorted(order[:count])) for order in orders):
            units = tuple(unit for home in chosen for unit in homes[home])
            placed = full.model_copy(update={"units": units, "loads": tuple(loads)})
            moment = moment_of(placed, settings.time)
            studied.append(PreparedStudy(placed, settings).scenarios(moment, with_bounds=False))
        steps += [_step(share_pct, placements) for placements in zip(*studied, strict=True)]
    return tuple(steps)


def _step(share_pct: int, placements: tuple[Scenario, ...]) -> HostingStep:
    limits = [[home.export_limit_kw for home in own.customers or ()] or [0] for own in placements]
    return HostingStep(
        share_pct=share_pct,
        vuf_limit_pct=placements[0].vuf_limit_pct,
        least_export_kw=tuple(map(min, limits)),
        typical_export_kw=tuple(map(median, limits)),
        curtails=tuple(
            any(usable_kw(unit) > allowed_kw(unit) + 1e-3 for unit in own.units)
            for own in placements
        ),
    )
