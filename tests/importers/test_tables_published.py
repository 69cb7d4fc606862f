"""Tables as networks are published: open points, units, transformers, sources and shapes."""

import math
import shutil
from pathlib import Path

import pytest

from engine import InputError, import_feeder, load_feeder, run_flow
from engine.feeder.moments import moment_of
from engine.importers.tables.writer import workbook
from tests.importers.test_pandapower_files import named
from tests.importers.test_tables import write
from tests.support.public import PUBLIC, mended, needs_public
from tests.support.scripts import Circuit

TABLES = Path(__file__).parents[1] / "fixtures" / "tables"
LANE = {path.stem: path.read_text() for path in (TABLES / "lane").iterdir()}
HEADER = "from_bus,to_bus,length_m,cable"
RING = f"name,{HEADER}\nL1,S,A,100,main\nL2,A,B,200,main\nTie,S,B,50,main\n"


@pytest.fixture
def lane(tmp_path):
    """Opens two lines from S over A to a home and a roof at B, with some tables replaced."""

    def open_lane(options=None, **tables):
        shutil.rmtree(tmp_path / "lane", ignore_errors=True)
        return import_feeder(write(tmp_path / "lane", LANE | tables), **options or {})

    return open_lane


@pytest.fixture
def refusal(lane):
    def refusal_of(**tables):
        with pytest.raises(InputError) as caught:
            lane(**tables)
        return str(caught.value).partition("lane:")[2].strip()

    return refusal_of


def ends(feeder):
    return [line.from_bus + line.to_bus for line in feeder.lines]


def node_volts(feeder, **settings):
    nodes = run_flow(feeder, **settings).nodes
    return {f"{node.bus}.{node.conductor}".lower(): node.volts for node in nodes}


@pytest.mark.parametrize(
    "lines",
    [
        "From,To,R (ohm),X (ohm),R0 (ohm),X0 (ohm)\nS,A,.045,.008,.16,.03\nA,B,.09,.016,.32,.06",
        "From,To,Length,R1,X1,R0,X0,Units\nS,A,.1,.45,.08,1.6,.3,km\nA,B,.2,.45,.08,1.6,.3,km",
        f"{HEADER},r1_ohm,x1_ohm,r0_ohm,x0_ohm\nS,A,100,main,9,9,9,9\nA,B,50,,.09,.016,.32,.06",
    ],
)
def test_lines_with_their_own_impedance(lane, tmp_path, lines):
    tables = LANE | {"lines": lines}
    if "cable" not in lines:
        del tables["cables"]
    feeder, report = import_feeder(write(tmp_path / "own", tables))
    assert node_volts(feeder) == pytest.approx(node_volts(lane()[0]), abs=1e-9)
    assert ("own R and X are not used" in str(report)) == ("cable" in lines)


def test_a_faulty_impedance_of_a_line_is_listed_once(refusal):
    message = refusal(lines="From,To,R (ohm),X (ohm)\nS,A,-1,1\nA,B,1,1")
    assert message == "lines.csv, row 2, r1_ohm: must be greater than or equal to 0, got -1"


def test_a_transformer_with_its_ratio_of_x_to_r_or_a_doubtful_impedance(lane):
    ratio, _ = lane(transformers="kVA,Z (%),X/R\n100,5,0.75")
    parts, report = lane(transformers="kVA,X (%),R (%)\n100,3,4")
    assert node_volts(ratio) == pytest.approx(node_volts(parts), abs=1e-9)
    assert "may be per unit" not in str(report)
    assert "may be per unit" in str(lane(transformers="kVA,Z (%)\n100,0.04")[1])


def test_an_open_point_is_open():
    feeder, report = import_feeder(TABLES / "open-point")
    assert run_flow(feeder).buses[-1].v_pu["a"] == pytest.approx(0.9905, abs=5e-5)
    assert named(report, "dropped", "Open") == ["lines.csv, row 4"]


