"""CSV tables as people save them give the same feeder as clean ones, or a message."""

import subprocess
import sys

import pytest

from engine import InputError, import_feeder, load_feeder, run_flow
from engine.importers.options import OptionNeededError
from tests.engine.test_paper import PAPER, needs_paper

LINES = "from_bus,to_bus,length_m,cable\n1,2,120.5,main\n2,Café,1.125,main\n2,4,40,main\n"
CABLES = "name,r1_ohm_per_km,x1_ohm_per_km,r0_ohm_per_km,x0_ohm_per_km\nmain,0.45,0.08,1.505,0.3\n"
LOAD_HEADER = "bus,phase,p_kw,q_kvar\n"
LOADS = LOAD_HEADER + "Café,a,3.5,0.75\n4,b,2,-0.5\n"
UNITS = "bus,phase,rating_kva\n4,c,5.5\n"
CLEAN = {"lines": LINES, "cables": CABLES, "loads": LOADS, "units": UNITS}


def write(folder, tables):
    folder.mkdir(exist_ok=True)
    for name, text in tables.items():
        if text is not None:
            content = text if isinstance(text, bytes) else text.encode()
            (folder / (name if "." in name else f"{name}.csv")).write_bytes(content)
    return folder


@pytest.fixture
def lane(tmp_path):
    """Opens the clean tables, with some replaced."""

    def open_lane(**tables):
        return import_feeder(write(tmp_path / "lane", CLEAN | tables), nominal_volts=400)

    return open_lane


@pytest.fixture
def faults(lane):
    def faults_of(**tables):
        with pytest.raises(InputError) as caught:
            lane(**tables)
        return str(caught.value).partition("lane:")[2].strip().split("\n")

    return faults_of


def test_clean_tables(lane):
    feeder, report = lane()
    assert (feeder.name, feeder.source.bus, feeder.source.nominal_volts) == ("lane", "1", 400)
    assert [(line.to_bus, line.length_m) for line in feeder.lines] == [
        ("2", 120.5),
        ("Café", 1.125),
        ("4", 40),
    ]
    assert feeder.cables[0].sequence_ohm_per_km == (0.45 + 0.08j, 1.505 + 0.3j)
    assert [(x.bus, x.phase, x.p_kw, x.q_kvar) for x in feeder.loads] == [
        ("Café", "a", 3.5, 0.75),
        ("4", "b", 2, -0.5),
    ]
    assert [(unit.name, unit.rating_kva) for unit in feeder.units] == [("PV 4c", 5.5)]
    assert "the one bus that is never a to_bus: 1." in str(report)


@needs_paper
@pytest.mark.parametrize(("name", "volts"), [("nw1", 400), ("nw2", 416)])
def test_the_papers_tables(name, volts):
    feeder, bundled = load_feeder(PAPER / name, nominal_volts=volts), load_feeder(name)
    assert feeder.units == bundled.units
    assert run_flow(feeder) == run_flow(bundled)


def european(text):
    return text.replace(",", ";").replace(".", ",")


def quote_all(text):
    return "".join('"' + line.replace(",", '" , "') + '"\n' for line in text.splitlines())


