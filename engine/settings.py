"""The one settings model, for Python, the command line and the page."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from engine.bands import BANDS, BandName
from engine.errors import refuse, validating
from engine.feeder.checks import watched_bus_faults
from engine.feeder.fields import Name, Number, Record, VoltagePu, VufPct
from engine.feeder.schema import Feeder, FeederLimits
from engine.feeder.topology import bus_conductors, customer_volts

Method = Literal["proportional", "maxmin"]
VufMode = Literal["both", "on", "off"]
Switch = Literal["on", "off"]
Solver = Literal["fast", "ipopt"]
OtherPhases = Literal["baseline", "nominal", "curtailed"]
Scale = Annotated[Number, Field(ge=0, le=100)]

METHOD_NAMES: dict[Method, str] = {"proportional": "Method I", "maxmin": "Method II"}
MIN_STEP_DEG, MAX_STEP_DEG = 1, 45


class _Settings(Record):
    def __init__(self, **fields: Any) -> None:
        with validating():
            super().__init__(**fields)


class StudySettings(_Settings):
    """What to compute. A limit left as None is the feeder's own. Bad values raise `InputError`."""

    methods: Annotated[tuple[Method, ...], Field(min_length=1)] = ("proportional", "maxmin")
    vuf: VufMode = "both"
    vuf_limit_pct: VufPct | None = None
    vuf_buses: Literal["all"] | tuple[Name, ...] | None = None
    v_min_pu: VoltagePu | None = None
    v_max_pu: VoltagePu | None = None
    band: BandName | None = None
    step_deg: Annotated[Number, Field(ge=MIN_STEP_DEG, le=MAX_STEP_DEG)] = 5.0
    solver: Solver = "fast"
    other_phases: OtherPhases = "baseline"
    load_scale: Scale = 1.0
    pv_scale: Scale = 1.0
    thermal: Switch = "on"

    @field_validator("vuf_buses", mode="before")
    @classmethod
    def _check_buses(cls, value: object) -> object:
        if value is None or value == "all":
            return value
        if isinstance(value, list | tuple) and value and all(_is_name(bus) for bus in value):
            return value
        raise ValueError(f'must be "all" or a list of bus names, got {value!r}')

    @field_validator("methods", "vuf_buses")
    @classmethod
    def _drop_repeats(cls, value: object) -> object:
        return tuple(dict.fromkeys(value)) if isinstance(value, tuple) else value


def resolve_limits(feeder: Feeder, settings: StudySettings) -> FeederLimits:
    """The limits in force: the settings' where given, else their band's, else the feeder's."""
    given = settings.model_dump(include=set(FeederLimits.model_fields), exclude_none=True)
    if settings.band:
        low, high = BANDS[settings.band].per_unit(customer_volts(feeder))
        given = {"v_min_pu": low, "v_max_pu": high} | given
    if settings.vuf_buses == "all":
        given["vuf_buses"] = None
    elif settings.vuf_buses:  # no two buses differ only in letter case, and OpenDSS ignores it
        spelling = {bus.casefold(): bus for bus in bus_conductors(feeder)}
        buses = (spelling.get(bus.casefold(), bus) for bus in settings.vuf_buses)
        given["vuf_buses"] = tuple(dict.fromkeys(buses))
    with validating():
        limits = FeederLimits(**feeder.limits.model_dump() | given)
    refuse(f"vuf_buses: {f}" for f in watched_bus_faults(feeder, limits.vuf_buses or ()))
    return limits


def _is_name(value: object) -> bool:
    return isinstance(value, str | int) and bool(str(value).strip())