@pytest.mark.parametrize(
    ("heading", "closed", "opened"),
    [
        ("Open?", "", "x"),
        ("Normally open", "NO", "YES"),
        ("Status", "Closed", "OPEN"),
        ("status", "1.0", "0.0"),
        ("Status", "In service", "Out of service"),
        ("in_service", "True", "False"),
        ("Enabled", "y", "n"),
        ("Switch", "", "N/O"),
        ("Normal state", "NC", "NO"),
        ("open", "NC", "NO"),
        ("Open point", "-", "open"),
        ("Switch status", "1", "0"),
    ],
)
def test_ways_to_say_that_a_line_is_open(lane, heading, closed, opened):
    rows = f"S,A,100,main,{closed}\nA,B,200,main,{closed}\nS,B,50,main,{opened}"
    feeder, report = lane(lines=f"{HEADER},{heading}\n{rows}")
    assert feeder == load_feeder(TABLES / "lane")
    assert "check" not in report.sections()


@pytest.mark.parametrize(
    ("heading", "cell", "said"),
    [
        ("status", "planned", "States that are not understood"),
        ("offen", "ja", "may change what a row means"),
        ("switch", "yes", "States that are not understood"),
        ("Remarks", "Normally open link", "a column that was not read says open"),
    ],
)
def test_a_doubtful_state_is_closed_and_said(lane, heading, cell, said):
    feeder, report = lane(lines=f"{HEADER},{heading}\nS,A,9,main\nA,B,9,main\nS,B,9,main,{cell}")
    assert len(feeder.lines) == 3
    assert len(named(report, "check", said)) == 1


@pytest.mark.parametrize(
    ("title", "text"),
    [
        ("switches", "name,line,state\nS1,tie,open\nS2,L1,closed"),
        ("Switch", "from,to,closed\nB,S,no\nS,A,yes"),
        ("Switch list", "from,to,status\nS,B,open"),
        ("open points", "name,from,to\nNOP 1,S,B"),
    ],
)
def test_a_table_of_switches_opens_lines(lane, title, text):
    assert ends(lane(lines=RING, **{title: text})[0]) == ["SA", "AB"]


def test_a_closed_switch_joins_buses_that_no_line_does(lane):
    lines, switches = f"{HEADER}\nS,A,100,main\nA2,B,200,main", "from,to,state\nA,A2,closed"
    joined = node_volts(lane(lines=lines, switches=switches)[0])
    assert joined["b.1"] == pytest.approx(node_volts(lane()[0])["b.1"], abs=1e-4)


def test_what_an_open_point_cuts_off_is_left_out_and_named(lane, refusal):
    lines = f"name,{HEADER},open\nL1,S,B,9,main\nL2,B,C,9,main,yes\nL3,C,D,9,main\n"
    loads = LANE["loads"] + "far,D,a,1,0"
    feeder, report = lane({"nominal_volts": 400}, source=None, lines=lines, loads=loads)
    assert (ends(feeder), len(feeder.loads)) == (["SB"], 1)
    assert named(report, "check", "Cut off") == ["L3", "far"]
    assert '"Y" is not connected' in refusal(lines=lines + "L4,X,Y,9,main")


def test_a_load_out_of_service_draws_nothing(lane):
    loads = "name,bus,phase,p_kw,q_kvar,in service\nhome,B,a,2,0,yes\nruin,B,b,9,0,no"
    assert [load.name for load in lane(loads=loads)[0].loads] == ["home"]


def test_rounded_ids_are_said():
    assert named(import_feeder(TABLES / "rounded-ids")[1], "check", "rounded") == ["1.23457E+17"]


@pytest.mark.parametrize("name", ["1,23457E+11", "5E+15", "871234567890123000", "1-Mar"])
def test_spoiled_ids_are_said_whether_or_not_they_make_a_fault(lane, refusal, name):
    lines = LANE["lines"] + f'B,"{name}",5,main\n'
    assert named(lane(lines=lines)[1], "check", "rounded") == [name]
    assert "seems to have rounded" in refusal(lines=lines + f'"{name}","{name}",5,main')


