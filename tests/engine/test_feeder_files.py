import json
import re
from pathlib import Path

import pytest

from engine import Feeder, InputError, bundled_feeders, load_feeder, run_flow, save_feeder
from engine.feeder import schema
from tests.support.feeders import VILLAGE, cable, feeder_data, line, load, unit

MANUAL = Path(__file__).parents[2] / "docs" / "feeder-format.md"
PAIR = {"name": "main", "r_ohm_per_km": [[1, 0], [0, 1]], "x_ohm_per_km": [[0, 0], [0, 0]]}
SOURCE = {"bus": "source", "nominal_volts": 400}


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "feeder.json"
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return load_feeder(path)

    return read


def test_bundled_feeders():
    assert bundled_feeders() == ["nw1", "nw2", "rural", "street", "suburb"]
    assert all(load_feeder(name).name == name for name in bundled_feeders())
    assert all("Zabihi" in load_feeder(name).credit for name in ("nw1", "nw2"))
    assert all(load_feeder(n).description.startswith("Synthetic") for n in ("rural", "suburb"))


@pytest.mark.parametrize("version", range(1, schema.FORMAT_VERSION + 1))
def test_every_format_opens_whole(version, tmp_path):
    sample = VILLAGE.with_name(f"feeder-v{version}.json")
    feeder = load_feeder(sample)
    assert feeder.model_dump(mode="json", exclude_unset=True) == json.loads(sample.read_text())
    assert Feeder.model_validate_json(feeder.model_dump_json()) == feeder
    save_feeder(feeder, tmp_path / "saved.json")
    present = feeder.model_copy(update={"format": schema.FORMAT_VERSION})
    assert load_feeder(tmp_path / "saved.json") == present


def test_the_manual_names_every_field_and_its_example_opens(read):
    manual = MANUAL.read_text(encoding="utf-8")
    fields = {
        field
        for record in vars(schema).values()
        if isinstance(record, type) and issubclass(record, schema.Record)
        for field in record.model_fields
    }
    assert {field for field in fields if f"`{field}`" not in manual} == set()
    example = re.search(r"```json\n(.*?)```", manual, re.DOTALL)[1]
    assert run_flow(read(example.encode())).import_kw > 3


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_encodings(read, encoding):
    text = json.dumps(feeder_data(name="Smørum"), ensure_ascii=False, indent=1)
    assert read(text.replace("\n", "\r\n").encode(encoding)).name == "Smørum"


