"""Results, field for field as in their JSON. `docs/results.md` is their manual."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from engine.limits import LimitKind
from engine.settings import Method, Solver, StudySettings

StopKind = Literal["own_inverter", "other_inverter", "voltage_collapse"] | LimitKind
# Only a thermal limit has one, and only its JSON has the field.
Branch = Annotated[str | None, Field(exclude_if=lambda name: name is None)]


class _Result(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Stop(_Result):
    """What ends a ray at a vertex. `unit` or `branch` names the inverter or line that does."""

    kind: StopKind
    bus: str | None = None
    phase: str | None = None
    unit: str | None = None
    branch: Branch = None


class LimitReading(_Result):
    """A limit at one place, and the value there, in pu, percent, kW or kvar as fits the kind."""

    kind: LimitKind
    bus: str
    phase: str | None
    branch: Branch = None
    limit: float
    value: float


class Infeasibility(_Result):
    """Why a phase has no envelopes, or the whole scenario if `phase` is None."""

    phase: str | None
    message: str
    violations: tuple[LimitReading, ...]


class Envelope(_Result):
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


class BusState(_Result):
    """Voltage by phase, to neutral where there is one. Only a three-phase bus has a VUF."""

    name: str
    v_pu: dict[str, float]
    vuf_pct: float | None


class BranchFlow(_Result):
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


class GeneratorDispatch(_Result):
    name: str
    p_kw: float
    q_kvar: float


class Baseline(_Result):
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


class Scenario(_Result):
    """One method, with or without the VUF limit."""

    method: Method
    vuf_limit_pct: float | None
    robust: bool = False
    solver: Solver
    feasible: bool
    import_kw: float | None
    total_area: float
    area_lost_to_vuf_pct: float | None = None
    jain_index: float | None
    notes: tuple[str, ...]
    infeasibilities: tuple[Infeasibility, ...]
    baseline: Baseline | None
    units: tuple[Envelope, ...]


class StudyResult(_Result):
    """`settings` holds the limits that were in force, the feeder's own filled in."""

    format: Literal[1] = 1
    feeder: str
    settings: StudySettings
    base_volts: float | None = None
    angles_deg: tuple[float, ...]
    scenarios: tuple[Scenario, ...]


class NodeVoltage(_Result):
    """To earth, with conductors numbered as in OpenDSS."""

    bus: str
    conductor: int
    volts: float
    degrees: float


class FlowResult(_Result):
    format: Literal[1] = 1
    feeder: str
    import_kw: float
    import_kvar: float
    loss_kw: float
    nodes: tuple[NodeVoltage, ...]
    buses: tuple[BusState, ...]