def test_a_column_of_units_and_a_power_factor():
    feeder, plain = load_feeder(TABLES / "units-column"), load_feeder(TABLES / "lane")
    assert tuple(line.model_copy(update={"name": None}) for line in feeder.lines) == plain.lines
    assert feeder.cables == plain.cables
    assert (feeder.loads[0].phase, round(feeder.loads[0].q_kvar, 3)) == ("a", 0.657)


@pytest.mark.parametrize(
    ("lines", "lengths_m"),
    [
        ("Length,Units\nmain,S,A,0.1,km\nmain,A,B,2,kft", [100, 609.6]),
        ("Length,Length unit\nmain,S,A,0.5,mi\nmain,A,B,20,Feet", [804.672, 6.096]),
        ("Length\n,,,[km]\nmain,S,A,0.1\nmain,A,B,0.2", [100, 200]),
        ("Length\nmain,S,A,10 ft\nmain,A,B,20 ft", [3.048, 6.096]),
        ("Length (mm)\nmain,S,A,1500\nmain,A,B,20", [1.5, 0.02]),
        ("length_m (m)\nmain,S,A,1500\nmain,A,B,20", [1500, 20]),
    ],
)
def test_where_a_length_s_unit_may_stand(lane, lines, lengths_m):
    assert [line.length_m for line in lane(lines=f"cable,from,to,{lines}")[0].lines] == lengths_m


def test_a_row_s_unit_scales_impedances_and_powers(lane):
    cables = "Name,R1,X1,R0,X0,Units,NormAmps\nmain,0.3048,0,0.6096,0,kft,90"
    feeder, _ = lane(cables=cables, loads="bus,phase,P,Q,Unit\nB,a,2000,500,W")
    assert feeder.cables[0].sequence_ohm_per_km == pytest.approx((1, 2))
    assert (feeder.cables[0].rating_a, feeder.loads[0].p_kw, feeder.loads[0].q_kvar) == (90, 2, 0.5)


def test_a_column_of_units_beside_a_heading_with_its_own_is_said(lane):
    feeder, report = lane(lines=f"{HEADER},Units\nS,B,100,main,ft")
    assert feeder.lines[0].length_m == 100
    assert named(report, "check", "may change") == ['"Units" in lines.csv']


@pytest.mark.parametrize(
    ("columns", "kva"),
    [
        ("kW,cos φ\nB,a,4,0.8", 4 + 3j),
        ("kVA,PF\nB,a,5,-0.8", 4 - 3j),
        ("kW,PF\nB,a,4,0.8 leading", 4 - 3j),
        ("kW,PF\nB,a,4,80%", 4 + 3j),
        ("PF,kW,kvar\nB,a,n/a,4,1", 4 + 1j),
    ],
)
def test_power_factors(lane, columns, kva):
    (load,) = lane(loads=f"bus,phase,{columns}")[0].loads
    assert complex(load.p_kw, load.q_kvar) == pytest.approx(kva)


def test_comments_are_passed_over_and_a_row_that_is_commented_out_is_said(lane):
    _, report = lane(lines=RING.replace("Tie", "# north, east, and, so, on\n#Tie"))
    assert named(report, "dropped", "Remarks") == ["lines.csv, row 4"]
    assert named(report, "check", "like a comment") == ["lines.csv, row 5"]


def test_a_cable_with_no_zero_sequence_is_said():
    feeder, report = import_feeder(TABLES / "r-and-x")
    assert feeder.cables[0].sequence_ohm_per_km == (0.45 + 0.08j, 1.8 + 0.32j)
    assert named(report, "check", "no zero sequence") == ["main"]


@pytest.mark.parametrize(
    "cables",
    [
        "name;R (Ω/km);X (Ω/km)\nmain;0,45;0,08",
        "name,R (ohm/m),X (ohm/m)\nmain,0.00045,0.00008",
        "Type,Resistance (ohm/km),Reactance (ohm/km)\nmain,0.45,0.08",
        "name,R1,X1,Units\nmain,0.45,0.08,km",
    ],
)
def test_other_cables_with_no_zero_sequence(lane, cables):
    feeder, report = lane(cables=cables)
    assert feeder.cables[0].sequence_ohm_per_km == pytest.approx((0.45 + 0.08j, 1.8 + 0.32j))
    assert named(report, "check", "no zero sequence") == ["main"]


