"""The second stage: each segment widens into a polygon, in whatever room the cuts have left.

A cut's slack is shared among the units. Each share lets its polygon reach that much further in
the direction of the unit's slope, which is a half-plane. So polygons are convex, and together
they meet every cut.
"""

from collections.abc import Sequence

import numpy as np

from engine.arrays import Complexes, Floats, Ints
from engine.audit import directions
from engine.audit.corners import Peaks
from engine.audit.focused import FocusedSearch
from engine.audit.ranking import SIDES
from engine.sharing.allocation import NONE
from engine.sharing.export_first.active import RETREAT, ActiveLimits
from engine.sharing.export_first.ceilings import Ceilings
from engine.sharing.export_first.cuts import Cuts, linear_cuts
from engine.sharing.export_first.filling import BYSTANDER

_LINEAR_ROUNDS, _PASSES = 4, 6
# Slopes drift as the units move. Each kvar is charged this share of its slope's size on top, so
# that on a limit with no slack the worst point stays at Q = 0. A search may raise it.
_SURCHARGE = 0.02
# Slack goes first to the directions across the segment, where it adds the most area.
_SIDEWAYS = (
    np.abs(directions.DIRECTIONS.imag) ** np.where(directions.DIRECTIONS.real > 0, 1, 8) + 0.02
).astype(np.float32)


