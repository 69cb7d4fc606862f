"""Feeders for tests: made by hand, or at random from a seed."""

from pathlib import Path

import numpy as np

from engine import Feeder, StudySettings, load_feeder
from engine.feeder.moments import moment_of
from engine.network.bounds import build_limits
from engine.network.case import build_case
from engine.network.model import build_network

VILLAGE = Path(__file__).parents[1] / "fixtures" / "feeder-v1.json"
VOLTS = 400 / np.sqrt(3)


def cable(name="main", z1=0.4 + 0.08j, z0=1.5 + 0.2j):
    return {
        "name": name,
        "r1_ohm_per_km": z1.real,
        "x1_ohm_per_km": z1.imag,
        "r0_ohm_per_km": z0.real,
        "x0_ohm_per_km": z0.imag,
    }


def line(from_bus, to_bus, length_m=100.0, cable="main", **more):
    return {"from_bus": from_bus, "to_bus": to_bus, "length_m": length_m, "cable": cable, **more}


def load(bus, phase, p_kw, q_kvar=0.0):
    return {"bus": bus, "phase": phase, "p_kw": p_kw, "q_kvar": q_kvar}


def unit(bus, phase, rating_kva, name=None):
    return {"name": name or f"{bus}{phase}", "bus": bus, "phase": phase, "rating_kva": rating_kva}


def feeder_data(**fields):
    """One line from `source` to `end`, unless `fields` say otherwise."""
    return {
        "format": 1,
        "name": "test",
        "source": {"bus": "source", "nominal_volts": 400.0},
        "cables": [cable()],
        "lines": [line("source", "end")],
    } | fields


def make_feeder(**fields):
    return Feeder.model_validate(feeder_data(**fields))


def edited(name, /, **fields):
    """A bundled feeder with some of its fields replaced."""
    return Feeder.model_validate(load_feeder(name).model_dump() | fields)


def random_feeder(seed):
    """Up to nine buses, at times meshed, with units of unequal size and limits that bind."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(3, 10))
    pairs = [(int(rng.integers(max(0, bus - 3), bus)), bus) for bus in range(1, count)]
    if rng.random() < 0.3:
        pairs.append((0, count - 1))

    def place():
        return str(rng.integers(1, count)), str(rng.choice(list("abc")))

    z1 = complex(rng.uniform(0.2, 0.8), rng.uniform(0.05, 0.3))
    return make_feeder(
        source={"bus": "0", "nominal_volts": 400.0, "v_pu": rng.uniform(0.99, 1.04)},
        limits={"v_min_pu": 0.95, "v_max_pu": 1.06, "vuf_limit_pct": rng.uniform(0.5, 1.5)},
        cables=[cable(z1=z1, z0=z1 * rng.uniform(1, 4))],
        lines=[line(str(a), str(b), rng.uniform(30, 200)) for a, b in pairs],
        loads=[load(*place(), rng.uniform(0.5, 4), rng.uniform(-0.3, 1)) for _ in range(count)],
        units=[unit(*place(), rng.uniform(3, 12), f"u{k}") for k in range(rng.integers(2, 8))],
    )


def single_phase_feeder(ohm, load_kw=0.0, rating_kva=5.0, **fields):
    """One uncoupled line with a load and a unit on phase a, which can be solved by hand."""
    return make_feeder(
        cables=[cable(z1=ohm, z0=ohm)],
        lines=[line("source", "end", 1000.0)],
        loads=[load("end", "a", load_kw)],
        units=[unit("end", "a", rating_kva)],
        **fields,
    )


def case_of(feeder, with_vuf=True):
    network = build_network(feeder)
    limits = build_limits(network, StudySettings())
    return build_case(
        network,
        limits if with_vuf else limits.without("vuf"),
        StudySettings(),
        moment_of(feeder, None),
    )


def vertices(scenario):
    """(units, rays), as P + jQ."""
    return np.array([[complex(*vertex) for vertex in unit.vertices] for unit in scenario.units])


def anchors(scenario):
    return np.array([complex(*unit.anchor) for unit in scenario.units])


def town(buses, units, seed=0, **fields):
    """Streets of 10 m spans that branch at random, with a home and its PV at some buses."""
    rng = np.random.default_rng(seed)
    streets = max(2, buses // 250)
    parents = [0 if k % (buses // streets) == 1 else k - 1 for k in range(buses)]
    for k in rng.choice(range(30, buses), buses // 12, replace=False):
        if (first := k - (k - 1) % (buses // streets)) < k:
            parents[k] = int(rng.integers(first, k))
    homes = [
        (str(b), "abc"[k % 3])
        for k, b in enumerate(rng.choice(range(1, buses), units, replace=False))
    ]
    return make_feeder(
        name="town",
        source={"bus": "0", "nominal_volts": 400.0},
        cables=[cable(z1=0.2 + 0.07j, z0=0.7 + 0.2j) | {"rating_a": 300}],
        lines=[line(str(parents[k]), str(k), 10.0) for k in range(1, buses)],
        loads=[load(*home, rng.uniform(0.5, 2.5), 0.2) for home in homes],
        units=[unit(*home, 5) for home in homes],
        **fields,
    )
