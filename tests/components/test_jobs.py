import pytest

from components.jobs.tasks import run_job
from components.state.inputs import read_controls
from tests.support.feeders import VILLAGE


def controls(**changes):
    return {
        "feeder": "nw1",
        "vuf": "both",
        "vuf_limit_pct": "1",
        "vuf_buses": [],
        "methods": "both",
        "step_deg": "45",
        "solver": "fast",
        "other_phases": "baseline",
        "v_min_pu": "0.94",
        "v_max_pu": "1.1",
        "load_scale": "1",
        "pv_scale": "1",
        "thermal": "on",
        "anchor": "opf",
        "no_import": "off",
        "time": "",
        "mode": "paper",
        "floor_kw": "",
        "source_shift_pct": "0",
    } | changes


def test_a_study_is_computed_once_for_each_input(uploads, studies):
    reports = []
    key = run_job(uploads, studies, reports.append, controls())["key"]
    assert reports[-1] == (100, "Done")
    assert studies.get(key).result.settings.vuf_buses == "all"

    reports.clear()
    assert (run_job(uploads, studies, reports.append, controls())["key"], reports) == (key, [])
    others = [controls(load_scale="0.5"), controls(feeder="street")]
    assert key not in [run_job(uploads, studies, reports.append, other)["key"] for other in others]


@pytest.mark.parametrize(
    ("typed", "number"), [("1,5", 1.5), (" .5 ", 0.5), ("2.", 2), ("1,250", 1.25)]
)
def test_numbers_as_people_type_them(uploads, typed, number):
    assert read_controls(uploads, controls(load_scale=typed))[1].load_scale == number


def test_a_disabled_control_cannot_block_a_study(uploads):
    assert read_controls(uploads, controls(vuf="off", vuf_limit_pct=""))[1].vuf_limit_pct is None


@pytest.mark.parametrize(
    ("bad", "error"),
    [
        (
            {"feeder": str(VILLAGE)},
            "“Feeder”: the server does not hold it any longer; open it again",
        ),
        ({"v_max_pu": None}, "“V max, pu”: enter a number"),
        ({"load_scale": "1_0"}, "“Load scale”: enter a number, not “1_0”"),
        ({"v_min_pu": "1.2"}, "“V min, pu” (1.2) must be below “V max, pu” (1.1)"),
        ({"solver": "x"}, "“Solver”: must be 'fast' or 'ipopt', got 'x'"),
    ],
)
def test_the_server_checks_what_the_browser_sends(uploads, studies, bad, error):
    assert run_job(uploads, studies, print, controls(**bad)) == {"state": "invalid", "error": error}
