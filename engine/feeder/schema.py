"""The feeder format, in physical units. `docs/feeder-format.md` is its manual."""

from typing import Annotated, Final, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.feeder.fields import (
    Conductors,
    Flag,
    Matrix,
    Name,
    NonNegative,
    NonPositive,
    Number,
    Numbers,
    Percentages,
    Phase,
    Port,
    Positive,
    Record,
    VoltagePu,
    Volts,
    VufPct,
    Wire,
)

FORMAT_VERSION: Final = 3
"""Each format only adds fields to the one before, so one model reads them all."""

# Conductors are numbered as in OpenDSS.
EARTH = 0
PHASE_CONDUCTORS = {"a": 1, "b": 2, "c": 3}
NEUTRAL = 4


class Wiring(Record):
    """Which conductor of a bus is which phase, and which is the neutral."""

    a: Wire | None = None
    b: Wire | None = None
    c: Wire | None = None
    n: Wire | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.model_dump(exclude_none=True).values()
        if len(set(given)) < len(given):
            raise ValueError("a conductor is listed twice")
        return self


class Bus(Record):
    """What is known of a bus beyond its name. A bus need not be listed."""

    name: Name
    x: Number | None = None
    y: Number | None = None
    nominal_volts: Volts | None = None
    wiring: Wiring | None = None
    between_phases: Flag = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._given("x", "y")
        return self


class Terminal(Record):
    """Where an element meets a bus. The rating is that of each phase conductor."""

    bus: Name
    conductors: Conductors
    rating_a: Positive | None = None


class _Connected(Record):
    name: Name
    terminals: Annotated[tuple[Terminal, ...], Field(min_length=1)]

    @property
    def nodes(self) -> list[tuple[str, int]]:
        """The nodes of all terminals, in order."""
        return [(end.bus, conductor) for end in self.terminals for conductor in end.conductors]


class Infeed(_Connected):
    """Voltages behind an impedance, from earth or a second terminal to the first terminal."""

    volts: Numbers
    degrees: Numbers
    r_ohm: Matrix
    x_ohm: Matrix

    @model_validator(mode="after")
    def _check(self) -> Self:
        size = len(self.volts)
        if len(self.terminals) > 2:
            raise ValueError("an infeed has one or two terminals")
        if {len(self.degrees), *(len(end.conductors) for end in self.terminals)} != {size}:
            raise ValueError("volts, degrees and each terminal's conductors differ in length")
        self._require_square(size, "r_ohm", "x_ohm")
        if np.linalg.matrix_rank(np.array(self.r_ohm) + 1j * np.array(self.x_ohm)) < size:
            raise ValueError("its impedance is zero or singular")
        return self


class Source(Record):
    """The upstream grid: a balanced voltage, behind an impedance if one is given, or infeeds."""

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
    infeeds: tuple[Infeed, ...] = ()

    @property
    def ideal(self) -> bool:
        return not (self.sequence_ohm or self.infeeds)

    @property
    def sequence_ohm(self) -> tuple[complex, complex] | None:
        """(z1, z0), if they are given."""
        return _sequence_pair(self.r1_ohm, self.x1_ohm, self.r0_ohm, self.x0_ohm)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._given("r1_ohm", "x1_ohm", "r0_ohm", "x0_ohm")
        if self.sequence_ohm and 0 in self.sequence_ohm:
            raise ValueError("an impedance is zero; for an ideal source leave all four out")
        if self.infeeds and (self.sequence_ohm or (self.v_pu, self.angle_deg) != (1, 0)):
            raise ValueError("infeeds replace v_pu, angle_deg and the sequence impedance")
        if self.infeeds and self.infeeds[0].terminals[0].bus != self.bus:
            raise ValueError(f'the first infeed must be at the source\'s bus, "{self.bus}"')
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
    rating_a: Positive | None = None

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
    rating_a: Positive | None = None
    wire_ratings_a: tuple[NonNegative, ...] | None = None  # 0 leaves a wire at the line's rating
    rating_assumed: Flag = False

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
        if self.wire_ratings_a is not None and len(self.wire_ratings_a) != len(self.conductors):
            raise ValueError("conductors and wire_ratings_a differ in length")
        live = [node for node in self.nodes if node[1] in PHASE_CONDUCTORS.values()]
        if len(set(live)) < len(live):
            raise ValueError("a phase conductor is listed twice")
        return self


class Element(_Connected):
    """Any other linear device, such as a transformer or an earthing, as its admittance matrix."""

    g_siemens: Matrix
    b_siemens: Matrix
    rating_assumed: Flag = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_square(len(self.nodes), "g_siemens", "b_siemens")
        return self


class Profile(Record):
    """Values over time, which repeat. The k-th, counted from 1, is for k steps after midnight."""

    name: Name
    step_min: Positive | None = None
    at_min: Numbers | None = None
    p: Numbers
    q: Numbers | None = None
    actual: Flag = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.step_min is None) == (self.at_min is None):
            raise ValueError("give either step_min or at_min")
        if any(len(values) != len(self.p) for values in (self.q, self.at_min) if values):
            raise ValueError("p, q and at_min differ in length")
        if self.at_min and (np.diff(self.at_min) <= 0).any():
            raise ValueError("at_min must rise")
        return self


