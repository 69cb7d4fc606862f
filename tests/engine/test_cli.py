import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from engine import SolverError, add_pv, load_feeder
from engine.cli import main
from tests.support.feeders import VILLAGE
from tests.support.scripts import LANE


@pytest.fixture
def run(capfd):
    def run(command, *more):
        return main([*command.split(), *map(str, more)]), *capfd.readouterr()

    return run


def test_study_prints_a_table(run):
    status, out, err = run("study nw1")
    assert (status, err) == (0, "")
    assert "Method II with VUF 87.15 34.3 0.800 -4.348 0.149" in " ".join(out.split())
    assert "move independently" in out


def test_standard_output_holds_the_json_alone():
    command = [sys.executable, "-m", "engine", "study", "nw1", "--step", "45", "--json", "-"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, check=True)
    result = json.loads(done.stdout)
    scenario = result["scenarios"][3]
    assert result["format"] == 1
    assert (scenario["method"], scenario["vuf_limit_pct"], scenario["robust"]) == (
        "maxmin",
        1,
        False,
    )
    assert scenario["import_kw"] == pytest.approx(-4.3476, abs=1e-3)
    unit = scenario["units"][0]
    assert (unit["name"], unit["bus"], unit["phase"], unit["rating_kva"]) == (
        "PV 5a",
        "5",
        "a",
        2.5,
    )
    assert unit["anchor"] == pytest.approx([2.49924, 0.06172], abs=1e-4)
    assert (unit["weight"], len(unit["vertices"]), len(unit["limited_by"])) == (1, 8, 8)
    assert unit["limited_by"][4] == {"kind": "vuf", "bus": "11", "phase": None, "unit": None}


def test_every_flag_reaches_its_setting(run, tmp_path):
    status, out, _ = run(
        "study nw1 --method maxmin --vuf on --vuf-limit 1.2 --vuf-buses 4,11 --v-min 0.92 "
        "--v-max 1.08 --step 45 --solver ipopt --other-phases nominal --load-scale 0.9 "
        "--pv-scale 1.1 --thermal off --band uk --no-import --audit --source-shift 0.5 --json",
        tmp_path / "out.json",
    )
    assert (status, "Method II with VUF" in out) == (0, True)
    assert json.loads((tmp_path / "out.json").read_text())["settings"] == {
        "methods": ["maxmin"],
        "vuf": "on",
        "vuf_limit_pct": 1.2,
        "vuf_buses": ["4", "11"],
        "v_min_pu": 0.92,
        "v_max_pu": 1.08,
        "step_deg": 45,
        "solver": "ipopt",
        "other_phases": "nominal",
        "load_scale": 0.9,
        "pv_scale": 1.1,
        "thermal": "off",
        "band": "uk",
        "anchor": "opf",
        "no_import": True,
        "robust": False,
        "audit": True,
        "time": None,
        **{"inverter_curve": "feeder", "prove": False, "source_vuf_pct": 0},
        **{"demand_tolerance_pct": 0, "source_tolerance_pct": 0},
        **{"share_at": "inverter", "guarantee_pct": 95, "independent_pct": 100, "power_factor": 1},
        "mode": "paper",
        "floor_kw": None,
        "source_shift_pct": 0.5,
    }


def test_flow(run):
    result = json.loads(run("flow nw2 --json -")[1])
    assert (result["format"], len(result["nodes"])) == (1, 348)
    source_b = {"bus": "1", "conductor": 2, "volts": 416 / 3**0.5, "degrees": -120}
    assert result["nodes"][1] == pytest.approx(source_b)
    assert min(node["volts"] for node in result["nodes"]) / 240.18 == pytest.approx(0.899, abs=5e-4)
    assert "cottage" in run("flow", VILLAGE)[1]