def test_a_cable_of_one_wire_keeps_its_matrices(lane):
    cables, lines = "name,R (ohm/km),X (ohm/km)\nmain,0.45,0.08", "conductors\nS,B,9,main,1"
    assert lane(cables=cables, lines=f"{HEADER},{lines}")[0].cables[0].r_ohm_per_km == ((0.45,),)


def test_headers_that_are_not_understood_are_shown(refusal):
    with pytest.raises(InputError, match=r'found "Start_Pole", "End_Pole", "Span", "Wire"$'):
        load_feeder(TABLES / "other-headers.xlsx")
    assert 'not understood: "Span", "Wire"' in refusal(lines="From,To,Span,Wire\nS,B,9,main")
    assert 'spans.csv has "Pole A", "Pole B"' in refusal(lines=None, spans="Pole A,Pole B\nS,B")


def test_a_transformer_that_says_little_is_modelled_and_what_it_lacks_is_said():
    feeder, report = import_feeder(TABLES / "transformer")
    assert (feeder.source.bus, feeder.elements[0].name) == ("MV", "transformer T1")
    assert feeder.elements[0].terminals[1].rating_a == pytest.approx(50 / 0.4 / 3**0.5)
    # 1 % of 400² / 50,000 Ω is 0.032 Ω, and the home draws 8.75 A.
    assert 400 / 3**0.5 - node_volts(feeder)["s.1"] == pytest.approx(0.28, abs=0.01)
    for lacking in ("hv_volts", "lv_volts", "r_pct", "a vector_group"):
        assert named(report, "check", f"lack {lacking}") == ["T1"]


SCRIPT = """
New Circuit.lane bus1=MV basekv=11 {source}
New Transformer.T buses=[MV S] kvs=[11 0.42] kvas=[50 50] xhl=4 %loadloss=3 ppm=0 {transformer}
New Linecode.main r1=0.45 x1=0.08 r0=1.6 x0=0.3 c1=0 c0=0 units=km
New Line.1 bus1=S bus2=A length=0.1 units=km linecode=main
New Line.2 bus1=A bus2=B length=0.2 units=km linecode=main
New Load.home bus1=B.1 phases=1 kv=0.23 kw=12 kvar=4
"""
STIFF = "r1=0 x1=1e-6 r0=0 x0=1e-6"


@pytest.mark.parametrize(
    ("source", "transformers", "in_opendss"),
    [
        (
            "# The grid\n[Source]\nVoltage = 11 kV\npu=1.03 # at night\nISC3=0.2 kA\nISC1=150 A",
            "bus1,bus2,kV_pri,kV_sec,MVA,Conn_pri,Conn_sec,%XHL,% resistance\n"
            "MV,S,11,0.42,0.05,Delta,Grounded wye,4,3",
            ("pu=1.03 isc3=200 isc1=150", "conns=[delta wye]"),
        ),
        (
            "Parameter;Value;Unit\nVoltage;11;kV\nMVAsc3;4,5;\nMVAsc1;3;\nX/R;2\nx0r0;1,5",
            "hv_bus,lv_bus,sn_mva,vn_hv_kv,vn_lv_kv,vk_percent,vkr_percent,vector_group\n"
            "MV,S,0.05,11,0.42,5,3,YNyn0",
            ("mvasc3=4.5 mvasc1=3 x1r1=2 x0r0=1.5", "conns=[wye wye]"),
        ),
        (
            "bus,nominal_volts\nS,400",
            "Rating (kVA),50\nPrimary voltage,11 kV\nLV voltage,420 V\nZ (%),5\nPk,1500 W\n"
            "Vector group,Dyn11\nTap (%),2.5",
            (STIFF, "conns=[delta wye] leadlag=lead taps=[1.025 1]"),
        ),
    ],
)
def test_transformers_and_sources_match_opendss(lane, source, transformers, in_opendss):
    loads = "bus,phase,p_kw,q_kvar\nB,a,12,4"
    ours = node_volts(lane(source=source, transformers=transformers, loads=loads)[0])
    circuit = Circuit(SCRIPT.format(source=in_opendss[0], transformer=in_opendss[1]))
    theirs = {node: abs(volts) for node, volts in circuit.solve().items()}
    ours = {node.replace("grid", "mv"): volts for node, volts in ours.items()}
    assert ours == pytest.approx(theirs, rel=2e-6)


