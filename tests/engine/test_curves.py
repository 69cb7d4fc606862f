"""Inverter curves and passive units, by hand and against OpenDSS's InvControl."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from engine import (
    DaySettings,
    Feeder,
    InputError,
    StudySettings,
    add_pv,
    load_feeder,
    run_day,
    run_study,
)
from engine.feeder.curves import PRESETS
from engine.feeder.edits import with_taking_part
from engine.feeder.moments import moment_of
from engine.network.case import idle_generators
from engine.network.powerflow import FINE
from engine.presentation.margins import margin_sentences
from engine.studies.prepared import PreparedStudy
from tests.support.curves import AUSTRALIA_A, AUSTRALIA_B, TIGHT, CurveReferee
from tests.support.feeders import VILLAGE, VOLTS, random_feeder, single_phase_feeder, unit
from tests.support.margins import Tamperer
from tests.support.marks import slow_after
from tests.support.operator import opendss_excess, operate
from tests.support.public import PUBLIC, mended, needs_public
from tests.support.scripts import FOUR_WIRE_LANE, Circuit

ISSUED = {"mode": "operator", "vuf": "on", "methods": ["maxmin"]}
MELBOURNE = "melbourne-lv28/Master.txt"
WEAK_LANE = FOUR_WIRE_LANE + (
    "Edit Vsource.source pu=1.04\nEdit Line.street length=350\nEdit Load.house kw=1 kvar=.2\n"
    "New Load.barn phases=1 bus1=corner.2.4 kv=.23 kw=.5\n"
    "New Load.shop phases=3 bus1=corner.1.2.3.4 kv=.4 kw=1\nSolve\n"
)


def case_at(feeder, settings):
    return PreparedStudy(feeder, settings).case(moment_of(feeder, settings.time), True)


def worst_difference_pu(feeder, settings, referee, points_kw):
    case, worst = case_at(feeder, settings), 0
    network, nodes = case.network, case.network.nodes
    for kw in points_kw:
        point = case.flow(kw[None] / network.base_kva + 0j, idle_generators(network))
        ours, theirs = network.node_volts.at(point.current[0]), referee.at(kw)
        for k, (bus, conductor) in enumerate(nodes.real):
            if bus in network.limited_buses:
                worst = max(worst, abs(ours[k] - theirs[f"{bus}.{conductor}"]) / 230)
    return worst


def some_points_kw(feeder, scale=1):
    """Full sun, none, and one phase. A three-phase inverter is all on or all off."""
    rating = scale * np.array([own.rating_kva for own in feeder.units])
    on_a = [own.phase == "a" or bool(own.inverter_id) for own in feeder.units]
    return [0.98 * rating, 0 * rating, 0.9 * rating * on_a]


@pytest.fixture(scope="module")
def weak_lane(tmp_path_factory):
    (path := tmp_path_factory.mktemp("lane") / "lane.dss").write_text(WEAK_LANE)
    return add_pv(load_feeder(path), 20, per="customer")


@pytest.mark.parametrize(("name", "curves"), [("as4777-a", AUSTRALIA_A), ("as4777-b", AUSTRALIA_B)])
def test_four_wire_voltages_match_invcontrol(weak_lane, name, curves):
    referee = CurveReferee(WEAK_LANE, weak_lane, 400, curves)
    settings, points = StudySettings(**ISSUED, inverter_curve=name), some_points_kw(weak_lane)
    assert worst_difference_pu(weak_lane, settings, referee, points) < 1e-5
    without = StudySettings(**ISSUED, inverter_curve="none")
    assert worst_difference_pu(weak_lane, without, referee, points) > 0.01


def with_defaults_of_invcontrol(feeder):
    own = PRESETS["as4777-a"].model_copy(update={"var_of": "spare", "to_earth": True})
    units = tuple(unit.model_copy(update={"curve": own.name}) for unit in feeder.units)
    return feeder.model_copy(update={"curves": (own,), "units": units})


def test_a_curve_with_the_defaults_of_invcontrol(weak_lane):
    feeder = with_defaults_of_invcontrol(weak_lane)
    referee = CurveReferee(WEAK_LANE, feeder, 400, AUSTRALIA_A, to_earth=True)
    settings = StudySettings(**ISSUED, thermal="off")
    assert worst_difference_pu(feeder, settings, referee, some_points_kw(feeder)) < 1e-5
    assert_opendss_confirms(feeder, settings, referee)


def assert_opendss_confirms(feeder, settings, referee):
    """Nothing breaks at the worst points, and something does with every limit 4 % higher."""
    result = run_study(feeder, settings)
    (scenario,) = result.scenarios
    tamperer = Tamperer(feeder, settings, scenario)
    found = np.unique(tamperer.parts(tamperer.peaks(rows_each=1, starts=2))[0], axis=0)
    audited = [np.array(own.units)[:, 0] for own in scenario.audit.worst]
    assert scenario.audit.safe
    assert opendss_excess(referee, result.settings, [*found, *audited]) < 1e-6
    # One at a time, since past the limits OpenDSS's own control loop does not always settle.
    raised = 1.04 * np.r_[audited, found]
    assert any(opendss_excess(referee, result.settings, [point]) > 0 for point in raised)


def test_opendss_confirms_limits_with_curves(weak_lane):
    settings = StudySettings(**ISSUED, inverter_curve="as4777-a", thermal="off")
    assert_opendss_confirms(
        weak_lane, settings, CurveReferee(WEAK_LANE, weak_lane, 400, AUSTRALIA_A)
    )


@needs_public
@pytest.mark.slow
@pytest.mark.parametrize(
    ("master", "volts", "time"),
    [(MELBOURNE, 400, "12:00"), ("csiro-four-wire/Master.dss", 415, None)],
)
def test_published_feeders_with_the_australian_curves(master, volts, time, tmp_path):
    """OpenDSS cannot read against the neutral of a two-wire bus, so there both read to earth."""
    feeder, scale = load_feeder(PUBLIC / master), 2.5 if time else 1
    feeder = feeder if time else with_defaults_of_invcontrol(add_pv(feeder, 8, per="customer"))
    referee = CurveReferee(mended(master, tmp_path), feeder, volts, AUSTRALIA_A, scale, not time)
    if time:
        referee.demand_at(720)
    curve = "as4777-a" if time else "feeder"
    settings = StudySettings(
        **ISSUED, inverter_curve=curve, thermal="off", time=time, pv_scale=scale
    )
    assert worst_difference_pu(feeder, settings, referee, some_points_kw(feeder, scale)) < 1e-4
    assert_opendss_confirms(feeder, settings, referee)


@pytest.mark.parametrize(
    ("control", "to_earth"), [("", True), ("monbus=[corner.1.4] monbusesvbase=[230]", False)]
)
def test_a_scripts_own_curve_on_four_wires(control, to_earth, tmp_path):
    """At zero output this inverter switches off, although its voltage is high."""
    script = WEAK_LANE + (
        "New PVSystem.roof phases=1 bus1=corner.1.4 kv=.23 kva=20 pmpp=20 irradiance=.3 "
        "varfollowinverter=yes\n"
        "New XYCurve.var npts=4 xarray=[.5 1 1.1 1.5] yarray=[0 0 -.5 -.5]\n"
        f"New InvControl.own mode=voltvar vvc_curve1=var {control} {TIGHT}\n"
        "Set maxcontroliter=5000 tolerance=1e-10\n"
    )
    (path := tmp_path / "own.dss").write_text(script)
    feeder, referee = load_feeder(path), Circuit(script)
    assert (feeder.curves[0].to_earth, feeder.units[0].off_at_zero) == (to_earth, True)
    scenario = operate(feeder, vuf="off")
    (highest,) = (own for own in scenario.audit.worst if own.kind == "v_max")
    at_rest = next(bus.v_pu["a"] for bus in scenario.baseline.buses if bus.name == "corner")
    for kw, v_pu in ((highest.units[0][0], highest.value), (0, at_rest)):
        referee.dss(f"Edit PVSystem.roof enabled=yes irradiance={kw / 20}\nSet controlmode=static")
        volts = referee.solve()
        assert abs(volts["corner.1"] - volts["corner.4"]) / VOLTS == pytest.approx(v_pu, abs=1e-5)


def test_volt_var_by_hand():
    """One line. At the limit V is 250 V, so Q is known, and |V² − conj(Z)·S| = E·V gives P."""
    ohm, volts, rating = 0.5 + 0.4j, 250, 20
    feeder = single_phase_feeder(ohm, rating_kva=rating)
    q_var = -0.6 * 1e3 * rating * (volts - 240) / (258 - 240)
    p_w = brentq(lambda p: abs(volts**2 - np.conj(ohm) * complex(p, q_var)) - VOLTS * volts, 0, 3e4)
    scenario = operate(feeder, vuf="off", v_max_pu=volts / VOLTS, inverter_curve="as4777-a")
    assert 0.99 * p_w < 1e3 * scenario.least_export_kw <= p_w
    (highest,) = (own for own in scenario.audit.worst if own.kind == "v_max")
    assert 1e3 * highest.units[0][1] == pytest.approx(q_var, rel=0.01)


def test_volt_watt_that_guards_the_limit_allows_the_whole_rating():
    feeder = single_phase_feeder(1 + 0.1j, rating_kva=20)
    chosen = {"vuf": "off", "v_max_pu": 1.1}
    assert operate(feeder, **chosen).least_export_kw < 6
    assert operate(feeder, **chosen, inverter_curve="ieee1547-a").least_export_kw == 20


def test_a_very_weak_feeder_settles():
    """Plain iteration, or damping by a half, would swing for ever here."""
    feeder = single_phase_feeder(2 + 0.2j, rating_kva=15)
    case = case_at(feeder, StudySettings(**ISSUED, inverter_curve="as4777-a"))
    point = case.flow(np.ones((1, 1), complex), np.zeros((1, 0), complex))
    volts = abs(case.network.port_voltage.at(point.current)[0, 0]) * VOLTS
    kva = 15 * case.delivered(point)[0, 0]
    assert kva.real == pytest.approx(15 * np.interp(volts, *AUSTRALIA_A[1]))
    assert abs(volts**2 - (2 - 0.2j) * 1e3 * kva) == pytest.approx(VOLTS * volts)


@pytest.mark.parametrize("var_of", ["rating", "spare"])
def test_slopes_pass_through_the_curves(var_of):
    data = random_feeder(3).model_dump()
    curve = {"name": "c", "var_at_pu": [0.8, 1.2], "var_pct": [50, -50], "var_of": var_of}
    units = [own | {"curve": "c"} for own in data["units"]]
    feeder = Feeder(**data | {"format": 3, "curves": [curve], "units": units})
    case = replace(case_at(feeder, StudySettings(**ISSUED)), tolerance=FINE)
    rows, none = np.arange(len(case.limits.rows)), np.zeros((1, 0), complex)
    point = case.flow(0.6 * case.rating[None] + 0j, none)
    nudge = 1e-5 * np.random.default_rng(0).random(len(units))
    change = case.limits.excess(case.flow(point.units + nudge, none).current)[0]
    change -= case.limits.excess(point.current)[0]
    each = point[[0] * len(rows)]
    slopes = case.slopes(each, case.limits.gradient(each.current, rows))
    assert slopes.real @ nudge == pytest.approx(change, abs=1e-3 * np.abs(change).max())


@pytest.mark.parametrize("seed", slow_after(3, range(8)))
def test_no_search_breaks_limits_with_curves(seed):
    name = ("as4777-a", "ieee1547-b", "as4777-b", "ieee1547-a")[seed % 4]
    data = random_feeder(seed).model_dump()
    feeder = Feeder(**data | {"units": [u | {"off_at_zero": seed % 3 == 0} for u in data["units"]]})
    settings = StudySettings(
        **ISSUED, inverter_curve=name, load_scale=0.4, pv_scale=1 + seed % 2, v_max_pu=1.09
    )
    (scenario,) = run_study(feeder, settings).scenarios
    assert scenario.least_export_kw > 0
    assert Tamperer(feeder, settings, scenario).worst()[0] < 1e-6


def test_the_band_holds_what_the_inverters_do():
    feeder = load_feeder("nw2")
    settings = StudySettings(**ISSUED, load_scale=0.3, inverter_curve="as4777-a")
    result = run_study(feeder, settings)
    (scenario,) = result.scenarios
    case, limits = case_at(feeder, settings), [own.export_limit_kw for own in scenario.units]
    kw = np.random.default_rng(0).random((50, len(limits))) * limits
    points = case.flow(kw / case.network.base_kva + 0j, np.zeros((50, 0), complex))
    delivered = case.delivered(points) * case.network.base_kva
    for own, kva in zip(scenario.units, delivered.T, strict=True):
        low, high = np.split(np.array(own.sweep.band), 2)
        assert (kva.imag < np.interp(kva.real, *low.T) + 0.02 * own.rating_kva).all()
        assert (kva.imag > np.interp(kva.real, *high[::-1].T) - 0.02 * own.rating_kva).all()
        assert own.area == 0
        assert np.ptp(np.array(own.sweep.band)[:, 1]) < 0.45 * own.rating_kva

    (without,) = result.without_margins
    plain = operate(feeder, load_scale=0.3)
    assert without.least_export_kw == plain.least_export_kw > scenario.least_export_kw
    assert "adds to the unbalance" in next(margin_sentences(result))


def test_a_passive_unit_takes_its_share_first():
    """One phase of 0.4 Ω allows 9,187.5 W at 245 V, of which the passive roof may take 4 kW."""
    feeder = single_phase_feeder(0.4, rating_kva=10).model_dump()
    feeder["source"]["nominal_volts"] = 230 * np.sqrt(3)
    passive = unit("end", "a", 4, "old roof") | {"passive": True, "customer_id": "next door"}
    feeder = Feeder(**feeder | {"units": [*feeder["units"], passive]})
    chosen = {"vuf": "off", "v_max_pu": 245 / 230}
    scenario = operate(feeder, **chosen)
    assert 5.17 < scenario.total_export_kw <= 5.1875
    assert [(own.passive, bool(own.vertices)) for own in scenario.units] == [(0, 1), (1, 0)]
    assert len(scenario.customers) == 1
    assert 9.16 < operate(feeder, **chosen, time="03:00").total_export_kw <= 9.1875

    day = run_day(feeder, DaySettings(**ISSUED | chosen, interval_min=60))
    assert day.curtailment[0].by_unit_kwh[0] > 0 == day.curtailment[0].by_unit_kwh[1]
    paper = run_study(feeder, StudySettings(vuf="off", step_deg=45))
    assert all(own.vertices for own in paper.scenarios[0].units)
    assert "passive units" in paper.notes[-1]


def test_the_stored_fields_of_inverters_open_whole():
    feeder = load_feeder(VILLAGE.with_name("feeder-v3-inverters.json"))
    assert load_feeder(VILLAGE.parent / "tables" / "feeder-v3-inverters.xlsx") == feeder
    on_curve, limited, passive, *_ = operate(feeder, step_deg=45).units
    assert (on_curve.sweep.curve, limited.export_limit_kw, passive.passive) == ("local", 3, True)


def test_the_share_that_takes_part():
    bare = load_feeder("nw2").model_copy(update={"units": ()})
    feeder = add_pv(bare, 5, taking_part_pct=40)
    assert sum(not own.passive for own in feeder.units) == round(0.4 * len(feeder.units))
    assert {own.phase for own in feeder.units if not own.passive} == set("abc")
    assert with_taking_part(add_pv(bare, 5), 40) == feeder
    with pytest.raises(InputError, match=r"every unit .* is passive"):
        operate(with_taking_part(feeder, 0))


@pytest.mark.parametrize("mode", [{"mode": "operator"}, {}, {"robust": True}, {"solver": "ipopt"}])
def test_an_inverters_own_limits_bound_its_envelope(mode):
    feeder = single_phase_feeder(0.05 + 0.02j, load_kw=1, rating_kva=10).model_dump()
    own = {"p_max_kw": 3, "p_min_kw": -4, "q_max_kvar": 2, "q_min_kvar": -1}
    feeder = Feeder(**feeder | {"units": [feeder["units"][0] | own]})
    settings = StudySettings(**mode, vuf="off", methods=["maxmin"], step_deg=45, no_import=False)
    (envelope,) = run_study(feeder, settings).scenarios[0].units
    p, q = np.array(envelope.vertices).T
    assert [p.min(), p.max(), q.min(), q.max()] == pytest.approx([-4, 3, -1, 2], abs=1e-5)
    assert {stop.kind for stop in envelope.limited_by} == {"own_inverter"}