def test_feeders(run):
    rows = [line.split()[:3] for line in run("feeders")[1].splitlines()[1:]]
    assert rows == [
        ["nw1", "13", "9"],
        ["nw2", "116", "27"],
        ["rural", "26", "18"],
        ["street", "5", "6"],
        ["suburb", "72", "48"],
    ]


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("study nowhere", 2, "nowhere: no such file"),
        ("study nw1 --step 90", 2, "--step: must be less than or equal to 45"),
        ("study nw1 --vuf-buses 11,99", 2, '--vuf-buses: bus "99" is not in the feeder'),
        ("study nw1 --json no/such/folder.json", 2, "does not exist"),
        ("flow nw1 --load-scale nan", 2, "--load-scale: must be a finite number"),
        ("study nw1 --load-scale 5", 3, "below its limit of 0.94 pu"),
        ("flow nw1 --load-scale 50", 3, "more than the feeder can carry"),
    ],
)
def test_failures(run, command, status, message):
    found, _, err = run(command)
    assert found == status
    assert message in err


def test_a_solver_failure_is_status_1(run, monkeypatch):
    def fail(*_, **__):
        raise SolverError("Ipopt gave up")

    monkeypatch.setattr("engine.cli.commands.run_study", fail)
    assert run("study nw1") == (1, "", "error: Ipopt gave up\n")


def test_an_infeasible_study_still_gives_its_json(run):
    status, out, _ = run("study nw1 --load-scale 5 --json -")
    assert status == 3
    assert json.loads(out)["scenarios"][0]["infeasibilities"][0]["violations"][0]["kind"] == "v_min"


def test_the_feeder_is_never_overwritten(run, tmp_path):
    path = Path(shutil.copy(VILLAGE, tmp_path))
    assert run("flow", path, "--json", path)[0] == 2
    assert path.read_bytes() == VILLAGE.read_bytes()


def test_convert_reports_and_saves_and_study_reports_on_standard_error(run, tmp_path):
    (master := tmp_path / "lane.dss").write_text(LANE + "Show voltages")
    status, out, _ = run("convert --add-pv 4", master, tmp_path / "lane.xlsx")
    assert (status, "difference from OpenDSS" in out) == (0, True)
    assert load_feeder(tmp_path / "lane.xlsx") == add_pv(load_feeder(master), 4)

    status, _, err = run("study", master)
    assert (status, "--add-pv KVA" in err) == (2, True)
    status, out, err = run("study --add-pv 4 --step 45 --json -", master)
    assert (status, len(json.loads(out)["scenarios"][0]["units"])) == (0, 4)
    assert "not run: show" in err


@pytest.mark.parametrize(
    ("out", "message"),
    [("feeder.json", "is the feeder itself"), ("x.csv", ".json or .xlsx"), ("no/x.json", "folder")],
)
def test_convert_never_harms_a_file(run, tmp_path, out, message):
    (feeder := tmp_path / "feeder.json").write_bytes(VILLAGE.read_bytes())
    status, _, err = run("convert", feeder, tmp_path / out)
    assert (status, message in err) == (2, True)
    assert (list(tmp_path.iterdir()), feeder.read_bytes()) == ([feeder], VILLAGE.read_bytes())


def test_a_day_with_uploaded_profiles(run, tmp_path):
    rows = "".join(f"{hour}:00;0,5;{int(hour == 12)}\n" for hour in range(24))
    (tmp_path / "day.csv").write_text("Time;Demand;PV\n" + rows)
    flags = "nw1 --step 45 --method maxmin --vuf on --profiles", tmp_path / "day.csv"
    status, out, _ = run(
        "day --interval 60 --json - " + flags[0], flags[1], "--csv", tmp_path / "s.csv"
    )
    noon = json.loads(out)["intervals"][12]
    assert (status, noon["start"], noon["demand_kw"]) == (0, "12:00", 9)
    assert len((tmp_path / "s.csv").read_text().splitlines()) == 1 + 24 * 9
    _, out, _ = run("study --time 12:00 --anchor zero --no-import --json - " + flags[0], flags[1])
    assert json.loads(out)["scenarios"] == noon["scenarios"]

    status, out, err = run(
        "day nw2 --interval 60 --step 45 --vuf off --method maxmin --allow-import"
    )
    assert (status, "infeasible" in out, "19:00: With every unit at zero" in err) == (0, True, True)
