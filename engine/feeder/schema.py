"""The feeder format, in physical units. `docs/feeder-format.md` is its manual."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

FORMAT_VERSION = 1

# Conductors are numbered as in OpenDSS.
EARTH = 0
PHASE_CONDUCTORS = {"a": 1, "b": 2, "c": 3}
NEUTRAL = 4


def _tidy_phase(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _tidy_whole_number(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _check_volts(volts: float) -> float:
    if volts < 50:
        raise ValueError(f"is in volts, not kV, got {volts:g}")
    return volts


Phase = Annotated[Literal["a", "b", "c", "ab", "bc", "ca"], BeforeValidator(_tidy_phase)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_tidy_whole_number)]
# Strict, so that `true` or "1,5" is never taken for a number.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Conductor = Annotated[int, Field(strict=True, ge=0), BeforeValidator(_tidy_whole_number)]
Conductors = Annotated[tuple[Conductor, ...], Field(min_length=1)]
Matrix = Annotated[tuple[tuple[Number, ...], ...], Field(min_length=1)]
Volts = Annotated[Positive, AfterValidator(_check_volts)]
VoltagePu = Annotated[Number, Field(ge=0.5, le=1.5)]
VufPct = Annotated[Number, Field(ge=0.01, le=100)]


class Record(BaseModel):
    """Frozen input that refuses unknown fields, so that a typo is never ignored."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
    )

    def _require_ordered(self, low: str, high: str) -> None:
        first, second = getattr(self, low), getattr(self, high)
        if first is not None and second is not None and first > second:
            raise ValueError(f"{low} ({first:g}) is above {high} ({second:g})")

    def _require_square(self, size: int, *fields: str) -> None:
        for field in fields:
            matrix = getattr(self, field)
            if matrix is not None and {len(matrix), *map(len, matrix)} != {size}:
                raise ValueError(f"{field} must be a {size} by {size} matrix")

    def _given(self, *fields: str) -> bool:
        """Whether a group of fields is given. Half a group is a fault."""
        missing = [field for field in fields if getattr(self, field) is None]
        if 0 < len(missing) < len(fields):
            raise ValueError(f"{', '.join(fields)} go together; missing: {', '.join(missing)}")
        return not missing


class Bus(Record):
    """What is known of a bus beyond its name. A bus need not be listed."""

    name: Name
    x: Number | None = None
    y: Number | None = None
    nominal_volts: Volts | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._given("x", "y")
        return self


class Source(Record):
    """The upstream grid: a balanced voltage, behind an impedance if one is given."""

    bus: Name
    nominal_volts: Volts
    v_pu: VoltagePu = 1.0
    angle_deg: Number = 0.0
    r1_ohm: NonNegative | None = None
    x1_ohm: Number | None = None
    r0_ohm: NonNegative | None = None
    x0_ohm: Number | None = None
    cost_per_kwh: Positive = 1.0
    p_min_kw: Number | None = None
    p_max_kw: Number | None = None
    q_min_kvar: Number | None = None
    q_max_kvar: Number | None = None

    @property
    def sequence_ohm(self) -> tuple[complex, complex] | None:
        """(z1, z0), or None for an ideal source."""
        return _sequence_pair(self.r1_ohm, self.x1_ohm, self.r0_ohm, self.x0_ohm)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._given("r1_ohm", "x1_ohm", "r0_ohm", "x0_ohm")
        if self.sequence_ohm and 0 in self.sequence_ohm:
            raise ValueError("an impedance is zero; for an ideal source leave all four out")
        self._require_ordered("p_min_kw", "p_max_kw")
        self._require_ordered("q_min_kvar", "q_max_kvar")
        return self


