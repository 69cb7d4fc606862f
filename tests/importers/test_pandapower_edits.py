"""Seeded edits that leave a pandapower network valid: every one is read, and matches pandapower."""

import copy
import random
from functools import cache

import pytest

from tests.importers.test_pandapower_files import HAMLET
from tests.importers.test_pandapower_flows import TOLERANCE_PU, difference, pp, runpp_3ph
from tests.support.marks import slow_after

pytestmark = pytest.mark.filterwarnings("ignore:::pandapower")

# Any of these may be anything from half to one and a half times what it is.
SCALED = {
    "line": "length_km r_ohm_per_km x_ohm_per_km c_nf_per_km r0_ohm_per_km x0_ohm_per_km",
    "trafo": "sn_mva vk_percent vkr_percent vk0_percent vkr0_percent mag0_percent",
    "ext_grid": "s_sc_max_mva rx_max x0x_max r0x0_max",
    "load": "p_mw q_mvar scaling",
    "asymmetric_load": "p_b_mw q_b_mvar scaling",
}
CHOSEN = {
    ("line", "parallel"): [1, 2, 3],
    ("trafo", "parallel"): [1, 2],
    ("trafo", "tap_pos"): [-2, -1, 0, 1, 2],
    ("trafo", "tap_side"): ["hv", "lv"],
    ("trafo", "shift_degree"): [30.0, 150.0, 330.0],
    ("ext_grid", "vm_pu"): [0.97, 1.0, 1.05],
    ("ext_grid", "va_degree"): [-20.0, 0.0, 45.0],
    ("load", "bus"): [1, 2, 3, 4],
    ("load", "type"): ["wye", "delta"],
    ("load", "in_service"): [True, True, False],
    ("asymmetric_load", "type"): ["wye", "delta"],
    ("asymmetric_load", "p_c_mw"): [0.0, 0.004, -0.003],
}


@cache
def hamlet():
    net = pp.from_json(str(HAMLET))
    net.asymmetric_sgen["in_service"] = False
    return net


@pytest.mark.parametrize("seed", slow_after(5, range(60)))
def test_an_edited_network_is_read_and_matches_runpp_3ph(seed):
    rng, net = random.Random(seed), copy.deepcopy(hamlet())
    for table, columns in SCALED.items():
        for column in columns.split():
            net[table][column] *= [rng.uniform(0.5, 1.5) for _ in net[table].index]
    for (table, column), values in CHOSEN.items():
        net[table][column] = rng.choices(values, k=len(net[table]))
    net.switch.loc[1, "closed"] = rng.random() < 0.5
    assert difference(net, runpp_3ph) < TOLERANCE_PU
