"""Limits at the meter, by Nash's rule and under one sky: against referees, and their properties."""

from functools import cache

import numpy as np
import pytest

from engine import DaySettings, InputError, StudySettings, add_pv, load_feeder, run_day, run_study
from engine.feeder.moments import moment_at, moment_of
from engine.results import issued_scenario
from engine.sharing.geometry import contains
from engine.studies import audit_fixed_limit, phase_totals, rule_points, swept_export_totals
from engine.studies.day import daylight_curtailment
from engine.studies.limits import issue_limits
from engine.studies.prepared import PreparedStudy
from tests.support.feeders import (
    cable,
    line,
    load,
    make_feeder,
    random_feeder,
    unit,
    vertices,
)
from tests.support.marks import slow_after
from tests.support.opendss import Referee, synthetic_referee
from tests.support.operator import Adversary, opendss_excess, operate
from tests.support.public import PUBLIC, mended, needs_public
from tests.support.scripts import ScriptReferee
from tests.support.sky import Weather

OPERATOR = {"mode": "operator", "vuf": "on", "step_deg": 45}
EUROPEAN = "ieee/LVTestCase/Master.dss"
PUBLISHED = [needs_public, pytest.mark.slow]
CASES = {
    "suburb": {"time": "12:00"},
    "tight suburb": {"vuf_limit_pct": 1.5},
    "rural": {"time": "12:00"},
    "nw2": {"load_scale": 0.3},
    "european": {"time": "12:00", "v_min_pu": 0.9, "v_max_pu": 1.1},
}


@cache
def feeder_of(case):
    if case == "european":
        return add_pv(load_feeder(PUBLIC / EUROPEAN), 5)
    return load_feeder(case.split()[-1])


def shared_kw(feeder, moments=None, eased=None, **chosen):
    """(moments, homes), from one batch."""
    settings = StudySettings(**OPERATOR | chosen)
    moments = moments or [moment_of(feeder, settings.time)]
    prepared = PreparedStudy(feeder, settings)
    issued = issue_limits(prepared, moments, eased=eased and eased(prepared.every_limit))
    return issued.homes.shared_kw(settings.share_at)


def one_home(load_kw=1.0, rating_kva=20.0, **fields):
    """230 V behind 0.4 Ω, with a ceiling of 245 V: 9,187.5 W may flow out at the meter."""
    usual = {
        "source": {"bus": "source", "nominal_volts": 230 * 3**0.5},
        "limits": {"v_min_pu": 0.9, "v_max_pu": 245 / 230},
        "cables": [cable(z1=0.4 + 0j, z0=0.4 + 0j)],
        "lines": [line("source", "end", 1000.0, conductors=[1])],
        "loads": [load("end", "a", load_kw)],
        "units": [unit("end", "a", rating_kva)],
    }
    return make_feeder(**usual | fields)


