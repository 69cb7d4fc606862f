"""The paper's two feeders (Zabihi et al.) against a separate implementation's results."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from engine import load_feeder

PAPER = Path(__file__).parents[3] / "shared" / "paper"
needs_paper = pytest.mark.skipif(
    not PAPER.is_dir(), reason="the paper's tables and full results are not in ../shared/paper"
)


@pytest.mark.parametrize(
    ("name", "areas", "import_kw"),
    [
        ("nw1", [119.66, 132.72, 83.39, 87.15], -4.3476),
        ("nw2", [1070.28, 1183.68, 672.93, 668.26], -34.6101),
    ],
)
def test_totals(study, name, areas, import_kw):
    scenarios = study(name).scenarios
    assert [s.total_area for s in scenarios] == pytest.approx(areas, abs=0.01)
    assert [s.import_kw for s in scenarios] == pytest.approx([import_kw] * 4, abs=1e-4)
    lost = [100 * (1 - areas[2] / areas[0]), 100 * (1 - areas[3] / areas[1])]
    assert [s.area_lost_to_vuf_pct for s in scenarios] == pytest.approx(
        [None, None, *lost], abs=0.01
    )


@needs_paper
@pytest.mark.parametrize("index", range(4))
@pytest.mark.parametrize("name", ["nw1", "nw2"])
def test_every_vertex(study, name, index):
    expected = json.loads((PAPER / name / "expected.json").read_text())["scenarios"][index]
    scenario = study(name).scenarios[index]
    assert (scenario.method, scenario.vuf_limit_pct) == (
        expected["method"],
        expected["vuf_limit_pct"],
    )
    assert scenario.import_kw == pytest.approx(expected["import_kw"], abs=1e-3)
    for unit, wanted in zip(scenario.units, expected["units"], strict=True):
        assert (unit.bus, unit.phase) == (wanted["bus"], wanted["phase"])
        assert unit.weight == pytest.approx(wanted["weight"], abs=1e-3)
        assert unit.area == pytest.approx(wanted["area"], rel=2e-3)
        assert np.linalg.norm(np.subtract(unit.vertices, wanted["vertices"]), axis=1).max() < 0.005


@needs_paper
@pytest.mark.parametrize("table", ["cables", "lines", "loads", "units"])
@pytest.mark.parametrize("name", ["nw1", "nw2"])
def test_bundled_feeders_hold_the_published_data(name, table):
    with (PAPER / name / f"{table}.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row, record in zip(rows, getattr(load_feeder(name), table), strict=True):
        for column, text in row.items():
            value = getattr(record, "name" if (table, column) == ("cables", "cable") else column)
            assert value == type(value)(text)
