"""The operator's mode, against cases worked by hand, a separate search, and OpenDSS."""

import numpy as np
import pytest

from engine import DaySettings, InputError, StudySettings, load_feeder, run_day, run_flow, run_study
from engine.studies import audit_fixed_limit
from tests.support.feeders import (
    VOLTS,
    cable,
    line,
    load,
    make_feeder,
    random_feeder,
    town,
    unit,
    vertices,
)
from tests.support.marks import slow_after
from tests.support.opendss import Referee, synthetic_referee
from tests.support.operator import Adversary, assert_safe_and_tight, operate


def one_phase(**fields):
    """230 V behind 0.4 Ω, with a ceiling of 245 V: that allows 245·15/0.4 = 9,187.5 W."""
    return make_feeder(
        **{
            "source": {"bus": "source", "nominal_volts": 230 * 3**0.5},
            "limits": {"v_min_pu": 0.9, "v_max_pu": 245 / 230},
            "cables": [cable(z1=0.4 + 0j, z0=0.4 + 0j)],
            "lines": [line("source", "end", 1000.0, conductors=[1])],
            "units": [unit("end", "a", 20.0)],
        }
        | fields
    )


def test_the_case_by_hand():
    scenario = operate(one_phase())
    (home,) = scenario.customers
    assert 0.998 * 9.1875 < home.export_limit_kw <= 9.1875
    assert (home.limited_by.kind, home.limited_by.bus, home.import_limit_kw) == ("v_max", "end", 0)
    assert scenario.together_export_kw == pytest.approx(9.187, abs=1e-3)
    assert scenario.total_export_kw == scenario.least_export_kw == scenario.units[0].export_limit_kw


def test_import_by_hand():
    """Down to 207 V: 207·23/0.4 = 11,902.5 W."""
    (home,) = operate(one_phase(), no_import=False).customers
    assert 0.997 * 11.9025 < home.import_limit_kw <= 11.9025
    assert home.export_limit_kw > 9.17


def test_a_tap_by_hand():
    volts = 230 * 0.975
    assert run_flow(one_phase(), source_shift_pct=-2.5).nodes[-1].volts == pytest.approx(volts)
    truth_kw = 245 * (245 - volts) / 400
    assert (
        0.998 * truth_kw < operate(one_phase(), source_shift_pct=-2.5).least_export_kw <= truth_kw
    )
    paper = run_study(one_phase(), StudySettings(anchor="zero", source_shift_pct=-2.5))
    assert paper.scenarios[-1].units[0].export_limit_kw == pytest.approx(truth_kw, abs=1e-3)


def test_the_sun_decides_what_is_curtailed_and_not_the_limit():
    day = run_day(
        one_phase(), DaySettings(mode="operator", interval_min=60, vuf="off", methods=["maxmin"])
    )
    units = [interval.scenarios[0].units[0] for interval in day.intervals]
    (limit_kw,) = {own.export_limit_kw for own in units}
    assert (units[0].available_kw, units[12].available_kw) == (0, 20)
    lost_kwh = sum(max(0, own.available_kw - limit_kw) for own in units)
    assert day.curtailment[0].curtailed_kwh == pytest.approx(lost_kwh)


def test_a_fixed_limit_breaks_only_while_the_sun_is_above_the_truth():
    def breaches(limit_kw):
        return audit_fixed_limit(
            one_phase(), DaySettings(interval_min=60), limit_kw, lambda *_: None
        )

    assert breaches(9.18) == []
    sun_kw = {hour: 20 * np.sin(np.pi * (hour - 6) / 12) ** 1.3 for hour in range(7, 18)}
    assert [b.start for b in breaches(9.2)] == [
        f"{h:02}:00" for h, kw in sun_kw.items() if kw > 9.1875
    ]
    assert {reading.kind for b in breaches(9.2) for reading in b.readings} == {"v_max"}


def test_a_voltage_that_is_already_too_high_may_rise_by_the_allowance():
    source = {"bus": "source", "nominal_volts": 230 * 3**0.5, "v_pu": 250 / 230}
    scenario = operate(one_phase(source=source))
    truth_kw = (250 + 0.46) * 0.46 / 400
    assert 0.98 * truth_kw < scenario.least_export_kw <= truth_kw
    (broken,) = scenario.broken_by_demand
    assert (broken.kind, broken.value * broken.base_volts) == ("v_max", pytest.approx(250))
    assert scenario.audit.safe


def test_export_that_helps_goes_on_where_demand_breaks_a_limit():
    feeder = load_feeder("nw2")
    scenario = assert_safe_and_tight(feeder, Referee(feeder, 0.75), 0.24, load_scale=0.75)
    assert [broken.kind for broken in scenario.broken_by_demand] == ["v_min"]
    assert min(own.export_limit_kw for own in scenario.units if own.phase == "a") > 2