class Cable(Record):
    """Impedance per kilometre, as sequence values or as matrices over the conductors."""

    name: Name
    r1_ohm_per_km: NonNegative | None = None
    x1_ohm_per_km: Number | None = None
    r0_ohm_per_km: NonNegative | None = None
    x0_ohm_per_km: Number | None = None
    r_ohm_per_km: Matrix | None = None
    x_ohm_per_km: Matrix | None = None
    b_us_per_km: Matrix | None = None

    @property
    def sequence_ohm_per_km(self) -> tuple[complex, complex] | None:
        """(z1, z0), or None for a cable given as matrices."""
        return _sequence_pair(
            self.r1_ohm_per_km, self.x1_ohm_per_km, self.r0_ohm_per_km, self.x0_ohm_per_km
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        sequence = self._given("r1_ohm_per_km", "x1_ohm_per_km", "r0_ohm_per_km", "x0_ohm_per_km")
        if sequence == self._given("r_ohm_per_km", "x_ohm_per_km"):
            raise ValueError("give either the four sequence values or the r and x matrices")
        if self.r_ohm_per_km is not None:
            for field in ("r_ohm_per_km", "x_ohm_per_km", "b_us_per_km"):
                self._require_square(len(self.r_ohm_per_km), field)
                # Tables often print one triangle. Padded with zeros, it would be another cable.
                if (matrix := getattr(self, field)) and not np.allclose(
                    matrix, np.transpose(matrix)
                ):
                    raise ValueError(f"{field} must be symmetric")
        elif self.b_us_per_km is not None:
            raise ValueError("b_us_per_km needs the r and x matrices")
        return self


class Line(Record):
    """A length of cable. Its k-th wire joins `conductors[k]` to `to_conductors[k]`."""

    name: Name | None = None
    from_bus: Name
    to_bus: Name
    length_m: Positive
    cable: Name
    conductors: Conductors = (1, 2, 3)
    to_conductors: Conductors | None = None

    @property
    def nodes(self) -> list[tuple[str, int]]:
        """The from end's nodes, then the to end's."""
        near = [(self.from_bus, conductor) for conductor in self.conductors]
        return near + [(self.to_bus, c) for c in self.to_conductors or self.conductors]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.from_bus == self.to_bus:
            raise ValueError(f'from_bus and to_bus are both "{self.to_bus}"')
        if len(self.nodes) != 2 * len(self.conductors):
            raise ValueError("conductors and to_conductors differ in length")
        live = [node for node in self.nodes if node[1] in PHASE_CONDUCTORS.values()]
        if len(set(live)) < len(live):
            raise ValueError("a phase conductor is listed twice")
        return self


class Terminal(Record):
    """Where an element meets a bus."""

    bus: Name
    conductors: Conductors


class Element(Record):
    """Any other linear device, such as a transformer or an earthing, as its admittance matrix."""

    name: Name
    terminals: Annotated[tuple[Terminal, ...], Field(min_length=1)]
    g_siemens: Matrix
    b_siemens: Matrix

    @property
    def nodes(self) -> list[tuple[str, int]]:
        """The nodes that the matrices' rows stand for."""
        return [(end.bus, conductor) for end in self.terminals for conductor in end.conductors]

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_square(len(self.nodes), "g_siemens", "b_siemens")
        return self


class Load(Record):
    """Constant-power demand."""

    name: Name | None = None
    bus: Name
    phase: Phase
    p_kw: Number
    q_kvar: Number


class Unit(Record):
    """One phase of an inverter: the thing that gets an envelope."""

    name: Name
    bus: Name
    phase: Phase
    rating_kva: Positive


class Generator(Record):
    """One phase of a conventional generator, dispatched at a cost within bounds."""

    name: Name
    bus: Name
    phase: Phase
    cost_per_kwh: NonNegative
    p_min_kw: Number = 0.0
    p_max_kw: Number
    q_min_kvar: Number = 0.0
    q_max_kvar: Number = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_ordered("p_min_kw", "p_max_kw")
        self._require_ordered("q_min_kvar", "q_max_kvar")
        return self


class FeederLimits(Record):
    """The limits that a study uses unless its settings say otherwise."""

    v_min_pu: VoltagePu = 0.90
    v_max_pu: VoltagePu = 1.10
    vuf_limit_pct: VufPct = 2.0
    vuf_buses: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.v_min_pu >= self.v_max_pu:
            raise ValueError(
                f"v_min_pu ({self.v_min_pu:g}) must be below v_max_pu ({self.v_max_pu:g})"
            )
        return self


class Feeder(Record):
    """A feeder, field for field as in its JSON file."""

    format: Literal[1]
    name: Name
    description: str = ""
    credit: str = ""
    source: Source
    limits: FeederLimits = FeederLimits()
    buses: tuple[Bus, ...] = ()
    cables: tuple[Cable, ...] = ()
    lines: tuple[Line, ...] = ()
    elements: tuple[Element, ...] = ()
    loads: tuple[Load, ...] = ()
    units: tuple[Unit, ...] = ()
    generators: tuple[Generator, ...] = ()


def _sequence_pair(
    r1: float | None, x1: float | None, r0: float | None, x0: float | None
) -> tuple[complex, complex] | None:
    if r1 is None or x1 is None or r0 is None or x0 is None:
        return None
    return complex(r1, x1), complex(r0, x0)
