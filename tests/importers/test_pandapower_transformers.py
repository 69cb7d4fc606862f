"""Imported transformers against pandapower, and against OpenDSS where pandapower cannot say."""

import numpy as np
import opendssdirect
import pytest

from tests.importers.test_pandapower_files import named
from tests.importers.test_pandapower_flows import (
    TOLERANCE_PU,
    balanced_street,
    difference,
    imported,
    ours,
    pp,
    runpp,
    runpp_3ph,
    street,
)
from tests.support.opendss import CONSTANT_POWER

pd = pytest.importorskip("pandas")

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower")


@pytest.mark.parametrize(
    "columns",
    [
        {"tap_pos": -2.0, "parallel": 2, "shift_degree": -30.0},
        {"tap_pos": 2.0, "tap_side": "lv", "tap_step_degree": 40.0},
        {"vector_group": "YNyn", "shift_degree": 0.0, "tap_pos": 1.0},
        {"vector_group": "YNyn", "shift_degree": 180.0, "tap_pos": 1.0, "tap_side": "lv"},
    ],
    ids=str,
)
def test_earthed_transformers_match_runpp_3ph(columns):
    assert difference(street(**columns), runpp_3ph) < TOLERANCE_PU


@pytest.mark.parametrize(
    "columns",
    [
        {"vector_group": "Yzn5", "tap_pos": 2.0, "tap_changer_type": "Ideal"},
        {"vector_group": "Yyn0", "tap_pos": 2.0, "tap_changer_type": None},
        {"vector_group": "YNd5", "leakage_reactance_ratio_hv": 0.9},
        {"vector_group": "Dy5", "tap2_pos": 1, "tap2_neutral": -1, "tap2_step_percent": 1.0,
         "tap2_side": "lv", "tap2_changer_type": "Ratio"},
    ],
    ids=lambda columns: columns["vector_group"],
)  # fmt: skip
def test_other_groups_and_tap_changers_match_runpp(columns):
    assert difference(balanced_street(**columns), runpp) < TOLERANCE_PU


def test_what_pandapower_overrules_is_reported():
    report = imported(street(vector_group="Dyn11", tap_pos=2.0, tap_changer_type=None))[1]
    assert named(report, "check", "clock") == named(report, "check", "tap_pos") == ["trafo 0"]


def test_an_unearthed_network_is_measured_and_loaded_between_phases():
    feeder, report = imported(balanced_street(vector_group="Dd0", shift_degree=0.0))
    assert [bus.between_phases for bus in feeder.buses] == [False, True, True, True]
    assert [load.phase for load in feeder.loads] == ["ab", "bc", "ca"]
    assert named(report, "repaired", "in delta") == ["load 0"]


def test_characteristic_tables_match_runpp():
    net = balanced_street(tap_pos=1.0, tap_dependency_table=True, id_characteristic_table=0)
    steps = {"id_characteristic": 0, "step": [0, 1]}
    net["trafo_characteristic_table"] = pd.DataFrame(
        steps | {"voltage_ratio": [1, 1.04], "angle_deg": [0, 2], "vk_percent": 5, "vkr_percent": 2}
    )
    net["shunt_characteristic_table"] = pd.DataFrame(steps | {"p_mw": 0, "q_mvar": [0, -0.02]})
    pp.create_shunt(net, 3, q_mvar=0, step_dependency_table=True, id_characteristic_table=0)
    assert difference(net, runpp) < TOLERANCE_PU


def test_a_transformer_switched_off_on_one_side_still_magnetises():
    net = balanced_street()
    net.trafo.loc[1] = net.trafo.loc[0]
    pp.create_switch(net, 0, 1, "t", closed=False)
    assert difference(net, runpp) < TOLERANCE_PU


@pytest.mark.parametrize(
    ("tap_side", "at_star", "loss_side"),
    [("hv", False, "hv"), ("mv", True, "mv"), ("hv", True, "lv")],
)
def test_three_winding_transformers_match_runpp(tap_side, at_star, loss_side):
    net = balanced_street(in_service=False)
    middle = pp.create_bus(net, 10)
    pp.create_transformer3w_from_parameters(
        net, 0, middle, 1, 20, 10.2, 0.4, 1, 0.8, 0.3, 6, 4, 5, 0.9, 1.1, 1.2, 1.5, 0.8,
        shift_mv_degree=30, shift_lv_degree=150, tap_side=tap_side, tap_neutral=0, tap_pos=2,
        tap_step_percent=2, tap_step_degree=0, tap_changer_type="Ratio", tap_at_star_point=at_star,
    )  # fmt: skip
    net.trafo3w["loss_side"] = loss_side
    pp.create_load(net, middle, 0.5, 0.2)
    assert difference(net, runpp) < TOLERANCE_PU


