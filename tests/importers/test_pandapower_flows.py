"""Imported networks against pandapower's own power flows."""

import copy
import json
import random
from functools import cache

import numpy as np
import pytest

from engine import StudySettings, add_pv, load_feeder, run_flow, run_study
from tests.importers.test_pandapower_files import HAMLET, named, read
from tests.support.marks import slow_after

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower")

TOLERANCE_PU = 1e-6
CABLE = {
    **{"r_ohm_per_km": 0.3, "x_ohm_per_km": 0.08, "c_nf_per_km": 800, "max_i_ka": 0.2},
    **{"r0_ohm_per_km": 1.0, "x0_ohm_per_km": 0.35, "c0_nf_per_km": 400},
}
GRID = {"s_sc_max_mva": 5, "rx_max": 0.4, "x0x_max": 2.5, "r0x0_max": 0.3}


@cache
def _street():
    net = pp.create_empty_network()
    pp.create_buses(net, 4, [20, 0.4, 0.4, 0.4])
    pp.create_ext_grid(net, 0, vm_pu=1.03, va_degree=10, **GRID)
    pp.create_transformer_from_parameters(
        net, 0, 1, 0.25, 20.5, 0.41, vkr_percent=1.3, vk_percent=4, pfe_kw=0.6, i0_percent=1.5,
        shift_degree=150, vector_group="Dyn", vk0_percent=3.5, vkr0_percent=1.1,
        mag0_percent=300, mag0_rx=0.2, si0_hv_partial=0.7, tap_side="hv", tap_neutral=0,
        tap_pos=0, tap_step_percent=2.5, tap_changer_type="Ratio",
    )  # fmt: skip
    pp.create_lines_from_parameters(net, [1, 2], [2, 3], 0.15, **CABLE)
    pp.create_load(net, 2, 0.03, 0.01)
    pp.create_asymmetric_load(net, 3, p_a_mw=0.012, q_a_mvar=0.003, p_b_mw=0.002, q_c_mvar=-0.001)
    return net


def street(table="trafo", **columns):
    """A weak grid, a transformer, two lines, a balanced load and an unbalanced one."""
    net = copy.deepcopy(_street())
    for column, value in columns.items():
        net[table][column] = value
    return net


def balanced_street(table="trafo", **columns):
    net = street(table, **columns)
    net.asymmetric_load["in_service"] = False
    return net


def imported(net):
    return read(json.loads(pp.to_json(net)))


def ours(net):
    """Complex voltages to earth in per unit, by bus index: (3,) each."""
    net.bus["name"] = net.bus.index
    volts = {}
    for node in run_flow(imported(net)[0]).nodes:
        volts.setdefault(int(node.bus), []).append(node.volts * _turn(node.degrees))
    return {bus: np.array(v) * 3**0.5 / (1e3 * net.bus.vn_kv[bus]) for bus, v in volts.items()}


def runpp_3ph(net):
    """It stops on the positive sequence alone, so a restart lets the other two settle."""
    buses, net = net.bus.index, _with_a_bus_at_each_open_end(net)
    for start in ("auto", "results"):
        pp.runpp_3ph(net, init=start, tolerance_mva=1e-10, numba=False)
    result = net.res_bus_3ph.loc[buses].dropna(subset="vm_a_pu")
    phases = [result[f"vm_{p}_pu"] * _turn(result[f"va_{p}_degree"]) for p in "abc"]
    return dict(zip(result.index, np.transpose(phases), strict=True))


def _with_a_bus_at_each_open_end(net):
    """The same circuit, without the hidden bus that pandapower puts behind an open line switch.

    A restart gives a hidden bus the same voltage V in all three sequences, so its phases b and c
    start at V(1 + a + a²). That is rounding error or exactly 0, and then their current is 0/0.
    """
    net = copy.deepcopy(net)
    opened = net.switch[~net.switch.closed & (net.switch.et == "l")]
    for switch in opened.itertuples():
        end = "from_bus" if net.line.from_bus[switch.element] == switch.bus else "to_bus"
        net.line.loc[switch.element, end] = pp.create_bus(net, net.bus.vn_kv[switch.bus])
    net.switch = net.switch.drop(opened.index)
    return net


def runpp(net):
    pp.runpp(net, init="dc", tolerance_mva=1e-9, numba=False)
    result = net.res_bus.dropna(subset="vm_pu").itertuples()
    return {r.Index: r.vm_pu * _turn(r.va_degree - np.array([0, 120, 240])) for r in result}


def _turn(degrees):
    return np.exp(1j * np.radians(degrees))


def difference(net, referee):
    """The largest over every bus and phase, with the units at zero as `run_flow` has them."""
    mine = ours(net)
    net.sgen["in_service"] = net.storage["in_service"] = False
    net.gen["in_service"] &= net.gen.slack
    theirs = referee(net)
    assert mine.keys() == theirs.keys()
    return max(np.abs(mine[bus] - theirs[bus]).max() for bus in mine)