SAVINGS = {
    **{
        name: lambda text, name=name: text.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "semicolons": european,
    "declared": lambda text: "sep=;\r\n" + european(text),
    "tabs": lambda text: text.replace(",", "\t"),
    "quoted decimal commas": lambda text: quote_all(text).replace(".", ","),
    "CR": lambda text: text.replace("\n", "\r"),
    "spaces": lambda text: text.replace(",", "\xa0, "),
    "empty rows": lambda text: "\n,,,\n" + text.replace("\n", "\n\n , ,\n"),
    "title": lambda text: "Mill Lane; survey, 2024\n\n" + text,
    "trailing commas": lambda text: text.replace("\n", ",,\n"),
    "empty first column": lambda text: "," + text.replace("\n", "\n,"),
    "repeated header": lambda text: text + text.partition("\n")[0].upper(),
    "total and footer": lambda text: text + "Total,,12.5\nExported on 3 May\n",
    "typeset minus": lambda text: text.replace("-", "−"),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_savings_give_the_same_feeder(lane, saving):
    assert lane(**{name: SAVINGS[saving](text) for name, text in CLEAN.items()})[0] == lane()[0]


@pytest.mark.parametrize(
    ("heading", "cell", "length_m"),
    [
        ("Length (m)", "21.5", 21.5),
        ("LENGTH [km]", "0.021867", 21.867),
        ("length in feet", "100", 30.48),
        ("length_m", "12 m", 12),
        ("length_m", "１２．５", 12.5),
        ("length_m", "1\u202f234,5", 1234.5),
        ("length_m", "1.234,5", 1234.5),
        ("length_m", "1,234.5", 1234.5),
        ("length_m", "1'234", 1234),
        ("length_m", "0,125", 0.125),
        ("length_m", "1,5E+02", 150),
    ],
)
def test_lengths(lane, heading, cell, length_m):
    lines = f"From;To bus;{heading};Cable type\n1;Café;{cell};main\n1;4;5;main"
    assert lane(lines=lines)[0].lines[0].length_m == length_m


def test_other_cells_settle_a_doubtful_number(lane):
    feeder, report = lane(loads="bus;phase;p_kw;q_kvar\n4;a;1,234;0,5\n4;b;1.234;0")
    assert [load.p_kw for load in feeder.loads] == [1.234, 1234]
    assert "the other decimal mark: 1.234 in loads.csv, row 3." in str(report)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("1.234", '"1.234" could be 1.234 or 1234, and the other cells do not say which'),
        ("1,234", '"1,234" could be 1.234 or 1234'),
        ("1,23,4", 'must be a number, got "1,23,4"'),
        ("NaN", 'must be a number, got "NaN"'),
        ("1e999", "must be a finite number"),
        ("03. Mai", "must be a number in the column's unit"),
        ("300 W", "must be a number in the column's unit"),
        ("#DIV/0!", "holds the error #DIV/0!"),
        ("", "is missing"),
    ],
)
def test_numbers_that_are_refused(faults, cell, cause):
    (fault,) = faults(loads=f"bus;phase;p_kw;q_kvar\n\n4;a;{cell};1")
    assert fault.startswith(f"loads.csv, row 3, p_kw: {cause}")


def test_a_row_of_units_must_agree_with_the_header(lane, faults):
    assert lane(loads=LOADS.replace("kvar\n", "kvar\n,-,kW,[kvar]\n"))[0] == lane()[0]
    found = faults(loads=LOADS.replace("kvar\n", "kvar\n,,W,var\n"))
    assert 'loads.csv, row 2, p_kw: must be a number, got "W"' in found


@pytest.mark.parametrize(("r1", "count"), [(1.45, 2), (1.2, 3)])
def test_a_cable_named_total_is_dropped_only_if_it_is_one(lane, r1, count):
    cables = CABLES + f"thin,1,0.1,2,0.2\nTotal,{r1},0.18,3.505,0.5"
    assert len(lane(cables=cables)[0].cables) == count


def test_no_lines(faults):
    assert faults(lines="from,to,length_m,cable")[0] == "lines.csv: has no rows"


def test_phases(lane):
    spellings = {"A": "a", "2": "b", "l3": "c", "Phase B": "b", "1.0": "a", "L1-N": "a"}
    spellings |= {"L2-L3": "bc", "AC": "ca", "b/a": "ab"}
    feeder, _ = lane(loads=LOAD_HEADER + "".join(f"4,{phase},1,0\n" for phase in spellings))
    assert [load.phase for load in feeder.loads] == list(spellings.values())


