"""The flags, and the setting that each one holds."""

import argparse
import re
from collections.abc import Iterable
from typing import Any, get_args

from pydantic import BaseModel

from engine.feeder.bands import BANDS
from engine.feeder.curves import CurveChoice
from engine.feeder.edits import PvPer
from engine.importers.options import ImportOptions
from engine.results.remedies import USUAL_KINDS, RemedyKind
from engine.settings import Anchor, Method, Mode, OtherPhases, ShareAt, Solver, Thermal, VufMode

_SWITCH: dict[str, object] = {"action": "store_true", "default": None}


def _bus_list(text: str) -> str | list[str]:
    return text if text == "all" else [bus.strip() for bus in text.split(",")]


def _kind_list(text: str) -> list[str]:
    kinds = [kind.strip() for kind in text.split(",")]
    if unknown := [kind for kind in kinds if kind not in get_args(RemedyKind)]:
        choices = ", ".join(get_args(RemedyKind))
        raise argparse.ArgumentTypeError(f"there is no kind {unknown[0]!r}; choose from {choices}")
    return kinds


# setting or option: its flag, what it takes, and its help
OPTIONS: dict[str, tuple[str, dict[str, object], str]] = {
    "mode": (
        "--mode",
        {"choices": get_args(Mode)},
        "the paper's envelopes, or export limits that an operator can issue (default: paper)",
    ),
    "floor_kw": (
        "--floor",
        {"type": float, "metavar": "KW"},
        "the least limit of any customer, in the operator's mode",
    ),
    "source_shift_pct": (
        "--source-shift",
        {"type": float, "metavar": "PERCENT"},
        "raise or lower the source's voltage, as a tap does",
    ),
    "inverter_curve": (
        "--inverter-curve",
        {"choices": get_args(CurveChoice), "metavar": "CURVE"},
        "the Volt-var and Volt-Watt curves that inverters follow in the operator's mode: "
        f"{', '.join(get_args(CurveChoice))} (default: feeder, which is its own if it has any)",
    ),
    "demand_tolerance_pct": (
        "--demand-tolerance",
        {"type": float, "metavar": "PERCENT"},
        "limits hold with each load up to this much above or below its value",
    ),
    "source_tolerance_pct": (
        "--source-tolerance",
        {"type": float, "metavar": "PERCENT"},
        "the same for the source's voltage",
    ),
    "source_vuf_pct": (
        "--source-vuf",
        {"type": float, "metavar": "PERCENT"},
        "limits hold with up to this VUF upstream, at any angle",
    ),
    "prove": ("--prove", _SWITCH, "give up a little export, for limits that are proved to hold"),
    "methods": (
        "--method",
        {"choices": get_args(Method), "action": "append"},
        "Method I, Method II, the utilitarian allocation or, in the operator's mode, Nash's rule; "
        "repeatable (default: I and II; for limits, nash)",
    ),
    "share_at": (
        "--share-at",
        {"choices": get_args(ShareAt)},
        "share out limits on generation, or on export at the meter "
        "(default: inverter; for limits, meter)",
    ),
    "guarantee_pct": (
        "--guarantee",
        {"type": float, "metavar": "PERCENT"},
        "by Nash's rule, every home gets this much of the best equal limit (default: 95)",
    ),
    "independent_pct": (
        "--independent",
        {"type": float, "metavar": "PERCENT"},
        "the homes that may do anything within limits; the rest follow the sun (default: 100)",
    ),
    "power_factor": (
        "--power-factor",
        {"type": float, "metavar": "PF"},
        "limits hold down to this power factor, leading or lagging (default: 1)",
    ),
    "vuf": (
        "--vuf",
        {"choices": get_args(VufMode)},
        "apply the VUF limit (default: both; for limits, on)",
    ),
    "vuf_limit_pct": (
        "--vuf-limit",
        {"type": float, "metavar": "PERCENT"},
        "the VUF limit (default: the feeder's own, else 2)",
    ),
    "vuf_buses": (
        "--vuf-buses",
        {"type": _bus_list, "metavar": "all|B1,B2"},
        "where it applies (default: the feeder's own, else all three-phase buses)",
    ),
    "v_min_pu": (
        "--v-min",
        {"type": float, "metavar": "PU"},
        "the lowest voltage (default: the feeder's own, else 0.90 or the operator's usual band)",
    ),
    "v_max_pu": (
        "--v-max",
        {"type": float, "metavar": "PU"},
        "the highest voltage (default: the feeder's own, else 1.10 or the operator's usual band)",
    ),
    "band": (
        "--band",
        {"choices": list(BANDS)},
        "a standard's voltage band; --v-min and --v-max override its ends",
    ),
    "step_deg": (
        "--step",
        {"type": float, "metavar": "DEGREES"},
        "the angle between rays, from 1 to 45 (default: 5)",
    ),
    "solver": ("--solver", {"choices": get_args(Solver)}, "how rays are traced (default: fast)"),
    "other_phases": (
        "--other-phases",
        {"choices": get_args(OtherPhases)},
        "where the other phases' units stay while one phase is traced (default: baseline)",
    ),
    "load_scale": ("--load-scale", {"type": float, "metavar": "X"}, "multiply every load"),
    "pv_scale": ("--pv-scale", {"type": float, "metavar": "X"}, "multiply every unit's rating"),
    "thermal": (
        "--thermal",
        {"choices": get_args(Thermal)},
        "apply the ratings of lines and transformers; stated leaves out those that are only a "
        "program's default (default: on; in the operator's mode, stated)",
    ),
    "anchor": (
        "--anchor",
        {"choices": get_args(Anchor)},
        "start the rays at the cheapest dispatch or at zero output (default: opf; for day, zero)",
    ),
    "no_import": (
        "--no-import",
        _SWITCH,
        "units cannot absorb active power (the default for day and in the operator's mode)",
    ),
    "time": ("--time", {"metavar": "HH:MM"}, "take demand and available PV from the profiles"),
    "interval_min": (
        "--interval",
        {"type": int, "metavar": "MINUTES"},
        "from 5 to 60 (default: 30)",
    ),
    "robust": ("--robust", _SWITCH, "envelopes that hold when units move independently"),
    "audit": ("--audit", _SWITCH, "search for the worst case when units move independently"),
    "rating_kva": (
        "--add-pv",
        {"type": float, "metavar": "KVA"},
        "add a unit of this rating at each load that has none",
    ),
    "per": (
        "--per",
        {"choices": get_args(PvPer)},
        "what --add-pv gives an inverter to (default: phase; for limits, customer)",
    ),
    "share_pct": (
        "--pv-share",
        {"type": float, "metavar": "PERCENT"},
        "the homes that --add-pv gives an inverter to (default: 100)",
    ),
    "taking_part_pct": (
        "--taking-part",
        {"type": float, "metavar": "PERCENT"},
        "the share of inverters that get a limit; the rest are passive (default: the feeder's own)",
    ),
    "profiles": (
        "--profiles",
        {"metavar": "FILE", "action": "append"},
        "a CSV file or workbook of demand or PV, for a day or longer; repeatable",
    ),
    "time_zone": (
        "--time-zone",
        {"metavar": "ZONE"},
        "the feeder's, such as Europe/Berlin or UTC+10, for profiles in UTC",
    ),
    "deal_meters": (
        "--deal-meters",
        _SWITCH,
        "deal out meters that are not named like the feeder's customers, in order",
    ),
    "date": (
        "--date",
        {"metavar": "[YYYY-]MM-DD"},
        "the day to take from longer profiles (default: that of most PV over demand)",
    ),
    "kinds": (
        "--kinds",
        {"type": _kind_list, "default": USUAL_KINDS, "metavar": "KIND,KIND"},
        f"any of {', '.join(get_args(RemedyKind))} (default: {','.join(USUAL_KINDS)})",
    ),
    "steps": ("--steps", {"type": int, "default": 3, "metavar": "N"}, "of the plan (default: 3)"),
    "energy": ("--energy", {"action": "store_true"}, "add each remedy's kWh over the day"),
    "hosting": ("--hosting", {"action": "store_true"}, "add how much more PV fits"),
    "save": (
        "--save",
        {"metavar": "OUT"},
        "write the feeder with the plan applied, as .json or .xlsx",
    ),
    "master": ("--master", {"metavar": "FILE"}, "which feeder of a folder or zip to open"),
    "nominal_volts": (
        "--nominal-volts",
        {"type": float, "metavar": "VOLTS"},
        "line to line, for tables that do not give it",
    ),
    "source_bus": ("--source-bus", {"metavar": "BUS"}, "for tables that do not give it"),
}
FEEDER_OPTIONS = [
    "rating_kva",
    "per",
    "share_pct",
    "taking_part_pct",
    "profiles",
    "time_zone",
    "deal_meters",
    *ImportOptions.model_fields,
]


def add_options(command: argparse.ArgumentParser, settings: Iterable[str]) -> None:
    for setting in settings:
        flag, takes, text = OPTIONS[setting]
        command.add_argument(flag, dest=setting, help=text, **takes)  # type: ignore[arg-type]


def given(arguments: argparse.Namespace, model: type[BaseModel]) -> dict[str, Any]:
    """The model's fields that the command line sets."""
    values = {name: getattr(arguments, name, None) for name in model.model_fields}
    return {name: value for name, value in values.items() if value is not None}


def in_terms_of_flags(message: str) -> str:
    """A fault in a setting starts with the setting's name, but the user typed its flag."""
    return re.sub(rf"(?m)^({'|'.join(OPTIONS)}):", lambda m: f"{OPTIONS[m[1]][0]}:", message)
