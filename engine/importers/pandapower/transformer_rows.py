"""The columns that are read from the tables trafo and trafo3w."""

import re
from typing import Annotated, ClassVar, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from engine.importers.pandapower.cells import (
    Columns,
    Flag,
    Index,
    NonNegative,
    Number,
    Positive,
    Row,
    Text,
)
from engine.importers.pandapower.document import Cells

_WINDING = r"(yn|y|d|zn|z)(\d{0,2})"

Share = Annotated[NonNegative, Field(le=1)]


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
        return re.findall(_WINDING, self.vector_group.lower())

    @model_validator(mode="after")
    def _check_vector_group(self) -> Self:
        count = len(self.sides)
        if self.vector_group and not re.fullmatch(_WINDING * count, self.vector_group.lower()):
            raise ValueError(
                f"vector_group must name {count} windings, each Y, YN, D, Z or ZN, "
                f"got {self.vector_group!r:.60}"
            )
        return self

    @model_validator(mode="after")
    def _check_resistances(self) -> Self:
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