def test_a_star_with_no_delta_is_weak_in_the_zero_sequence(lane):
    def drop_volts(group):
        plate = f"kVA,X (%),R (%),Vector group\n50,4,0,{group}"
        feeder, _ = lane(transformer=plate, loads="bus,phase,p_kw,q_kvar\nS,a,0,0.1")
        return 400 / 3**0.5 - node_volts(feeder)["s.1"]

    # 0.433 A in (2·z1 + z0) / 3, with z1 = 0.128 Ω. The core adds 10·z1 to half of the leakage.
    assert drop_volts("Dyn11") == pytest.approx(0.433 * 0.128, rel=0.01)
    assert drop_volts("Yyn0") == pytest.approx(0.433 * 0.128 * 12.5 / 3, rel=0.01)


def test_the_source_s_voltage_is_the_nominal_one_behind_a_transformer_rated_higher(lane):
    feeder, _ = lane(transformer="kVA,LV (V),Z (%)\n500,433,4.75", loads=None)
    assert run_flow(feeder).buses[-1].v_pu["a"] == pytest.approx(433 / 400)


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"transformer": "name,kVA\nT1,50"}, "left out, as it lacks z_pct or x_pct"),
        ({"transformer": "kVA,Z (%),Vector group\n50,4,Dd0"}, "with an earthed low side"),
        ({"transformer": "Maker,Year\nAcme,1970"}, "may change the feeder"),
        ({"capacitors": "bus,kvar\nB,10"}, "may change the feeder"),
        (
            {"transformer": "kVA,Z (%)\n50,4", "source": "bus,kV,Isc3 (kA)\nS,0.4,1.8"},
            "with an impedance of its own",
        ),
    ],
)
def test_equipment_that_is_left_out_is_said(lane, tables, said):
    feeder, report = lane(**tables)
    assert (feeder.elements, feeder.source.bus) == ((), "S")
    assert named(report, "check", said)


PLATE = "bus1,bus2,kVA,HV (kV),LV (kV),Z (%)\n"
TRANSFORMER = {"transformer": PLATE + "MV,S,50,11,0.4,4"}
SHAPED = "name,bus,phase,kW,PF,Yearly\nhome,B,a,2,1,DAY"


def test_a_low_voltage_that_is_asked_for_leaves_the_grid_s_short_circuit_alone(lane):
    tables = {"source": "kV,Isc3 (kA)\n11,3"} | TRANSFORMER
    feeder, _ = lane({"nominal_volts": 415}, **tables)
    assert (feeder.source, feeder.buses[0].nominal_volts) == (lane(**tables)[0].source, 415)


def test_loads_that_are_called_after_their_transformer_are_loads(lane):
    feeder, _ = lane(loads=None, **{"Transformer 5 homes": LANE["loads"]})
    assert feeder == load_feeder(TABLES / "lane")