@pytest.mark.parametrize(
    ("name", "pv_scale", "reachable_kw"), [("nw1", 1, 2.5), ("nw1", 3, 2.93), ("nw2", 1, 3.9)]
)
def test_the_paper_s_feeders(name, pv_scale, reachable_kw):
    feeder = load_feeder(name)
    scenario = assert_safe_and_tight(
        feeder, Referee(feeder, 0.3), 0.97 * reachable_kw, load_scale=0.3, pv_scale=pv_scale
    )
    assert scenario.smallest_area > 0


@pytest.mark.parametrize("name", ["rural", "suburb"])
def test_the_synthetic_feeders(name):
    feeder = load_feeder(name)
    scenario = assert_safe_and_tight(feeder, synthetic_referee(feeder, 0.4), 2, load_scale=0.4)
    assert any(len(customer.phases) == 3 for customer in scenario.customers)


def test_the_equal_limit_for_all_at_once_holds_only_then():
    feeder = load_feeder("nw2")
    scenario, referee = operate(feeder, load_scale=0.3, pv_scale=3), Referee(feeder, 0.3)
    settings = run_study(feeder, StudySettings(step_deg=45, load_scale=0.3)).settings
    at_once = [
        max(
            referee.excess(
                [complex(share * scenario.together_export_kw)] * 27, settings, True
            ).values()
        )
        for share in (1, 1.001)
    ]
    assert at_once[0] < 1e-7 < at_once[1]
    assert scenario.together_export_kw > 2 * scenario.least_export_kw
    assert {broken.kind for broken in scenario.together_breaks} >= {"vuf", "v_max"}


@pytest.mark.parametrize("seed", slow_after(10, range(120)))
def test_no_limit_breaks_on_random_feeders_and_settings(seed):
    rng = np.random.default_rng(seed)
    feeder = town(300, 40, seed) if seed % 5 == 4 else random_feeder(seed)
    choices = {
        "load_scale": [0, 0.3, 0.6, 1, 1.5],
        "pv_scale": [1, 2, 5],
        "methods": [["maxmin"], ["proportional"], ["nash"]],
        "vuf": ["on", "on", "off"],
        "no_import": [True, True, False],
        "step_deg": [5, 5, 7, 15, 45],
        "source_shift_pct": [0, 0, 4, -4],
        "power_factor": [1, 1, 0.95],
    }
    settings = StudySettings(
        mode="operator", **{name: own[rng.integers(len(own))] for name, own in choices.items()}
    )
    (scenario,) = run_study(feeder, settings).scenarios
    assert Adversary(feeder, settings, scenario).worst()[0] < 1e-6
    assert scenario.audit.safe
    assert scenario.audit.zero_inside_all
    assert "voltage_collapse" not in {stop.kind for u in scenario.units for stop in u.limited_by}
    for own, polygon in zip(scenario.units, vertices(scenario), strict=True):
        edges = np.roll(polygon, -1) - polygon
        assert (edges.conj() * np.roll(edges, -1)).imag.min() > -1e-5 * own.rating_kva**2
        assert np.abs(polygon).max() < own.rating_kva + 1e-9


def test_a_rating_that_is_filled_all_round_holds_all_round():
    feeder = town(300, 40, 2489)
    settings = StudySettings(
        mode="operator", vuf="off", methods=["maxmin"], load_scale=0, pv_scale=2
    )
    assert Adversary(feeder, settings, run_study(feeder, settings).scenarios[0]).worst()[0] < 1e-6


def test_the_separate_search_finds_polygons_that_are_too_large():
    feeder, settings = load_feeder("nw2"), StudySettings(mode="operator", vuf="on", load_scale=0.3)
    adversary = Adversary(feeder, settings, run_study(feeder, settings).scenarios[-1])
    assert adversary.worst(1.01 * adversary.polygons)[0] > 1e-5


def test_a_weak_service_cable_stops_only_its_own_home():
    feeder = make_feeder(
        cables=[cable(), cable("thin", 20 + 0j, 20 + 0j)],
        lines=[
            line("source", "pole", 5.0),
            line("pole", "near"),
            line("pole", "far", 400.0, "thin"),
        ],
        units=[unit("near", "a", 5.0), unit("far", "a", 5.0)],
    )
    near, far = operate(feeder, vuf="off").customers
    assert near.export_limit_kw == 5
    assert far.export_limit_kw == pytest.approx(253 * (253 - VOLTS) / 8e3, rel=0.01)


def test_nothing_is_set_aside_where_every_inverter_fits():
    """The far home's whole rating leaves under 0.3 % of its voltage's room."""
    feeder = make_feeder(
        cables=[cable(z1=0.4 + 0j, z0=0.4 + 0j)],
        lines=[line("source", "pole", 10.0), line("pole", "far", 990.0)],
        units=[unit("pole", "a", 5.0), unit("far", "a", 14.58)],
    )
    assert [own.export_limit_kw for own in operate(feeder, vuf="off", v_max_pu=1.1).customers] == [
        5,
        14.58,
    ]


