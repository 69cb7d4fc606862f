"""The pandapower reader on a small file that pandapower 2.14 wrote. These run without it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from engine import InputError, add_pv, load_feeder, run_flow, save_feeder
from engine.importers.opening import import_files
from engine.importers.options import ImportOptions

HAMLET = Path(__file__).parents[1] / "fixtures" / "pandapower" / "hamlet-v2.json"


class Hamlet:
    """The file, with each table open for editing as {index: {column: value}}."""

    def __init__(self):
        self.entries, self.tables = json.loads(HAMLET.read_text())["_object"], {}
        for name, entry in list(self.entries.items()):
            if isinstance(entry, dict) and "_class" in entry:
                frame = json.loads(self.entries.pop(name)["_object"])
                rows = (dict(zip(frame["columns"], row, strict=True)) for row in frame["data"])
                self.tables[name] = dict(zip(frame["index"], rows, strict=True))

    def set(self, table, index, **cells):
        self.tables.setdefault(table, {}).setdefault(index, {}).update(cells)
        return self

    def add(self, table, index, like=0, **cells):
        return self.set(table, index, **self.tables[table][like] | cells)

    def data(self):
        frames = {name: _frame(rows) for name, rows in self.tables.items()}
        return {
            "_module": "pandapower",
            "_class": "pandapowerNet",
            "_object": frames | self.entries,
        }

    def read(self):
        return read(self.data())


def _frame(rows):
    columns = list(dict.fromkeys(column for row in rows.values() for column in row))
    data = [[row.get(column) for column in columns] for row in rows.values()]
    text = json.dumps({"columns": columns, "index": list(rows), "data": data})
    return {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": text}


def read(data):
    return import_files([("net.json", json.dumps(data).encode())], ImportOptions())


def named(report, kind, words):
    """The names in the findings of this kind that have these words."""
    return [n for f in report.findings if f.kind == kind and words in f.text for n in f.names]


def refusal(data):
    with pytest.raises(InputError) as error:
        read(data)
    return str(error.value)


def test_the_file_is_read_under_the_users_names():
    feeder, report = Hamlet().read()
    assert report.findings[0].text == "pandapower JSON, version 2.14.10"
    assert feeder == load_feeder(HAMLET)
    assert [(b.name, b.nominal_volts, b.x, b.y) for b in feeder.buses[::3]] == [
        ("grid", 20_000, 0, 0),
        ("Mühle", 400, 30, 5),
    ]
    assert [(line.name, line.cable, line.rating_a) for line in feeder.lines] == [
        ("lane", "Al 95", 200),
        ("track", "Al 95", 200),
        ("main switch", "switch", None),
    ]
    assert [e.name for e in feeder.elements] == ["transformer T1", "charging of tie"]
    assert [load.name for load in feeder.loads] == ["mill a", "mill b", "mill c", "house"]
    assert [(u.name, u.phase, u.rating_kva) for u in feeder.units] == [("roof", "b", 5)]
    assert len(add_pv(feeder, 5).units) == 4


def test_its_voltages_are_those_recorded_from_runpp_3ph():
    v_pu = {bus.name: bus.v_pu for bus in run_flow(load_feeder(HAMLET)).buses}
    assert v_pu["farm"] == pytest.approx(
        {"a": 0.99251536, "b": 0.95292825, "c": 0.99204755}, abs=1e-7
    )


def test_it_converts_with_nothing_lost(tmp_path):
    save_feeder(load_feeder(HAMLET), tmp_path / "saved.json")
    assert load_feeder(tmp_path / "saved.json") == load_feeder(HAMLET)


def test_a_nested_string_or_a_bare_net_reads_the_same():
    data = Hamlet().data()
    nested = data | {"_object": json.dumps(data["_object"])}
    for form in (nested, data["_object"], json.dumps(data)):
        assert read(form)[0] == load_feeder(HAMLET)


def test_ratings_follow_derating_parallel_circuits_and_loading_limits():
    net = Hamlet().set("line", 0, parallel=2, df=0.9, max_loading_percent=50)
    net.set("line", 1, max_i_ka=None).set("switch", 0, in_ka=0.4)
    feeder, report = net.set("trafo", 0, parallel=2, df=0.8).read()
    assert [line.rating_a for line in feeder.lines] == pytest.approx([180, None, 400])
    assert feeder.lines[0].cable == "2 × Al 95"
    amps = [end.rating_a for end in feeder.elements[0].terminals]
    assert amps == pytest.approx([400 / 20 / 3**0.5, 400 / 0.4 / 3**0.5])
    assert named(report, "check", "no thermal limit") == ["track"]


def test_missing_and_repeated_names_fall_back_on_the_index():
    net = Hamlet().set("bus", 0, name=None).set("bus", 1, name="bus 0").set("bus", 2, name=7.0)
    feeder, report = net.set("bus", 3, name="FARM").set("line", 0, name="main switch").read()
    assert [b.name for b in feeder.buses] == ["bus 0 (0)", "bus 0", "7", "FARM (3)", "farm (4)"]
    assert named(report, "repaired", "") == ["bus 0 (0)", "FARM (3)", "farm (4)", "main switch 2"]


def test_missing_zero_sequence_data_is_assumed_and_named():
    net = (
        Hamlet()
        .set("trafo", 0, vector_group=None, vk0_percent=None)
        .set("ext_grid", 0, rx_max=None)
    )
    net.set(
        "line", 1, std_type=None, c_nf_per_km=0, r0_ohm_per_km=0, x0_ohm_per_km=0, c0_nf_per_km=0
    )
    feeder, report = net.read()
    assert feeder.cables[1].sequence_ohm_per_km == (0.32 + 0.08j, 1.28 + 0.32j)
    assert named(report, "approximated", "4 times") == ["track"]
    assert named(report, "approximated", "Dyn") == named(report, "approximated", "vk0") == ["T1"]
    assert named(report, "approximated", "rx_max") == ["utility"]


def test_units_are_rated_by_nameplate_or_else_by_power():
    net, common = Hamlet(), {"bus": 3, "in_service": True, "scaling": 0}
    net.set("sgen", 0, name="barn", p_mw=0.009, sn_mva=0.012, type="delta", **common)
    net.set("storage", 0, name="battery", p_mw=-0.006, **common)
    feeder, report = net.set("gen", 0, name="spare", p_mw=0, vm_pu=1, **common).read()
    ratings = {unit.name: unit.rating_kva for unit in feeder.units}
    assert (len(ratings), ratings["barn ca"], ratings["battery c"]) == pytest.approx((7, 4, 2))
    assert named(report, "read", "by sn_mva") == ["barn", "roof"]
    assert named(report, "approximated", "no sn_mva") == ["battery"]
    assert named(report, "dropped", "no power or rating") == ["spare"]


def test_an_island_is_dropped_and_named():
    feeder, report = Hamlet().set("line", 1, in_service=False).read()
    assert [bus.name for bus in feeder.buses] == ["grid", "kiosk", "busbar", "Mühle"]
    assert sorted(named(report, "dropped", "no supply")) == ["farm", "house", "roof"]
    assert named(report, "dropped", "Out of service") == ["track"]


def test_whatever_is_not_modelled_is_named():
    net = Hamlet().set("svc", 3, bus=4, in_service=True).set("controller", 0, in_service=True)
    net.set("poly_cost", 0, element=0).set("load", 0, const_z_percent=40)
    net.set("bus", 1, max_vm_pu=1.05, geo="POINT (1 2)")
    net.entries["user_pf_options"] = {"consider_line_temperature": True}
    report = net.read()[1]
    assert named(report, "dropped", "voltages will differ") == ["svc 3"]
    assert named(report, "approximated", "constant power") == ["mill"]
    assert set(named(report, "dropped", "")) == {
        *("svc 3", "controller 0", "poly_cost", "kiosk"),
        *("bus.max_vm_pu", "consider_line_temperature"),
    }


def test_faults_are_listed_together_with_element_and_value():
    net = Hamlet().set("line", 0, length_km=-1).set("line", 1, to_bus=77).set("switch", 1, bus=0)
    net.set("trafo", 0, vector_group="Dxn").set("load", 0, p_mw="0,018", scaling=None)
    assert refusal(net.data()).splitlines() == [
        'line 0 ("lane"): length_km: must be greater than 0, got -1',
        'line 1 ("track"): to_bus 77 is not in table bus',
        "trafo 0 (\"T1\"): vector_group must name 2 windings, each Y, YN, D, Z or ZN, got 'Dxn'",
        "load 0 (\"mill\"): p_mw: must be a valid number, got '0,018'",
        'load 0 ("mill"): scaling: is missing',
        'switch 1 ("open point"): bus 0 is not an end of line 2',
    ]


@pytest.mark.parametrize(
    ("table", "cells", "message"),
    [
        ("ext_grid", {"in_service": False}, "no ext_grid or slack gen is in service"),
        ("line", {"from_bus": 0}, 'joins bus 0 ("grid") at 20 kV to bus 3 ("Mühle") at 0.4 kV'),
        ("line", {"r_ohm_per_km": 0, "x_ohm_per_km": 0}, "are both 0; use a bus-bus switch"),
        ("trafo", {"hv_bus": 1, "lv_bus": 0}, 'vn_hv_kv is 20, but bus 1 ("kiosk") has vn_kv 0.4'),
        ("trafo", {"vkr_percent": 5}, "vkr_percent (5) is above vk_percent (4)"),
        ("trafo", {"tap_pos": -40}, "tap position -40 changes the voltage by -100 %"),
        ("trafo", {"vector_group": "Dd0"}, '("house"): is an unbalanced wye, but no transformer'),
        ("trafo", {"tap_dependency_table": True}, "trafo_characteristic_table has no row"),
    ],
)
def test_a_network_that_cannot_be_is_refused(table, cells, message):
    assert message in refusal(Hamlet().set(table, 0, **cells).data())


def test_two_voltages_on_one_busbar_are_refused():
    net = Hamlet().set("ext_grid", 0, bus=1).add("ext_grid", 1, name="other", bus=2, vm_pu=1)
    assert 'holds the same bus as ext_grid 0 ("utility"), at another' in refusal(net.data())


def test_a_file_from_before_pandapower_2_is_refused():
    assert "powers were in kW" in refusal({"bus": {}, "load": {}, "version": 1.6})


def test_too_many_buses_are_refused_before_any_row_is_checked():
    net = Hamlet()
    net.tables["bus"] = {index: {"vn_kv": "unchecked"} for index in range(50_001)}
    assert refusal(net.data()).startswith("the feeder has 50,001 buses")


def test_classes_that_a_file_names_are_never_built(tmp_path):
    marker = tmp_path / "marker"
    hostile = {"_module": "os", "_class": "mkdir", "_object": str(marker)}
    assert "holds a 'mkdir', not a pandapowerNet" in refusal(hostile)
    net = Hamlet().set("controller", 0, object=hostile, in_service=True).set("bus", 0, zone=hostile)
    net.entries["extra"] = hostile
    assert net.read()[0] == load_feeder(HAMLET)
    net.entries["load"] = hostile
    assert "table load: is not a DataFrame" in refusal(net.data())
    assert not marker.exists()


def test_a_table_that_is_a_path_is_not_opened(tmp_path):
    data, path = Hamlet().data(), tmp_path / "load.json"
    path.write_text(data["_object"]["load"]["_object"])
    data["_object"]["load"]["_object"] = str(path)
    assert refusal(data).startswith("table load: not valid JSON")


def test_reading_imports_neither_pandapower_nor_pandas():
    script = (
        "import sys; sys.modules.update(pandapower=None, pandas=None); "
        f"import engine; print(engine.load_feeder({str(HAMLET)!r}).name)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "hamlet\n", done.stderr
