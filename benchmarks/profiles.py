"""A year of half hours in each layout of meter data, beside pandas reading the same file."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.measure import Row, against, alone, timed
from engine import add_profiles, load_feeder

_RUNS = {100: 3, 1_000: 1}
_TARGET_S_A_METER = 0.05
_TIMES = pd.date_range("2023-01-01", periods=365 * 48, freq="30min")


def profiles() -> Iterator[Row]:
    for meters, runs in _RUNS.items():
        with TemporaryDirectory() as folder:
            for layout, path in _written(Path(folder), meters):
                (ours, plain), gb = alone(partial(_seconds, path, runs))
                limit = _TARGET_S_A_METER * meters
                size = f"{path.stat().st_size / 1e6:.0f} MB"
                notes = f"{size}; {ours / plain:.1f} times `pandas.read_csv`; {gb:.2f} GB"
                work = f"A year of {meters:,} meters, {layout}"
                yield Row(work, ours, runs, against(f"{limit:g} s", ours <= limit), notes)


def _written(folder: Path, meters: int) -> Iterator[tuple[str, Path]]:
    kwh = np.random.default_rng(0).gamma(2, 0.15, (meters, len(_TIMES))).round(3)
    names, stamps = [f"M{k:05}" for k in range(meters)], _TIMES.strftime("%Y-%m-%d %H:%M")
    days = pd.MultiIndex.from_product([names, _TIMES[::48].date], names=["meter", "date"])
    times = pd.MultiIndex.from_product([names, stamps], names=["meter", "time"])
    layouts = {
        "a column each": pd.DataFrame(kwh.T, stamps.rename("time"), [f"{n} kWh" for n in names]),
        "a row for each time": pd.DataFrame({"kWh": kwh.ravel()}, times),
        "a row for each day": pd.DataFrame(
            kwh.reshape(-1, 48), days, [s[-5:] for s in stamps[:48]]
        ),
    }
    for layout, frame in layouts.items():
        frame.to_csv(path := folder / "meters.csv")
        yield layout, path


def _seconds(path: Path, runs: int) -> tuple[float, float]:
    """Every meter is read, checked and cut into days, though few are dealt to this feeder."""
    feeder = load_feeder("suburb")
    ours = timed(lambda: add_profiles(feeder, path, deal_meters=True), runs)
    return ours.seconds, timed(lambda: pd.read_csv(path), runs).seconds
