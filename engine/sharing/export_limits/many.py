"""Limits for many moments, with no polygons and no audit."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.feeder.moments import Moment
from engine.settings import Method, StudySettings
from engine.sharing.export_limits.batch import Batch
from engine.sharing.export_limits.model import ExportModel
from engine.sharing.export_limits.moments import Moments
from engine.sharing.export_limits.nash import nash
from engine.sharing.export_limits.rules import in_stages
from engine.sharing.export_limits.sets import Sets
from engine.sharing.export_limits.settling import Settling
from engine.sharing.export_limits.watch import Watch

# Moments times ports in one batch. Fewer leave the time to Python, and more fall out of the cache.
_ENTRIES_AT_ONCE = 3_000


def settled(watch: Watch, method: Method, settings: StudySettings) -> Settling:
    """The limits of a batch's moments, by this method."""
    if method == "nash":
        return Settling(watch, partial(nash, guarantee=settings.guarantee_pct / 100))
    if method == "proportional":
        return Settling(watch, in_stages, watch.batch.model.weights(watch.batch.at_rest.current))
    return Settling(watch, in_stages)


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
        some = Moments(model.fleet, settings, [moments[k] for k in which], generators[which])
        return Watch(
            Batch(model, sets, some, eased if eased.ndim == 1 else eased[which], every_row)
        )

    size = max(1, _ENTRIES_AT_ONCE // model.case.network.port_count)
    for first in range(0, len(moments), size):
        which = np.arange(first, min(first + size, len(moments)))
        whole = watched(which, every_row=False)
        is_solved, has_allowance = whole.batch.has_power_flow, whole.batch.has_allowance
        if (is_solved & ~has_allowance).all():
            yield which, settled(whole, method, settings)
            continue
        for every_row in (False, True):  # where demand alone breaks a limit, key rows are too few
            some = which[is_solved & (has_allowance == every_row)]
            if len(some):
                yield some, settled(watched(some, every_row), method, settings)
