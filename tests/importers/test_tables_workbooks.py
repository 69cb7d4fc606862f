"""Workbooks: ours hold a feeder exactly, and other people's are read as they look."""

import datetime
import io
import random
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest

from engine import Feeder, InputError, StudySettings, import_feeder, load_feeder, run_study
from engine.importers.tables.writer import template, workbook

FIXTURES = Path(__file__).parents[1] / "fixtures"
LINES_PART = "xl/worksheets/sheet2.xml"


@pytest.fixture
def opened(tmp_path):
    def open_content(content):
        (path := tmp_path / "book.xlsx").write_bytes(content)
        return import_feeder(path)

    return open_content


@pytest.fixture
def book():
    return openpyxl.load_workbook(io.BytesIO(template()))


def saved(book):
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def with_part(content, name, change):
    """The workbook with one part changed, or left out if `change` gives None."""
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for part in old.namelist():
            if (data := change(old.read(part)) if part == name else old.read(part)) is not None:
                new.writestr(part, data)
    return stream.getvalue()


def changed(feeder, **fields):
    return Feeder.model_validate(feeder.model_dump() | {"format": 3} | fields)


@pytest.mark.parametrize("name", ["nw2", FIXTURES / "feeder-v1.json", FIXTURES / "feeder-v2.json"])
def test_round_trip(opened, name):
    feeder = load_feeder(name)
    assert opened(workbook(feeder))[0] == changed(feeder)


def test_a_workbook_of_format_2_opens_whole():
    feeder = load_feeder(FIXTURES / "tables" / "feeder-v2.xlsx")
    assert feeder == load_feeder(FIXTURES / "feeder-v2.json")


def test_a_workbook_of_format_3_opens_whole():
    assert load_feeder(FIXTURES / "tables" / "feeder-v3.xlsx") == load_feeder(
        FIXTURES / "feeder-v3.json"
    )


@pytest.mark.parametrize(("version", "stated"), [(2, False), (3, True)])
def test_the_default_band_in_a_workbook_of_format_2_states_nothing(opened, book, version, stated):
    headings = [cell.value for cell in book["limits"][1]]
    book["limits"].delete_cols(headings.index("band_stated") + 1)
    book["feeder"]["A2"], book["limits"]["A2"], book["limits"]["B2"] = version, 0.9, 1.1
    assert opened(saved(book))[0].limits.states_band == stated


def test_a_feeder_of_one_bus(opened):
    source, buses = {"bus": "name", "nominal_volts": 400}, [{"name": "name", "wiring": {}}]
    feeder = Feeder(format=3, name="format", source=source, buses=buses)
    assert opened(workbook(feeder))[0] == feeder


def test_names_stay_text(opened):
    buses = ["007", "7", "1", "1.0", "1e3", "TRUE", "=1+1", "@x", "a,b", "+1", "-", "#REF!", "a b"]
    buses += ["ab", "Total", "bus", "\x01\x1f", "a\r\nb\tc", "_x0041_", "[1]", '="x"', "屋\uffff🏠"]
    names = [*buses, "true", "TOTAL"]
    street = load_feeder("street")
    feeder = changed(
        street,
        name="=A1",
        source={"bus": "s", "nominal_volts": 400},
        limits={"vuf_buses": buses},
        buses=[{"name": bus} for bus in buses],
        cables=[street.cables[0].model_dump() | {"name": name} for name in names],
        lines=[{"from_bus": "s", "to_bus": b, "length_m": 1, "cable": b} for b in buses],
        loads=[],
        units=[{"name": name, "bus": "1.0", "phase": "a", "rating_kva": 1} for name in names],
    )
    content = workbook(feeder)
    assert opened(content)[0] == feeder
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert {(c.data_type, c.number_format) for c in book["units"]["A"]} == {("s", "@")}
    assert all(c.data_type != "f" for sheet in book for row in sheet for c in row)


def test_long_values_and_every_bit(opened):
    rng = random.Random(1)
    values = [rng.uniform(-1, 1) * 10 ** rng.randint(-300, 300) for _ in range(35_040)]
    feeder = changed(
        load_feeder("street"),
        description="a" + " " * 70_000 + "\x02b" * 20_000,
        loads=[{"bus": "farm", "phase": "a", "p_kw": v, "q_kvar": 0.1 + 0.2} for v in values[:200]],
        profiles=[
            {"name": "year", "step_min": 15, "p": values, "q": values[::-1]},
            {"name": "flat", "at_min": [0], "p": [1]},
        ],
    )
    assert opened(workbook(feeder))[0] == feeder


def test_the_template_is_pleasant_and_can_be_studied(opened, book):
    assert book.sheetnames[:5] == ["read me", "lines", "cables", "loads", "units"]
    lines = book["lines"]
    assert [cell.value for cell in lines[1]] == ["from_bus", "to_bus", "length_m", "cable"]
    assert (lines.freeze_panes, lines["A1"].font.bold) == ("A2", True)
    assert lines.column_dimensions["A"].number_format == "@"
    feeder, report = opened(template())
    assert set(report.sections()) == {"read"}
    scenarios = run_study(feeder, StudySettings(step_deg=45)).scenarios
    assert all(s.feasible and s.total_area > 0 for s in scenarios)


