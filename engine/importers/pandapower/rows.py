"""The columns that are read from each table, under pandapower's names."""

import re
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from engine.feeder import fields
from engine.importers.admittances import WINDING
from engine.importers.pandapower.document import Cells, as_text

_SMALLEST, _LARGEST = 1e-12, 1e15


def _check_large(value: float) -> float:
    if abs(value) > _LARGEST:
        raise ValueError(f"is too large, got {value:g}")
    return value


def _check_small(value: float) -> float:
    if value < _SMALLEST:
        raise ValueError(f"is too small, got {value:g}")
    return value


def _flag(value: object) -> object:
    """A column of flags with a gap in it holds numbers."""
    return bool(value) if value in (0, 1) else value


def _bound(value: object) -> object:
    return value if isinstance(value, int | float) and abs(value) < _LARGEST else None


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


# Bounded, so that no product or quotient of a few of them overflows.
Number = Annotated[fields.Number, AfterValidator(_check_large)]
NonNegative = Annotated[fields.NonNegative, AfterValidator(_check_large)]
Positive = Annotated[fields.Positive, AfterValidator(_check_large), AfterValidator(_check_small)]
Share = Annotated[NonNegative, Field(le=1)]
Bound = Annotated[float | None, BeforeValidator(_bound)]
Index = Annotated[int, Field(strict=True), BeforeValidator(_whole)]
Flag = Annotated[fields.Flag, BeforeValidator(_flag)]
Text = Annotated[str, BeforeValidator(as_text)]


class Columns(BaseModel):
    """Ignores columns that it does not know, because users add their own. Null is missing."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, cells: Cells) -> Cells:
        return {column: value for column, value in cls.prepared(cells).items() if value is not None}

    @classmethod
    def prepared(cls, cells: Cells) -> Cells:
        return cells


class Row(Columns):
    """An element. `label` is its name in the feeder, and `place` finds it in the file."""

    label: str
    place: str
    index: int
    in_service: Flag

    @property
    def bus_columns(self) -> tuple[str, ...]:
        return tuple(column for column in type(self).model_fields if column.endswith("bus"))

    @property
    def buses(self) -> tuple[int, ...]:
        return tuple(getattr(self, column) for column in self.bus_columns)


class AtBus(Row):
    bus: Index
    profile: Text = ""


class BetweenBuses(Row):
    from_bus: Index
    to_bus: Index


class Settings(Columns):
    name: Text = ""
    f_hz: Positive


class BusRow(Row):
    vn_kv: Annotated[Positive, Field(ge=0.05)]
    geo: object = None


class GridRow(AtBus):
    vm_pu: fields.VoltagePu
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
    scaling: Number = 1
    min_p_mw: Bound = None
    max_p_mw: Bound = None
    min_q_mvar: Bound = None
    max_q_mvar: Bound = None


class StorageRow(UnitRow):
    """Its powers are positive when it consumes."""


class GenRow(UnitRow):
    vm_pu: fields.VoltagePu
    slack: Flag = False


class Tap(Columns):
    """`voltage_ratio` and `angle_deg` come from a characteristic table, and replace the steps."""

    model_config = ConfigDict(alias_generator=lambda field: f"tap_{field}")

    side: Text = ""
    changer_type: Text = ""
    phase_shifter: Flag = False
    pos: Number | None = None
    neutral: Number | None = None
    step_percent: Number = 0
    step_degree: Number = 0
    voltage_ratio: Positive | None = None
    angle_deg: Number = 0

    @classmethod
    def prepared(cls, cells: Cells) -> Cells:
        """pandapower 2 has a flag in place of the changer's type."""
        prefix = str(cls.model_fields["pos"].alias).removesuffix("pos")
        if f"{prefix}changer_type" in cells:
            return cells | {f"{prefix}phase_shifter": False}
        return cells | {f"{prefix}changer_type": "Ratio"}


class SecondTap(Tap):
    model_config = ConfigDict(alias_generator=lambda field: f"tap2_{field}")


class TransformerRow(Row):
    sides: ClassVar[tuple[str, ...]]

    vector_group: Text = ""
    pfe_kw: NonNegative
    i0_percent: Number
    mag0_percent: NonNegative = 0
    mag0_rx: NonNegative = 0
    rn_ohm: NonNegative = 0
    xn_ohm: Number = 0
    max_loading_percent: Positive = 100
    tap_dependent_impedance: Flag = False
    tap: Tap
    tap2: SecondTap

    @classmethod
    def prepared(cls, cells: Cells) -> Cells:
        return cells | {"tap": cells, "tap2": cells}

    @property
    def windings(self) -> list[tuple[str, str]]:
        """Each winding's connection and clock number: Dyn5 is [("d", ""), ("yn", "5")]."""
        return re.findall(WINDING, self.vector_group.lower())

    @property
    def connections(self) -> list[str]:
        """y, yn, d, z or zn for each side. With no vector group it is Dyn or Dynyn."""
        return [kind for kind, _ in self.windings] or ["d", *["yn"] * (len(self.sides) - 1)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = len(self.sides)
        if self.vector_group and not re.fullmatch(WINDING * count, self.vector_group.lower()):
            raise ValueError(
                f"vector_group must name {count} windings, each Y, YN, D, Z or ZN, "
                f"got {self.vector_group!r:.60}"
            )
        for column, vkr in self:
            whole = column.replace("vkr", "vk")
            if column.startswith("vkr_") and vkr > (vk := getattr(self, whole)):
                raise ValueError(f"{column} ({vkr:g}) is above {whole} ({vk:g})")
        return self


class TwoWindingRow(TransformerRow):
    sides = ("hv", "lv")

    hv_bus: Index
    lv_bus: Index
    sn_mva: Positive
    vn_hv_kv: Positive
    vn_lv_kv: Positive
    vk_percent: Positive
    vkr_percent: NonNegative
    vk0_percent: NonNegative = 0
    vkr0_percent: NonNegative = 0
    si0_hv_partial: Share = 0.5
    leakage_resistance_ratio_hv: Share = 0.5
    leakage_reactance_ratio_hv: Share = 0.5
    shift_degree: Number
    parallel: Positive
    df: Positive = 1


class ThreeWindingRow(TransformerRow):
    """The short-circuit voltages hv, mv and lv are of the pairs hv–mv, mv–lv and lv–hv."""

    sides = ("hv", "mv", "lv")

    hv_bus: Index
    mv_bus: Index
    lv_bus: Index
    sn_hv_mva: Positive
    sn_mv_mva: Positive
    sn_lv_mva: Positive
    vn_hv_kv: Positive
    vn_mv_kv: Positive
    vn_lv_kv: Positive
    vk_hv_percent: Positive
    vk_mv_percent: Positive
    vk_lv_percent: Positive
    vkr_hv_percent: NonNegative
    vkr_mv_percent: NonNegative
    vkr_lv_percent: NonNegative
    vk0_hv_percent: NonNegative = 0
    vk0_mv_percent: NonNegative = 0
    vk0_lv_percent: NonNegative = 0
    vkr0_hv_percent: NonNegative = 0
    vkr0_mv_percent: NonNegative = 0
    vkr0_lv_percent: NonNegative = 0
    shift_mv_degree: Number
    shift_lv_degree: Number
    tap_at_star_point: Flag = False
    loss_side: Literal["hv", "mv", "lv", "star"] = "hv"