@pytest.mark.parametrize(
    ("tables", "fault"),
    [
        ({"lines": "from,to,Length,Units,cable\nS,B,9,rod,main"}, 'unit, "rod", is not one'),
        ({"loads": "bus,phase,kW,PF\nB,a,2,95"}, "power_factor: must be less than or equal to 1"),
        ({"loads": "bus,phase,kW,PF\nB,a,2,0"}, "power_factor: must not be 0"),
        ({"loads": "bus,phases,kW,PF\nB,1,2,1"}, 'no column phase; is "phases" meant?'),
        ({"cables": "name,R1,X1,R0,Units\nmain,1,1,1,km"}, "no column x0_ohm_per_km"),
        ({"source": "bus=S\nVoltage=400 V\npu=high"}, "source.csv, v_pu: must be a number"),
        ({"source": "bus=S\nkV=0.4\nIsc3=100\nIsc1=200"}, "must be below 1.5 times"),
        ({"source": None, "transformer": PLATE + "MV,S,50,11,0.4,"}, "it lacks z_pct or x_pct"),
        ({"source": "kV\n33"} | TRANSFORMER, '"MV", at 33000 V'),
        (
            {"lines": LANE["lines"] + "MV,S,1,main", "source": "kV\n11"} | TRANSFORMER,
            "row 4: joins buses at 11000 V and 400 V",
        ),
        ({"loads": SHAPED, "shapes": "name,file\nday,d.csv"}, '"d.csv" is not among'),
        ({"loads": SHAPED, "shapes": "name,file\nday,d.csv", "d": "1\n2"}, "step_min is needed"),
        ({"loads": SHAPED, "shapes": "name,file\nday,d.csv", "d": "1,2\n2,3"}, "one column of"),
        ({"loads": SHAPED, "shapes": "name,file\nday,d.csv", "d": "kWh\n2"}, "multipliers or kW"),
        ({"loads": SHAPED, "shapes": "name,file\nday,d.csv", "d": "1\nx"}, "d.csv, row 2: must"),
        ({"curves": "curve,V,Q (%)\nv,1.0,0\nv,250,-44"}, "both in per unit and in volts"),
        ({"curves": "curve,V,Q (%)\nv,240,0\nv,250,44"}, "var_pct must not rise"),
        ({"curves": "curve,V,Q (%)\nv,240,0\nv,,-44"}, "row 3, voltage: is missing"),
        ({"units": "bus,phase,kVA,curve\nB,a,5,v"}, 'curve "v" is not in curves'),
    ],
)
def test_one_fault_gives_one_message(refusal, tables, fault):
    (found,) = refusal(**tables).split("\n")
    assert fault in found


@pytest.mark.parametrize(
    ("row", "file"),
    [
        ("minterval\nday,d.csv,360", "0.5\n1.5\n1\n0.1"),
        ("Interval (h)\nday,C:\\old\\D.CSV,6", "mult\n0,5\n1,5\n1\n0,1"),
        ("minterval\nday,d.csv,360", "time,mult\n06:00,0.5\n12:00,1.5\n18:00,1\n24:00,0.1"),
        ("minterval\nday,d.csv,360", "time;mult\n00:00;0,1\n06:00;0,5\n12:00;1,5\n18:00;1"),
        ("minterval\nday,d.csv,720", "mult,remark\n1.5,noon\n0.1,\nTotal,"),
        ("useactual\nday,d.csv,TRUE", "00:00,0.2\n12:00,3"),
        ("note\nday,d.csv,", "Time,Power (W)\n00:00,200\n12:00,3000"),
    ],
)
def test_shapes_in_files(lane, row, file):
    feeder, report = lane(loads=SHAPED, LoadShapes=f"name,file,{row}", d=file)
    demand = [moment_of(feeder, time).demand_kva[0] for time in ("00:00", "12:00")]
    assert demand == pytest.approx([0.2, 3])
    assert "check" not in report.sections()
    assert not named(report, "dropped", "not used")


@pytest.mark.parametrize(
    "file",
    [
        "1\n1\n0.5\n1\n2\n1",
        "date,time,mult\n2023-01-01,00:00,1\n2023-01-01,12:00,1\n2023-01-02,00:00,1\n"
        "2023-01-02,12:00,0.5\n2023-01-03,00:00,1\n2023-01-03,12:00,2",
    ],
)
def test_the_day_of_a_longer_shape_is_chosen_and_said(lane, file):
    tables = {"loads": SHAPED, "shapes": "name,file,minterval\nday,d.csv,720", "d": file}
    feeder, report = lane(**tables)
    assert report.days.chosen.endswith("01-02")
    assert moment_of(feeder, "12:00").demand_kva[0] == 1
    assert moment_of(lane({"date": "01-03"}, **tables)[0], "12:00").demand_kva[0] == 4


