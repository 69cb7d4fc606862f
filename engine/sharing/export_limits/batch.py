"""Some moments that are settled together, solved with no export."""

from dataclasses import replace

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.network.case import Points
from engine.sharing.export_limits.ceilings import Ceilings
from engine.sharing.export_limits.cuts import Tangents
from engine.sharing.export_limits.model import ExportModel
from engine.sharing.export_limits.moments import Moments
from engine.sharing.export_limits.sets import Sets

# How far off a linear model may be, as a share of Σ|slope|·|change|. More costs power flows, and
# less misses cuts. Curves begin to act away from the point that the model was taken at.
_DOUBT, _DOUBT_WITH_CURVES = 0.12, 0.6

NEARLY_FULL, WORTH_A_CLIMB = 0.005, 0.02
"""As shares of a row's room: a cut this near its target counts as full, and a climb that cannot
come this near is given up."""

ENTRIES_AT_ONCE = 1_000_000
"""Points times rows that are evaluated in one go, which bounds the memory."""


class Batch:
    """Its rows are the key rows, or with `every_row` all of them, as an audit needs.

    An argument named `which` gives the moment of each corner, or of each cut.
    """

    def __init__(
        self, model: ExportModel, sets: Sets, moments: Moments, eased: Floats, every_row: bool
    ) -> None:
        """`eased` is how far each of the feeder's rows has its limit moved out, at each moment or
        at all of them."""
        self.model, self.fleet, self.sets, self.moments = model, model.fleet, sets, moments
        self.case = model.case if every_row else replace(model.case, limits=model.key_limits)
        self.rows: Ints = np.arange(len(self.case.limits.rows)) if every_row else model.key_rows
        """The number that each row has among all of the feeder's."""
        self.key: Ints = model.key_rows if every_row else np.arange(len(model.key_rows))
        """The positions of the key rows."""
        self.tangents = Tangents(self.case, self.fleet, sets, moments)
        has_curves = bool(self.case.curves)
        self.doubt = _DOUBT_WITH_CURVES if has_curves else _DOUBT
        self.moves_at_zero = bool(moments.given.size or self.fleet.off.any())

        self.at_rest = model.at_rest(moments.fixed)
        self.has_power_flow: Bools = ~np.isnan(self.at_rest.current[:, 0])
        at_zero = self.case.limits.excess(self.at_rest.current)
        self.ceilings = Ceilings(self.case.limits, eased[..., self.rows], at_zero, has_curves)

    @property
    def has_allowance(self) -> Bools:
        """Which moments break a limit with no export."""
        return np.asarray((self.ceilings.allowed > self.ceilings.eased).any(axis=1))

    def below_target(self, place: tuple[Ints, Ints], share: float) -> Floats:
        """The targets at these moments and rows, less this share of their room."""
        target = self.ceilings.target[place].clip(max=1e6)
        below: Floats = target - share * (target - self.ceilings.at_zero[place])
        return below

    def points(self, which: Ints, corners: Complexes, guess: Complexes | None = None) -> Points:
        """To be solved. Without a `guess` at their currents, those with no export serve."""
        current = self.at_rest.current[which] if guess is None else guess
        return Points(corners, self.moments.fixed[which], current)