class Curve(Record):
    """How an inverter answers its voltage: straight between the points, and flat beyond them.

    Q is positive when supplied. It is a percentage of the rating, or of what P leaves of the
    rating (`spare`). The most P is a percentage of the rating.
    """

    name: Name
    var_at_pu: Numbers | None = None
    var_pct: Percentages | None = None
    var_of: Literal["rating", "spare"] = "rating"
    watt_at_pu: Numbers | None = None
    watt_pct: Percentages | None = None
    base_volts: Volts | None = None  # across the inverter at 1 pu; by default the nominal
    to_earth: Flag = False  # it reads its phase against earth, as OpenDSS does, not the neutral

    @model_validator(mode="after")
    def _check(self) -> Self:
        pairs = [
            p for p in (("var_at_pu", "var_pct"), ("watt_at_pu", "watt_pct")) if self._given(*p)
        ]
        if not pairs:
            raise ValueError("give var_at_pu and var_pct, or watt_at_pu and watt_pct, or both")
        for at, pct in pairs:
            voltages, values = getattr(self, at), getattr(self, pct)
            if len(voltages) != len(values):
                raise ValueError(f"{at} and {pct} differ in length")
            if (np.diff(voltages) <= 0).any():
                raise ValueError(f"{at} must rise")
            if not 0 <= voltages[0] <= voltages[-1] <= 10:
                raise ValueError(f"{at} is in per unit, not volts, got {voltages[-1]:g}")
            if (np.diff(values) > 0).any():
                raise ValueError(f"{pct} must not rise with the voltage")
        if self.watt_pct and self.watt_pct[-1] < 0:
            raise ValueError("watt_pct must not be negative")
        return self


class Load(Record):
    """Constant-power demand."""

    name: Name | None = None
    bus: Name
    phase: Phase
    p_kw: Number
    q_kvar: Number
    conductors: Port | None = None
    profile: Name | None = None
    customer_id: Name | None = None


class Unit(Record):
    """One phase of an inverter: the thing that gets an envelope."""

    name: Name
    bus: Name
    phase: Phase
    rating_kva: Positive
    conductors: Port | None = None
    profile: Name | None = None
    peak_kw: NonNegative | None = None
    customer_id: Name | None = None
    inverter_id: Name | None = None
    p_min_kw: NonPositive | None = None
    p_max_kw: NonNegative | None = None
    q_min_kvar: NonPositive | None = None
    q_max_kvar: NonNegative | None = None
    curve: Name | None = None
    off_at_zero: Flag = False  # with no output it may switch off, and then follows no curve
    passive: Flag = False  # it gets no envelope, and produces up to what is available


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
    conductors: Port | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._require_ordered("p_min_kw", "p_max_kw")
        self._require_ordered("q_min_kvar", "q_max_kvar")
        return self


Device = Load | Unit | Generator


DEFAULT_BAND_PU: Final = (0.90, 1.10)


class FeederLimits(Record):
    """The limits that a study uses unless its settings say otherwise."""

    v_min_pu: VoltagePu = DEFAULT_BAND_PU[0]
    v_max_pu: VoltagePu = DEFAULT_BAND_PU[1]
    vuf_limit_pct: VufPct = 2.0
    vuf_buses: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    band_stated: Flag = False  # tells a band that is meant from the default, where they are equal

    @property
    def states_band(self) -> bool:
        return self.band_stated or (self.v_min_pu, self.v_max_pu) != DEFAULT_BAND_PU

    @model_validator(mode="before")
    @classmethod
    def _note_band(cls, given: object) -> object:
        if isinstance(given, dict) and given.keys() & {"v_min_pu", "v_max_pu"}:
            low, high = DEFAULT_BAND_PU
            if (given.get("v_min_pu", low), given.get("v_max_pu", high)) == DEFAULT_BAND_PU:
                return {"band_stated": True} | given
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.v_min_pu >= self.v_max_pu:
            raise ValueError(
                f"v_min_pu ({self.v_min_pu:g}) must be below v_max_pu ({self.v_max_pu:g})"
            )
        return self


class Feeder(Record):
    """A feeder, field for field as in its JSON file."""

    format: Literal[1, 2, 3]
    name: Name
    description: str = ""
    credit: str = ""
    profile_date: Name | None = None  # the day that was taken from longer profiles
    source: Source
    limits: FeederLimits = FeederLimits()
    buses: tuple[Bus, ...] = ()
    cables: tuple[Cable, ...] = ()
    lines: tuple[Line, ...] = ()
    elements: tuple[Element, ...] = ()
    loads: tuple[Load, ...] = ()
    units: tuple[Unit, ...] = ()
    generators: tuple[Generator, ...] = ()
    profiles: tuple[Profile, ...] = ()
    curves: tuple[Curve, ...] = ()

    @property
    def devices(self) -> tuple[Device, ...]:
        return (*self.loads, *self.units, *self.generators)


def _sequence_pair(
    r1: float | None, x1: float | None, r0: float | None, x0: float | None
) -> tuple[complex, complex] | None:
    if r1 is None or x1 is None or r0 is None or x0 is None:
        return None
    return complex(r1, x1), complex(r0, x0)
