"""Columns and tables that the feeder format lacks. The reader turns them into its fields."""

from typing import Annotated

from pydantic import Field

from engine.feeder.fields import Flag, Name, NonNegative, Number, Positive, Record, Volts


class State(Record):
    """Whether a row is switched on, in any of the words that `switching` knows."""

    open: Name | None = None
    in_service: Name | None = None
    state: Name | None = None


class Line(State):
    """Its own impedance, in place of a cable: in all, or for each kilometre."""

    r1_ohm: NonNegative | None = None
    x1_ohm: Number | None = None
    r0_ohm: NonNegative | None = None
    x0_ohm: Number | None = None
    r1_ohm_per_km: NonNegative | None = None
    x1_ohm_per_km: Number | None = None
    r0_ohm_per_km: NonNegative | None = None
    x0_ohm_per_km: Number | None = None


class Switch(State):
    name: Name | None = None
    line: Name | None = None
    from_bus: Name | None = None
    to_bus: Name | None = None


class Transformer(State):
    """`from_bus` is on the high side. Percentages are of the rating, for both windings together."""

    name: Name = "transformer"
    from_bus: Name | None = None
    to_bus: Name | None = None
    rating_kva: Positive | None = None
    hv_volts: Volts | None = None
    lv_volts: Volts | None = None
    z_pct: Annotated[Positive, Field(le=50)] | None = None
    x_pct: Annotated[Positive, Field(le=50)] | None = None
    r_pct: Annotated[NonNegative, Field(le=50)] | None = None
    x_per_r: Positive | None = None
    load_loss_kw: Positive | None = None
    tap_pct: Annotated[Number, Field(ge=-25, le=25)] = 0
    vector_group: Name | None = None
    hv_connection: Name | None = None
    lv_connection: Name | None = None


class Device(State):
    """`shape` is another word for `profile`, which counts only if there are profiles."""

    shape: Name | None = None


class Load(Device):
    s_kva: NonNegative | None = None
    power_factor: Annotated[Number, Field(ge=-1, le=1)] | None = None


class FaultLevel(Record):
    """The source's three-phase and single-phase short circuits, and its ratios X/R."""

    isc3_a: Positive | None = None
    isc1_a: Positive | None = None
    sc3_kva: Positive | None = None
    sc1_kva: Positive | None = None
    x1_r1: Positive = 4
    x0_r0: Positive = 3


class ProfileFile(Record):
    file: Name | None = None
    points: Positive | None = None


class CurvePoint(Record):
    voltage: Positive | None = None
    q_pct: Annotated[Number, Field(ge=-100, le=100)] | None = None
    p_pct: Annotated[Number, Field(ge=0, le=100)] | None = None


class Spelling(Record):
    """Whether buses such as "1" and "1.0" are meant to differ."""

    exact_names: Flag = False
