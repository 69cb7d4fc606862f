"""Results, field for field as in their JSON. `docs/results.md` is their manual."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from engine.network.limits import LimitKind
from engine.settings import DaySettings, Method, ShareAt, Solver, StudySettings

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure

    from engine.feeder.schema import Feeder

MeteringPoint = Literal["inverter", "connection"]
StopKind = (
    Literal["own_inverter", "other_inverter", "no_import", "available_power", "voltage_collapse"]
    | Literal["floor", "curve", "power_factor"]
    | LimitKind
)
IF_ANY = Field(exclude_if=lambda value: value is None)
# Only a thermal limit has one, and only its JSON has the field.
Branch = Annotated[str | None, IF_ANY]


class Result(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Stop(Result):
    """What ends a ray at a vertex. `unit` or `branch` names the inverter or line that does."""

    kind: StopKind
    bus: str | None = None
    phase: str | None = None
    unit: str | None = None
    branch: Branch = None


class LimitReading(Result):
    """A limit at one place, and the value there, in pu, percent, kW or kvar as fits the kind."""

    kind: LimitKind
    bus: str
    phase: str | None
    branch: Branch = None
    limit: float
    value: float
    base_volts: Annotated[float | None, IF_ANY] = None  # of a voltage, in the operator's mode


class Infeasibility(Result):
    """Why a phase has no envelopes, or the whole scenario if `phase` is None."""

    phase: str | None
    message: str
    violations: tuple[LimitReading, ...]


class Sweep(Result):
    """A unit's curve, as [volts, percent] points, and the band that it passes through on it."""

    curve: str
    volt_var: tuple[tuple[float, float], ...]
    volt_watt: tuple[tuple[float, float], ...]
    band: tuple[tuple[float, float], ...]  # [P, Q]: up the low voltages, and back down the high
    band_volts: tuple[float, ...]  # at each of those


class Envelope(Result):
    """One unit's polygon. A unit with no envelope has no anchor, weight or vertices."""

    name: str
    bus: str
    phase: str
    rating_kva: float
    distance_m: float
    anchor: tuple[float, float] | None = None
    weight: float | None = None
    area: float = 0.0
    area_lost_to_vuf_pct: float | None = None
    vertices: tuple[tuple[float, float], ...] = ()
    limited_by: tuple[Stop, ...] = ()
    available_kw: float | None = None
    contains_zero: bool = False
    export_limit_kw: float | None = None
    import_limit_kw: float | None = None
    no_limit_reason: str | None = None
    inequalities: tuple[tuple[float, float, float], ...] | None = None
    passive: Annotated[bool, Field(exclude_if=lambda passive: not passive)] = False
    sweep: Annotated[Sweep | None, IF_ANY] = None


class BusState(Result):
    """Voltage by phase, to neutral where there is one. Only a three-phase bus has a VUF."""

    name: str
    v_pu: dict[str, float]
    vuf_pct: float | None


class BranchFlow(Result):
    """What enters a line or an element at its first bus, conductor by conductor."""

    name: str
    from_bus: str
    to_bus: str
    conductors: tuple[int, ...]
    p_kw: tuple[float, ...]
    q_kvar: tuple[float, ...]
    current_a: tuple[float, ...]
    loading_pct: float | None = None
    loss_kw: float


class GeneratorDispatch(Result):
    name: str
    p_kw: float
    q_kvar: float


class Baseline(Result):
    """The feeder at the cheapest dispatch."""

    import_kw: float
    import_kvar: float
    loss_kw: float
    v_min_pu: float
    v_max_pu: float
    vuf_max_pct: float
    loading_max_pct: float | None = None
    binding: tuple[LimitReading, ...]
    buses: tuple[BusState, ...]
    flows: tuple[BranchFlow, ...]
    generators: tuple[GeneratorDispatch, ...]


class Conditions(Result):
    """Where demand and the source are within their tolerances."""

    load_change_pct: tuple[float, ...]  # of each load
    phase_change_pct: dict[str, float]  # of each phase's demand
    source_change_pct: float
    source_vuf_pct: float
    source_vuf_deg: float  # of V⁻ against V⁺, in phase a


class WorstCase(LimitReading):
    """The worst of one kind of limit, and the [P, Q] of every unit that gives it."""

    broken: bool
    units: tuple[tuple[float, float], ...]
    conditions: Annotated[Conditions | None, IF_ANY] = None


class Extremes(Result):
    """Values that are proved not to be passed. One that nothing limits is None."""

    v_min_pu: float | None
    v_max_pu: float | None
    vuf_max_pct: float | None
    loading_max_pct: float | None


class Audit(Result):
    """What a search finds when each unit may be anywhere in its own envelope."""

    safe: bool
    v_min_pu: float | None
    v_max_pu: float | None
    vuf_max_pct: float | None
    loading_max_pct: float | None
    proved: Extremes | None = None
    proved_safe: bool = False  # whether the proved bounds meet every limit in force
    no_proof_reason: str | None = None
    worst: tuple[WorstCase, ...]
    collapse: tuple[tuple[float, float], ...] | None  # units' powers that have no power flow
    zero_inside_all: bool
    climbs: int
    samples: int


class InverterLimit(Result):
    units: tuple[str, ...]
    export_limit_kw: float


