import io
import subprocess
import sys

import pandas as pd
import pytest

from engine import DaySettings, InputError, load_feeder, run_day, schedule_csv
from tests.support.browser import ROOT


@pytest.fixture(scope="module")
def day():
    return run_day(load_feeder("nw1"), DaySettings(interval_min=60, step_deg=45, vuf="on"))


def test_the_tables_hold_every_unit_and_vertex(study):
    result = study("nw1")
    units, vertices = result.to_dataframe(), result.to_dataframe("vertices")
    totals = units.groupby(["method", "vuf_limit_pct"], dropna=False, sort=False).area.sum()
    assert list(totals) == pytest.approx([s.total_area for s in result.scenarios])
    last = result.scenarios[-1].units[-1]
    assert len(vertices) == 72 * len(units)
    assert tuple(vertices.iloc[-1][["p_kw", "q_kvar"]]) == pytest.approx(last.vertices[-1], 1e-5)


def test_a_day_is_its_schedule(day):
    frame = day.to_dataframe(limits_at="connection")
    written = pd.read_csv(io.StringIO(schedule_csv(day, "connection")))
    columns = ["unit", "start", "robust", "export_limit_w", "import_limit_w"]
    pd.testing.assert_frame_equal(frame[columns], written[columns])


def test_a_plot_shows_the_named_unit(study):
    result = study("nw1")
    unit = result.scenarios[0].units[4]
    polygon = result.plot(unit=unit.name).data[0]
    assert list(zip(polygon.x, polygon.y, strict=True))[:-1] == list(unit.vertices)


def test_plotly_accepts_every_figure(study, day):
    kinds = ("envelope", "area", "feeder", "voltage", "vuf")
    figures = [study("nw1").plot(kind, feeder=load_feeder("nw1")) for kind in kinds]
    figures += [day.plot(kind) for kind in ("limits", "heat", "energy")]
    assert len({figure.to_json() for figure in figures if figure.data}) == 8


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: result.plot("pie"), "kind: must be one of envelope, area"),
        (lambda result: result.plot(unit="PV 99"), 'unit: there is no "PV 99"; choose from PV'),
        (lambda result: result.plot("feeder"), "needs the feeder that was studied"),
        (lambda result: result.plot("vuf", feeder=load_feeder("nw2")), "needs the feeder"),
        (lambda result: result.to_dataframe("rays"), "table: must be units or"),
    ],
)
def test_a_wrong_call_says_what_is_allowed(study, call, message):
    with pytest.raises(InputError, match=message):
        call(study("nw1"))


def test_a_study_imports_neither_pandas_nor_plotly():
    script = (
        "import sys; from engine.cli import main; main(['study', 'nw1', '--step', '45']);"
        "sys.exit(' '.join({'pandas', 'plotly', 'dash'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
