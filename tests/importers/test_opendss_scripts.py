"""Scripts as they are published: how they are written, and how their files are laid out."""

import io
import struct
import zipfile

import pytest

from engine import InputError, import_feeder, load_feeder
from engine.importers.opendss import reader
from engine.importers.opendss.syntax import parameters
from tests.support.scripts import BASES, CODES, HEAD, LANE, THREE_WIRE, assert_same_voltages, said


@pytest.fixture(scope="module")
def lane(tmp_path_factory):
    path = tmp_path_factory.mktemp("lane") / "lane.dss"
    path.write_text(LANE)
    return load_feeder(path)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a bus1 = b.1,  c ! d", [("", "a"), ("bus1", "b.1"), ("", "c")]),
        ('x=(1 2 | 3) Y="a ! b" // c', [("x", "1 2 | 3"), ("y", "a ! b")]),
        ("m=[file=a b.csv]n={1} o='it", [("m", "file=a b.csv"), ("n", "1"), ("o", "it")]),
        ("a,,b=c!d", [("", "a"), ("", ""), ("b", "c")]),
        ("r dir/f.dss", [("", "r"), ("", "dir/f.dss")]),
    ],
)
def test_words(line, words):
    assert parameters(line) == words


def test_abbreviations_positions_variables_and_comments(script, lane):
    feeder, _ = script(
        HEAD
        + CODES
        + """\
/* New Load.hidden bus1=end
   kw=100 */
var @Volts=.4 @code=main
n object=Transformer.tx buses=[grid kiosk] conns="delta wye"
~kvs=(11, @volts) kvas=[100 100]
m XHL=(8 2 /)
NEW line.street kiosk corner @code 200 u=m // by position
New Line.spur bus1 = corner, bus2 = end, linec=main, len=9 units=km
New Load.house ph=1 end.1 0.23 1
New Load.shop phases=3 bus1=corner kv=0.4 kw=9 kvar=3
Line.spur.length=0.1
Select Load.house
kw=2
BatchEdit Load.^h kw=6 kvar=1
"""
        + BASES
    )
    assert feeder == lane


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends(script, encoding):
    text = LANE.replace("corner", "café").replace("\n", "\r\n")
    feeder, report = script(text.encode(encoding))
    assert feeder.lines[0].to_bus == "café"
    assert ("Windows-1252" in str(report)) == (encoding == "cp1252")


@pytest.mark.parametrize(
    "head",
    [
        "New Circuit.lane basekv=11 bus1=grid mvasc3=50 mvasc1=40\nSet DefaultBaseFrequency=50\n",
        "New Circuit.lane basekv=11 bus1=grid mvasc3=50 mvasc1=40 frequency=50 basefreq=50\n",
    ],
)
def test_a_frequency_that_is_set_too_late(script, head):
    feeder, report = script(head + CODES + THREE_WIRE + BASES)
    assert assert_same_voltages(feeder, LANE) == set()
    assert said(report, "repaired", "50 Hz") == ()


def test_one_import_s_frequency_does_not_reach_the_next(script, lane):
    feeder, _ = script(LANE.replace("Set DefaultBaseFrequency=50", ""))
    assert feeder.cables[0].b_us_per_km[0][0] == pytest.approx(
        1.2 * lane.cables[0].b_us_per_km[0][0]
    )


def test_paths_from_another_computer(script, lane):
    feeder, report = script(
        HEAD
        + 'CD "D:\\Work\\Lane"\nRedirect Data\\CODES.dss\n'
        + 'Redirect "C:\\Users\\me\\My Lane\\parts\\network.txt"\nCompile (data/bases)\n',
        {
            "data/Codes.DSS": CODES,
            "parts/network.txt": THREE_WIRE,
            "old/network.txt": "nonsense",
            "data/bases.dss": BASES,
        },
    )
    assert feeder == lane
    assert said(report, "repaired", "letter case") == ("data/Codes.DSS",)
    assert said(report, "repaired", "elsewhere") == ("parts/network.txt",)


def test_reports_plots_and_a_year_of_solutions_are_skipped(script, lane):
    feeder, report = script(
        LANE + "New Monitor.m line.absent\nSolve mode=yearly number=100000000\n"
        "Show voltages\nPlot profile\nExport monitors m\n"
    )
    assert feeder == lane
    assert said(report, "dropped", "not run") == ("show", "plot", "export")


