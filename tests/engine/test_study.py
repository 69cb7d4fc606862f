import re

import pytest

import engine
from engine import InputError, StudyResult, StudySettings, load_feeder, run_study
from tests.support.feeders import VILLAGE, anchors, cable, line, make_feeder, unit


def test_the_public_names():
    assert set(engine.__all__) == {
        *("Feeder", "FlowResult", "InputError", "NoSolutionError", "SolverError", "StudyResult"),
        *("StudySettings", "bundled_feeders", "load_feeder", "run_flow", "run_study"),
        *("ImportReport", "add_pv", "import_feeder", "save_feeder"),
        *("DayResult", "DaySettings", "add_profiles", "run_day", "schedule_csv"),
        *("RemedyResult", "run_remedies"),
    }
    assert all(getattr(engine, name).__name__ == name for name in engine.__all__)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [("proportional", None), ("maxmin", None), ("proportional", 1), ("maxmin", 1)]),
        ({"vuf": "on", "methods": ("maxmin", "maxmin"), "vuf_limit_pct": 2}, [("maxmin", 2)]),
        ({"vuf": "off", "methods": ("proportional",)}, [("proportional", None)]),
    ],
)
def test_scenarios(study, settings, expected):
    assert [(s.method, s.vuf_limit_pct) for s in study("nw1", **settings).scenarios] == expected


def test_limits_come_from_the_settings_then_the_feeder_then_the_defaults(study):
    def limits(s):
        return s.v_min_pu, s.v_max_pu, s.vuf_limit_pct, s.vuf_buses

    assert limits(study("nw1", v_max_pu=1.08).settings) == (0.94, 1.08, 1, ("11", "12", "13"))
    bare = run_study(make_feeder(units=[unit("end", "a", 5.0)]))
    assert limits(bare.settings) == (0.9, 1.1, 2, "all")


def test_a_result_survives_json_and_its_settings_repeat_it(study):
    result = study("street", step_deg=15)
    assert StudyResult.model_validate_json(result.model_dump_json()) == result
    again = run_study(load_feeder("street"), result.settings)
    assert [s.total_area for s in again.scenarios] == pytest.approx(
        [s.total_area for s in result.scenarios]
    )


def test_units_know_their_distance_and_their_share_lost(study):
    free, _, limited, _ = study("nw1").scenarios
    assert [unit.distance_m for unit in free.units[:3]] == [350, 400, 450]
    assert limited.units[0].area_lost_to_vuf_pct == pytest.approx(
        100 * (1 - 4.2609 / 11.3027), abs=0.01
    )


def test_a_tight_limit_collapses_a_phase_and_says_why(study):
    scenario = study("nw1", vuf_limit_pct=0.5).scenarios[3]
    assert [u.area for u in scenario.units if u.phase == "a"] == pytest.approx(
        [0.01] * 3, abs=0.005
    )
    assert all(len(unit.vertices) == 72 for unit in scenario.units)
    (note,) = scenario.notes
    assert "phase a collapse: the baseline already sits on the VUF limit at bus 13" in note


def test_a_unit_on_an_ideal_source_takes_all_the_weight_and_the_result_says_so():
    feeder = make_feeder(units=[unit("source", "a", 5.0, "roof"), unit("end", "a", 5.0)])
    one, two = run_study(feeder, StudySettings(vuf="off")).scenarios
    assert [envelope.weight for envelope in one.units] == pytest.approx([1, 0], abs=1e-6)
    assert ("roof is on the source's own bus" in one.notes[0], two.notes) == (True, ())


def test_no_pv_gives_points(study):
    scenario = study("nw1", pv_scale=0).scenarios[3]
    assert {vertex for unit in scenario.units for vertex in unit.vertices} == {(0, 0)}
    assert (scenario.jain_index, scenario.area_lost_to_vuf_pct) == (None, None)


def test_other_phases_keep_the_anchor_while_it_is_feasible(study):
    usual = study("nw1").scenarios[0]
    nominal = study("nw1", other_phases="nominal", step_deg=20).scenarios[0]
    assert anchors(nominal) == pytest.approx(anchors(usual), abs=1e-9)
    assert nominal.notes == ()


@pytest.mark.slow
def test_curtailed_phases_move_one_anchor_and_leave_another_phase_without(study):
    scenario = study("nw2", other_phases="curtailed", step_deg=45).scenarios[0]
    assert scenario.feasible
    assert {unit.phase for unit in scenario.units if unit.vertices} == {"a", "b"}
    assert any("phase a was dispatched again" in note for note in scenario.notes)
    (found,) = scenario.infeasibilities
    assert (found.phase, found.violations[0].kind) == ("c", "v_min")


def test_other_phases_at_a_rating_that_the_feeder_cannot_carry():
    # A reactance X carries at most E²/2X at unity power factor: 26.7 kW of the 100 kW here.
    units = [unit("end", "a", 5.0), unit("end", "b", 100.0)]
    feeder = make_feeder(
        cables=[cable(z1=1e-6 + 1j, z0=1e-6 + 1j)],
        lines=[line("source", "end", 1000.0)],
        units=units,
    )
    settings = StudySettings(other_phases="nominal", vuf="off", step_deg=45)
    (found,) = run_study(feeder, settings).scenarios[0].infeasibilities
    assert found.phase == "a"
    assert "26.6 % of the demand and the other phases' output" in found.message


def test_progress_rises_ray_by_ray_to_one():
    reports = []
    settings = StudySettings(solver="ipopt", step_deg=45, vuf="on", methods=["maxmin"])
    run_study(load_feeder("street"), settings, progress=lambda *report: reports.append(report))
    shares = [share for share, _ in reports]
    assert shares == sorted(set(shares))
    assert (shares[0], shares[-1]) == (0, 1)
    assert (0.75, "Method II with VUF: 12 of 24 rays") in reports


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"step_deg": 0.5}, "step_deg: must be greater than or equal to 1, got 0.5"),
        ({"step_deg": 46}, "step_deg: must be less than or equal to 45, got 46"),
        ({"load_scale": float("nan")}, "load_scale: must be a finite number"),
        ({"pv_scale": -1}, "pv_scale: must be greater than or equal to 0"),
        ({"v_max_pu": 253}, "v_max_pu: must be less than or equal to 1.5, got 253"),
        ({"v_min_pu": 1.08}, "v_min_pu (1.08) must be below v_max_pu (1.07)"),
        ({"methods": []}, "methods: must not be empty"),
        (
            {"methods": ["fair"]},
            "must be 'proportional', 'maxmin', 'utilitarian' or 'nash', got 'fair'",
        ),
        ({"vuf_buses": "mill"}, "vuf_buses: must be \"all\" or a list of bus names, got 'mill'"),
        ({"vuf_buses": []}, "vuf_buses: must be"),
        ({"vuf_buses": ["x"]}, 'vuf_buses: bus "x" is not in the feeder'),
        ({"vuf_buses": ["cottage"]}, 'bus "cottage" has fewer than three phases'),
        ({"loadscale": 2}, "loadscale: is not a known field"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=re.escape(message)):
        run_study(load_feeder(VILLAGE), StudySettings(**settings))


def test_a_feeder_with_no_units():
    with pytest.raises(InputError, match="has no units"):
        run_study(make_feeder())