def test_numbers_as_names_stray_spaces_and_capital_phases(read):
    feeder = read(
        feeder_data(lines=[line("source ", 2.0, conductors=[2.0])], loads=[load(" 2", "B ", 1)])
    )
    assert (feeder.loads[0].bus, feeder.loads[0].phase) == (feeder.lines[0].to_bus, "b")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"format": 4}, "format 4 is newer than this release reads (3)"),
        ({"load": []}, "load: is not a known field"),
        ({"lines": {}}, "lines: must be a list, got {}"),
        ({"source": {"bus": "source"}}, "source, nominal_volts: is missing"),
        ({"source": SOURCE | {"bus": "x"}}, 'source: bus "x" is not on any line'),
        ({"source": SOURCE | {"r1_ohm": 1}}, "missing: x1_ohm, r0_ohm, x0_ohm"),
        ({"source": SOURCE | {"p_min_kw": 2, "p_max_kw": 1}}, "p_min_kw (2) is above p_max_kw (1)"),
        (
            {"source": SOURCE | {"nominal_volts": 0.4}},
            "nominal_volts: is in volts, not kV, got 0.4",
        ),
        ({"lines": [line("source", "end", -5)]}, "row 1, length_m: must be greater than 0, got -5"),
        ({"lines": [line("source", "end", "1,5")]}, "length_m: must be a valid number, got '1,5'"),
        ({"lines": [line("source", "end", True)]}, "length_m: must be a valid number, got True"),
        ({"lines": [line("source", "end", cable="x")]}, 'row 1: cable "x" is not in cables'),
        ({"lines": [line("source", "source")]}, 'from_bus and to_bus are both "source"'),
        ({"lines": [line("source", "end", conductors=[1, 1])]}, "conductor is listed twice"),
        (
            {"lines": [line("source", "end", conductors=[1, 2, 3, 4])]},
            "cannot describe 4 conductors",
        ),
        (
            {"lines": [line("source", "end"), line("76", "77")]},
            'lines, row 2: to_bus "77" is not connected to the source',
        ),
        (
            {"lines": [line("source", "end", conductors=[1]), line("end", "far")]},
            'bus "far": conductor 2 is not connected to the source',
        ),
        (
            {"cables": [PAIR], "lines": [line("source", "end", conductors=[1, 4])]},
            'bus "end": conductor 4 is not earthed anywhere',
        ),
        (
            {"lines": [line("source", "end"), line("source", "far"), line("far", "End")]},
            'buses "end" and "End" differ only in letter case',
        ),
        ({"cables": [PAIR]}, 'cable "main" has 2 conductors, but the line has 3'),
        ({"cables": [PAIR | cable()]}, "give either the four sequence values or the r and x"),
        ({"cables": [PAIR | {"x_ohm_per_km": [[1]]}]}, "x_ohm_per_km must be a 2 by 2 matrix"),
        (
            {"cables": [PAIR | {"r_ohm_per_km": [[1, 0], [0.1, 1]]}]},
            "r_ohm_per_km must be symmetric",
        ),
        ({"loads": [load("end", "a", float("nan"))]}, "p_kw: must be a finite number, got nan"),
        ({"loads": [load("end", "n", 1)]}, "loads, row 1, phase: must be 'a', 'b', 'c'"),
        ({"loads": [load("End", "a", 1)]}, 'loads, row 1: bus "End" is not on any line'),
        (
            {"lines": [line("source", "end", conductors=[1])], "units": [unit("end", "b", 1)]},
            'units, row 1: bus "end" has no phase b',
        ),
        ({"units": [unit("end", "a", 1)] * 2}, 'units, row 2: name "enda" is taken by row 1'),
        ({"buses": [{"name": "end", "x": 1}]}, "x, y go together"),
        ({"limits": {"v_min_pu": 1.2}}, "v_min_pu (1.2) must be below v_max_pu (1.1)"),
        ({"limits": {"vuf_buses": ["x"]}}, 'limits, vuf_buses: bus "x" is not in the feeder'),
    ],
)
def test_faults_are_named(read, fields, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(feeder_data(**fields))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not valid JSON at line 1"),
        (b'{"format": 1,\n}', "not valid JSON at line"),
        (b"[1]", "not a feeder file"),
        (b"[" * 100_000, "nested too deeply"),
        (b'{"format": 1, "loads": [], "loads": []}', 'field "loads" appears twice'),
        ('{\n"name": "Smørum"}'.encode("cp1252"), "line 2 is not UTF-8"),
    ],
    ids=["empty", "broken", "list", "deep", "repeated field", "code page"],
)
def test_files_that_are_not_feeders(read, content, message):
    with pytest.raises(InputError, match=rf"feeder\.json: .*{message}"):
        read(content)


def test_all_faults_come_at_once(read):
    with pytest.raises(InputError) as error:
        read(feeder_data(loads=[load("x", "a", 1), load("y", "a", 1)], units=[unit("z", "a", 1)]))
    assert re.findall(r'bus "(\w)"', str(error.value)) == ["x", "y", "z"]


def test_a_list_with_a_bad_row_is_not_also_called_empty(read):
    with pytest.raises(InputError, match=r"conductors, row 1: must be a valid integer, got 'a'$"):
        read(feeder_data(lines=[line("source", "end", conductors=["a"])]))


def test_an_unknown_name_lists_the_bundled_feeders():
    with pytest.raises(InputError, match=r"nw3: no such file.*nw1, nw2, rural, street, suburb"):
        load_feeder("nw3")
