from collections import Counter

import pytest

from engine import InputError, StudySettings, add_pv, load_feeder, run_study
from tests.support.feeders import edited, load, make_feeder, unit


def test_each_load_with_no_unit_gets_one():
    loads = [load("end", "a", 1), load("end", "a", 2), load("end", "b", 1), load("end", "b", 1)]
    feeder = add_pv(make_feeder(loads=loads, units=[unit("end", "a", 3)]), 5)
    assert [(u.name, u.phase, u.rating_kva) for u in feeder.units] == [
        ("enda", "a", 3),
        ("PV end a", "a", 5),
        ("PV end b", "b", 5),
        ("PV end b 2", "b", 5),
    ]
    assert add_pv(feeder, 9) == feeder


def test_a_share_is_spread_over_the_phases():
    feeder = edited("nw2", units=[])
    customers = Counter(load.phase for load in feeder.loads)
    added = Counter(unit.phase for unit in add_pv(feeder, 5, share_pct=40).units)
    assert added.total() == round(0.4 * customers.total())
    assert all(abs(added[phase] - 0.4 * customers[phase]) <= 1 for phase in "abc")


@pytest.mark.parametrize(("kva", "share"), [(0, 100), (float("nan"), 100), (5, 0), (5, 101)])
def test_bad_figures(kva, share):
    with pytest.raises(InputError, match=r"rating_kva|share_pct"):
        add_pv(load_feeder("nw1"), kva, share_pct=share)


def test_bands_in_volts_fit_the_feeder_s_nominal_voltage():
    result = run_study(load_feeder("nw2"), StudySettings(band="uk", step_deg=45, vuf="off"))
    ends = result.settings.v_min_pu, result.settings.v_max_pu
    assert [end * 416 / 3**0.5 for end in ends] == pytest.approx([216.2, 253])
    assert result.base_volts == pytest.approx(240.18, abs=0.01)
    american = edited("nw1", source={"bus": "1", "nominal_volts": 480})
    with pytest.raises(InputError, match="is for 230 V networks, and this one has 277 V"):
        run_study(american, StudySettings(band="en50160"))
    assert run_study(american, StudySettings(band="ansi", step_deg=45)).settings.v_max_pu == 1.05
