"""The one settings model, for Python, the command line and the page."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from engine.errors import refuse, validating
from engine.feeder.bands import BANDS, BandName, usual_band_pu
from engine.feeder.checks import watched_bus_faults
from engine.feeder.curves import CurveChoice
from engine.feeder.fields import Flag, Name, NonNegative, Number, Record, VoltagePu, VufPct
from engine.feeder.schema import Feeder, FeederLimits
from engine.feeder.topology import bus_conductors, customer_level, customer_volts

Method = Literal["proportional", "maxmin", "utilitarian", "nash"]
ShareAt = Literal["inverter", "meter"]
Mode = Literal["paper", "operator"]
Anchor = Literal["opf", "zero"]
VufMode = Literal["both", "on", "off"]
Thermal = Literal["on", "off", "stated"]
Solver = Literal["fast", "ipopt"]
OtherPhases = Literal["baseline", "nominal", "curtailed"]
Scale = Annotated[Number, Field(ge=0, le=100)]
Percent = Annotated[Number, Field(ge=0, le=100)]

METHOD_NAMES: dict[Method, str] = {
    "proportional": "Method I",
    "maxmin": "Method II",
    "utilitarian": "Utilitarian",
    "nash": "Nash's rule",
}
# Of the methods that a study asks for, the headline speaks of the first in this order.
_ISSUED_FIRST: tuple[Method, ...] = ("nash", "maxmin", "proportional", "utilitarian")
_OPERATOR_DEFAULTS = {"thermal": "stated", "anchor": "zero", "no_import": True}
"""Where the operator's mode starts from other values than the paper's."""
TOLERANCES = ("demand_tolerance_pct", "source_tolerance_pct", "source_vuf_pct")
OPERATOR_ONLY: dict[str, object] = {
    "floor_kw": None,
    "inverter_curve": "feeder",
    "prove": False,
    **dict.fromkeys(TOLERANCES, 0.0),
    "share_at": "inverter",
    "guarantee_pct": 95.0,
    "independent_pct": 100.0,
    "power_factor": 1.0,
}
"""Settings that the paper's mode refuses, and their defaults."""
FOLLOW_MODE = ("thermal", "no_import", "v_min_pu", "v_max_pu")
"""Settings whose defaults differ between the modes."""
LIMITS_DEFAULTS: dict[str, Any] = {
    "mode": "operator",
    "share_at": "meter",
    "methods": ("nash",),
    "vuf": "on",
}
"""What an operator would choose. The `limits` command and the page start from these."""
MIDDAY = "12:00"
DAY_MIN = 1440
MIN_STEP_DEG, MAX_STEP_DEG = 1, 45


class CheckedRecord(Record):
    """A record whose bad values raise `InputError`."""

    def __init__(self, **fields: Any) -> None:
        with validating():
            super().__init__(**fields)


class StudySettings(CheckedRecord):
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
    thermal: Thermal = "on"
    anchor: Anchor = "opf"
    no_import: Flag = False
    robust: Flag = False
    audit: Flag = False
    time: str | None = None
    mode: Mode = "paper"
    floor_kw: NonNegative | None = None
    source_shift_pct: Annotated[Number, Field(ge=-20, le=20)] = 0.0
    inverter_curve: CurveChoice = "feeder"
    demand_tolerance_pct: Annotated[Number, Field(ge=0, le=100)] = 0.0
    source_tolerance_pct: Annotated[Number, Field(ge=0, le=10)] = 0.0
    source_vuf_pct: Annotated[Number, Field(ge=0, le=10)] = 0.0
    prove: Flag = False
    share_at: ShareAt = "inverter"
    guarantee_pct: Percent = 95.0
    independent_pct: Percent = 100.0
    power_factor: Annotated[Number, Field(ge=0.5, le=1)] = 1.0

    @model_validator(mode="before")
    @classmethod
    def _fill_in_mode(cls, given: object) -> object:
        if isinstance(given, dict) and given.get("mode") == "operator":
            return _OPERATOR_DEFAULTS | given | {"robust": True}
        return given

    @field_validator("time")
    @classmethod
    def _check_time(cls, time: str | None) -> str | None:
        if time is not None and not re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]", time):
            raise ValueError(f"must be HH:MM, from 00:00 to 23:59, got {time!r}")
        return time and time.zfill(5)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, idle in OPERATOR_ONLY.items():
            if self.mode == "paper" and getattr(self, name) not in (idle, "none"):
                raise ValueError(f"{name}: is for the operator's mode")
        if self.mode == "operator" and self.anchor != "zero":
            raise ValueError("anchor: the operator's mode always starts at zero output")
        if self.mode == "operator" and "utilitarian" in self.methods:
            raise ValueError(
                "methods: the operator's mode has only the two fairness methods and Nash's rule"
            )
        if self.mode == "paper" and "nash" in self.methods:
            raise ValueError("methods: Nash's rule is for the operator's mode")
        if self.prove and self.independent_pct < 100:
            raise ValueError(
                "prove: there is a proof only when every home may act independently (100 %)"
            )
        if self.robust and "utilitarian" in self.methods:
            raise ValueError("robust: is for the two fairness methods, not the utilitarian one")
        return self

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