@pytest.mark.parametrize("scenario", slow_after(1, ["on_peak_566", "off_peak_1", "off_peak_1440"]))
def test_the_ieee_european_lv_feeder_matches_runpp_3ph(scenario):
    assert difference(networks.ieee_european_lv_asymmetric(scenario), runpp_3ph) < TOLERANCE_PU


@pytest.mark.parametrize("name", ["create_cigre_network_lv", "create_kerber_landnetz_kabel_1"])
def test_a_published_network_matches_runpp(name):
    assert difference(getattr(networks, name)(), runpp) < TOLERANCE_PU


def test_a_file_from_pandapower_2_matches_and_reads_the_same_once_upgraded():
    net = pp.from_json(str(HAMLET))
    assert imported(net)[0] == load_feeder(HAMLET)
    pp.add_zero_impedance_parameters(net)
    net.asymmetric_sgen["in_service"] = False
    assert difference(net, runpp_3ph) < TOLERANCE_PU


@pytest.mark.parametrize("seed", range(2))
def test_a_random_meshed_network_matches_runpp_3ph(seed):
    rng, net = random.Random(seed), street()
    net.f_hz, net.sn_mva = rng.choice([50, 60]), rng.choice([0.1, 1, 100])
    for bus in pp.create_buses(net, 4, 0.4):
        for other in rng.sample(range(1, bus), 2):
            km, parallel = rng.uniform(0.05, 0.4), rng.choice([1, 2])
            line = pp.create_line_from_parameters(net, other, bus, km, parallel=parallel, **CABLE)
        pp.create_switch(net, rng.choice([bus, other]), line, "l", closed=rng.random() < 0.5)
        powers = {f"p_{phase}_mw": rng.uniform(0, 0.006) for phase in rng.sample("abc", 2)}
        kind = ["wye", "delta"][bus % 2]
        pp.create_asymmetric_load(net, bus, type=kind, scaling=rng.uniform(0.5, 1.5), **powers)
    assert difference(net, runpp_3ph) < TOLERANCE_PU


def test_two_grids_a_coupler_a_shunt_and_an_impedance_match_runpp_3ph():
    net = street("load", type="delta")
    second, coupled, beyond = pp.create_buses(net, 3, 0.4)
    pp.create_ext_grid(net, second, vm_pu=1.01, va_degree=-141, **GRID)
    pp.create_line_from_parameters(net, second, 2, 0.3, **CABLE)
    pp.create_switches(net, [3, 3], [coupled, 1], "b", closed=[True, False])
    pp.create_shunt(net, coupled, q_mvar=-0.005, p_mw=0.0002, step=2, max_step=2, vn_kv=0.42)
    pp.create_impedance(net, coupled, beyond, 0.02, 0.01, 0.1, rft0_pu=0.05, xft0_pu=0.04)
    net.impedance[["gf0_pu", "bf0_pu", "gt0_pu", "bt0_pu"]] = 0.0
    pp.create_asymmetric_load(net, beyond, p_c_mw=0.005)
    assert difference(net, runpp_3ph) < TOLERANCE_PU


def test_what_only_the_balanced_flow_models_matches_runpp():
    net = balanced_street("line", g_us_per_km=5000.0)
    net.ext_grid["in_service"] = False
    pp.create_gen(net, 0, p_mw=0, vm_pu=1.02, slack=True)
    switched, beyond, dead = pp.create_buses(net, 3, 0.4, in_service=[True, True, False])
    pp.create_switch(net, 3, switched, "b", z_ohm=0.05)
    pp.create_motor(net, switched, 0.01, 0.8, efficiency_percent=90, loading_percent=70)
    pp.create_impedance(net, 2, beyond, 0.02, 0.01, 0.1, rtf_pu=0.03, bf_pu=0.02, gt_pu=0.01)
    pp.create_ward(net, beyond, ps_mw=0.004, qs_mvar=0.001, pz_mw=0.003, qz_mvar=-0.002)
    pp.create_line_from_parameters(net, 3, dead, 2, g_us_per_km=5000, **CABLE)
    assert difference(net, runpp) < TOLERANCE_PU


def test_a_load_whose_type_is_a_note_is_kept_though_runpp_3ph_skips_it():
    net = balanced_street("load", type="household")
    assert difference(net, runpp) < TOLERANCE_PU
    assert difference(net, runpp_3ph) > 0.01


def test_a_study_is_limited_by_a_transformer_under_its_name():
    net = street(name="T1", max_loading_percent=30.0)
    feeder, report = imported(net)
    study = run_study(add_pv(feeder, 10), StudySettings(step_deg=45))
    assert '"branch":"transformer T1"' in study.model_dump_json()
    assert named(report, "check", "mag0_percent") == ["T1"]
