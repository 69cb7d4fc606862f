"""What must hold on any feeder, tried on seeded random ones."""

import numpy as np
import pytest

from engine import Feeder, StudySettings, run_study
from tests.support.feeders import anchors, random_feeder, vertices

SETTINGS = StudySettings(step_deg=40)
pytestmark = pytest.mark.parametrize("seed", range(100, 115))


def steps(scenario):
    return np.abs(vertices(scenario) - anchors(scenario)[:, None])


def assert_same_envelopes(data, result, scale=1.0):
    for changed, original in zip(
        run_study(Feeder.model_validate(data), SETTINGS).scenarios, result.scenarios, strict=True
    ):
        order = np.argsort([unit.name for unit in changed.units])
        assert vertices(changed)[order] / scale == pytest.approx(vertices(original), abs=1e-3)


def test_the_methods_keep_their_promises(seed):
    one, two, one_vuf, two_vuf = run_study(random_feeder(seed), SETTINGS).scenarios
    assert one_vuf.import_kw >= one.import_kw - 1e-7
    if one_vuf.units[0].anchor == one.units[0].anchor:
        assert (steps(one_vuf) <= steps(one) + 1e-6).all()

    phases = np.array([unit.phase for unit in one.units])
    for own in (phases == phase for phase in set(phases)):
        for scenario in (one, one_vuf):
            weights = np.array([unit.weight for unit in scenario.units])[own]
            assert weights.max() == 1
            assert np.ptp(steps(scenario)[own] / weights[:, None], axis=0).max() < 1e-9
        for scenario in (two, two_vuf):
            # No unit is held back by another's inverter.
            assert all(s.kind != "other_inverter" for u in scenario.units for s in u.limited_by)


def test_the_order_of_rows_and_the_naming_of_phases_do_not_matter(seed):
    feeder = random_feeder(seed)
    data = feeder.model_dump()
    for line in data["lines"]:
        line["from_bus"], line["to_bus"] = line["to_bus"], line["from_bus"]
    for device in data["loads"] + data["units"]:
        device["phase"] = {"a": "b", "b": "c", "c": "a"}[device["phase"]]
    data |= {table: data[table][::-1] for table in ("lines", "loads", "units")}
    assert_same_envelopes(data, run_study(feeder, SETTINGS))


def test_thirty_times_the_voltage_carries_900_times_the_power(seed):
    feeder = random_feeder(seed)
    data = feeder.model_dump()
    data["source"]["nominal_volts"] *= 30
    for device in data["loads"] + data["units"]:
        device |= {
            key: 900 * device[key] for key in device.keys() & {"p_kw", "q_kvar", "rating_kva"}
        }
    assert_same_envelopes(data, run_study(feeder, SETTINGS), scale=900)