def bare_street(**columns):
    """An ideal grid, a transformer with no magnetising data, and 40 kW on one phase behind it."""
    net = street(pfe_kw=0.0, i0_percent=0.0, vk0_percent=4.0, vkr0_percent=1.3, mag0_percent=1e12)
    net.trafo = net.trafo.assign(**columns)
    net.ext_grid["s_sc_max_mva"] = 1e9
    net.line["in_service"] = False
    pp.create_asymmetric_load(net, 1, p_a_mw=0.04, type="delta" if "d0" in str(columns) else "wye")
    return net


def opendss_phases(*transformer, load="bus1=lv.1.0"):
    dss = opendssdirect.NewContext()
    dss("New Circuit.c bus1=hv basekv=20 pu=1.03 angle=10 Z1=[0, 1e-7] Z0=[0, 1e-7]")
    for command in transformer:
        dss(command)
    dss(f"New Load.l phases=1 {load} kv=0.3 kw=40 kvar=0 {CONSTANT_POWER}")
    dss("Set tolerance=1e-10 maxiterations=100\nSolve")
    dss.Circuit.SetActiveBus("lv")
    volts = np.array(dss.Bus.Voltages()).view(complex)
    return volts[np.argsort(dss.Bus.Nodes())][:3] * 3**0.5 / 400


LEAKAGE = f"XHL={(4**2 - 1.3**2) ** 0.5} %Rs=[0.65, 0.65]"
THREE_PHASE = f"New Transformer.t kvs=[20.5, 0.41] kvas=[250, 250] {LEAKAGE}"


def test_a_delta_delta_matches_opendss():
    theirs = opendss_phases(f"{THREE_PHASE} buses=[hv, lv] conns=[d, d]", load="bus1=lv.1.2")
    mine = ours(bare_street(vector_group="Dd0", shift_degree=0.0))[1]
    assert np.diff(mine) == pytest.approx(np.diff(theirs), abs=TOLERANCE_PU)


def test_an_unbalanced_three_winding_transformer_matches_opendss():
    theirs = opendss_phases(
        "New Transformer.t windings=3 buses=[hv, mv, lv] conns=[d, y, y] kvs=[20, 10, 0.4] "
        "kvas=[250, 250, 250] XHL=6 XLT=4 XHT=5 %Rs=[0, 0, 0]"
    )
    net = bare_street(in_service=False)
    pp.create_transformer3w_from_parameters(
        net, 0, pp.create_bus(net, 10), 1, 20, 10, 0.4, 0.25, 0.25, 0.25, 6, 4, 5, 0, 0, 0, 0, 0,
        shift_mv_degree=30, shift_lv_degree=30,
    )  # fmt: skip
    assert ours(net)[1] == pytest.approx(theirs, abs=TOLERANCE_PU)


def test_an_earthing_impedance_matches_opendss_where_runpp_3ph_takes_a_third_of_it():
    theirs = opendss_phases(
        f"{THREE_PHASE} buses=[hv, lv.1.2.3.4] conns=[d, y]",
        "New Reactor.n phases=1 bus1=lv.4 R=0.03 X=0.06",
    )
    net = bare_street(shift_degree=30.0, rn_ohm=0.03, xn_ohm=0.06)
    assert ours(net)[1] == pytest.approx(theirs, abs=TOLERANCE_PU)
    net.trafo[["rn_ohm", "xn_ohm"]] *= 3
    assert runpp_3ph(net)[1] == pytest.approx(theirs, abs=TOLERANCE_PU)


@pytest.mark.parametrize(
    ("columns", "z0_pu"),
    [
        ({"vector_group": "Yzn", "vk0_percent": 0.5, "vkr0_percent": 0.3}, 0.003 + 0.004j),
        # The low-voltage arm, 0.3·z0, and the assumed magnetising impedance, 10·|z0|.
        ({"vector_group": "Yyn", "vk0_percent": 2.5, "vkr0_percent": 1.5, "mag0_percent": None,
          "mag0_rx": None}, 0.3 * (0.015 + 0.02j) + 0.25j),
    ],
)  # fmt: skip
def test_the_zero_sequence_impedance_is_as_worked_by_hand(columns, z0_pu):
    volts = ours(bare_street(**columns))[1] * 400 / 3**0.5
    amps = np.conj(40e3 / volts[0])
    assert -volts.sum() / amps == pytest.approx(z0_pu * 410**2 / 250e3, rel=1e-6)


def test_pandapowers_zigzag_depends_on_the_per_unit_base_and_ours_does_not():
    first, second = (street(vector_group="Yzn") for _ in range(2))
    second.sn_mva = 10
    assert np.abs(runpp_3ph(first)[1] - runpp_3ph(second)[1]).max() > 1e-3
    assert imported(first)[0] == imported(second)[0]
