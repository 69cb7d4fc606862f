"""A format that is not read is named, with what to save it as."""

from pathlib import Path

import pytest

from engine import InputError, load_feeder
from tests.importers.test_pandapower_files import HAMLET

FOREIGN = Path(__file__).parents[1] / "fixtures" / "foreign"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("matpower.m", "a MATPOWER case.*from_mpc.*to_json"),
        ("cim.xml", "CIM.*from_cim.*to_json"),
        ("power-grid-model.json", "power-grid-model.*CSV tables"),
        ("pandapower.xlsx", "a pandapower workbook.*from_excel.*to_json"),
    ],
)
def test_the_format_and_the_remedy_are_named(name, message):
    with pytest.raises(InputError, match=message):
        load_feeder(FOREIGN / name)


@pytest.mark.parametrize(
    ("files", "name"),
    [
        ({"case.txt": "function mpc = c\nmpc.bus = [\n1 3];"}, "MATPOWER"),
        ({"a_EQ.xml": '<rdf:RDF xmlns:cim="x"/>', "a_TP.xml": "<a/>", "a.pdf": ""}, "CIM"),
        ({"net.raw": "0, 100.0, 33\n", "notes.md": ""}, "PSS/E"),
        ({"net.json": '{"network": {"caseid": {}}}'}, "PSS/E"),
        ({"net.dgs": "$$General;ID(a:40)\n", "net.pfd": b"\0"}, "PowerFactory"),
        ({"network.txt": "[GENERAL]\nCYME_VERSION=8.0\n".encode("utf-16"), "b.md": ""}, "CYME"),
        ({"a.glm": "module powerflow;", "b.glm": ""}, "GridLAB-D"),
        ({"net.json": '{"bus": {}, "data_model": "ENGINEERING"}'}, "PowerModelsDistribution"),
        ({"net.json": '{"type": "FeatureCollection", "features": []}'}, "GIS"),
        ({"lines.shp": b"\0", "lines.dbf": b"\0"}, "GIS"),
        ({"lines.csv": "name,bus0,bus1,x,r\nl,a,b,1,1"}, "PyPSA"),
        ({"Line.csv": "id;nodeA;nodeB;type;length\nl;a;b;t;1"}, "SimBench"),
        ({"report.xlsx": b"%PDF-1.7\n"}, "PDF"),
        ({"net.ods": b"PK", "b.md": ""}, "save it as .xlsx"),
    ],
)
def test_a_format_is_known_by_its_content_or_its_suffix(folder, files, name):
    with pytest.raises(InputError, match=name):
        load_feeder(folder(files))


def test_a_likeness_never_keeps_a_feeder_out(folder):
    assert load_feeder(folder({"hamlet.raw": HAMLET.read_bytes()})) == load_feeder(HAMLET)