class TestByHand:
    @pytest.mark.parametrize("share_at", ["meter", "inverter"])
    def test_the_meter_and_the_inverter_differ_by_the_demand(self, share_at):
        scenario = operate(one_home(), share_at=share_at)
        (home,) = scenario.customers
        assert 0.998 * 9.1875 < home.net_export_limit_kw <= 9.1875
        assert home.export_limit_kw == pytest.approx(home.net_export_limit_kw + 1, abs=1.1e-3)
        assert scenario.least_net_export_kw == scenario.total_net_export_kw
        assert scenario.least_net_export_kw == home.net_export_limit_kw

    def test_a_limit_is_checked_as_if_the_home_could_reach_it(self):
        """With 3 kW of demand, 10 kVA export only 7 kW. But the demand may fall."""
        (home,) = operate(one_home(3.0, 10.0), share_at="meter").customers
        assert 9.17 < home.net_export_limit_kw <= 9.1875
        assert (home.export_limit_kw, home.limited_by.kind) == (10, "v_max")

    def test_a_small_inverter_is_not_blamed_for_a_large_load(self):
        shop = [load("end", phase, 20.0) | {"customer_id": "shop"} for phase in "abc"]
        roof = unit("end", "a", 2.0) | {"customer_id": "shop"}
        scenario = operate(make_feeder(loads=shop, units=[roof]), share_at="meter")
        assert (scenario.least_net_export_kw, scenario.audit.safe) == (2, True)

    def test_equal_at_the_meter_is_not_equal_at_the_inverter(self):
        loads = [load("end", "a", kw) | {"customer_id": name} for name, kw in (("x", 3), ("y", 0))]
        units = [unit("end", "a", 20.0, name) | {"customer_id": name} for name in "xy"]
        homes = operate(one_home(loads=loads, units=units), share_at="meter").customers
        assert [home.net_export_limit_kw for home in homes] == pytest.approx([4.59] * 2, abs=0.006)
        assert [home.export_limit_kw for home in homes] == pytest.approx([7.59, 4.59], abs=0.006)

    def test_two_inverters_on_one_phase_share_the_meter_s_limit(self):
        units = [unit("end", "a", kva, f"{kva}") | {"customer_id": "home"} for kva in (8.0, 12.0)]
        (home,) = operate(one_home(loads=[], units=units), share_at="meter").customers
        assert 9.17 < home.net_export_limit_kw <= 9.1875

    def test_a_fixed_limit_is_at_the_meter(self):
        """The demand is made up, and at noon under 1 kW: so 9.2 kW of generation would hold."""
        day = DaySettings(mode="operator", interval_min=60)
        assert audit_fixed_limit(one_home(), day, 9.18, lambda *_: None) == []
        breaches = audit_fixed_limit(one_home(), day, 9.2, lambda *_: None)
        assert "12:00" in [breach.start for breach in breaches]

    def test_the_push_of_a_home_twice_as_far_away(self):
        """At the far end, a kW there raises the voltage about twice as much as one halfway."""
        lines = [
            line("source", "mid", 500.0, conductors=[1]),
            line("mid", "end", 500.0, conductors=[1]),
        ]
        units = [unit("mid", "a", 20.0, name) | {"customer_id": name} for name in "xy"]
        feeder = one_home(lines=lines, loads=[], units=[*units, unit("end", "a", 20.0)])
        homes = operate(feeder, methods=["nash"], guarantee_pct=0).customers
        assert [home.push_ratio for home in homes] == pytest.approx([1, 1, 2], rel=0.03)
        assert homes[0].export_limit_kw == pytest.approx(2 * homes[2].export_limit_kw, rel=0.03)


# The least limit by Method II, and the totals by it and by Nash's rule at 95 % and 0 %. They are
# from a separate implementation of the same method.
@pytest.mark.parametrize(
    ("case", "least_kw", "totals_kw"),
    [
        ("suburb", 3.28, (186, 198, 200)),
        ("tight suburb", 0.62, (125, 135, 140)),
        ("rural", 2.94, (40, 51, 58)),
        ("nw2", 3.87, (118, 127, 138)),
        pytest.param("european", 1.98, (123, 138, 147), marks=PUBLISHED),
    ],
)
def test_the_rules_reach_the_reference_figures(case, least_kw, totals_kw):
    rules = (
        {"methods": ["maxmin"]},
        {"methods": ["nash"]},
        {"methods": ["nash"], "guarantee_pct": 0},
    )
    second, guaranteed, free = (operate(feeder_of(case), **CASES[case], **rule) for rule in rules)
    assert second.least_export_kw > 0.97 * least_kw
    assert guaranteed.least_export_kw > 0.949 * second.least_export_kw
    for scenario, total_kw in zip((second, guaranteed, free), totals_kw, strict=True):
        assert scenario.total_export_kw > 0.97 * total_kw


@pytest.mark.parametrize(
    ("case", "at_inverter_kw", "at_meter_kw"),
    [
        ("suburb", (3.27, 3.71, 4.13, 4.88), (2.45, 2.81, 3.21, 3.96)),
        ("rural", (2.93, 3.03, 3.22, 3.84), (2.17, 2.29, 2.48, 3.06)),
        ("nw2", (3.90, 5.23, 7.49, 7.49), (3.23, 4.50, 7.03, 7.49)),
        pytest.param(
            "european", (1.98, 2.45, 2.68, 3.14), (1.46, 1.9, 2.13, 2.63), marks=PUBLISHED
        ),
    ],
)
def test_fewer_strays_reach_the_reference_figures(case, at_inverter_kw, at_meter_kw):
    for share_at, figures_kw in (("inverter", at_inverter_kw), ("meter", at_meter_kw)):
        for pct, reference_kw in zip((100, 20, 10, 0), figures_kw, strict=True):
            chosen = {"methods": ["maxmin"], "share_at": share_at, "independent_pct": pct}
            assert shared_kw(feeder_of(case), **CASES[case], **chosen).min() > 0.97 * reference_kw


