"""NEM12 meter files, as a table with a row for each meter, channel and day.

A 200 record names a meter's channel, each 300 record below it holds a day, and a 400 record gives
the quality of a part of that day.
"""

import csv
import io
import re
from math import lcm

import numpy as np
import pandas as pd

from engine.arrays import Floats
from engine.errors import InputError
from engine.feeder.moments import clock
from engine.importers.cells.grid import Cell, Grid
from engine.importers.profiles.measures import MISSING
from engine.importers.profiles.roles import Roles
from engine.importers.profiles.table import Table
from engine.importers.profiles.times import DAY
from engine.importers.report import Notes
from engine.importers.text import decode

_START = re.compile(r'(?im)^"?(?:100"?([,;\t]) *"?NEM1\d|200"?([,;\t]).*\s+"?300"?\2 *"?\d{8}\b)')
_NO_DATA, _MISSING = "N", set(MISSING)


def read_nem12(name: str, content: bytes, notes: Notes) -> Table | None:
    """None for any other kind of file."""
    if not (start := _START.search(decode(content[:1000])[0])):
        return None
    grid = Grid(name, name, delimiter=start[1] or start[2])
    labels, days = _records(grid, decode(content)[0])
    if not days:
        raise InputError(f"{name}: has no 300 records, which hold the intervals of a NEM12 file")
    # A meter may change its interval, so all are summed to the longest.
    step = lcm(*{DAY // len(day) for day in days})
    values = pd.DataFrame([day.reshape(DAY // step, -1).sum(axis=1) for day in days])
    frame = pd.concat([pd.DataFrame(labels.values()), values], axis=1, ignore_index=True)
    header: list[Cell] = ["NMI", "suffix", "unit", "date", *map(clock, range(0, DAY, step))]
    roles = Roles(meter=0, channel=1, unit=2, date=3, values=[*range(4, len(header))], across=True)
    notes.add("read", "NEM12, whose times are Australian Eastern Standard Time all year", name)
    return Table(grid, header, roles, frame.set_axis(list(labels)))


def _records(grid: Grid, text: str) -> tuple[dict[int, list[str]], list[Floats]]:
    """The meter, channel, unit and date of each 300 record, by its row, and its values."""
    labels: dict[int, list[str]] = {}
    days: list[Floats] = []
    channel, count, row = [], 0, 0
    try:
        records = csv.reader(io.StringIO(text, newline=None), delimiter=grid.delimiter or ",")
        for row, fields in enumerate(records, 1):
            match [field.strip() for field in fields]:
                case ["200", meter, _, _, suffix, _, _, unit, minutes, *_] if not DAY % int(
                    minutes
                ):
                    channel, count = [meter, suffix, unit.lower()], DAY // int(minutes)
                case ["300", date, *rest] if count > 0 and len(rest) >= count:
                    quality = "".join(rest[count : count + 1]) or "A"
                    if not quality[0].isalpha():
                        raise ValueError
                    labels[row] = [*channel, date]
                    days.append(np.array(list(map(_number, rest[:count]))))
                    days[-1] *= np.nan if quality == _NO_DATA else 1
                case ["400", first, last, quality, *_] if days and quality == _NO_DATA:
                    days[-1][int(first) - 1 : int(last)] = np.nan
                case ["200" | "300", *_]:
                    raise ValueError
    except (ValueError, ZeroDivisionError, csv.Error):
        rule = "a 200 record gives the interval, and each 300 record has a number for each interval"
        raise InputError(f"{grid.place(row)}: is not a record of NEM12, where {rule}") from None
    return labels, days


def _number(text: str) -> float:
    return np.nan if text in _MISSING else float(text.replace(",", "."))