@pytest.mark.parametrize("phase", ["abc", "Three-phase", "3ph", "L1+L2+L3"])
def test_three_phase_rows_are_split(lane, phase):
    feeder, report = lane(units=f"name,bus,phase,rating_kva\nBarn,4,{phase},15")
    assert [(u.name, u.phase, u.rating_kva) for u in feeder.units] == [
        (f"Barn {letter}", letter, 5) for letter in "abc"
    ]
    assert "split in three equal parts: units.csv, row 2." in str(report)


def test_a_profile_in_kw_is_not_tripled(faults):
    profiles = "name,step_min,p,actual\nday,30,1 2.5,yes"
    (fault,) = faults(loads="bus,phase,p_kw,q_kvar,profile\n4,abc,3,0,Day", profiles=profiles)
    assert fault.endswith("a profile in kW, each phase needs its own row")


def test_units_at_one_place_get_different_names(lane):
    feeder, report = lane(units=UNITS + "4,c,5.5\n")
    assert [unit.name for unit in feeder.units] == ["PV 4c", "PV 4c 2"]
    assert "repeat an earlier one, and count as well: units.csv, row 3." in str(report)


def test_names_are_matched_loosely(lane):
    lines = LINES.replace("1,2,", "1,2.0,").replace("40,main", "40,MAIN")
    feeder, report = lane(lines=lines, loads=LOADS.replace("Café", "CA FE\u0301"))
    assert feeder == lane()[0]
    assert '"2.0" as "2", "CA FE\u0301" as "Café".' in str(report)


def test_names_that_only_seem_alike_stay_apart(lane):
    names = ["1.1", "1.10", "007", "7", "A1 1", "A11"]
    feeder, _ = lane(lines=LINES + "".join(f"2,{name},5,main\n" for name in names))
    assert [line.to_bus for line in feeder.lines[3:]] == names


def test_all_faults_at_once_in_the_users_rows(faults):
    lines = "Mill Lane\n\n" + LINES.replace("120.5", "-3") + "\n9,10,5,main\n4,5,5,thin\n"
    units = "name,bus,phase,rating_kva\nbig,4,abc,9\n\nroof,2,a,0\nroof,77,a,5\n"
    assert faults(lines=lines, loads=LOADS + "4,d,x,1\n", units=units) == [
        "lines.csv, row 4, length_m: must be greater than 0, got -3",
        "loads.csv, row 4, phase: must be a, b or c (or 1 to 3, or L1 to L3), a pair such as ab, "
        'or abc, got "d"',
        'loads.csv, row 4, p_kw: must be a number, got "x"',
        "units.csv, row 4, rating_kva: must be greater than 0, got 0",
        'units.csv, row 5: name "roof" is taken by row 4',
        'lines.csv, row 9: cable "thin" is not in cables',
        'lines.csv, row 8: to_bus "10" is not connected to the source',
        'units.csv, row 5: bus "77" is not on any line',
        "source_bus: the tables do not say which bus is the source, and several are never a "
        "to_bus: 1, 9",
    ]