def assert_opendss_finds_it_safe_and_tight(feeder, referee, unrated=(), **chosen):
    settings = StudySettings(**OPERATOR, methods=["nash"], share_at="meter", **chosen)
    result = run_study(feeder, settings)
    (scenario,) = result.scenarios
    assert scenario.audit.safe
    audited = [np.array(worst.units)[:, 0] for worst in scenario.audit.worst]
    corners = [*Weather(feeder, settings, scenario).worst_corners(), *audited]
    assert opendss_excess(referee, result.settings, np.array(corners) + 0j, unrated) < 1e-6
    raised = Weather(feeder, settings, scenario, scale=1.05).worst_corners(rows_each=1)
    assert opendss_excess(referee, result.settings, raised + 0j, unrated) > 1e-5


@pytest.mark.parametrize("independent_pct", [100, 10])
@pytest.mark.parametrize("name", ["rural", pytest.param("suburb", marks=pytest.mark.slow)])
def test_opendss_replays_the_worst_corners(name, independent_pct):
    feeder = load_feeder(name)
    referee = synthetic_referee(feeder, 0.4)
    chosen = {"load_scale": 0.4, "independent_pct": independent_pct}
    assert_opendss_finds_it_safe_and_tight(feeder, referee, **chosen)


@needs_public
@pytest.mark.slow
@pytest.mark.parametrize("independent_pct", [100, 10])
@pytest.mark.parametrize(
    ("master", "kva", "volts", "transformer", "time"),
    [
        (EUROPEAN, 5, 416, {"tr1": 800}, "12:00"),
        ("csiro-four-wire/Master.dss", 8, 415, {"1": 200}, None),
    ],
)
def test_opendss_replays_the_worst_corners_of_published_feeders(
    master, kva, volts, transformer, time, independent_pct, tmp_path
):
    feeder = add_pv(load_feeder(PUBLIC / master), kva, per="customer")
    referee = ScriptReferee(mended(master, tmp_path), feeder, volts, transformer)
    if time:
        referee.demand_at(720, "yearly")
    unrated = {line.name for line in feeder.lines if line.rating_assumed}
    chosen = {"time": time, "independent_pct": independent_pct, "v_min_pu": 0.9, "v_max_pu": 1.1}
    assert_opendss_finds_it_safe_and_tight(feeder, referee, unrated, **chosen)


@pytest.mark.parametrize("method", ["nash", "maxmin", "proportional"])
@pytest.mark.parametrize("share_at", ["meter", "inverter"])
@pytest.mark.parametrize("independent_pct", [0, 10, 30])
def test_every_choice_of_strays_on_nw1(independent_pct, share_at, method):
    feeder, chosen = load_feeder("nw1"), {"load_scale": 0.3, "pv_scale": 5, "share_at": share_at}
    settings = StudySettings(
        **OPERATOR, **chosen, methods=[method], independent_pct=independent_pct
    )
    (scenario,) = run_study(feeder, settings).scenarios
    assert scenario.strays == {0: 0, 10: 1, 30: 3}[independent_pct]
    assert (scenario.total_area, scenario.audit.proved) == (0, None)

    def worst(scale):
        weather = Weather(feeder, settings, scenario, scale)
        return weather.over(weather.every_choice([*weather.suns, *np.linspace(0, 1, 11)])).max()

    assert worst(1) < 1e-7 < worst(1.03)


def test_a_battery_always_strays():
    """Three phases that follow one sun add no unbalance. One that may not, does."""
    units = [unit("end", phase, 20.0) for phase in "abc"]
    battery = [units[0] | {"p_min_kw": -20.0}, *units[1:]]
    limits = {"v_min_pu": 0.8, "v_max_pu": 1.2, "vuf_limit_pct": 0.3}
    roofs, mixed = (
        operate(make_feeder(format=3, units=some, limits=limits), independent_pct=0)
        for some in (units, battery)
    )
    assert roofs.least_export_kw == 20
    assert mixed.least_export_kw < 13
    (worst,) = (worst for worst in mixed.audit.worst if worst.kind == "vuf")
    assert {round(p, 2) for p, _ in worst.units} >= {0}


