"""The operator's mode: one scenario with VUF, by Method II unless a row says otherwise."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.district import district
from benchmarks.measure import Row, against, alone, timed
from benchmarks.peers.equal_limit import equal_limit_kw
from benchmarks.peers.opendss import OpenDss
from benchmarks.studies import EUROPEAN, PUBLIC, absent
from engine import (
    DaySettings,
    Feeder,
    StudySettings,
    add_pv,
    load_feeder,
    run_day,
    run_remedies,
    run_study,
)
from engine.feeder.moments import moment_at, moment_of
from engine.feeder.schema import FeederLimits
from engine.network.threads import one_thread
from engine.results.remedies import USUAL_KINDS
from engine.results.schema import Scenario
from engine.settings import LIMITS_DEFAULTS, issued_only
from engine.studies.limits import issue_limits
from engine.studies.prepared import PreparedStudy

_ONE: dict[str, Any] = {"mode": "operator", "vuf": "on", "methods": ["maxmin"]}
_WIDE: dict[str, Any] = {"v_min_pu": 0.9, "v_max_pu": 1.1}
_TRANSFORMER = (
    "New Transformer.t buses=[sourcebus 1] conns=[delta wye] kvs=[11 .416] kvas=[800 800] xhl=4"
)
_DAYLIGHT_MIN = range(6 * 60, 18 * 60, 3)
_BATCHES: dict[str, dict[str, Any]] = {
    "Method II": {"methods": ["maxmin"]},
    "Nash's rule": {},
    "Nash's rule, 10 % independent": {"independent_pct": 10},
}
_REMEDY_DISTRICT_BUSES = 2_727
# buses: runs, and the target in seconds
_DISTRICTS = {4_546: (3, 3), 27_273: (1, 60)}


def operator() -> Iterator[Row]:
    if (PUBLIC / EUROPEAN).exists():
        yield from _european(add_pv(load_feeder(PUBLIC / EUROPEAN), 5))
    else:
        yield absent("Export limits, IEEE European LV", EUROPEAN)
    for buses, (runs, most_s) in _DISTRICTS.items():
        (seconds, units), gb = alone(partial(_district_seconds, buses, runs))
        target = against(f"{most_s} s, 2 GB", seconds <= most_s and gb <= 2)
        yield Row(
            f"Export limits, {buses:,} buses and {units:,} units",
            seconds,
            runs,
            target,
            f"{gb:.2f} GB",
        )


def batch() -> Iterator[Row]:
    """The limits alone, for many moments at once, against a whole study of each in the same run."""
    cases: dict[str, tuple[Feeder, dict[str, Any]]] = {"suburb": (load_feeder("suburb"), {})}
    if (PUBLIC / EUROPEAN).exists():
        cases["IEEE European LV"] = add_pv(load_feeder(PUBLIC / EUROPEAN), 5), _WIDE
    for name, (feeder, band) in cases.items():
        moments = [moment_at(feeder, minute) for minute in _DAYLIGHT_MIN]
        for what, chosen in _BATCHES.items():
            prepared = PreparedStudy(feeder, StudySettings(**LIMITS_DEFAULTS | band | chosen))
            with one_thread():
                whole = timed(partial(prepared.scenarios, moments[0], with_bounds=False), 5)
                seconds, runs, _ = timed(partial(issue_limits, prepared, moments), 3)
            each = seconds / len(moments)
            notes = f"{whole.seconds / each:.0f}× faster than one with its polygons and audit"
            yield Row(f"A moment of {name}, {what}", each, runs, notes=notes)


def margins() -> Iterator[Row]:
    """What bounds and curves add to the time of one scenario, and what a proof keeps."""
    cases: dict[str, tuple[Feeder, dict[str, Any]]] = {
        name: (load_feeder(name), {"load_scale": 0.3}) for name in ("nw1", "nw2")
    }
    if (PUBLIC / EUROPEAN).exists():
        cases["IEEE European LV"] = add_pv(load_feeder(PUBLIC / EUROPEAN), 5), {"time": "12:00"}
    for name, (feeder, own) in cases.items():
        plain = timed(partial(_scenario, feeder, own, with_bounds=False), 7)
        yield Row(f"{name}, with no bounds", plain.seconds, plain.runs)
        for what, more, most in (
            ("bounds", {}, 1.5),
            ("curves", {"inverter_curve": "as4777-a"}, 3),
        ):
            seconds, runs, _ = timed(partial(_scenario, feeder, own | more, with_bounds=True), 7)
            ratio = seconds / plain.seconds
            yield Row(
                f"… with {what}", seconds, runs, against(f"{most}×", ratio <= most), f"{ratio:.2f}×"
            )
        proved = timed(partial(_scenario, feeder, own | {"prove": True}, with_bounds=True), 3)
        kept = (proved.result.total_export_kw or 0) / (plain.result.total_export_kw or 1)
        target, note = against("85 %", kept >= 0.85), f"keeps {100 * kept:.1f} % of the export"
        yield Row("… proved", proved.seconds, proved.runs, target, note)


def remedies() -> Iterator[Row]:
    """The options and a plan of three."""
    nw2 = StudySettings(mode="operator", load_scale=0.5)
    cases = [
        ("nw2", load_feeder("nw2"), nw2, USUAL_KINDS, 5),
        ("nw2, moves alone", load_feeder("nw2"), nw2, ("phase",), 5),
    ]
    if (PUBLIC / EUROPEAN).exists():
        noon = StudySettings(mode="operator", time="12:00")
        cases.append(
            ("IEEE European LV", add_pv(load_feeder(PUBLIC / EUROPEAN), 5), noon, USUAL_KINDS, 30)
        )
    for name, feeder, settings, kinds, most_s in cases:
        seconds, runs, result = timed(partial(run_remedies, feeder, settings, kinds=kinds), 3)
        study = timed(partial(run_study, feeder, issued_only(settings)), 3)
        notes = f"{seconds / study.seconds:.0f}× one study; a plan of {len(result.plan)}"
        yield Row(
            f"Remedies, {name}", seconds, runs, against(f"{most_s} s", seconds <= most_s), notes
        )
    (seconds, units), gb = alone(
        partial(_district_seconds, _REMEDY_DISTRICT_BUSES, 1, run_remedies)
    )
    (study_s, _), study_gb = alone(partial(_district_seconds, _REMEDY_DISTRICT_BUSES, 1))
    notes = f"{seconds / study_s:.0f}× one study; {gb:.2f} GB, against its {study_gb:.2f} GB"
    yield Row(f"Remedies, a district of {units} homes", seconds, 1, notes=notes)


@one_thread()
def _scenario(feeder: Feeder, settings: dict[str, Any], with_bounds: bool) -> Scenario:
    prepared = PreparedStudy(feeder.model_copy(), StudySettings(**_ONE, **settings))
    moment = moment_of(feeder, prepared.settings.time)
    return prepared.scenarios(moment, with_bounds=with_bounds)[0]


def _european(feeder: Feeder) -> Iterator[Row]:
    settings = StudySettings(time="12:00", **_ONE, **_WIDE)
    seconds, runs, result = timed(lambda: run_study(feeder.model_copy(), settings), 7)
    least_kw = result.scenarios[0].least_export_kw or 0
    work = "Export limits, IEEE European LV at 5 kVA and 12:00"
    yield Row(
        work, seconds, runs, against("1.5 s", seconds <= 1.5), f"The least is {least_kw:.3f} kW"
    )

    rating_kva, limits = np.array([unit.rating_kva for unit in feeder.units]), FeederLimits(**_WIDE)
    peer = timed(
        lambda: equal_limit_kw(OpenDss(feeder, "12:00", _TRANSFORMER), rating_kva, limits), 3
    )
    (peer_kw, solves), ratio = peer.result, peer.seconds / seconds
    if not 0.97 * peer_kw < least_kw <= peer_kw + 1e-3:
        raise AssertionError(f"OpenDSS finds {peer_kw:.3f} kW safe, against our {least_kw:.3f} kW")
    notes = f"{ratio:.1f}× ours; {peer_kw:.3f} kW, in {solves:,} power flows"
    work = "… the least alone, by bisection over OpenDSS"
    yield Row(work, peer.seconds, peer.runs, against("20×", ratio >= 20), notes)

    day = DaySettings(**_ONE, **_WIDE)
    seconds, runs, _ = timed(lambda: len(run_day(feeder.model_copy(), day).intervals), 3)
    yield Row("… its day of 48 intervals", seconds, runs, against("15 s", seconds <= 15))


def _district_seconds(
    buses: int, runs: int, work: Callable[[Feeder, StudySettings], object] = run_study
) -> tuple[float, int]:
    feeder = district(buses)
    timing = timed(lambda: bool(work(feeder.model_copy(), StudySettings(**_ONE))), runs)
    return timing.seconds, len(feeder.units)
