"""The columns that are read from each table, under pandapower's names. Transformers are apart."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.feeder.fields import VoltagePu
from engine.importers.pandapower.cells import (
    AtBus,
    BetweenBuses,
    Columns,
    Flag,
    Index,
    NonNegative,
    Number,
    Positive,
    Row,
    Text,
)


class Settings(Columns):
    name: Text = ""
    f_hz: Positive


class BusRow(Row):
    vn_kv: Annotated[Positive, Field(ge=0.05)]
    geo: object = None


class GridRow(AtBus):
    vm_pu: VoltagePu
    va_degree: Number
    s_sc_max_mva: Positive | None = None
    rx_max: NonNegative | None = None
    x0x_max: NonNegative | None = None
    r0x0_max: NonNegative | None = None


class LineRow(BetweenBuses):
    std_type: Text = ""
    length_km: Positive
    r_ohm_per_km: NonNegative
    x_ohm_per_km: Number
    c_nf_per_km: Number
    g_us_per_km: NonNegative = 0
    r0_ohm_per_km: NonNegative | None = None
    x0_ohm_per_km: Number | None = None
    c0_nf_per_km: Number | None = None
    g0_us_per_km: NonNegative = 0
    max_i_ka: NonNegative = 0
    max_loading_percent: Positive = 100
    df: Positive = 1
    parallel: Positive

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.r_ohm_per_km == self.x_ohm_per_km == 0:
            raise ValueError("r_ohm_per_km and x_ohm_per_km are both 0; use a bus-bus switch")
        return self


class SwitchRow(AtBus):
    in_service: Flag = True
    element: Index
    et: Literal["b", "l", "t", "t3"]
    closed: Flag
    z_ohm: NonNegative = 0
    in_ka: NonNegative = 0

    @property
    def bus_columns(self) -> tuple[str, ...]:
        return ("bus", "element") if self.et == "b" else ("bus",)


class ImpedanceRow(BetweenBuses):
    sn_mva: Positive
    rft_pu: Number
    xft_pu: Number
    rtf_pu: Number
    xtf_pu: Number
    gf_pu: Number = 0
    bf_pu: Number = 0
    gt_pu: Number = 0
    bt_pu: Number = 0
    rft0_pu: Number | None = None
    xft0_pu: Number | None = None
    rtf0_pu: Number | None = None
    xtf0_pu: Number | None = None
    gf0_pu: Number = 0
    bf0_pu: Number = 0
    gt0_pu: Number = 0
    bt0_pu: Number = 0


class ShuntRow(AtBus):
    p_mw: Number
    q_mvar: Number
    step: Number
    vn_kv: Positive | None = None


class WardRow(AtBus):
    ps_mw: Number
    qs_mvar: Number
    pz_mw: Number
    qz_mvar: Number


class DeviceRow(AtBus):
    type: Text = ""

    @property
    def in_delta(self) -> bool:
        """The column is also used for notes such as "PV", so anything else is wye."""
        return self.type.lower() == "delta"


class LoadRow(DeviceRow):
    p_mw: Number
    q_mvar: Number
    scaling: Number
    const_z_percent: Number = 0
    const_i_percent: Number = 0
    const_z_p_percent: Number = 0
    const_i_p_percent: Number = 0
    const_z_q_percent: Number = 0
    const_i_q_percent: Number = 0

    @property
    def depends_on_voltage(self) -> bool:
        return any(share for column, share in self if column.startswith("const_"))


class MotorRow(AtBus):
    pn_mech_mw: Number
    cos_phi: Annotated[Positive, Field(le=1)]
    efficiency_percent: Positive
    loading_percent: Number
    scaling: Number


class AsymmetricRow(DeviceRow):
    p_a_mw: Number
    p_b_mw: Number
    p_c_mw: Number
    q_a_mvar: Number
    q_b_mvar: Number
    q_c_mvar: Number
    sn_a_mva: NonNegative = 0
    sn_b_mva: NonNegative = 0
    sn_c_mva: NonNegative = 0
    sn_mva: NonNegative = 0
    scaling: Number

    @property
    def phase_mva(self) -> list[complex]:
        active = self.p_a_mw, self.p_b_mw, self.p_c_mw
        return list(map(complex, active, (self.q_a_mvar, self.q_b_mvar, self.q_c_mvar)))


class UnitRow(DeviceRow):
    """An sgen, a gen or a storage."""

    p_mw: Number = 0
    q_mvar: Number = 0
    sn_mva: NonNegative = 0


class GenRow(UnitRow):
    vm_pu: VoltagePu
    slack: Flag = False
