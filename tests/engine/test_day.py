"""A day of envelopes: its moments, its intervals and its schedule."""

import csv
import io

import pytest

from engine import (
    DaySettings,
    InputError,
    SolverError,
    StudySettings,
    load_feeder,
    run_day,
    run_study,
    schedule_csv,
)
from engine.feeder.moments import moment_at
from engine.results.energy import fixed_limit
from tests.support.feeders import VOLTS, cable, line, load, make_feeder, unit
from tests.support.scripts import LANE, Circuit

QUICK = {"interval_min": 60, "step_deg": 30, "methods": ["maxmin"], "vuf": "on"}
OHM = 3.0


@pytest.fixture(scope="module")
def home():
    """One home on a resistance: 1 kW but 30 kW at 18:00, and 8 kW of sun from 10:00 to 13:00."""
    demand, sun = [1.0] * 24, [0.0] * 24
    demand[17], sun[9:13] = 30, [1] * 4
    return make_feeder(
        format=2,
        cables=[cable(z1=OHM + 0j, z0=OHM + 0j)],
        lines=[line("source", "end", 1000.0)],
        loads=[load("end", "a", 1) | {"profile": "demand"}],
        units=[unit("end", "a", 10, "=roof") | {"profile": "sun", "peak_kw": 8}],
        profiles=[
            {"name": n, "step_min": 60, "p": p} for n, p in (("demand", demand), ("sun", sun))
        ],
    )


@pytest.fixture(scope="module")
def home_day(home):
    return run_day(home, DaySettings(**QUICK | {"vuf": "off"}))


def test_a_day_by_hand(home, home_day):
    limit_kw = 1 + 1.1 * 0.1 * VOLTS**2 / OHM / 1e3
    by_start = {interval.start: interval.scenarios[0] for interval in home_day.intervals}
    assert list(by_start) == [f"{hour:02}:00" for hour in range(24)]
    noon, night = by_start["12:00"].units[0], by_start["03:00"].units[0]
    assert (noon.available_kw, noon.export_limit_kw) == pytest.approx((8, limit_kw), abs=1e-3)
    assert (night.export_limit_kw, night.import_limit_kw, night.area) == (0, 0, 0)
    assert night.vertices[3][1] > 1  # the circle is still there for Q
    assert night.limited_by[0].kind == "available_power"
    assert by_start["03:00"].notes == ()

    assert [start for start, scenario in by_start.items() if not scenario.feasible] == ["18:00"]
    assert by_start["18:00"].infeasibilities[0].violations[0].kind == "v_min"
    (energy,) = home_day.curtailment
    assert (energy.available_kwh, energy.infeasible_intervals) == (32, 1)
    assert energy.curtailed_kwh == pytest.approx(4 * (8 - limit_kw), abs=4e-3)
    # At the meter, 5 kW and the home's own 1 kW leave 2 of the 8 kW unused, for four hours.
    assert fixed_limit(home, home_day.intervals, 5).curtailed_kwh == pytest.approx([8])


def test_the_schedule_at_the_inverter_and_at_the_connection(home_day):
    own, net = (
        {row["start"]: row for row in csv.DictReader(io.StringIO(schedule_csv(home_day, where)))}
        for where in ("inverter", "connection")
    )
    exact_w = 1.1 * 0.1 * VOLTS**2 / OHM
    figures = "limits_at", "export_limit_w", "import_limit_w", "q_var", "duration_min"
    assert [own["12:00"][f] for f in figures] == [
        "inverter",
        str(int(exact_w) + 1000),
        "0",
        "0",
        "60",
    ]
    assert [net["12:00"][f] for f in figures] == [
        "connection",
        str(int(exact_w)),
        "1000",
        "0",
        "60",
    ]
    assert own["12:00"]["unit"] == "'=roof"
    assert own["18:00"]["export_limit_w"] == ""
    assert "already breaks a limit" in own["18:00"]["note"]


