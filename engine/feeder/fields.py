"""The types of value that feeders and settings hold, and the base of their records."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


def _tidy_phase(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _tidy_whole_number(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _check_volts(volts: float) -> float:
    if volts < 50:
        raise ValueError(f"is in volts, not kV, got {volts:g}")
    return volts


def _check_port(conductors: tuple[int, int]) -> tuple[int, int]:
    if conductors[0] == conductors[1]:
        raise ValueError(f"must be two different conductors, got {list(conductors)}")
    return conductors


Phase = Annotated[Literal["a", "b", "c", "ab", "bc", "ca"], BeforeValidator(_tidy_phase)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_tidy_whole_number)]
# Strict, so that `true` or "1,5" is never taken for a number.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
NonPositive = Annotated[Number, Field(le=0)]
Conductor = Annotated[int, Field(strict=True, ge=0), BeforeValidator(_tidy_whole_number)]
Wire = Annotated[Conductor, Field(ge=1)]
Conductors = Annotated[tuple[Conductor, ...], Field(min_length=1)]
Port = Annotated[tuple[Wire, Conductor], AfterValidator(_check_port)]
Flag = Annotated[bool, Field(strict=True)]
Numbers = Annotated[tuple[Number, ...], Field(min_length=1)]
Percentages = Annotated[tuple[Annotated[Number, Field(ge=-100, le=100)], ...], Field(min_length=1)]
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
