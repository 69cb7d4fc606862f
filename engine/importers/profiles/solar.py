"""Files of modelled or measured PV: their output among the weather, and the system's size."""

import re

from engine.importers.cells.headings import key, words
from engine.importers.profiles.measures import UNITS, split_unit

_WEATHER = re.compile(
    r"\b(temp|temperature|t2m|wind|ws10m|albedo|humidity|pressure|rain|snow|cloud|weather)\b"
)
_SUN = re.compile(
    r"\b(irradiance|radiation|h sun|g[bdr]? [ih]|[gd]hi|dni|poa|pv|solar|pvgis|pvwatts|ac system)\b"
)
# Headings without their units, the likeliest first, and the unit of each where none is given.
_OUTPUTS = {
    r"(system )?ac( system)?( output| power| energy)*": "kw",
    r"p": "w",
    r"electricity|((pv|solar|system) )*(output|power|yield|energy)( output)?": "kw",
    r"dc( array)?( output| power)+": "kw",
    r"g i|poa|gti|plane of array irradiance": "wm2",
    r"g[bdr] i": "wm2",  # the parts of it, which add up
    r"g h|ghi|global horizontal irradiance|radiation surface|irradiance surface": "wm2",
}
_SIZE = re.compile(
    r"(?:(?:system|array) size|(?:nominal|peak|installed|rated) power|capacity(?!.factor))"
    r"(?P<before>[^\d\n]{0,60})(?P<number>\d+(?:[.,]\d+)?)(?P<after> ?\w*)",
    re.IGNORECASE,
)
_LONGITUDE = re.compile(r"\blon(?:g|gitude)?\b[^\d\n-]{0,30}(-?\d{1,3}(?:\.\d+)?)", re.IGNORECASE)


def is_weather(heading: str) -> bool:
    return bool(_WEATHER.search(" ".join(words(heading))))


def find_output(headings: dict[int, str], remarks: str, has_sun: bool) -> dict[int, str]:
    """The columns of output, with their units, if anything shows the file to be solar."""
    texts = (*headings.values(), *remarks.split())
    has_sun |= any(_SUN.search(" ".join(words(text))) for text in texts)
    if not has_sun and not size_kw(remarks):
        return {}
    split = {k: split_unit(heading) for k, heading in headings.items()}
    split = {k: split[k] if split[k][1] in UNITS else (text, "") for k, text in headings.items()}
    for pattern, usual in _OUTPUTS.items():
        found = [k for k in split if re.fullmatch(pattern, " ".join(words(split[k][0])))]
        if found:
            return {k: split[k][1] or usual for k in (found if usual == "wm2" else found[:1])}
    return {}


def size_kw(remarks: str) -> float | None:
    if not (match := _SIZE.search(remarks)):
        return None
    said = (key(word).removesuffix("p") for word in words(f"{match['after']} {match['before']}"))
    unit = next((word for word in said if word in ("w", "kw", "mw")), "kw")
    return float(match["number"].replace(",", ".")) / UNITS[unit].divisor or None


def longitude_deg(remarks: str) -> float | None:
    match = _LONGITUDE.search(remarks)
    return float(match[1]) if match and abs(float(match[1])) <= 180 else None
