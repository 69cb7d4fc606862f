"""Limits for many moments, with no polygons and no audit."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.feeder.moments import Moment
from engine.settings import Method, StudySettings
from engine.sharing.export_limits.model import ExportModel
from engine.sharing.export_limits.moments import Moments
from engine.sharing.export_limits.nash import nash
from engine.sharing.export_limits.rules import Rule, in_stages
from engine.sharing.export_limits.sets import Sets
from engine.sharing.export_limits.settling import Settling
from engine.sharing.export_limits.watch import Watch

# Moments times ports in one batch. Fewer leave the time to Python, and more fall out of the cache.
_ENTRIES_AT_ONCE = 3_000


def rule_of(method: Method, settings: StudySettings, watch: Watch) -> tuple[Rule, Floats | None]:
    """The rule, and the weights that it raises limits by, if it has any."""
    if method == "nash":
        return partial(nash, guarantee=settings.guarantee_pct / 100), None
    return in_stages, watch.model.weights(
        watch.at_rest.current
    ) if method == "proportional" else None


def settled_batches(
    model: ExportModel,
    settings: StudySettings,
    method: Method,
    moments: Sequence[Moment],
    generators: Complexes,
    eased: Floats,
) -> Iterator[tuple[Ints, Settling]]:
    """The positions of some of the moments, and their limits. Those with no power flow get none.

    `generators` has a row for each moment. `eased` is how far each row's limit is moved out, for
    each moment or for all.
    """
    sets = Sets(model.fleet, settings.independent_pct)

    def watched(which: Ints, every_row: bool) -> Watch:
        batch = Moments(model.fleet, settings, [moments[k] for k in which], generators[which])
        moved = eased if eased.ndim == 1 else eased[which]
        return Watch(
            model, sets, batch, moved if every_row else moved[..., model.key_rows], every_row
        )

    size = max(1, _ENTRIES_AT_ONCE // model.case.network.port_count)
    for first in range(0, len(moments), size):
        which = np.arange(first, min(first + size, len(moments)))
        whole = watched(which, every_row=False)
        for every_row in (False, True):
            # Where demand alone breaks a limit, the key rows are not enough.
            belongs = whole.has_power_flow & (whole.has_allowance == every_row)
            if belongs.any():
                watch = (
                    whole if belongs.all() and not every_row else watched(which[belongs], every_row)
                )
                yield which[belongs], Settling(watch, *rule_of(method, settings, watch))