def test_import_and_export_are_shared_together():
    homes = operate(load_feeder("nw2"), load_scale=0.3, no_import=False).customers
    assert min(min(home.export_limit_kw, home.import_limit_kw) for home in homes) > 0.97 * 1.17
    evening = operate(load_feeder("suburb"), time="19:00", no_import=False).customers
    assert np.median([home.import_limit_kw for home in evening]) > 0.3


@pytest.mark.parametrize("no_import", [True, False])
def test_a_power_factor_s_wedge_is_in_every_envelope_and_holds(no_import):
    feeder = load_feeder("nw2")
    chosen = {"methods": ["maxmin"], "load_scale": 0.3, "no_import": no_import}
    settings = StudySettings(**OPERATOR | {"step_deg": 7}, **chosen, power_factor=0.95)
    result = run_study(feeder, settings)
    (scenario,), lag = result.scenarios, np.tan(np.arccos(0.95))
    for envelope, polygon in zip(scenario.units, vertices(scenario), strict=True):
        for p_kw in (envelope.export_limit_kw, -envelope.import_limit_kw):
            assert contains(polygon, p_kw * (1 + 1j * lag)) and contains(
                polygon, p_kw * (1 - 1j * lag)
            )
    excess, corners = Adversary(feeder, settings, scenario).worst(rows_each=3, starts=3)
    assert excess < 1e-6
    assert opendss_excess(Referee(feeder, 0.3), result.settings, corners) < 1e-6
    assert scenario.least_export_kw > 0.97 * 2.37 or not no_import


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        ({"mode": "paper", "methods": ["nash"]}, "Nash's rule is for the operator's mode"),
        ({"mode": "paper", "share_at": "meter"}, "share_at: is for the operator's mode"),
        ({"independent_pct": 10, "prove": True}, "a proof only when every home"),
        ({"independent_pct": 10, "no_import": False}, "may import is a battery"),
        ({"power_factor": 0.9, "inverter_curve": "as4777-a"}, "every inverter follows a curve"),
        ({"power_factor": 1.1}, "power_factor: must be less than or equal to 1"),
        ({"guarantee_pct": 101}, "guarantee_pct: must be less than or equal to 100"),
    ],
)
def test_what_cannot_be_served_is_refused_in_words(chosen, message):
    with pytest.raises(InputError, match=message):
        run_study(load_feeder("nw1"), StudySettings(**OPERATOR | chosen))