@pytest.mark.parametrize(
    ("table", "text", "fault"),
    [
        ("lines", LINES.replace("length_m", "Length"), 'row 1: the column "Length" has no unit'),
        ("lines", LINES.replace("_m", " (yd)"), '"length (yd)" has no unit that is known'),
        ("lines", LINES.replace("length", "lenght"), 'no column length_m; is "lenght_m" meant?'),
        ("lines", LINES.replace("120.5", "120,5"), 'if "120,5" is one number'),
        ("lines", LINES + "4,4,5,main", 'row 5: from_bus and to_bus are both "4"'),
        ("units", UNITS.replace("kva", "kw"), '"rating_kw" has no unit that is known'),
        ("cables", CABLES.replace("0.45", ""), "missing: r1_ohm_per_km"),
        ("loads", LOAD_HEADER + "4,a,1,\n4,b,1,", "loads.csv, q_kvar: is empty in every row"),
        ("cables", CABLES.partition("\n")[0], "no table of cables, or it has no rows"),
        ("cables", None, "there is no table of cables"),
        ("loads", "bus,phase,p_kw,q_kvar,P (W)\n4,a,1,0,5", '"p_kw" and "P (W)" both give p_kw'),
        ("loads", "bus,phase,p_kw,q_kvar,note\n4,a,3,5,1,\n", "row 2: has 6 cells where the"),
        ("loads", "bus,phase,p_kw,q_kvar,note\n4,a,3,5,1\n4,b,2,1", 'if "3,5" is one number'),
        ("loads", "bus;phase;p_kw;q_kvar\n4;a;3;1;7", 'more cells than the header: "7"'),
        ("loads", 'bus,phase,p_kw,q_kvar,note\n4,a,1,0,"old\n4,b,1,0,', "row 2: a quote"),
        ("loads", 'bus,phase,p_kw,q_kvar,note\n4,a,1,0,"\n4,b,1,0,"', "closes in row 3"),
        ("loads", "4,a,1,0\n" + LOADS, "row 1: looks like data, but is above the header"),
        ("loads", "4,a,1,0\n", "has no header row; expected one with bus, phase, p_kw, q_kvar"),
        ("loads", b"PK\x03\x04\x00", "is a workbook and not text"),
        ("source", "bus,v_pu\n1,1\n2,1", "row 3: the source table takes one row"),
        ("source", "bus,v_pu\n\n9,1", 'source.csv, row 3: bus "9" is not on any line'),
        ("limits", "vuf_buses\n9", 'limits.csv, row 2, vuf_buses: bus "9" is not in the feeder'),
        ("profiles", "name;step_min;p\nday;30;0,5 0,6", "must be numbers with decimal points"),
    ],
)
def test_one_fault_gives_one_message(faults, table, text, fault):
    (found,) = faults(**{table: text})
    assert fault in found


def test_a_loose_conductor_is_placed_at_its_line(faults):
    lines = "from,to,length_m,cable,conductors\n1,4,5,main,\n4,Café,5,main,1\nCafé,6,5,main,1 2"
    assert faults(lines=lines)[1] == (
        'lines.csv, row 4: bus "6": conductor 2 is not connected to the source'
    )


def test_columns_that_are_not_read_are_named(lane):
    lines = LINES.replace("cable\n", "cable,Street,ratng_a,In service\n")
    feeder, report = lane(lines=lines)
    assert feeder == lane()[0]
    assert 'Columns of lines.csv that were not read: "Street".' in str(report)
    assert 'but look like rating_a: "ratng_a" in lines.csv.' in str(report)
    assert 'may change what a row means: "In service" in lines.csv.' in str(report)


def test_the_voltage_is_asked_for_after_other_faults(tmp_path):
    with pytest.raises(OptionNeededError) as caught:
        load_feeder(write(tmp_path, CLEAN))
    assert caught.value.option == "nominal_volts"
    with pytest.raises(InputError, match=r'bus "9" is not on any line\nnominal_volts: '):
        load_feeder(write(tmp_path, {"units": UNITS + "9,a,1"}))


def test_the_source_is_asked_for_when_two_buses_could_be_it(tmp_path):
    write(tmp_path, CLEAN | {"lines": LINES + "Pole,2,5,main"})
    with pytest.raises(OptionNeededError) as caught:
        load_feeder(tmp_path, nominal_volts=400)
    assert (caught.value.option, caught.value.choices) == ("source_bus", ("1", "Pole"))
    assert load_feeder(tmp_path, nominal_volts=400, source_bus="pole").source.bus == "Pole"


def test_an_option_overrides_the_source_table(tmp_path):
    write(tmp_path, CLEAN | {"source": "Bus,Nominal voltage (kV)\n2,0.416"})
    assert load_feeder(tmp_path).source.nominal_volts == 416
    feeder, report = import_feeder(tmp_path, nominal_volts=230)
    assert (feeder.source.bus, feeder.source.nominal_volts) == ("2", 230)
    assert "230 instead of 416" in str(report)
    assert "If it is to neutral, give 398 V" in str(report)


