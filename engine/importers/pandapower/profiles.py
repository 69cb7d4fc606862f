"""The profiles that SimBench keeps in `net.profiles`, which a column `profile` refers to."""

from functools import cache
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError
from engine.importers.pandapower.document import Document
from engine.importers.pandapower.rows import AtBus
from engine.importers.report import Notes
from engine.importers.shapes import Days, Shape, stamped_days

LOAD_FRAMES, UNIT_FRAMES = ("load",), ("renewables", "powerplants", "sgen", "gen")


class Profiles:
    """`shapes` are those that have been asked for. Their values multiply `p_mw` and `q_mvar`."""

    def __init__(self, document: Document, notes: Notes) -> None:
        self._notes, self._frames = notes, document.profile_frames()
        self._days = cache(lambda frame: _days(self._frames[frame].get("time", ())))
        self.shapes: dict[str, Shape] = {}

    def find(self, row: AtBus, frames: tuple[str, ...]) -> str | None:
        """The name of the row's profile, if one of these frames has it."""
        try:
            return self._shape(row.profile, frames) if row.profile else None
        except InputError as cause:
            self._notes.add("check", f"Devices whose profile is not used, as {cause}", row.label)
            return None

    def _shape(self, profile: str, frames: tuple[str, ...]) -> str:
        for frame in frames:
            name, columns = f"{frame} {profile}", self._frames.get(frame, {})
            if name in self.shapes:
                return name
            if p := columns.get(f"{profile}_pload") or columns.get(profile):
                if not (days := self._days(frame)):
                    raise InputError("it has no column time, with local times as 31.01.2016 12:00")
                q = columns.get(f"{profile}_qload")
                self.shapes[name] = Shape(days, _values(p), _values(q) if q else None)
                return name
        raise InputError("it is not among those of its kind in net.profiles")

    def note_unused(self) -> None:
        used = {name.partition(" ")[0] for name in self.shapes}
        unused = (frame for frame in self._frames if frame not in used)
        self._notes.add_each("dropped", "Tables of net.profiles that nothing follows", unused)


def _days(times: tuple[Any, ...]) -> Days | None:
    """pandas writes a column of its own times in milliseconds."""
    if all(type(time) is int and 1e11 < time < 1e13 for time in times):
        times = tuple(np.array(times, "datetime64[ms]"))
    return stamped_days(tuple(map(str, times)))


def _values(column: tuple[Any, ...]) -> Floats:
    if not all(type(value) in (int, float) and abs(value) < 1e15 for value in column):
        raise InputError("it has a gap, or a value that is not a number")
    return np.array(column, float)
