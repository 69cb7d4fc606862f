"""What each column of a table is for, which also tells the table's layout."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from engine.importers.cells.grid import Cell, as_text, cell_at, is_blank
from engine.importers.cells.headings import key, words
from engine.importers.profiles.measures import OTHER_UNIT, channel_kind, unit_within
from engine.importers.profiles.times import is_plain, is_time

Known = Callable[[Cell], bool]
"""Whether a heading is that of some of the feeder's customers."""

ENDING = {"end", "ending"}
_FEWEST_TIMES_ACROSS = 3
# Of several such columns, that with the earliest of these words holds the times.
_CLOCK_WORDS = (
    *("time", "timestamp", "datetime", "uhrzeit", "zeit", "tijd", "heure", "hora"),
    *("hour", "hours", "hhmm", "minute", "minutes"),
)
_DATE_WORDS = ("date", "datum", "fecha", "day")
_TIME_WORDS = ("start", "from", *_CLOCK_WORDS, "end", "ending", "to", "interval", "period")
_ASIDES = {"of", "and", "local", "utc", "gmt", "stamp", "starting", "since", "after", "midnight"}
_ASIDES |= {"h", "hr", "hrs", "min", "mins", "hh", "mm", "ss", "dd", "yy", "yyyy", "per"}
_ASIDES |= {"reading", "read", "settlement", "beginning"}
_METER = re.compile(
    r"(m|meter|customer|consumer|client|house|household|home|site|account|nmi|mpan|icp|ean|lcl|data"
    r"|variable|series|profile|mpoint|meteringpoint)?(serial)?(id|no|nr|number|name|ref|code|key)?"
)
_CHANNEL_WORDS = {"category", "channel", "suffix", "register", "type", "direction", "stream"}
_READING_WORDS = {"value", "reading", "read", "energy", "power", "quantity", "p"}
_REMARK = re.compile(r"(remark|note|comment)s?|.*(quality|status|flag).*|weekday|year|month")


@dataclass
class Roles:
    """Positions of columns. With a `meter`, the layout is a row for each customer and time, or
    if the headings of `values` are times `across`, a row for each customer and day."""

    time: int | None = None
    date: int | None = None
    parts: dict[str, int] = field(default_factory=dict)  # year, month, day and minute
    meter: int | None = None
    channel: int | None = None
    unit: int | None = None
    size: int | None = None
    values: list[int] = field(default_factory=list)
    across: bool = False

    @property
    def labels(self) -> set[int]:
        """The columns that say when and whose the values are."""
        named = (self.time, self.date, self.meter, self.channel, self.unit, self.size)
        return {k for k in (*named, *self.parts.values()) if k is not None}


def time_rank(heading: Cell) -> int | None:
    """None unless it is the heading of times or dates. An interval's end comes after its start."""
    said, ranked = set(words(heading)) - _ASIDES, (*_TIME_WORDS, *_DATE_WORDS)
    if not said or not said <= set(ranked):
        return None
    return min(ranked.index(word) for word in said & ENDING or said)


def times_across(header: list[Cell]) -> list[int]:
    found = [k for k, cell in enumerate(header) if is_time(cell)]
    return found if len(found) >= _FEWEST_TIMES_ACROSS else []


def find_roles(header: list[Cell], sample: list[list[Cell]], known: Known) -> Roles:
    """`sample` is the first rows below the header."""
    roles = Roles(values=times_across(header))
    roles.across = bool(roles.values)
    filled = {k for k, cell in enumerate(header) if not is_blank(cell)} - set(roles.values)
    headings = {k: as_text(header[k]) for k in sorted(filled)}
    cells = {k: [cell_at(row, k) for row in sample] for k in headings}
    timed = _find_times(roles, headings, cells, known)
    others = {k: text for k, text in headings.items() if k not in {*timed, *roles.labels}}
    others = {
        k: text for k, text in others.items() if known(text) or not _REMARK.fullmatch(key(text))
    }

    def first(fits: Callable[[int], object]) -> int | None:
        return next((k for k in others if k not in roles.labels and fits(k)), None)

    roles.unit = first(
        lambda k: (
            key(others[k]) in ("unit", "units", "uom", "unitofmeasure")
            and any(unit_within(as_text(cell)) for cell in cells[k])
        )
    )
    roles.channel = first(
        lambda k: (
            _CHANNEL_WORDS & set(words(others[k]))
            and any(channel_kind(as_text(cell)) for cell in cells[k])
        )
    )
    meter = first(lambda k: any(known(c) and not is_plain(c) for c in cells[k][:5]))
    if meter is None:
        meter = first(
            lambda k: key(others[k]) and _METER.fullmatch(key(others[k])) and not known(others[k])
        )
    size = first(lambda k: {"capacity", "kwp", "size"} & set(words(others[k])))
    rest = [k for k in others if k not in roles.labels]
    readings = [k for k in rest if k not in (meter, size) and _is_reading(others[k])]
    if roles.across:
        roles.meter, roles.size = meter, size
    elif readings and (meter is not None or roles.channel is not None):
        roles.meter, roles.size, roles.values = meter, size, readings
    else:
        roles.values = rest
    return roles


def _find_times(
    roles: Roles, headings: dict[int, str], cells: dict[int, list[Cell]], known: Known
) -> list[int]:
    """Gives the times and the dates their roles, and returns all such columns, even spare ones."""
    said = {k: set(words(text)) for k, text in headings.items()}
    ranks = {k: rank for k, text in headings.items() if (rank := time_rank(text)) is not None}
    for k, own in cells.items():  # under a heading that is not known here, as in another language
        if k not in ranks and 2 * sum(map(is_time, own[:5])) > len(own[:5]):
            ranks[k] = len(_TIME_WORDS) + len(_DATE_WORDS)
    timed = sorted(
        (k for k in ranks if not known(headings[k])) if len(ranks) > 1 else ranks,
        key=lambda k: ("local" not in said[k], "utc" in said[k], ranks[k]),
    )
    parts = {key(text): k for k, text in headings.items() if not known(text)}
    dates = [k for k in timed if said[k] & {*_DATE_WORDS} and not said[k] & {*_CLOCK_WORDS}]
    dates += [k for k in timed if k not in dates and not any(map(_has_clock, cells[k]))]
    if not roles.across:
        roles.time = next((k for k in (*timed, *dates) if k not in dates), (timed or [0])[0])
    roles.date = next((k for k in dates if k != roles.time), None)
    if "month" in parts and roles.date is not None and roles.date == parts.get("day"):
        roles.date, roles.parts = (
            None,
            {p: parts[p] for p in ("year", "month", "day") if p in parts},
        )
    minute = next((parts[word] for word in ("minute", "minutes", "min") if word in parts), None)
    if minute not in (None, roles.time) and roles.time is not None and minute is not None:
        roles.parts |= {"minute": minute} if any(map(is_plain, cells.get(roles.time, []))) else {}
    return timed


def _has_clock(cell: Cell) -> bool:
    return not re.fullmatch(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}", as_text(cell))


def _is_reading(heading: str) -> bool:
    said = set(words(heading))
    if said & {"reactive", "factor", "cost", "price"} or any(map(OTHER_UNIT.fullmatch, said)):
        return False
    return bool(unit_within(heading) or channel_kind(heading) or said & _READING_WORDS)
