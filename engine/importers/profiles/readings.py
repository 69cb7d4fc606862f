"""What a meter's numbers mean: markers for none, running totals, and values that cannot be."""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats, Ints
from engine.importers.cells.grid import quoted
from engine.importers.cells.headings import words
from engine.importers.profiles.layouts import Meter
from engine.importers.profiles.measures import MOST_TIMES_NOMINAL
from engine.importers.profiles.table import add_faults
from engine.importers.profiles.times import DAY
from engine.importers.report import Notes

_NINES = [float("9" * digits + end) for digits in range(2, 8) for end in ("", ".9", ".99", ".999")]
_MARKERS = np.array([*_NINES, *(-nines for nines in _NINES), -32768, 32767, 65535])
_FAR_OUTSIDE = 5  # times the largest other value
_NOISE = 0.02  # of the peak: an inverter draws a little at night
_TOTAL_WORDS = {"cumulative", "register", "total"}
_RISES_A_DAY, _BY_CHANCE, _SMALL_KWH = 2, 6, 10


def checked(meter: Meter, notes: Notes) -> Meter:
    """Without markers or negative PV, and as a multiplier if the system's size is stated."""
    values, measure, heading = _without_markers(meter, notes), meter.measure, meter.heading
    if meter.size_kw and measure.actual:
        size = f"the stated {meter.size_kw:g} kW" if meter.target else "its stated size"
        text = f"{measure.text}, scaled from {size} to each unit's own peak power"
        measure = measure._replace(text=text, actual=False, divisor=measure.divisor * meter.size_kw)
    elif not measure.actual and not np.isnan(values).all():
        # Watts or percent with no unit would otherwise pass for a multiplier.
        k, most = np.nanargmax(np.abs(values)), MOST_TIMES_NOMINAL[meter.kind]
        if abs(values[k]) > most * measure.divisor:
            advice = "put its unit in the heading, such as (kW), (W), (%) or (W/m²)"
            cause = f'"{values[k]:g}" would be over {most:g} times nominal power; {advice}'
            meter.grid.fault(cause, meter.rows[k], heading)
    if meter.kind == "units" and (values < 0).any():
        bad = np.flatnonzero(values < -_NOISE * np.nanmax(values, initial=0))
        cause = 'PV must not be negative, got "{:g}"'
        add_faults(meter.grid, meter.rows[bad], lambda k: cause.format(values[bad[k]]), heading)
        notes.add("repaired", "Slightly negative PV is taken as 0", quoted(heading))
        values = values.clip(0)
    return replace(meter, values=values, measure=measure)


def _without_markers(meter: Meter, notes: Notes) -> Floats:
    """A number such as -999 stands for no reading, if it is unlike all the others."""
    values = meter.values
    suspect = np.abs(values) >= _NINES[0]
    suspect[suspect] = np.isin(values[suspect], _MARKERS)
    if meter.kind == "units" and _NOISE * np.nanmax(values, initial=0) < 1:
        suspect |= values == -1
    others = values[~suspect & ~np.isnan(values)]
    if not suspect.any():
        return values
    far = np.abs(values) > _FAR_OUTSIDE * (np.abs(others).max() if len(others) else np.inf)
    marked = suspect & (far | ((values < 0) & (others.min(initial=0) >= 0)))
    for marker in np.unique(values[marked]):
        notes.add("check", f"{marker:.10g} is taken to mark a missing value", quoted(meter.heading))
    return np.where(marked, np.nan, values)


def is_running_total(meter: Meter, values: Floats, step: int, notes: Notes) -> bool:
    """Energy that keeps rising, and falls only where it is reset. `values` are in order of time."""
    changes, days = np.diff(values), np.ceil((len(values) - 1) * step / DAY)
    rises, falls = (changes > 0).sum(), (changes < 0).sum()
    if not meter.measure.actual or falls >= days or rises < _RISES_A_DAY * days:
        return False
    is_stated = bool(_TOTAL_WORDS & set(words(meter.heading)))
    # Demand may truly rise all day, but PV does not stay at its peak until midnight.
    is_small = values.max() / meter.measure.divisor < _SMALL_KWH
    is_doubtful = falls or rises < max(_BY_CHANCE, len(changes) / 2) or np.ptp(changes) < 1e-9
    may_be_demand = meter.kind == "loads" and is_small and is_doubtful
    if not meter.measure.per_interval or (may_be_demand and not is_stated):
        text = 'These keep rising, but are not taken as running totals without "cumulative" and kWh'
        notes.add("check", text, quoted(meter.heading))
        return False
    text = "Taken as running totals, so each interval has the rise over it"
    notes.add("read" if is_stated else "check", text, quoted(meter.heading))
    return True


def rates(minutes: Ints, totals: Floats, step: int) -> tuple[Ints, Floats]:
    """The rise of a running total in each step, from the time at which it starts."""
    rises = np.diff(totals)
    fell = rises < 0
    # After a fall, a total may have been reset, or may be about to jump back from a false zero.
    jumps_back = np.r_[False, fell[:-1]] & (totals[1:] >= np.r_[0, totals[:-2]])
    kept = ~fell & ~jumps_back
    return minutes[:-1][kept], (rises * step / np.diff(minutes))[kept]
