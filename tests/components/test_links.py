"""Links and saved studies, of every version."""

import json
from pathlib import Path

import pytest

from components.content.lessons import LESSONS, lesson_link
from components.state.inputs import read_controls
from components.state.links import query_of, read_query, saved_query
from components.storage.uploads import StoredFeeder
from engine import InputError, StudySettings, import_feeder, load_feeder
from engine.cli import main
from engine.studies import PreparedStudy

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_a_link_of_version_1_opens_whole(uploads):
    query = (FIXTURES / "link-v1.txt").read_text().strip()
    controls, view, notice = read_query(uploads, query)
    feeder, settings = read_controls(uploads, controls)
    assert (feeder.name, notice) == ("nw2", "")
    assert settings.model_dump(exclude_defaults=True) == {
        "methods": ("maxmin",), "vuf": "on", "vuf_limit_pct": 1.25, "vuf_buses": ("40", "60"),
        "v_min_pu": 0.92, "v_max_pu": 1.08, "step_deg": 10, "solver": "ipopt",
        "other_phases": "nominal", "load_scale": 0.5, "pv_scale": 1.5, "thermal": "off",
        "anchor": "zero", "no_import": True, "time": "12:30",
    }  # fmt: skip
    assert view == {
        "view": "fairness",
        "unit": "PV 34a",
        "colouring": "vuf",
        "robust": True,
        "ray": 105,
        "lesson": 4,
        "presenting": True,
    }
    assert read_query(uploads, query_of("nw2", feeder, controls))[0] == controls


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("v=3&feeder=nw2", "newer release"),
        ("feeder=../../etc/passwd", "not on this server"),
        ("v_min_pu=1.3", "must be below"),
        ("vuf_buses=99", 'bus "99" is not in the feeder'),
        ("methods=utilitarian", "Fairness view"),
        ("v=2&methods=nash", "is for the operator's mode"),
        ("mode=fast", "must be 'paper' or 'operator'"),
        ("lesson=9", "no lesson"),
        ("volts=230", "no setting “volts”"),
    ],
)
def test_a_bad_link_falls_back(uploads, query, words):
    controls, _, notice = read_query(uploads, query)
    assert controls == read_query(uploads, "")[0]
    assert words in notice


def test_all_buses_and_every_lesson_survive_a_link(uploads):
    controls = read_query(uploads, "")[0] | {"vuf_buses": []}
    assert read_query(uploads, query_of("nw1", load_feeder("nw1"), controls))[0] == controls
    assert {read_query(uploads, lesson_link(k + 1))[2] for k in range(len(LESSONS))} == {""}


def test_a_saved_study_of_version_1_opens_whole(uploads, capsys):
    path = FIXTURES / "study-v1.json"
    feeder, report = import_feeder(path)
    saved = report.saved_settings.model_dump(mode="json", exclude_unset=True)
    assert saved == json.loads(path.read_text())["settings"]
    query = saved_query(
        uploads.put(StoredFeeder(feeder, report)), feeder, report, report.saved_settings
    )
    controls, view, notice = read_query(uploads, query)
    shown, settings = read_controls(uploads, controls)
    assert (shown, PreparedStudy(shown, settings).settings) == (feeder, report.saved_settings)
    assert (view["view"], view["unit"], view["robust"], notice) == ("profiles", "PV 8a", True, "")

    assert main(["study", str(path), "--step", "45", "--json", "-"]) == 0
    settings = json.loads(capsys.readouterr().out)["settings"]
    assert (settings["load_scale"], settings["step_deg"]) == (0.8, 45)


def opened_whole(uploads, path):
    """Checks that a saved study's settings reach the controls. Gives them, its view and notice."""
    feeder, report = import_feeder(path)
    saved = report.saved_settings
    stored = json.loads(path.read_text())["settings"]
    assert saved.model_dump(mode="json", exclude_unset=True) == stored
    query = saved_query(uploads.put(StoredFeeder(feeder, report)), feeder, report, saved)
    controls, view, notice = read_query(uploads, query)
    assert read_controls(uploads, controls) == (feeder, saved)
    return saved, view, notice


def test_a_saved_study_of_version_2_opens_whole(uploads):
    saved, view, notice = opened_whole(uploads, FIXTURES / "study-v2.json")
    assert (saved.floor_kw, view["colouring"], view["robust"], notice) == (1.5, "export", False, "")


def test_a_link_to_the_operator_s_mode_opens_whole(uploads):
    query = (FIXTURES / "link-v1-operator.txt").read_text().strip()
    controls, view, notice = read_query(uploads, query)
    feeder, settings = read_controls(uploads, controls)
    assert (feeder.name, view["colouring"], notice) == ("suburb", "export", "")
    assert settings == StudySettings(
        mode="operator", time="12:00", floor_kw=1.5, source_shift_pct=-2.5, thermal="on",
        no_import=False, vuf_limit_pct=2, vuf_buses="all",
    )  # fmt: skip
    assert read_query(uploads, query_of("suburb", feeder, controls))[0] == controls


@pytest.mark.parametrize(
    ("version", "meant"),
    [
        ("", (("proportional", "maxmin"), "inverter", None)),
        ("v=1&", (("proportional", "maxmin"), "inverter", None)),
        ("v=2&", (("nash",), "meter", "12:00")),
    ],
)
def test_a_link_keeps_the_defaults_of_its_version(uploads, version, meant):
    controls, _, notice = read_query(uploads, f"{version}feeder=suburb&mode=operator")
    feeder, settings = read_controls(uploads, controls)
    assert ((settings.methods, settings.share_at, settings.time), notice) == (meant, "")
    assert read_query(uploads, query_of("suburb", feeder, controls))[0] == controls


def test_a_link_of_version_2_opens_whole(uploads):
    query = (FIXTURES / "link-v2.txt").read_text().strip()
    controls, view, notice = read_query(uploads, query)
    feeder, settings = read_controls(uploads, controls)
    assert (feeder.name, view["view"], notice) == ("suburb", "fairness", "")
    assert settings == StudySettings(
        mode="operator", methods=["nash"], share_at="inverter", guarantee_pct=80,
        independent_pct=20, power_factor=0.95, vuf_limit_pct=2, vuf_buses="all",
    )  # fmt: skip
    assert read_query(uploads, query_of("suburb", feeder, controls))[0] == controls


def test_a_saved_study_of_version_3_opens_whole(uploads):
    saved, view, notice = opened_whole(uploads, FIXTURES / "study-v3.json")
    assert (saved.share_at, saved.guarantee_pct) == ("meter", 80)
    assert (view["view"], notice) == ("fairness", "")


def test_a_newer_saved_study_is_refused(tmp_path):
    (path := tmp_path / "study.json").write_text('{"study_format": 4}')
    with pytest.raises(InputError, match="newer than this release"):
        load_feeder(path)