def test_curves_typed_a_point_to_a_row(lane, tmp_path):
    curves = "Curve,Voltage (V),Q %,P %\nAS 4777,207,44,\n,240,0,\n,220,0,\n,253,,100\n,258,-60,\n"
    curves += ",260,,20\nflat,1.05,0,\nflat,1.1,-30,\n"
    units = "name,bus,phase,kVA,Curve,Passive,P max (kW),q_min_kvar\n"
    units += "roof,B,a,5,as4777,yes,4,-2\nbarn,B,abc,9,flat,no,6,"
    feeder, report = lane(curves=curves, units=units)
    typed, flat = feeder.curves
    assert [pu * typed.base_volts for pu in typed.var_at_pu] == pytest.approx([207, 220, 240, 258])
    assert [pu * typed.base_volts for pu in typed.watt_at_pu] == pytest.approx([253, 260])
    assert (typed.var_pct, typed.watt_pct) == ((44, 0, 0, -60), (100, 20))
    assert (flat.var_at_pu, flat.watt_pct, flat.base_volts) == ((1.05, 1.1), None, None)
    assert [(u.curve, u.passive, u.p_max_kw, u.q_min_kvar) for u in feeder.units[:2]] == [
        ("AS 4777", True, 4, -2),
        ("flat", False, 2, None),
    ]
    assert "check" not in report.sections()

    spare = flat.model_copy(update={"var_of": "spare"})
    limited = feeder.units[0].model_copy(update={"p_min_kw": 0.0, "q_max_kvar": math.pi})
    feeder = feeder.model_copy(update={"curves": (typed, spare), "units": (limited,)})
    (tmp_path / "saved.xlsx").write_bytes(workbook(feeder))
    assert load_feeder(tmp_path / "saved.xlsx") == feeder


def test_a_curve_s_points_under_the_format_s_headings(lane):
    (curve,) = lane(curves="name,at_pu,var_pct\nv,1,0\nv,1.1,-44")[0].curves
    assert (curve.var_at_pu, curve.var_pct) == ((1, 1.1), (0, -44))


def test_a_source_in_a_text_file(lane):
    source = lane(source=None, **{"Source.txt": "Source bus: A\nVoltage: 415 V"})[0].source
    assert (source.bus, source.nominal_volts) == ("A", 415)
    assert lane(**{"Source.txt": "Surveyed in May"})[0] == lane()[0]


def test_a_curve_in_volts_between_phases_is_said(lane):
    units = "name,bus,phase,kVA,curve\nroof,B,a,5,v"
    report = lane(curves="curve,V,Q (%)\nv,416,0\nv,440,-44", units=units)[1]
    assert named(report, "check", "no point near the 231 V") == ["roof"]


@needs_public
@pytest.mark.slow
def test_the_european_test_feeder_matches_its_opendss_version(tmp_path):
    tables = PUBLIC / "ieee" / "European_LV_CSV"
    feeder = load_feeder(tables)
    assert load_feeder(shutil.make_archive(tmp_path / tables.name, "zip", tables)) == feeder
    assert (len(feeder.profiles), feeder.buses[0].x) == (55, 390872.663)
    ours = node_volts(feeder, time="09:26")
    theirs = node_volts(load_feeder(PUBLIC / "ieee" / "LVTestCase"), time="09:26")
    assert ours == pytest.approx(theirs, abs=1e-3)
    circuit = Circuit(mended("ieee/LVTestCase/Master.dss", tmp_path))
    circuit.demand_at(9 * 60 + 26, "yearly")
    assert ours == pytest.approx({node: abs(v) for node, v in circuit.solve().items()}, abs=1e-3)