def test_load_shapes_and_coordinates(script):
    feeder, report = script(
        LANE
        + """\
New Loadshape.inline npts=3 minterval=480 mult=[.5 1 2] qmult=[1 1 3]
New Loadshape.column npts=2 interval=12 mult=(file=Shapes\\Two.csv col=2 header=yes)
New Loadshape.timed npts=3 interval=0 csv=shapes/timed.csv
New Loadshape.binary npts=2 sinterval=43200 mult=(sng=shapes/b.sng) useactual=yes
Edit Load.house daily=inline yearly=column
Edit Load.shop pf=.9 yearly=binary
New Load.b phases=1 bus1=end.2 kv=.23 kw=1 yearly=column
New Load.c phases=1 bus1=end.3 kv=.23 kw=1 duty=timed
BusCoords xy.csv
SetBusXY bus=End x=7 y=8
""",
        {
            "shapes/two.csv": "time,kw\n12,0.25\n24,0.75\n".encode("utf-16"),
            "shapes/timed.csv": "0,2\n6,1\n24,4\n",
            "shapes/b.sng": struct.pack("2f", 3, 12),
            "xy.csv": "Bus,X,Y\nKiosk, 1, 2\ncorner\t3.5\t4\nelsewhere,0,0\n",
        },
    )
    profiles = {p.name: (p.step_min or p.at_min, p.p, p.q, p.actual) for p in feeder.profiles}
    assert profiles == {
        "inline": (480, (0.5, 1, 2), (1, 1, 3), False),
        "binary / 3": (720, (1, 4), None, True),
        "column": (720, (0.25, 0.75), None, False),
        "timed": ((0, 360, 1440), (2, 1, 4), None, False),
    }
    assert {bus.name: (bus.x, bus.y) for bus in feeder.buses} == {
        "grid": (None, None),
        "kiosk": (1, 2),
        "corner": (3.5, 4),
        "end": (7, 8),
    }
    assert "placeholder" not in str(report)


def test_placeholder_demand_is_pointed_out(script):
    text = LANE + "New Loadshape.s npts=2 mult=[3 4]\nBatchEdit Load..* kw=1 daily=s"
    assert said(script(text)[1], "check", "placeholder") == ()


def test_missing_shapes_and_coordinates_cost_only_themselves(script, lane):
    feeder, report = script(
        LANE + "New Loadshape.lost npts=2 mult=(file=lost.csv)\n~ useactual=yes\n"
        "Redirect LoadShapes.dss\nLoad.house.daily=lost\nLoad.shop.yearly=never\nBusCoords xy.txt\n"
    )
    assert feeder == lane
    assert said(report, "repaired", "Shapes and curves") == ("lost", "never")
    for name in ("lost.csv", "LoadShapes.dss", "xy.txt"):
        assert name in str(report)


def test_what_opendss_passes_over_in_silence_is_pointed_out(script):
    _, report = script(
        LANE + "Edit Load.huose kw=9\nNew Load.shop kw=1\nLine.spur.units=metres\n"
        "New Load.comma phases=1 bus1=end.2 kv=.23 kw=1,1\nNew Load.big phases=1 bus1=end.3 kw=1\n"
        "New Isource.i bus1=end amps=1\n"
    )
    assert said(report, "check", "never defined") == ("load.huose",)
    assert said(report, "check", "Defined twice") == ("load.shop",)
    assert said(report, "check", "Length units") == ("line.spur units=metres",)
    assert said(report, "check", "Decimal commas") == ("load.comma kw=1,1",)
    assert said(report, "check", "kV is far") == ("big",)
    assert said(report, "dropped", "not modelled") == ("isource.i",)


def test_a_master_that_leaves_new_circuit_to_its_caller(folder, lane):
    source = "Edit Vsource.Source basekv=11 bus1=grid mvasc3=50 mvasc1=40\n"
    early = "Set DefaultBaseFrequency=50\nSet VoltageBases=[11 .4]\n"
    files = {"Master.txt": early + source + "Redirect rest.txt", "rest.txt": CODES + THREE_WIRE}
    feeder, report = import_feeder(folder(files | {"source.txt": source}))
    assert feeder == lane.model_copy(update={"name": "feeder"})
    assert said(report, "repaired", "no New Circuit") == ()
    assert said(report, "repaired", "before New Circuit") == ("voltagebases",)
    assert "check" not in report.sections()


