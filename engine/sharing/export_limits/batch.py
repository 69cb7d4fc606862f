"""Limits for many moments, with no polygons and no audit."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.feeder.moments import Moment
from engine.network.case import Points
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


def rule_of(
    method: Method, settings: StudySettings, model: ExportModel, at_rest: Points
) -> tuple[Rule, Floats | None]:
    """The rule, and the weights that it raises limits by, if it has any."""
    if method == "nash":
        return partial(nash, guarantee=settings.guarantee_pct / 100), None
    return in_stages, model.weights(at_rest.current) if method == "proportional" else None


def settled_batches(
    model: ExportModel,
    settings: StudySettings,
    method: Method,
    moments: Sequence[Moment],
    generators: Complexes,
    eased: Floats,
) -> Iterator[tuple[Ints, Settling]]:
    """The positions of some of the moments, and their limits. Those with no power flow get none.

    `generators` and `eased` have a row for each moment. `eased` is how far the limit of each of
    the model's key rows is moved out.
    """
    fleet = model.fleet
    sets = Sets(fleet, settings.independent_pct)
    size = max(1, _ENTRIES_AT_ONCE // model.case.network.port_count)
    for first in range(0, len(moments), size):
        which = np.arange(first, min(first + size, len(moments)))
        batch = Moments(fleet, settings, [moments[k] for k in which], generators[which])
        at_rest = model.at_rest(batch.fixed)
        solved = ~np.isnan(at_rest.current[:, 0])
        if not solved.any():
            continue
        if not solved.all():
            which, at_rest = which[solved], at_rest[solved]
            batch = Moments(fleet, settings, [moments[k] for k in which], generators[which])
        watch = Watch(model, sets, batch, at_rest, eased[which], every_row=False)
        yield which, Settling(watch, *rule_of(method, settings, model, at_rest))
