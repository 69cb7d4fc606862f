"""What each limit allows widens into a polygon, in whatever room the cuts have left.

A cut's slack is shared among the units. Each share lets its polygon reach that much further in
the direction of the unit's slope, which is a half-plane. So polygons are convex, and together
they meet every cut. None goes further along P than its limits.
"""

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.audit import directions
from engine.audit.corners import Peaks
from engine.audit.focused import FocusedSearch
from engine.audit.ranking import SIDES
from engine.sharing.allocation import NONE
from engine.sharing.export_limits.rules import BYSTANDER
from engine.sharing.export_limits.settling import RETREAT, Settling

_LINEAR_ROUNDS, _PASSES = 4, 6
_ACROSS, _NO_STEP = 1e-9, 1e-8
# Slopes drift as the units move. Each kvar is charged this share of its slope's size on top, so
# that on a limit with no slack the worst point stays at Q = 0. A search may raise it.
_SURCHARGE = 0.02
# Slack goes first to the directions across the segment, where it adds the most area.
_SIDEWAYS = (
    np.abs(directions.DIRECTIONS.imag) ** np.where(directions.DIRECTIONS.real > 0, 1, 8) + 0.02
).astype(np.float32)


class Polygons:
    """Each inverter's step along each ray, and the row that ends it: both (inverters, rays).

    They begin as the *core*: the limits on P, with as much Q as the power factor allows.
    """

    def __init__(self, search: FocusedSearch, settling: Settling, headings: Complexes) -> None:
        self._search, self._settling, self._headings = search, settling, headings
        self._ceilings, self._fleet = settling.batch.ceilings, settling.batch.fleet
        self._rate = settling.rate[0, self._fleet.holder_of].astype(np.float32)
        rated = search.case.inverters.reach(search.anchor.units, headings[:, None])[0]
        self.rated = rated.T[: search.count]
        self._live = np.flatnonzero(self.rated.any(axis=0) | (headings == 1))
        self._surcharge, self._widest = _SURCHARGE, np.inf

        count = search.count
        self._rows: Ints = np.zeros(0, np.intp)
        self._slack: Floats = np.zeros(0, np.float32)
        self._size: Floats = np.zeros((0, count), np.float32)
        self._entry: Ints = np.zeros((0, count), np.int32)
        self.narrow()

    @property
    def vertices(self) -> Complexes:
        return self.steps * self._headings

    @property
    def corners(self) -> Complexes:
        """The same sets, without the repeats of zero."""
        in_use = self.steps.any(axis=0) | (self._headings == 1)
        return np.pad(self.vertices[:, in_use], [(0, 0), (0, 1)])

    @property
    def are_wide(self) -> bool:
        return bool((self.steps > self._core).any())

    def narrow(self) -> None:
        """Back to the core of the present limits."""
        self._follow_limits()
        self.steps, self.row = self._core, self._row_of_limit.copy()

    def widen(self) -> None:
        """On the cuts, and the linear model. A round limit is a polygon inside its circle."""
        search, ranking, key_rows = self._search, self._search.ranking, self._search.key_rows
        target, cuts = self._ceilings.target[0], self._settling.watch.cuts
        self.narrow()
        at_core = search.estimate(self.corners)
        slack = target[cuts.row] - cuts.expected(self._settling.limits)
        self._append(cuts.row, cuts.slopes[:, : search.count], slack)
        self._most = self._within_limits
        self._widen()

        linear = ranking.linear
        inset = (1 - np.cos(np.pi / SIDES)) * linear.limits.value * linear.is_round
        allowed = np.maximum((target[key_rows] - inset)[:, None], at_core)
        error = 0.01 * self._ceilings.room[0, key_rows, None].clip(max=1)
        known = np.zeros(allowed.shape, bool)
        for _ in range(_LINEAR_ROUNDS):
            height = search.estimate(self.corners) - allowed
            new = ranking.leaders(height, (height > error) & ~known)
            if not len(new.rows):
                return
            known[new] = True
            slopes = ranking.slopes(new)[:, : search.count]
            self._append(key_rows[new.rows], slopes, allowed[new] - at_core[new])
            self._widen()

    def tighten(self, broken: Peaks, by: Floats) -> None:
        """A cut at each broken point, which takes this much back."""
        width = self._reach(self.steps) - self._reach(self._core)
        solved = np.isfinite(broken.excess)
        if not solved.all():
            self._widest = RETREAT * min(self._widest, float(width.max()))
        slopes, by = broken.slopes[solved, : self._search.count], by[solved]
        used = (np.abs(slopes) * width.take(directions.entries(slopes))).sum(axis=1)
        self._append(broken.rows[solved], slopes, used - by)
        if (used < by).any():  # the slopes have drifted further than was charged
            self._surcharge *= 2
        self._follow_limits()
        self._most = np.maximum(np.minimum(self.steps, self._within_limits), self._core)
        self._widen()

    def _follow_limits(self) -> None:
        """How far each ray may go within the limits, and within the core."""
        settling, fleet, along = self._settling, self._fleet, self._headings.real
        extent = settling.batch.moments.extent(settling.limits, np.zeros(1, np.intp))
        top, bottom = extent.top.T, extent.bottom.T
        to_limit = np.where(along > 0, top, bottom) / np.abs(along).clip(min=_ACROSS)
        self._within_limits = np.minimum(
            self.rated, np.where(np.abs(along) > _ACROSS, to_limit, np.inf)
        )

        # The core's sides run from the corner of import to that of export: |Q| ≤ at_zero + tilt·P.
        q_per_p, span = fleet.q_per_p[:, None], (top + bottom).clip(min=1e-300)
        at_zero, tilt = 2 * q_per_p * top * bottom / span, q_per_p * (top - bottom) / span
        closing = np.abs(self._headings.imag) - tilt * along
        to_side = np.where(closing > _ACROSS, at_zero / closing.clip(min=_ACROSS), np.inf)
        self._core = np.minimum(self._within_limits, to_side)
        self._core[self._core < _NO_STEP] = 0

        exporting = settling.row[0, fleet.holder_of]
        importing = settling.row[0, fleet.holder_of - fleet.holder_count]
        self._row_of_limit = np.where(along > -_ACROSS, exporting[:, None], importing[:, None])

    @property
    def _rise(self) -> Floats:
        """How far a step of one along each ray goes in each direction: (rays, directions)."""
        heading = self._headings[self._live, None]
        rise = (directions.DIRECTIONS * heading).real + self._surcharge * np.abs(heading.imag)
        return rise.astype(np.float32)

    def _append(self, rows: Ints, slopes: Complexes, slack: Floats) -> None:
        self._rows = np.r_[self._rows, rows]
        self._slack = np.r_[self._slack, slack.clip(min=0).astype(np.float32)]
        self._size = np.r_[self._size, np.abs(slopes).astype(np.float32)]
        self._entry = np.r_[self._entry, directions.entries(slopes)]

    def _reach(self, steps: Floats) -> Floats:
        """How far the polygons go each way, with the surcharge: (inverters, directions)."""
        along = steps[:, self._live].T.astype(np.float32)
        reach: Floats = (along[:, :, None] * self._rise[:, None]).max(axis=0).clip(min=0)
        return reach

    def _widen(self) -> None:
        """Share out the slack, see what the polygons can use of it, and share out the rest."""
        base, size, entry = self._reach(self._core), self._size, self._entry
        widest = (self._reach(self._most) - base).clip(0, self._widest)
        # Units widen alike, or by weight. A bystander widens further, since it costs so little.
        charge = np.maximum(size, BYSTANDER * size.max(axis=1, keepdims=True))
        charge *= np.outer(self._rate, _SIDEWAYS).take(entry)
        width = np.zeros_like(base)
        for _ in range(_PASSES):
            now = width.take(entry)
            left = (self._slack - (size * now).sum(axis=1)).clip(min=0)
            wanted = size * (widest - width).clip(min=0).take(entry)
            shares = _share_out(left, charge, wanted)
            offered = np.divide(shares, size, out=np.full_like(size, np.inf), where=shares < wanted)
            offered += now
            bound = np.full(base.size, self._widest, np.float32)
            np.minimum.at(bound, entry.ravel(), offered.ravel())
            pace = self._pace(base + bound.reshape(base.shape))
            self.steps = self._steps_at(pace.max(axis=0).T)
            width = (self._reach(self.steps) - base).clip(min=0)

        row_of = np.full(base.size, NONE)
        cuts, units = np.nonzero(np.isfinite(offered) & (offered == bound.take(entry)))
        row_of[entry[cuts, units]] = self._rows[cuts]
        ending = np.take_along_axis(row_of.reshape(base.shape), pace.argmax(axis=0).T, axis=1)
        shortened = (self.steps < self._most)[:, self._live] & (ending != NONE)
        self.row[:, self._live] = np.where(shortened, ending, self.row[:, self._live])
        self.row = np.where(self.steps >= self._within_limits, self._row_of_limit, self.row)

    def _pace(self, reach: Floats) -> Floats:
        """One over the step at which a ray meets a half-plane: (directions, rays, inverters)."""
        pace: Floats = self._rise.T[:, :, None] / reach.clip(min=1e-20).T[:, None]
        return pace

    def _steps_at(self, pace: Floats) -> Floats:
        steps = self._most.copy()
        steps[:, self._live] = np.minimum(steps[:, self._live], 1 / pace.clip(min=1e-20))
        steps[steps < _NO_STEP] = 0
        return np.maximum(steps, self._core)


def _share_out(amount: Floats, charge: Floats, wanted: Floats) -> Floats:
    """Each cut's amount, in proportion to `charge` but no more than is `wanted`: (cuts, units)."""
    level = amount / (charge * (wanted > 0)).sum(axis=1).clip(min=1e-20)
    for _ in range(2):
        shares = np.minimum(charge * level[:, None], wanted)
        short = (charge * (shares < wanted)).sum(axis=1)
        level += np.divide(amount - shares.sum(axis=1), short, out=0 * short, where=short > 0)
    given: Floats = np.minimum(charge * level[:, None], wanted)
    return given