def test_a_newer_format_is_refused(opened, book):
    book["feeder"]["A2"], book["lines"]["C2"] = 4, "other faults are beside the point"
    with pytest.raises(InputError, match=r"row 2: format 4 is newer than .* Envelopes$"):
        opened(saved(book))


def test_titles_totals_and_hidden_parts(opened, book):
    loads = book["loads"]
    loads.insert_rows(1, 2)
    loads["A1"] = "Loads of Mill Lane"
    loads.merge_cells("A1:E2")
    loads.append(["Total", None, None, "=SUM(D4:D7)", 2.8])
    loads["H4"] = datetime.date(2024, 5, 3)
    loads.row_dimensions[5].hidden = True
    book["units"].sheet_state = "hidden"
    book["cables"].title = "Sheet7"
    book.create_sheet("Costs").append(["trench", 1200])
    feeder, report = opened(saved(book))
    assert feeder == opened(template())[0]
    for finding in (
        'Hidden, but read: sheet "loads", row 5, sheet "units".',
        'Rows of totals: sheet "loads", row 8.',
        'Taken to hold the cables: sheet "Sheet7".',
        'Cells with no heading: column 8 of sheet "loads".',
        'not used: sheet "Costs".',
    ):
        assert finding in str(report)


def test_cells_that_a_spreadsheet_spoiled(opened, book):
    loads = book["loads"]
    loads["D2"], loads["D3"], loads["E3"] = datetime.date(2024, 5, 3), "=1+1", "#REF!"
    loads["D4"], loads["E4"] = True, "1.234"
    book["cables"].merge_cells("F2:F3")
    with pytest.raises(InputError) as caught:
        opened(saved(book))
    assert [
        re.split("[;,] (?!row|[pq]_|rating)", f)[0] for f in str(caught.value).split("\n")[1:]
    ] == [
        'sheet "cables", row 3, rating_a: is merged with the cell above',
        'sheet "loads", row 2, p_kw: holds a date or a time',
        'sheet "loads", row 3, p_kw: holds a formula with no stored result',
        'sheet "loads", row 3, q_kvar: holds the error #REF!',
        'sheet "loads", row 4, p_kw: must be a number',
        'sheet "loads", row 4, q_kvar: "1.234" could be 1.234 or 1234',
    ]


def test_a_formula_gives_its_result_unless_that_is_a_placeholder(opened):
    def storing(result):
        formula = b"<f>2*80</f><v>%d</v>" % result
        return with_part(template(), LINES_PART, lambda xml: xml.replace(b"<v>150</v>", formula))

    assert opened(storing(160))[0].lines[0].length_m == 160
    with pytest.raises(InputError, match="row 2, length_m: holds a formula with no stored result"):
        opened(storing(0))


def test_a_percentage_is_read_as_it_is_shown(opened, book):
    cell = book["limits"]["C2"]
    cell.value, cell.number_format = 0.013, "0.0%"
    assert opened(saved(book))[0].limits.vuf_limit_pct == 1.3


def test_names_typed_as_numbers(opened, book):
    book["lines"].append(["kiosk", 7, 10, "main 95"])
    book["lines"].append(["7", 7.1, 10, "main 95"])
    feeder, report = opened(saved(book))
    assert [line.to_bus for line in feeder.lines[-2:]] == ["7", "7.1"]
    assert 'may have lost digits, as 1.10 does: 7.1 in sheet "lines", row 7.' in str(report)


@pytest.mark.parametrize("size", [b"A1:B2", b"A1:XFD1048576"])
def test_the_stored_size_of_a_sheet_is_not_believed(opened, book, size):
    content = with_part(saved(book), LINES_PART, lambda xml: xml.replace(b"A1:D5", size))
    assert opened(content)[0] == opened(template())[0]


def far_cells(xml):
    rows = b'<row><c r="XFD1"><v>1</v></c></row>' * 200
    return xml.replace(b"</sheetData>", rows + b"</sheetData>")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: None, "a damaged one"),
        (lambda xml: xml[:-200], "a damaged one"),
        (lambda xml: b'<!DOCTYPE w [<!ENTITY e "e">]>' + xml, "a damaged one"),
        (lambda xml: xml.replace(b'<row r="3"', b'<row r="2"'), "is damaged at row 2"),
        (lambda xml: xml + b" " * 150 * 2**20, "holds more than 150 MB"),
        (far_cells, "more than 3,000,000 cells"),
    ],
)
def test_damaged_and_absurd_workbooks(opened, change, message):
    with pytest.raises(InputError, match=message):
        opened(with_part(template(), LINES_PART, change))


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "not an .xlsx workbook"), (b"\xd0\xcf\x11\xe0\xa1", "has a password or is an old .xls")],
)
def test_files_that_are_no_workbook(opened, content, message):
    with pytest.raises(InputError, match=message):
        opened(content)
