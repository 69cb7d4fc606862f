"""The types of value in pandapower's tables, and the base of their rows."""

from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    StrictInt,
    model_validator,
)

from engine.feeder import fields
from engine.importers.pandapower.document import Cells
from engine.importers.pandapower.labels import as_text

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


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


# Bounded, so that no product or quotient of a few of them overflows.
Number = Annotated[fields.Number, AfterValidator(_check_large)]
NonNegative = Annotated[fields.NonNegative, AfterValidator(_check_large)]
Positive = Annotated[fields.Positive, AfterValidator(_check_large), AfterValidator(_check_small)]
Index = Annotated[StrictInt, BeforeValidator(_whole)]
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


class BetweenBuses(Row):
    from_bus: Index
    to_bus: Index
