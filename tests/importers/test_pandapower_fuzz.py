"""Seeded damage to a pandapower file: a clear error or a right answer, and nothing else."""

import json
import random
from functools import cache

import pytest

from engine import InputError, NoSolutionError, run_flow
from tests.importers.test_pandapower_files import Hamlet, read

NOT_NUMBERS = ["", "1,5", "x" * 300, "\ud800", [], [1], {}, {"_class": "x"}, float("inf"), 10**400]
NUMBERS = [None, 0, -1, 1, 2, 3, 0.5, 100, 1e-300, 1e-11, 1e14, -1e14, 1e300]
BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "lv_bus")


def voltages(feeder):
    return {(b.name, phase): v for b in run_flow(feeder).buses for phase, v in b.v_pu.items()}


@cache
def original():
    return voltages(Hamlet().read()[0])


def shuffled(rng, mapping):
    return dict(rng.sample(list(mapping.items()), len(mapping)))


def any_cell(rng, net):
    cells = [(t, i, c) for t, rows in net.tables.items() for i, row in rows.items() for c in row]
    return rng.choice(cells)


@pytest.mark.parametrize("seed", range(10))
def test_order_numbering_and_extra_columns_change_nothing(seed):
    rng, net = random.Random(seed), Hamlet()
    bus = dict(enumerate(rng.sample(range(1000), 5)))
    for name, rows in net.tables.items():
        for index, row in rows.items():
            for column in (*BUS_COLUMNS, "element" if row.get("et") == "b" else None):
                if column in row:
                    row[column] = rng.choice([int, float])(bus[row[column]])
            extra = rng.choice(["note", "label", "index", "tap", "buses"])
            rows[index] = shuffled(rng, row | {extra: rng.choice(NOT_NUMBERS)})
        numbered = {bus[i] if name.startswith("bus") else i: row for i, row in rows.items()}
        net.tables[name] = shuffled(rng, numbered)
    assert voltages(net.read()[0]) == pytest.approx(original(), abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_junk_in_a_cell_is_named_or_changes_no_voltage(seed):
    rng, refused = random.Random(seed), 0
    for _ in range(60):
        net = Hamlet()
        table, index, column = any_cell(rng, net)
        if type(net.tables[table][index][column]) not in (int, float, bool):
            continue
        try:
            feeder, _ = net.set(table, index, **{column: rng.choice(NOT_NUMBERS)}).read()
        except InputError as error:
            assert f"{table} {index}" in str(error) and column in str(error)
            refused += 1
        else:
            assert voltages(feeder) == pytest.approx(original(), abs=1e-7), (table, column)
    assert refused > 10


def damage(rng, value):
    """Replace or remove one part, at any depth, inside the embedded tables too."""
    if isinstance(value, str) and value.startswith('{"columns"'):
        text = json.dumps(damage(rng, json.loads(value)))
        return text if rng.random() < 0.95 else text[: rng.randrange(len(text))]
    if not (isinstance(value, dict | list) and value) or rng.random() < 0.05:
        return rng.choice(NUMBERS + NOT_NUMBERS)
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if isinstance(value, dict) and "_object" in value and rng.random() < 0.8:
        key = "_object"
    if rng.random() < 0.05:
        del value[key]
    else:
        value[key] = damage(rng, value[key])
    return value


def odd_numbers(rng):
    net = Hamlet()
    for _ in range(rng.randint(1, 3)):
        table, index, column = any_cell(rng, net)
        net.set(table, index, **{column: rng.choice(NUMBERS)})
    return net.data()


@pytest.mark.parametrize("seed", range(6))
def test_any_damage_is_refused_or_leaves_every_customer_accounted_for(seed):
    rng, solved = random.Random(seed), 0
    for _ in range(60):
        data = odd_numbers(rng) if seed % 2 else damage(rng, Hamlet().data())
        try:
            feeder, report = read(data)
            flow = run_flow(feeder)
        except (InputError, NoSolutionError) as error:
            assert str(error).encode()
            continue
        solved += 1
        demand_kw = sum(load.p_kw for load in feeder.loads)
        assert flow.import_kw - flow.loss_kw == pytest.approx(demand_kw, rel=1e-6, abs=1e-3)
        tables = data.get("_object", data)
        customers = {load.name.removesuffix(f" {load.phase}") for load in feeder.loads}
        customers |= {n for f in report.findings if f.kind == "dropped" for n in f.names}
        for table, name in (("load", "mill"), ("asymmetric_load", "house")):
            assert {name, f"{table} 0"} & customers or name not in str(tables.get(table))
    assert solved >= 20  # about half of the damage is to something that the reader needs