@pytest.mark.parametrize(
    "more",
    [{}, {"robust": True}, {"anchor": "opf", "no_import": False, "methods": ["proportional"]}],
)
def test_an_interval_is_the_study_of_its_moment(more):
    feeder = load_feeder("street")
    day = run_day(feeder, DaySettings(**QUICK | more | {"interval_min": 55}))
    assert (len(day.intervals), day.intervals[-1].duration_min) == (27, 10)
    assert all("synthetic" in note for note in day.notes)
    settings = day.settings.model_dump(exclude={"interval_min", "time"})
    bounds = {"audit": {"proved", "proved_safe", "no_proof_reason"}}  # a day has none unasked
    for interval in day.intervals[1::6]:
        study = run_study(feeder, StudySettings(time=interval.start, **settings))
        for ours, theirs in zip(interval.scenarios, study.scenarios, strict=True):
            assert ours.model_dump(exclude=bounds) == theirs.model_dump(exclude=bounds)


@pytest.mark.parametrize("solver", ["fast", "ipopt"])
def test_a_shaded_roof_does_not_stop_its_neighbour(solver):
    feeder = make_feeder(
        format=2,
        units=[
            unit("end", "a", 5, name) | {"profile": "sun", "peak_kw": kw}
            for name, kw in (("shaded", 0.5), ("open", 4))
        ],
        profiles=[{"name": "sun", "step_min": 1440, "p": [1]}],
    )
    settings = StudySettings(time="12:00", anchor="zero", step_deg=45, solver=solver)
    for scenario in run_study(feeder, settings).scenarios:
        assert [own.export_limit_kw for own in scenario.units] == [0.5, 4]
        assert scenario.units[0].vertices[2] == pytest.approx((0, 5), abs=0.02)


def test_every_kind_of_load_shape_is_sampled_as_opendss_does(tmp_path):
    text = LANE + (
        "New Loadshape.steps npts=5 minterval=100 mult=[.2 .4 .6 .8 1] qmult=[1 0 1 0 2]\n"
        "New Loadshape.timed npts=3 interval=0 hour=[0 6 24] mult=[1 2 1]\n"
        "New Loadshape.meter npts=4 interval=6 mult=[1 3 2 4] useactual=yes\n"
        "Load.house.daily=steps\nLoad.shop.daily=meter\n"
        "New Load.pump phases=1 bus1=end.2 kv=.23 kw=1 pf=.8 daily=meter\n"
        "New Load.sign phases=1 bus1=end.3 kv=.23 kw=1 kvar=.5 daily=timed\n"
        "New Load.steady phases=1 bus1=end.3 kv=.23 kw=1 kvar=.1\n"
    )
    (tmp_path / "lane.dss").write_text(text)
    feeder, circuit = load_feeder(tmp_path / "lane.dss"), Circuit(text)
    for minute in (0, 50, 150, 185, 540, 750, 1435):
        assert moment_at(feeder, minute).demand_kva.sum() == pytest.approx(
            circuit.demand_at(minute), abs=1e-6
        )


def test_the_network_is_factored_once(monkeypatch):
    from engine.network import circuit

    calls, splu = [], circuit.splu
    monkeypatch.setattr(circuit, "splu", lambda matrix: calls.append(1) or splu(matrix))
    reports = []
    run_day(
        load_feeder("nw1"), DaySettings(**QUICK), progress=lambda *report: reports.append(report)
    )
    assert len(calls) == 1
    assert (reports[12], reports[-1]) == ((0.5, "Interval at 12:00"), (1, "Done"))


def test_a_solve_that_fails_costs_only_its_interval(home, monkeypatch):
    from engine.studies.prepared import PreparedStudy

    def scenarios(plan, moment, solve=PreparedStudy.scenarios, **more):
        if moment.demand_kva[0] == 30:
            raise SolverError("gave up")
        return solve(plan, moment, **more)

    monkeypatch.setattr(PreparedStudy, "scenarios", scenarios)
    day = run_day(home, StudySettings(step_deg=45, vuf="off"))
    assert day.settings.anchor == "zero"
    assert {i.start for i in day.intervals if i.failure} == {"17:30", "18:00", "18:30"}
    assert schedule_csv(day).count(",,,gave up") == 3 * 2


@pytest.mark.parametrize("bad", [{"interval_min": 4}, {"interval_min": 61}, {"time": "12:00"}])
def test_bad_settings(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        DaySettings(**bad)
    with pytest.raises(InputError, match="HH:MM"):
        StudySettings(time="24:00")