@pytest.mark.parametrize(
    "names",
    [
        ["LINES.CSV", "Cable.csv", "load.tsv", "PV.csv"],
        ["lane - Lines.csv", "lane - Line codes.csv", "lane - Loads.csv", "lane - Units.csv"],
        ["lines (1).csv", "cables.csv", "loads (2).csv", "units-Table 1.csv"],
        ["Tabelle1.csv", "Tabelle2.csv", "Tabelle3.csv", "Tabelle4.csv"],
    ],
)
def test_file_names(tmp_path, lane, names):
    clean = lane()[0]
    folder = write(
        write(tmp_path / "b", {}) / "lane", dict(zip(names, CLEAN.values(), strict=True))
    )
    for path in (folder, *(folder / name for name in names)):
        assert load_feeder(path, nominal_volts=400) == clean


def test_two_feeders_in_one_folder_do_not_mix(tmp_path):
    write(tmp_path, {"a_lines": LINES, "b_lines": LINES, "cables": CABLES, "b_loads": LOADS})
    with pytest.raises(OptionNeededError) as caught:
        load_feeder(tmp_path)
    assert caught.value.choices == ("a_lines.csv", "b_lines.csv")
    first, report = import_feeder(tmp_path, master="a_lines.csv", nominal_volts=400)
    second = load_feeder(tmp_path / "b_loads.csv", nominal_volts=400)
    assert (first.name, len(first.loads), second.name, len(second.loads)) == ("a", 0, "b", 2)
    assert "not used: b_loads.csv." in str(report)


def test_no_table_is_dropped_in_silence(lane):
    extras = {"loads old": LOADS, "shopping": "eggs,6", "units.txt": UNITS}
    report = str(lane(**extras)[1])
    assert "Not used, as the loads come from loads.csv: loads old.csv." in report
    assert "not used: shopping.csv, units.txt." in report


def test_doubtful_tables_are_refused(faults):
    both = "bus,phase,p_kw,q_kvar,rating_kva\n4,a,1,0,5"
    assert faults(loads=None, units=None, homes=both) == [
        "homes.csv could hold loads or units; give each a table of its name"
    ]
    assert faults(loads=None, units=None, homes=LOADS, shops=LOADS) == [
        "homes.csv, shops.csv all hold loads; join them, or name one loads"
    ]


def test_pv_in_kw_is_never_taken_for_loads(faults):
    assert faults(loads=None, units=None, pv_sites=LOADS) == [
        "pv_sites.csv, row 1: there is no column rating_kva"
    ]


def test_a_huge_stranger_beside_the_tables_does_no_harm(tmp_path, lane):
    clean = lane()[0]
    with (tmp_path / "lane" / "meter readings.csv").open("wb") as file:
        file.truncate(60 * 2**20)
    feeder, report = lane()
    assert feeder == clean
    assert "not used: meter readings.csv." in str(report)


def test_size_limits(faults):
    lines = LINES + "".join(f"2,n{k},5,main\n" for k in range(50_000))
    assert faults(lines=lines, units=UNITS + "4,a,1\n" * 2_000) == [
        "the feeder has 50,004 buses; the most that can be opened is 50,000",
        "the feeder has 2,001 units; the most that can be opened is 2,000",
    ]
    assert faults(loads=LOADS + "," * 3_000_000) == [
        "loads.csv: has more than 3,000,000 cells, the most that can be opened"
    ]


def test_csv_tables_do_not_import_openpyxl(tmp_path):
    script = "import sys, engine; engine.load_feeder(sys.argv[1], nominal_volts=400); "
    script += "print('openpyxl' in sys.modules)"
    command = [sys.executable, "-c", script, write(tmp_path, CLEAN)]
    assert subprocess.check_output(command, text=True).strip() == "False"