def test_method_one_favours_the_homes_that_move_the_voltage_less():
    first, second = (
        operate(load_feeder("nw2"), load_scale=0.3, vuf="off", methods=[method])
        for method in ("proportional", "maxmin")
    )
    stopped = [u for u in first.units if u.phase == "c" and u.export_limit_kw < u.rating_kva]
    assert len({round(u.export_limit_kw / u.weight, 1) for u in stopped}) == 1 < len(stopped)
    assert first.least_export_kw < second.least_export_kw


class TestFloor:
    @staticmethod
    def floored(floor_kw, **settings):
        return operate(load_feeder("nw2"), load_scale=0.3, floor_kw=floor_kw, **settings)

    def test_one_below_every_limit_changes_nothing(self):
        assert vertices(self.floored(1))[:, 0] == pytest.approx(
            vertices(self.floored(None))[:, 0], abs=2e-3
        )

    def test_one_within_reach_is_paid_for_by_the_others(self):
        free, floored = (self.floored(kw, methods=["proportional"]) for kw in (None, 3.6))
        assert free.least_export_kw < floored.least_export_kw == 3.6
        assert floored.audit.safe

    def test_the_audit_says_what_one_beyond_reach_breaks(self):
        scenario, feeder = self.floored(5), load_feeder("nw2")
        assert scenario.least_export_kw == 5
        assert "floor" in {own.limited_by.kind for own in scenario.customers}
        (worst,) = (own for own in scenario.audit.worst if own.broken and own.kind == "vuf")
        settings = run_study(feeder, StudySettings(step_deg=45, load_scale=0.3)).settings
        found = Referee(feeder, 0.3).excess(np.array(worst.units) @ [1, 1j], settings, True)
        assert 100 * found["vuf", worst.bus, None] == pytest.approx(worst.value - 1.5, abs=1e-5)
        # No worse than if everyone had the floor and no more.
        adversary = Adversary(feeder, StudySettings(mode="operator", load_scale=0.3), scenario)
        assert found["vuf", worst.bus, None] < adversary.worst_of_equal_limit(5)[0] + 1e-4

    @pytest.mark.parametrize(("name", "floor_kw"), [("rural", 8), ("nw1", 30)])
    def test_one_beyond_reach_leaves_import_its_answer_too(self, name, floor_kw):
        scenario = operate(load_feeder(name), floor_kw=floor_kw, pv_scale=3, no_import=False)
        assert not scenario.audit.safe
        assert all(
            own.export_limit_kw >= min(floor_kw, own.rating_kva) for own in scenario.customers
        )

    @pytest.mark.parametrize("pv_scale", [1, 3])
    def test_one_that_collapses_the_voltage_is_reported_and_not_added_to(self, pv_scale):
        weak = one_phase(cables=[cable(z1=0.4 + 8j, z0=0.4 + 8j)])
        scenario = operate(weak, floor_kw=20, pv_scale=pv_scale)
        assert (scenario.least_export_kw, scenario.audit.safe) == (20, False)
        assert scenario.audit.collapse


def test_with_a_very_wide_band_the_limit_stops_short_of_a_collapse():
    """Through 0.4 + 8j Ω, a power flow exists up to V²/(2·(|Z| − R)) = 3.48 kW."""
    weak = one_phase(cables=[cable(z1=0.4 + 8j, z0=0.4 + 8j)])
    scenario = operate(weak, v_min_pu=0.5, v_max_pu=1.5)
    assert 2.7 < scenario.least_export_kw < 3.48
    assert scenario.audit.safe


def test_demand_that_has_no_power_flow_is_explained():
    scenario = operate(one_phase(loads=[load("end", "a", 50.0)]))
    assert (scenario.feasible, scenario.customers, scenario.total_export_kw) == (False, (), 0)
    assert "the voltage collapses" in scenario.infeasibilities[0].message


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"floor_kw": 1}, "floor_kw: is for the operator's mode"),
        ({"mode": "operator", "floor_kw": -1}, "floor_kw: must be greater than or equal to 0"),
        (
            {"mode": "operator", "anchor": "opf"},
            "anchor: the operator's mode always starts at zero",
        ),
        ({"mode": "operator", "methods": ["utilitarian"]}, "only the two fairness methods"),
        ({"source_shift_pct": 50}, "source_shift_pct: must be less than or equal to 20"),
    ],
)
def test_settings_that_cannot_be_met_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        StudySettings(**settings)


def test_a_copy_of_the_settings_gets_the_mode_s_defaults_too():
    settings = run_study(
        one_phase(), StudySettings().model_copy(update={"mode": "operator"})
    ).settings
    assert (settings.no_import, settings.thermal, settings.robust) == (True, "stated", True)