def test_statements_mean_what_they_do_to_opendss(script):
    text = LANE + (
        """\
New Transformer.quoted buses=("grid.1.2.3", 'far.1.2.3.0') kvs=[11 .415] kvas=[50 50]
SetkVBase bus=far kVLN=0.24
New Line.on bus1=end bus2=none linecode=main length=.01
New Load.gap phases=1 bus1=none.2 kv=.23 kw=2 yearly="" kw=7
New Load.letter phases=1 bus1=end.3.n kv=.23 kw=1
? Load.house.kw
~ kw=3
Close Line.spur 1
~ length=.2
"""
    )
    feeder, report = script(
        "New Circuit.earlier\n"
        + text.replace("Clear", "")
        + "New XYCurve.c npts=2 points=[1,1 1.1,.2]\nNew Load.off like=house bus1=end.2\n"
        + "Open Load.off 1"
    )
    assert assert_same_voltages(feeder, text) == set()
    assert feeder.buses[-1].name == "none"
    assert {b.name: b.nominal_volts for b in feeder.buses}["far"] == pytest.approx(240 * 3**0.5)
    assert said(report, "check", "follow an empty one") == ("load.gap (kw)",)
    assert said(report, "check", "not numbers") == ("load.letter bus1=end.3.n",)
    assert said(report, "check", "no Clear") == ("Circuit.lane",)
    assert said(report, "dropped", "are open") == ("load.off",)


def test_a_crash_names_its_statement(script, monkeypatch):
    crash = (
        "\nimport os\nfrom engine.importers.opendss.simulator import Simulator"
        "\nSimulator.solve = lambda _: os._exit(139)\nmain("
    )
    monkeypatch.setattr(reader, "_START", reader._START.replace("\nmain(", crash))
    with pytest.raises(InputError, match=r"crashed on last.dss, line 3\.$"):
        script(HEAD + "Redirect last.dss", {"last.dss": BASES})


def test_every_fault_is_listed_with_its_place_and_value(script):
    with pytest.raises(InputError) as caught:
        script(
            LANE + "Redirect more.dss\nRedirect lines.dss\nRedirect master.dss\n",
            {
                "more.dss": "New Load.a bus1=end kw=5kW\n~ kvar=1\n\n"
                "New Line.b end c linecode=mian\n"
                "New Load.c bus1=end watts=1\nFrobnicate\nNew Lode.d\nNew Load.e bus1=@where\n"
            },
        )
    assert str(caught.value).splitlines()[1:] == [
        'more.dss, line 1: load.a: not a number: "5kW"',
        'more.dss, line 4: line.b: LineCode object "mian" not found.',
        'more.dss, line 5: load.c: has no property "watts"',
        'more.dss, line 6: OpenDSS has no command "Frobnicate"',
        'more.dss, line 7: OpenDSS has no class "lode"',
        'more.dss, line 8: load.e: the variable "@where" is not defined',
        'master.dss, line 17: "lines.dss" is not among the files that came with it',
        "master.dss, line 18: master.dss includes itself, so it would never end",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no New Circuit"),
        (THREE_WIRE, "no New Circuit"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "is not text"),
        (LANE + "Load.house.kw=nan", "load.house: its power is not a number"),
        (LANE + "Line.spur.r1=.3 r0=0 x0=0", "line.spur: its impedance matrix is singular"),
    ],
    ids=["empty", "a part", "a picture", "not a number", "no zero sequence"],
)
def test_what_is_no_feeder(script, text, message):
    with pytest.raises(InputError, match=message):
        script(text)


def test_a_folder_or_zip_opens_its_topmost_master(folder, lane, tmp_path):
    files = {
        "Master.txt": "Redirect circuit.dss\nRedirect rest.dss",
        "circuit.dss": HEAD,
        "rest.dss": CODES + THREE_WIRE + BASES,
        "variant/Master.dss": LANE.replace("lane", "variant"),
    }
    feeder, report = import_feeder(folder(files))
    assert feeder == lane
    assert said(report, "check", "Other masters") == ("circuit.dss", "variant/Master.dss")

    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, text in (files | {"__MACOSX/._Master.txt": "\0"}).items():
            archive.writestr(f"My Lane/{name}", text)
    (tmp_path / "lane.zip").write_bytes(buffer.getvalue())
    assert load_feeder(tmp_path / "lane.zip", master="variant\\master.dss").name == "variant"


def test_masters_side_by_side_must_be_chosen_between(folder):
    root = folder({"summer.dss": LANE, "winter.dss": LANE})
    with pytest.raises(InputError, match=r"master: .* choose from summer.dss, winter.dss"):
        load_feeder(root)
    with pytest.raises(InputError, match=r'"spring.dss" is not one of the files'):
        load_feeder(root, master="spring.dss")
