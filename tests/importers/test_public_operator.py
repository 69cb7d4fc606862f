"""The operator's mode on published feeders, against OpenDSS running their own scripts."""

import json

import pytest

from engine import add_pv, load_feeder
from engine.cli import main
from engine.feeder.customers import customers
from tests.support.marks import slow_after
from tests.support.operator import assert_safe_and_tight
from tests.support.public import MASTERS, PUBLIC, mended, needs_public
from tests.support.scripts import ScriptReferee

pytestmark = needs_public
WIDE = {"v_min_pu": 0.9, "v_max_pu": 1.1}
AT_ZERO_Q = {"pv_scale": 2.5, "inverter_curve": "none"}  # as the reference figure was found


@pytest.mark.parametrize("master", slow_after(1, MASTERS))
def test_every_customer_gets_a_limit_at_the_first_try(master, capsys):
    flags = ["--add-pv", "5", "--per", "customer", "--mode", "operator", "--json", "-"]
    assert main(["study", str(PUBLIC / master), *flags]) == 0
    count = len(customers(load_feeder(PUBLIC / master)))
    for scenario in json.loads(capsys.readouterr().out)["scenarios"]:
        assert len(scenario["customers"]) == count
        assert scenario["least_export_kw"] > 0
        assert scenario["audit"]["safe"]


def test_where_own_use_collapses_the_voltage_no_home_may_export(capsys):
    master = PUBLIC / "csiro-four-wire/network_B/Master.dss"
    assert main(["limits", str(master), "--add-pv", "5"]) == 0
    words = capsys.readouterr().out
    assert "each of 93 homes may export 0.00" in words
    assert "The voltage can collapse" in words


@pytest.mark.slow
@pytest.mark.parametrize(
    ("master", "volts", "transformer", "shapes", "settings", "least_kw"),
    [
        ("ieee/LVTestCase/Master.dss", 416, {"tr1": 800}, "yearly", WIDE, 0.97 * 1.98),
        ("ieee/LVTestCase/Master.dss", 416, {"tr1": 800}, "yearly", {}, 0),
        ("melbourne-lv28/Master.txt", 400, {}, "daily", WIDE | AT_ZERO_Q, 0.97 * 4.89),
        ("csiro-four-wire/Master.dss", 415, {"1": 200}, None, {}, 0),
    ],
)
def test_opendss_finds_the_limits_safe_and_tight(
    master, volts, transformer, shapes, settings, least_kw, tmp_path
):
    feeder = load_feeder(PUBLIC / master)
    feeder = feeder if feeder.units else add_pv(feeder, 5, per="customer")
    referee = ScriptReferee(mended(master, tmp_path), feeder, volts, transformer)
    if shapes:
        referee.demand_at(720, shapes)
    unrated = {line.name for line in feeder.lines if line.rating_assumed}
    time = "12:00" if shapes else None
    assert_safe_and_tight(feeder, referee, least_kw, 100, unrated, time=time, **settings)