def seeded_case(seed):
    """With little enough demand that it breaks no limit, since an allowance begins with a step."""
    feeder = random_feeder(seed) if seed % 4 else load_feeder(("suburb", "nw2")[seed // 4 % 2])
    chosen = {"share_at": ("meter", "inverter")[seed % 2], "pv_scale": 1 + seed % 3}
    return feeder, chosen | {"load_scale": 0.15, "methods": ["nash"]}


def scaled(kind, factors):
    """Each moment's limits of this kind, moved out by a share of the usual room."""

    def eased(limits):
        room = np.abs(limits.value - 1) if kind.startswith("v_") else limits.value
        return np.outer(factors, room * (limits.kind == kind))

    return eased


@pytest.mark.parametrize("seed", slow_after(6, range(24)))
def test_by_nash_a_small_change_moves_the_total_little(seed):
    feeder, chosen = seeded_case(seed)
    moment, steps = moment_of(feeder, None), np.arange(30) / 100
    by_limit = shared_kw(feeder, [moment] * len(steps), scaled("vuf", steps), **chosen)
    by_load = [moment._replace(demand_kva=(1 + step) * moment.demand_kva) for step in steps]
    for limits_kw in (by_limit, shared_kw(feeder, by_load, **chosen)):
        totals = limits_kw.sum(axis=1)
        assert np.abs(np.diff(totals)).max() < 0.04 * totals.max()


@pytest.mark.parametrize("seed", slow_after(6, range(24)))
def test_a_looser_limit_never_lowers_the_best_equal_limit(seed):
    """With a guarantee of 100 %, the least limit is the best equal one."""
    feeder, chosen = seeded_case(seed)
    moments, steps = [moment_of(feeder, None)] * 15, np.arange(15) / 25
    chosen |= {"guarantee_pct": 100, "independent_pct": (100, 100, 20)[seed % 3]}
    for kind in ("vuf", "v_max", "v_min"):
        least_kw = shared_kw(feeder, moments, scaled(kind, steps), **chosen).min(axis=1)
        assert (least_kw > 0.998 * np.maximum.accumulate(least_kw) - 1e-3).all()


@pytest.mark.parametrize(
    "chosen",
    [
        {"methods": ["nash"], "share_at": "meter"},
        {"methods": ["proportional"], "demand_tolerance_pct": 20},
        {"methods": ["nash"], "share_at": "meter", "independent_pct": 10},
        pytest.param({"methods": ["maxmin"], "inverter_curve": "as4777-a"}, marks=pytest.mark.slow),
    ],
)
def test_a_moment_gets_the_same_limits_in_a_batch_as_in_a_study(chosen):
    feeder = load_feeder("suburb")
    minutes = np.random.default_rng(0).integers(1440, size=24).tolist()
    in_batch = shared_kw(feeder, [moment_at(feeder, minute) for minute in minutes], **chosen)
    for minute, limits_kw in list(zip(minutes, in_batch, strict=True))[:6]:
        scenario = operate(feeder, **chosen, step_deg=45, time=f"{minute // 60}:{minute % 60:02}")
        field = "net_export_limit_kw" if "share_at" in chosen else "export_limit_kw"
        alone_kw = [getattr(home, field) for home in scenario.customers]
        assert limits_kw == pytest.approx(alone_kw, rel=0.005, abs=1e-3)


def test_a_batch_goes_on_past_a_moment_with_no_power_flow():
    feeder = one_home()
    usual = moment_of(feeder, None)
    moments = [usual, usual._replace(demand_kva=50 * usual.demand_kva), usual]
    issued = issue_limits(PreparedStudy(feeder, StudySettings(**OPERATOR)), moments)
    assert issued.feasible.tolist() == [True, False, True]
    assert issued.homes.generation_kw[:, 0] == pytest.approx([10.18, 0, 10.18], abs=0.01)


def test_the_sweep_the_rules_and_a_day_s_energy_agree_with_whole_studies():
    feeder, chosen = load_feeder("rural"), {"methods": ["nash"], "share_at": "meter"}
    settings = StudySettings(**OPERATOR, **chosen, time="12:00", vuf_limit_pct=1.5)
    result = run_study(feeder, settings)
    swept = swept_export_totals(feeder, settings.model_copy(update={"vuf_limit_pct": 3}), print)
    assert swept[1.5] == pytest.approx(phase_totals(result.scenarios), rel=0.005)

    points = rule_points(PreparedStudy(feeder, settings), print)
    (present,) = (point for point in points if point.guarantee_pct == 95)
    scenario = issued_scenario(result)
    assert present[2:] == pytest.approx(
        (scenario.least_net_export_kw, scenario.total_net_export_kw)
    )

    day = DaySettings(**OPERATOR, **chosen, interval_min=60)
    (whole,), (quick,) = run_day(feeder, day).curtailment, daylight_curtailment(feeder, day, print)
    assert whole.curtailed_kwh > 10
    assert quick.by_unit_kwh == pytest.approx(whole.by_unit_kwh, abs=0.02)


def test_a_fixed_limit_is_checked_under_the_same_sky_as_the_limits():
    def breaches(independent_pct):
        day = DaySettings(**OPERATOR, interval_min=60, independent_pct=independent_pct)
        return audit_fixed_limit(load_feeder("suburb"), day, 2.8, lambda *_: None)

    assert "12:00" in [breach.start for breach in breaches(100)]
    assert "12:00" not in [breach.start for breach in breaches(0)]


def test_the_last_three_phase_bus_of_a_street_is_watched_though_nothing_is_there():
    """One phase goes on from it, so its VUF is the street's worst."""
    lines = [line("source", "last", 600.0), line("last", "end", 20.0, conductors=[1])]
    feeder = make_feeder(lines=lines, units=[unit("end", "a", 30.0)], limits={"vuf_limit_pct": 1})
    assert shared_kw(feeder)[0, 0] == pytest.approx(operate(feeder).least_export_kw, abs=2e-3)
    assert operate(feeder).customers[0].limited_by.bus == "last"
