"""What every way of sharing takes and gives, so that they are interchangeable."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from engine.arrays import Bools, Complexes, Floats, Ints
from engine.audit.search import WorstPoints
from engine.network.case import Case, NoBaseline, Points
from engine.network.limits import Limits, Row
from engine.network.uncertainty import Deviation
from engine.settings import Method, ShareAt, Solver, StudySettings
from engine.sharing.anchors import cheapest_anchor, zero_anchor
from engine.sharing.geometry import study_angles_deg
from engine.sharing.weights import sensitivity_weights

Progress = Callable[[float, str], None]
"""Is told the share of the work that is done, and the present step."""

Caveat = Literal["anchor_moved_inside", "generators_held", "traced_by_ipopt"]
"""Something that a way of sharing did, which the result should mention."""

NONE = -1


@dataclass(frozen=True)
class Ends:
    """Where each unit ends on each ray, and what stops it. All are (rays, units).

    A unit with neither an inverter nor a limit was stopped by a power flow with no solution.
    """

    power: Complexes
    inverter: Ints  # the unit whose circle stops it, or NONE
    limit: Ints  # the row of the limit that stops it, or NONE

    def of(self, units: Ints, rays: Bools | slice = slice(None)) -> "Ends":
        return Ends(*(part[rays][:, units] for part in vars(self).values()))


@dataclass(frozen=True)
class PhasePolygons:
    """The envelopes of one phase. Columns follow `units`, and `ends` has a row an angle."""

    units: Ints
    anchor: Points
    weights: Floats
    ends: Ends


@dataclass(frozen=True)
class Anchors:
    """Where polygons grow from: for the feeder as a whole, and for each phase that has units."""

    baseline: Points | NoBaseline
    phases: dict[str, Points | NoBaseline] = field(default_factory=dict)
    caveats: tuple[Caveat, ...] = ()


@dataclass(frozen=True)
class Sweeps:
    """(2, levels, units with a curve): the lowest and highest voltage as P rises, and the power."""

    sensed_pu: Floats
    power: Complexes


@dataclass(frozen=True)
class Searched:
    """An audit's search: of what, what it found, and how its points read for the feeder's units."""

    case: Case  # with every limit
    sets: Complexes  # (the case's inverters, vertices)
    worst: WorstPoints
    ceiling: Floats  # the excess that each row may reach
    by_unit: Callable[[Points], Points] = lambda points: points
    deviation: Callable[[Complexes], Deviation | None] = lambda units: None


class HomeLimits(NamedTuple):
    """Of each home that has a controlled inverter: (moments, homes). Limits are whole watts."""

    generation_kw: Floats
    charging_kw: Floats
    net_export_kw: Floats
    net_import_kw: Floats
    demand_kw: Floats
    unit_kw: Floats  # (moments, units): what each may produce. A passive one may use all its sun
    held_back: Bools  # whether the network, and not its rating, sets its limit
    row: Ints  # that does so, among all of the feeder's rows; NONE for a voltage collapse
    push_ratio: Floats  # its push on that row, over that of the typical home which pushes it

    def shared_kw(self, share_at: ShareAt) -> Floats:
        """The limits that the rule shared out."""
        return self.net_export_kw if share_at == "meter" else self.generation_kw


@dataclass(frozen=True)
class ExportFacts:
    """What comes with export limits that are meant to be issued."""

    homes: HomeLimits | None  # of one moment, unless it has no power flow
    together: float  # each customer's limit, if all exported at once
    together_breaks: list[tuple[Row, float]]  # what that can break if they do not, and the excess
    broken_at_zero: list[tuple[Row, float]]
    sweeps: Sweeps | None = None
    strays: int | None = None  # the homes that may act independently, if not all of them may


@dataclass(frozen=True)
class Allocation:
    """The polygons of one fairness method. A phase with no anchor has none."""

    phases: list[PhasePolygons]
    solver: Solver
    caveats: tuple[Caveat, ...] = ()
    searched: Searched | None = None  # an audit that they have passed already
    export: ExportFacts | None = None


class Sharing(ABC):
    """One way to share out one case. It keeps the work that the fairness methods have in common."""

    robust: bool
    """Whether its polygons are convex, and hold when units move independently."""

    def __init__(
        self, case: Case, measured: Limits, settings: StudySettings, start: Points | NoBaseline
    ) -> None:
        """`case` has the limits in force, and `measured` all that an audit reports on."""
        self.case, self.measured, self.settings = case, measured, settings
        self.angles_deg = study_angles_deg(settings)
        phases = np.array([unit.phase for unit in case.network.feeder.units])
        phases[list(case.passive)] = ""
        self.units_on = {p: np.flatnonzero(phases == p) for p in sorted({*phases.tolist()} - {""})}
        self.anchors = Anchors(start) if isinstance(start, NoBaseline) else self._anchors(start)

    @staticmethod
    def start(case: Case, settings: StudySettings) -> Points | NoBaseline:
        """The operating point to begin from."""
        return zero_anchor(case) if settings.anchor == "zero" else cheapest_anchor(case)

    def weights(self, point: Points) -> Floats:
        """Method I's, each phase by itself."""
        weights = np.ones(len(self.case.rating))
        for units in self.units_on.values():
            weights[units] = sensitivity_weights(self.case.network, point.current[0], units)
        return weights

    def by_phase(self, point: Points, weights: Floats, ends: Ends) -> list[PhasePolygons]:
        return [
            PhasePolygons(units, point, weights[units], ends.of(units))
            for units in self.units_on.values()
        ]

    @abstractmethod
    def allocate(self, method: Method, progress: Progress) -> Allocation: ...

    @abstractmethod
    def _anchors(self, start: Points) -> Anchors: ...