class Polygons:
    """Each inverter's step along each ray, and the row that ends it: both (inverters, rays)."""

    def __init__(
        self,
        search: FocusedSearch,
        ceilings: Ceilings,
        rate: Floats,
        headings: Complexes,
        stages: Sequence[ActiveLimits],
    ) -> None:
        self._search, self._ceilings, self._stages = search, ceilings, stages
        self._rate, self._headings = rate.astype(np.float32), headings
        own = search.case.inverters.reach(search.anchor.units, headings[:, None])[0]
        self.own = own.T[: search.count]
        self._live = np.flatnonzero(self.own.any(axis=0) | (headings == 1))
        self._surcharge = _SURCHARGE
        self._most = self.steps = self.own
        self.row = np.full(self.own.shape, NONE)
        self._widest = np.inf

        count = len(rate)
        self._rows: Ints = np.zeros(0, np.intp)
        self._slack: Floats = np.zeros(0, np.float32)
        self._size: Floats = np.zeros((0, count), np.float32)
        self._entry: Ints = np.zeros((0, count), np.int32)
        for stage in stages:
            self._add_tangents(stage.cuts)

    @property
    def vertices(self) -> Complexes:
        return self.steps * self._headings

    @property
    def corners(self) -> Complexes:
        """The same sets, without the repeats of zero."""
        return np.pad(self.vertices[:, self._live], [(0, 0), (0, 1)])

    def settle(self) -> None:
        """On the linear model. A round limit is a polygon inside its circle."""
        search, ranking, key_rows = self._search, self._search.ranking, self._search.key_rows
        linear = ranking.linear
        inset = (1 - np.cos(np.pi / SIDES)) * linear.limits.value * linear.is_round
        allowed = np.maximum(
            (self._ceilings.value[key_rows] - inset)[:, None], search.estimate(self._segments)
        )
        error = 0.01 * self._ceilings.room[key_rows, None].clip(max=1)
        known = np.zeros(allowed.shape, bool)
        self._widen()
        for _ in range(_LINEAR_ROUNDS):
            height = search.estimate(self.corners) - allowed
            new = ranking.leaders(height, (height > error) & ~known)
            if not len(new.rows):
                return
            known[new] = True
            self._add_tangents(linear_cuts(search, new, self._segments), inset[new.rows])
            self._widen()

    def tighten(self, broken: Peaks, firmness: float) -> None:
        """A cut at each broken point, which takes back `firmness` times what it is over by."""
        width = self._reach(self.steps) - self._reach_of_segments()
        if np.isinf(broken.excess).any():
            self._widest = RETREAT * min(self._widest, float(width.max()))
            broken = broken[np.isfinite(broken.excess)]
        over, slopes = self._ceilings.over(broken), broken.slopes[:, : self._search.count]
        used = (np.abs(slopes) * width.take(directions.entries(slopes))).sum(axis=1)
        self._append(broken.rows, slopes, used - firmness * over)
        if (used < firmness * over).any():  # the slopes have drifted further than was charged
            self._surcharge *= 2
        self._most = self.steps
        self._widen()

    @property
    def _rise(self) -> Floats:
        """How far a step of one along each ray goes in each direction: (rays, directions)."""
        heading = self._headings[self._live, None]
        rise = (directions.DIRECTIONS * heading).real + self._surcharge * np.abs(heading.imag)
        return rise.astype(np.float32)

    @property
    def _segments(self) -> Complexes:
        return self._stages[-1].segments

    def _add_tangents(self, cuts: Cuts, inset: Floats | float = 0) -> None:
        rows, slopes, offset = cuts.rows, cuts.slopes, cuts.offset + inset
        low, high = np.sort(self._segments.real).T
        taken = slopes.real.clip(min=0) @ high + slopes.real.clip(max=0) @ low
        self._append(rows, slopes, self._ceilings.target[rows] - offset - taken)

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

    def _reach_of_segments(self) -> Floats:
        return directions.reach_table(self._segments).astype(np.float32)

    def _widen(self) -> None:
        """Share out the slack, see what the polygons can use of it, and share out the rest."""
        base, size, entry = self._reach_of_segments(), self._size, self._entry
        tips, tip_rows = self._tips()
        widest = (self._reach(self._most) - base).clip(0, self._widest)
        widest.flat[tips] = 0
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
            bound[tips] = 0
            pace = self._pace(base + bound.reshape(base.shape))
            self.steps = self._steps_at(pace.max(axis=0).T)
            width = (self._reach(self.steps) - base).clip(min=0)

        row_of = np.full(base.size, NONE)
        cuts, units = np.nonzero(np.isfinite(offered) & (offered == bound.take(entry)))
        row_of[entry[cuts, units]], row_of[tips] = self._rows[cuts], tip_rows
        ending = np.take_along_axis(row_of.reshape(base.shape), pace.argmax(axis=0).T, axis=1)
        shortened = (self.steps < self._most)[:, self._live]
        self.row[:, self._live] = np.where(shortened, ending, self.row[:, self._live])
        self.row[:, 0] = self._stages[0].row

    def _tips(self) -> tuple[Ints, Ints]:
        """The directions in which no polygon may pass its segment's end, and the rows to blame."""
        entries, rows = [], []
        for stage in self._stages:
            short = np.flatnonzero(stage.limit < stage.own)
            slopes = np.r_[stage.cuts.slopes, [np.full(len(stage.limit), stage.sign)]]
            own = slopes[stage.cut[short], short]
            entries.append(directions.entries(own[:, None])[:, 0] + directions.COUNT * short)
            rows.append(stage.row[short])
        return np.concatenate(entries), np.concatenate(rows)

    def _pace(self, reach: Floats) -> Floats:
        """One over the step at which a ray meets a half-plane: (directions, rays, inverters)."""
        pace: Floats = self._rise.T[:, :, None] / reach.clip(min=1e-20).T[:, None]
        return pace

    def _steps_at(self, pace: Floats) -> Floats:
        steps = self._most.copy()
        steps[:, self._live] = np.minimum(steps[:, self._live], 1 / pace.clip(min=1e-20))
        steps[steps < 1e-12] = 0
        steps[:, 0] = self._stages[0].limit
        return steps


def _share_out(amount: Floats, charge: Floats, wanted: Floats) -> Floats:
    """Each cut's amount, in proportion to `charge` but no more than is `wanted`: (cuts, units)."""
    level = amount / (charge * (wanted > 0)).sum(axis=1).clip(min=1e-20)
    for _ in range(2):
        shares = np.minimum(charge * level[:, None], wanted)
        short = (charge * (shares < wanted)).sum(axis=1)
        level += np.divide(amount - shares.sum(axis=1), short, out=0 * short, where=short > 0)
    given: Floats = np.minimum(charge * level[:, None], wanted)
    return given
