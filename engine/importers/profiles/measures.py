"""What a heading says of its numbers: their unit, and whether they are demand or PV."""

import re
from typing import Literal, NamedTuple

from engine.importers.cells.headings import key, unjoined, words

Kind = Literal["loads", "units"]


class Measure(NamedTuple):
    """How numbers become kW or, unless `actual`, a multiplier."""

    text: str
    actual: bool
    divisor: float = 1
    per_interval: bool = False


_DIVISORS = {"kW": 1, "W": 1000, "MW": 0.001}
_IRRADIANCE = Measure("irradiance, with peak power at 1000 W/m²", False, 1000)
UNITS = {
    **{key(unit): Measure(unit, True, divisor) for unit, divisor in _DIVISORS.items()},
    **{
        key(f"{u}h"): Measure(f"{u}h in each interval", True, d, True) for u, d in _DIVISORS.items()
    },
    "pu": Measure("a multiplier of nominal power", False),
    "pct": Measure("a percentage of nominal power", False, 100),
    "wperm2": _IRRADIANCE,
    "wm2": _IRRADIANCE,
}
UNITS |= {"watts": UNITS["w"], "kwperkwp": UNITS["pu"]}
UNITS_TEXT = "kW, W, MW, kWh, Wh, MWh, pu, % or W/m²"
MISSING = ["", "-", "--", "?", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "Null", "null"]
MISSING += ["None", "missing"]
OTHER_UNIT = re.compile(r"[km]?(var?h?|v|a)|gwh?|hz|pf")
MOST_TIMES_NOMINAL: dict[Kind, float] = {"loads": 20, "units": 2}

# What crosses the meter is net of the PV that the customer used itself.
IMPORT_WORDS = ("import", "imported", "offtake", "afname", "bezug")
EXPORT_WORDS = ("export", "exported", "injection", "injectie", "einspeisung")
KIND_WORDS: dict[Kind, tuple[str, ...]] = {
    "loads": (
        *("demand", "load", "loads", "consumption", "consumed", "usage", "verbrauch", "verbruik"),
        *IMPORT_WORDS,
    ),
    "units": (
        *("pv", "solar", "generation", "generated", "irradiance", "production", "produced"),
        *EXPORT_WORDS,
    ),
}
# Ausgrid's channels are GC, CL and GG. NEM12's are E1, E2 and so on, and B1, B2.
_CHANNELS: dict[Kind, re.Pattern[str]] = {
    "units": re.compile("|".join([*KIND_WORDS["units"], r"gg|b\d|feed(in)?|received"])),
    "loads": re.compile(
        "|".join([*KIND_WORDS["loads"], r"gc|cl|e\d|general|controlled|delivered"])
    ),
}
_OBIS = re.compile(r"(?<![\d.])([12])\.(?:8|9|29)\.\d\b")  # 1.8.0 is import, and 2.8.0 export
_WITH_UNIT = re.compile(r"(.+?)(?: in)?[\s_,/]*(?:[(\[](.+)[)\]]|(?<=[\s_,/])([^\s_]+)|(%))")
_LONGEST_HEADING = 200


def split_unit(heading: str) -> tuple[str, str]:
    """The name, and the key of what may be a unit after it."""
    match = _WITH_UNIT.fullmatch(heading) if len(heading) <= _LONGEST_HEADING else None
    return (match[1], key(match[2] or match[3] or match[4])) if match else (heading, "")


def split_kind(name: str) -> tuple[str, Kind | None]:
    """As in "load shop" or "shop PV"."""
    for kind, kind_words in KIND_WORDS.items():
        word = "|".join(kind_words)
        if match := re.fullmatch(rf"(?:{word})[ ._](.+)|(.+)[ ._](?:{word})", name, re.I):
            return match[1] or match[2], kind
    return name, None


def mentions_pv(name: str) -> bool:
    """As "PV1" and "RoofSolar" do."""
    return not set(KIND_WORDS["units"]).isdisjoint(re.findall("[a-z]+", unjoined(name).lower()))


def unit_within(heading: str) -> str:
    """A unit that stands anywhere in it, as in "KWH/hh (per half hour)"."""
    return next((w for w in (split_unit(heading)[1], *words(heading)) if w in UNITS), "")


def is_net(heading: str) -> bool:
    return not {*IMPORT_WORDS, *EXPORT_WORDS, "b1", "feed", "received"}.isdisjoint(words(heading))


def channel_kind(channel: str) -> Kind | None:
    if obis := _OBIS.search(channel):
        return "loads" if obis[1] == "1" else "units"
    said = words(unjoined(channel))
    if "reactive" in said or any(map(OTHER_UNIT.fullmatch, said)):
        return None
    return next((kind for kind, name in _CHANNELS.items() if any(map(name.fullmatch, said))), None)