class CustomerLimits(Result):
    """What one customer may do at Q = 0: at its inverters, and net of its demand at the meter."""

    name: str
    bus: str
    phases: tuple[str, ...]
    units: tuple[str, ...]
    rating_kva: float
    available_kw: float | None
    demand_kw: float
    export_limit_kw: float
    import_limit_kw: float
    net_export_limit_kw: float
    net_import_limit_kw: float
    limited_by: Stop
    # How hard a kW of its export pushes that limit, over the median of the homes that push it.
    push_ratio: Annotated[float | None, IF_ANY] = None
    # Where it has several inverters, and each has a limit of its own.
    inverters: Annotated[tuple[InverterLimit, ...] | None, IF_ANY] = None


class Scenario(Result):
    """One method, with or without the VUF limit. Only the operator's mode has the last fields."""

    method: Method
    vuf_limit_pct: float | None
    robust: bool = False
    solver: Solver
    feasible: bool
    import_kw: float | None
    total_area: float
    area_lost_to_vuf_pct: float | None = None
    price_of_fairness_pct: float | None = None
    smallest_area: float = 0.0
    jain_index: float | None
    notes: tuple[str, ...]
    infeasibilities: tuple[Infeasibility, ...]
    baseline: Baseline | None
    audit: Audit | None = None
    units: tuple[Envelope, ...]
    share_at: Annotated[ShareAt | None, IF_ANY] = None
    strays: Annotated[int | None, IF_ANY] = None  # homes that need not follow the sun, if not all
    total_export_kw: Annotated[float | None, IF_ANY] = None
    least_export_kw: Annotated[float | None, IF_ANY] = None
    total_net_export_kw: Annotated[float | None, IF_ANY] = None
    least_net_export_kw: Annotated[float | None, IF_ANY] = None
    together_export_kw: Annotated[float | None, IF_ANY] = None
    together_breaks: Annotated[tuple[LimitReading, ...] | None, IF_ANY] = None
    broken_by_demand: Annotated[tuple[LimitReading, ...] | None, IF_ANY] = None
    customers: Annotated[tuple[CustomerLimits, ...] | None, IF_ANY] = None


class Totals(Result):
    """The least and the sum of the customers' limits: on generation, and at the meter."""

    least_export_kw: float
    total_export_kw: float
    least_net_export_kw: float | None = None
    total_net_export_kw: float | None = None


class WithoutMargin(Totals):
    """The export limits with one setting off and the rest as they are."""

    setting: str


class UnderOneSky(Totals):
    """The export limits if only this share of the homes acted independently."""

    independent_pct: float


class StudyResult(Result):
    """`settings` holds the limits that were in force, the feeder's own filled in."""

    format: Literal[1] = 1
    feeder: str
    settings: StudySettings
    base_volts: float | None = None
    angles_deg: tuple[float, ...]
    notes: tuple[str, ...] = ()
    scenarios: tuple[Scenario, ...]
    without_margins: Annotated[tuple[WithoutMargin, ...] | None, IF_ANY] = None
    under_one_sky: Annotated[UnderOneSky | None, IF_ANY] = None

    def to_dataframe(
        self, table: Literal["units", "vertices", "customers"] = "units"
    ) -> "DataFrame":
        """A row for each unit, vertex or (in the operator's mode) customer of each scenario."""
        from engine.presentation.records import study_records

        return study_records(self, table).as_dataframe()

    def plot(
        self,
        kind: Literal["envelope", "area", "feeder", "voltage", "vuf"] = "envelope",
        *,
        unit: str | None = None,
        feeder: "Feeder | None" = None,
    ) -> "Figure":
        """One of the page's figures, with the named unit selected. The last three need `feeder`."""
        from engine.presentation.notebook import study_plot

        return study_plot(self, kind, unit, feeder)


class Interval(Result):
    """The scenarios at `start`. If a solve did not finish there are none, but a `failure`."""

    start: str
    duration_min: int
    demand_kw: float
    demand_kvar: float
    site_demand: tuple[tuple[float, float], ...]  # [P, Q] of each unit's part of its customer's
    failure: str | None
    scenarios: tuple[Scenario, ...]


class Curtailment(Result):
    """The energy that one scenario's export limits leave unused over the day."""

    method: Method
    vuf_limit_pct: float | None
    robust: bool
    available_kwh: float
    curtailed_kwh: float
    by_unit_kwh: tuple[float, ...]
    infeasible_intervals: int


class DayResult(Result):
    format: Literal[1] = 1
    feeder: str
    settings: DaySettings
    base_volts: float
    angles_deg: tuple[float, ...]
    notes: tuple[str, ...]
    curtailment: tuple[Curtailment, ...]
    intervals: tuple[Interval, ...]

    def to_dataframe(self, *, limits_at: MeteringPoint = "inverter") -> "DataFrame":
        """The schedule: a row for each interval, scenario and unit."""
        from engine.presentation.records import schedule_records

        return schedule_records(self, limits_at).as_dataframe()

    def plot(
        self, kind: Literal["limits", "heat", "energy"] = "limits", *, unit: str | None = None
    ) -> "Figure":
        """One of the Day view's figures, with the named unit selected."""
        from engine.presentation.notebook import day_plot

        return day_plot(self, kind, unit)


class NodeVoltage(Result):
    """To earth, with conductors numbered as in OpenDSS."""

    bus: str
    conductor: int
    volts: float
    degrees: float


class FlowResult(Result):
    format: Literal[1] = 1
    feeder: str
    import_kw: float
    import_kvar: float
    loss_kw: float
    nodes: tuple[NodeVoltage, ...]
    buses: tuple[BusState, ...]
