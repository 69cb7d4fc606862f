"""The tables and their columns. They come from the schema, so no field can be forgotten."""

from collections.abc import Collection, Iterator
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from engine.feeder import schema
from engine.feeder.fields import Record
from engine.importers.tables import extras


class Kind(Enum):
    """What a cell holds. The value is the field's type as `_shape` writes it."""

    TEXT = "str"
    PHASE = "Phase"
    VERSION = "int"
    NUMBER = "float"
    FLAG = "bool"
    NAMES = "[str]"
    CONDUCTORS = "[int]"
    NUMBERS = "[float]"
    MATRIX = "[[float]]"
    WIRING = "Wiring"


class Column(NamedTuple):
    """`terminal` counts from 1 where the field belongs to one of the record's terminals."""

    field: str
    kind: Kind
    required: bool
    terminal: int = 0

    @property
    def heading(self) -> str:
        return f"terminal_{self.terminal}_{self.field}" if self.terminal else self.field


MODELS: dict[str, type[Record]] = {
    "lines": schema.Line,
    "cables": schema.Cable,
    "loads": schema.Load,
    "units": schema.Unit,
    "buses": schema.Bus,
    "source": schema.Source,
    "limits": schema.FeederLimits,
    "generators": schema.Generator,
    "elements": schema.Element,
    "infeeds": schema.Infeed,
    "profiles": schema.Profile,
    "curves": schema.Curve,
    "feeder": schema.Feeder,
}
"""In the order of a workbook's sheets."""

_EXTRAS: dict[str, type[Record]] = {
    "lines": extras.Line,
    "loads": extras.Load,
    "units": extras.Device,
    "source": extras.FaultLevel,
    "generators": extras.State,
    "profiles": extras.ProfileFile,
    "curves": extras.CurvePoint,
    "feeder": extras.Spelling,
    "transformers": extras.Transformer,
    "switches": extras.Switch,
}

MAIN_TABLES = ("lines", "cables", "loads", "units")
DEVICE_TABLES = ("loads", "units", "generators")
ONE_ROW_TABLES = ("source", "limits", "feeder")
SEQUENCE_FIELDS = ("r1_ohm_per_km", "x1_ohm_per_km", "r0_ohm_per_km", "x0_ohm_per_km")

CONTINUED = "continued"
"""The heading of a column that takes over where the cell to its left is full."""

# The reader can supply these.
_OPTIONAL = {
    "units": ("name",),
    "generators": ("name",),
    "source": ("bus", "nominal_volts"),
    "feeder": ("format", "name"),
}
# A needed column can be left out of a table that has one of these sets instead.
_STAND_INS = {
    "p_kw": [{"s_kva", "power_factor"}],
    "q_kvar": [{"power_factor"}],
    "p": [{"file"}],
    "cable": [{"r1_ohm", "x1_ohm"}, {"r1_ohm_per_km", "x1_ohm_per_km"}],
    "length_m": [{"r1_ohm", "x1_ohm"}],
    **{field: [{"r_ohm_per_km"}] for field in SEQUENCE_FIELDS},
}


def needed_columns(table: str, given: list[Column]) -> list[Column]:
    """A cable's zero sequence can be assumed, but not one half of it."""
    fields = {column.field for column in given}
    sequences = SEQUENCE_FIELDS[: 2 if fields.isdisjoint(SEQUENCE_FIELDS[2:]) else 4]
    return [
        column
        for column in COLUMNS[table] + (terminal_columns(1) if has_terminals(table) else [])
        if (column.required or (table == "cables" and column.field in sequences))
        and not any(fields >= others for others in _STAND_INS.get(column.field, ()))
    ]


def has_own_impedance(fields: Collection[str]) -> bool:
    """Whether a line with these fields can do without a cable."""
    return any(others.issubset(fields) for others in _STAND_INS["cable"])


def terminal_columns(terminal: int) -> list[Column]:
    return [
        column._replace(terminal=terminal, required=column.required and terminal == 1)
        for column in _columns(schema.Terminal)
    ]


def has_terminals(table: str) -> bool:
    return table in MODELS and "terminals" in MODELS[table].model_fields


def _columns(model: type[Record], optional: tuple[str, ...] = ()) -> Iterator[Column]:
    for name, field in model.model_fields.items():
        if name not in (*MODELS, "terminals"):
            required = field.is_required() and name not in optional
            yield Column(name, Kind(_shape(field.annotation)), required)


def _shape(annotation: Any) -> str:
    """A type without its constraints, and without the choice of `None`."""
    origin = get_origin(annotation)
    first = next((part for part in get_args(annotation) if part is not NoneType), None)
    if origin in (Annotated, Union, UnionType):
        return _shape(first)
    if origin is Literal:
        return "Phase" if first == "a" else type(first).__name__
    return f"[{_shape(first)}]" if origin is tuple else str(annotation.__name__)


COLUMNS = {
    table: [
        *_columns(MODELS.get(table, Record), _OPTIONAL.get(table, ())),
        *_columns(_EXTRAS.get(table, Record)),
    ]
    for table in MODELS | _EXTRAS
}
"""Those of terminals aside, which are as many as a table needs."""