class DaySettings(StudySettings):
    """By default a day grows from zero output and units do not import, which suits night too."""

    anchor: Anchor = "zero"
    no_import: Flag = True
    time: None = None
    interval_min: Annotated[int, Field(strict=True, ge=5, le=60)] = 30


def resolve_limits(feeder: Feeder, settings: StudySettings) -> FeederLimits:
    """The limits in force: the settings' where given, else their band's, else the feeder's."""
    given = settings.model_dump(include=set(FeederLimits.model_fields), exclude_none=True)
    if settings.band:
        low, high = BANDS[settings.band].per_unit(customer_volts(feeder))
        given = {"v_min_pu": low, "v_max_pu": high} | given
    given = usual_ends(feeder, settings, customer_level(feeder)) | given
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


def in_mode(feeder: Feeder, settings: StudySettings, mode: Mode) -> dict[str, Any]:
    """The settings' fields for this mode: without those that only another mode had filled in."""
    fields = settings.model_dump()
    if mode == settings.mode:
        return fields
    usual = StudySettings(mode=settings.mode)
    defaults = dict(usual) | dict(resolve_limits(feeder, usual))
    for name in FOLLOW_MODE:
        if fields[name] == defaults[name]:
            del fields[name]
    for name in ("anchor", "robust", *OPERATOR_ONLY):
        del fields[name]
    if "nash" in settings.methods:
        others = tuple(method for method in settings.methods if method != "nash")
        fields["methods"] = others or usual.methods
    return fields | {"mode": mode}


def issued_method(settings: StudySettings) -> Method:
    """The method that the headline speaks of, in whatever order they were asked for."""
    return min(settings.methods, key=_ISSUED_FIRST.index)


def is_issued(settings: StudySettings, method: Method, vuf_limit_pct: float | None) -> bool:
    """Whether the headline speaks of this scenario. It has the VUF limit, if any has."""
    has_vuf_limit = vuf_limit_pct is not None
    return method == issued_method(settings) and has_vuf_limit == (settings.vuf != "off")


def issued_only(settings: StudySettings) -> StudySettings:
    """The settings that ask for only the scenario that the headline speaks of."""
    vuf = "off" if settings.vuf == "off" else "on"
    return settings.model_copy(update={"vuf": vuf, "methods": (issued_method(settings),)})


def usual_ends(
    feeder: Feeder, settings: StudySettings, level: tuple[float, bool]
) -> dict[str, float]:
    """The ends of a level's band that nobody has stated. The paper's mode keeps its default."""
    if settings.mode == "paper" or settings.band or feeder.limits.states_band:
        return {}
    ends = zip(("v_min_pu", "v_max_pu"), usual_band_pu(*level), strict=True)
    return {name: end for name, end in ends if getattr(settings, name) is None}


def _is_name(value: object) -> bool:
    return isinstance(value, str | int) and bool(str(value).strip())
