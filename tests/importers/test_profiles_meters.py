"""Meter data of many days, in each of its layouts."""

import datetime as dt
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from engine import InputError, add_profiles, load_feeder
from engine.feeder.schema import Load
from engine.importers.profiles import table
from tests.support import meters
from tests.support.meters import HOMES, demand_kw, in_columns, kw_at, moments, opened, sun_pu

FILES = Path(__file__).parents[1] / "fixtures" / "profiles"
LAYOUTS = [in_columns, meters.in_rows, meters.across, meters.nem12]


@pytest.fixture(params=["short", "long"])
def _either_length(request, monkeypatch):
    """pandas reads the rows of a long file, and must agree with the reader of short ones."""
    if request.param == "long":
        monkeypatch.setattr(table, "LONG_TEXT", 0)
        monkeypatch.setattr(table, "FIRST_LINES", 12)


either_length = pytest.mark.usefixtures("_either_length")


def refusal(*texts, **options):
    with pytest.raises(InputError) as caught:
        opened(*texts, **options)
    return str(caught.value)


def of_home(heading, value, times=None, stamp=str):
    return [f"time,{heading}", *(f"{stamp(t)},{value(t)}" for t in times or moments())]


@pytest.mark.parametrize(
    ("name", "hour", "row", "kw", "said"),
    [
        ("utc-and-local.csv", 12, 2, 5, "span two dates"),
        ("utc-and-local.csv", 2, 2, 0, ""),
        ("unit-row-mw.csv", 12, 0, 3, "As MW"),
        ("unit-in-cell-format.xlsx", 12, 0, 3, "As kW"),
        ("ends-no-heading.csv", 12, 0, 3, "Each time ends an interval"),
        ("hour-and-minute.csv", 12.5, 0, 3, ""),
        ("running-total.csv", 12, 2, 1, "Taken as running totals"),
        ("missing-marker.csv", 6, 0, 0.5, "-99 is taken to mark a missing value"),
        ("start-date-start-time.csv", 12, 0, 3, ""),
        ("kwh-in-cells.csv", 12, 0, 0.5, "As kWh"),
        ("compact-stamp.csv", 12 + 1 / 6, 2, 4.5, ""),
        ("compact-stamp.csv", 1 / 6, 2, 0, ""),
        ("long.csv", 12, 0, 0.5, "unless they are dealt out: shed"),
        ("customer-rows.csv", 12, 0, 0.5, "No unit is given, so values are taken as kWh"),
    ],
)
def test_files_that_are_easily_misread(name, hour, row, kw, said):
    feeder, report = add_profiles(HOMES, FILES / name)
    assert kw_at(feeder, hour)[row] == kw
    assert said in str(report)


@either_length
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_day_of_most_pv_over_demand(layout):
    feeder, report = opened(layout())
    assert (kw_at(feeder), kw_at(feeder, 11.5)) == ([1.15, 2.15, 4], [0.65, 1.65, 3.6])
    assert "The day is 2023-06-15, of the profiles' 4 from 2023-06-13 to 2023-06-16." in report
    assert feeder.profile_date == "2023-06-15"


@pytest.mark.parametrize("date", ["06-16", "2023-06-16"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_day_asked_for(layout, date):
    assert kw_at(opened(layout(), date=date)[0]) == [1.16, 2.16, 2]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("LCLid,stdorToU,DateTime,KWH/hh (per half hour)", "MAC01,Std,{t}.0000000, {kwh} "),
        ("TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST", "usage,{t:%F,%R},{end:%R},{kwh},kWh,$1"),
        ("Start Date,End Date,home (kWh)", "{t},{end},{kwh}"),
        ("End Date,End Time,Start Date,Start Time,home (kWh)", "{end:%F,%R},{t:%F,%R},{kwh}"),
        ("Meter,Read Value,Read Type,Read Date and End Time", "07,{kw},Import (kW),{end}"),
        ("Zähler,Zeitpunkt,kWh", "Z1,{t},{kwh}"),
        ("time,kWh", "{t},{kwh}"),
        ("time,house,pv", "{t},{kw},0"),
        (",m1", "{t},{kw}"),
        ("Consumption (kWh),Estimated Cost (p),Start,End", "{kwh},12.5,{t},{end}"),
        ("time,home,unit", "{t},{kwh},kWh"),
        ("time,type,shop,home", "{t},Consumption,9.5,{kw}"),
        ("time,m1,m2,Total", "{t},{kw},9,99"),
        ("NMI,RegisterCode,StartDate,EndDate,ProfileReadValue", "41,7#E1,{t},{end},{kwh}"),
        ("ESIID,REVISION_DATE,USAGE_DATE,USAGE_TIME,kWh", "7,2023-07-01 07:12,{t:%F,%R},{kwh}"),
        ("Zähler,Datum,Uhrzeit,Menge,Einheit", "Z1,{t:%F,%R},{kwh},kWh"),
    ],
)
def test_exports_of_other_makes(header, row):
    end = dt.timedelta(minutes=30)
    rows = (row.format(t=t, end=t + end, kw=demand_kw(t), kwh=demand_kw(t) / 2) for t in moments())
    feeder, _ = opened([header, *rows], date="06-15", deal_meters=True)
    assert (kw_at(feeder)[0], kw_at(feeder, 12.5)[0]) == (1.15, 0.65)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("TYPE,DATE,START TIME,IMPORT (kWh),EXPORT (kWh)", ["Electric usage,{t:%F,%R},{kwh},{pv}"]),
        ("Meter Number,time,Consumption,Generation", ["7,{t},{kwh},{pv}"]),
        ("meter,time,flow,kWh", ["7,{t},Import,{kwh}", "7,{t},Export,{pv}"]),
        ("meter,time,OBIS,kWh", ["7,{t},1.8.0,{kwh}", "7,{t},2.8.0,{pv}"]),
        ("time,Load1 (kWh),PV1 (kWh)", ["{t},{kwh},{pv}"]),
        ("time,Exported to Grid (kWh),Produced (kWh),Consumed (kWh)", ["{t},0.1,{pv},{kwh}"]),
        ("meter,time,import,export,consumption,generation", ["7,{t},0,0.1,{kwh},{pv}"]),
    ],
)
def test_pv_is_never_taken_for_demand_nor_export_for_what_was_generated(header, rows):
    times = moments(1, first=dt.datetime(2023, 6, 15))
    lines = (r.format(t=t, kwh=demand_kw(t) / 2, pv=2 * sun_pu(t)) for t in times for r in rows)
    assert kw_at(opened([header, *lines], deal_meters=True)[0]) == [1.15, 1.15, 3.2]


@either_length
def test_registers_that_take_turns_and_blanks_that_are_said_to_be_zero():
    lines = ["Van datum;Van tijdstip;Tot tijdstip;EAN;Register;Volume;Eenheid;Validatiestatus"]
    for t in moments():
        start = f'{t:%d-%m-%Y;%T};{t + dt.timedelta(minutes=30):%T};="5414"'
        for register, kwh in (("Afname", demand_kw(t) / 2), ("Injectie", sun_pu(t))):
            tariff = "Dag" if 7 <= t.hour < 22 else "Nacht"
            rest = f"{kwh:.4f};kWh;Gevalideerd".replace(".", ",") if kwh else ";kWh;Geen verbruik"
            lines.append(f"{start};{register} {tariff};{rest}")
    feeder, _ = opened(lines, deal_meters=True)
    assert (kw_at(feeder), kw_at(feeder, 2)) == ([1.15, 1.15, 1.6], [0.65, 0.65, 0])


def test_a_solar_file_comes_before_dealt_pv_and_is_never_unused_in_silence():
    feeder, report = opened(meters.nem12(["m1"]), of_home("pv", lambda t: 0.1), deal_meters=True)
    assert kw_at(feeder)[2] == 0.5 and "PV in these is not dealt out" in report
    feeder, report = opened(meters.nem12(), of_home("pv", lambda t: 0.1))
    assert kw_at(feeder)[2] == 4 and 'every customer has a meter of its own: "pv"' in report


@pytest.mark.parametrize("heading", ["{}", "hh_{}"])
@pytest.mark.parametrize("first", [0, 1])
def test_numbered_intervals_across(heading, first):
    header = ",".join(["meter,date", *(heading.format(first + k) for k in range(48))])
    feeder, report = opened([header, "home,2023-06-15," + ",".join(map(str, range(48)))])
    assert kw_at(feeder)[0] == 48 and "Intervals are only numbered" in report


def test_numbered_columns_beside_times_of_day_are_meters():
    lines = in_columns(list(map(str, range(1, 25))), moments(1))
    lines = [line.replace("timestamp", "date").replace(" (kW)", "") for line in lines]
    assert kw_at(opened(lines, deal_meters=True)[0])[:2] == [1.13, 2.13]


@pytest.mark.parametrize(
    ("date", "count", "noon"), [("2023-03-26", 46, 23), ("2023-10-29", 50, 27)]
)
def test_numbered_intervals_run_on_through_a_change_of_the_clocks(date, count, noon):
    days = {"2023-06-15": 48, date: count}
    rows = [f"{day},{n},{n}" for day, last in days.items() for n in range(1, last + 1)]
    lines = ["Settlement Date,Settlement Period,home (kW)", *rows]
    assert [kw_at(opened(lines, date=day)[0])[0] for day in days] == [25, noon]


def test_hours_that_count_through_a_year(monkeypatch):
    monkeypatch.setattr(table, "LONG_TEXT", 0)  # for speed
    lines = ["hour,home", *(f"{k},{k}" for k in range(8760))]
    assert kw_at(opened(lines, date="02-01")[0])[0] == 31 * 24 + 12


def test_times_that_run_across_several_days():
    header = ",".join(["time", *map(str, moments())])
    row = ",".join(["home", *(str(demand_kw(t) / 2) for t in moments())])
    assert kw_at(opened([header, row], date="06-15")[0])[0] == 1.15


def test_a_table_of_particulars_above_the_readings_is_no_header():
    above = ["Compteur,Début,Fin,Grandeur", "123,13/06/2023,16/06/2023,Active", "Horodate,Valeur"]
    lines = [*above, *of_home("", demand_kw)[1:]]
    assert kw_at(opened(lines, date="06-15", deal_meters=True)[0])[0] == 1.15


def test_equal_rows_for_each_phase_are_pointed_out():
    rows = [f"home,{t},{phase},1" for t in moments(1) for phase in "abc"]
    report = opened(["meter,time,phase,kW", *rows])[1]
    assert "Repeated readings count once" in report and "Repaired" not in report


@pytest.mark.parametrize(
    ("layout", "change"),
    [
        (meters.across, lambda line: ",".join(line.split(",")[::-1]).replace('"', "")),
        (meters.across, lambda line: line.replace("home,5,2076,CL", "HOME,5,2076,CL")),
        (meters.nem12, lambda line: line.replace(",", "; ").replace(".", ",")),
    ],
)
def test_files_as_they_are_after_a_spreadsheet(layout, change):
    assert kw_at(opened(map(change, layout()))[0]) == [1.15, 2.15, 4]


@either_length
def test_a_row_of_units_is_read_or_else_pointed_out():
    header, *rows = of_home("home", lambda t: 0.002)
    assert kw_at(opened([header, ",MW", *rows])[0])[0] == 2
    assert 'not known as a unit: "Megawatt"' in opened([header, ",Megawatt", *rows])[1]


def test_a_date_that_the_file_lacks_is_refused_and_one_it_cannot_use_is_said(tmp_path):
    assert "no whole day 07-01; they cover 2023-06-13 to" in refusal(in_columns(), date="07-01")
    (path := tmp_path / "day.csv").write_text("time,demand\n00:00,1\n12:00,2")
    assert "The date 07-01 was not used" in str(add_profiles(HOMES, path, date="07-01")[1])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_meters_of_other_names_are_dealt_out_in_the_order_of_their_names(layout):
    names = "m10", "m9", "m11"
    message = refusal(layout(names))
    assert message.startswith('deal_meters: in a.csv, the meters "m1') and "\n" not in message
    feeder, report = opened(layout(names), deal_meters=True)
    assert kw_at(feeder) == [2.15, 1.15, 4]
    assert "Meters were dealt out: m9 to home, m10 to shop." in report
    assert "Meters that were left over: m11." in report


def test_too_few_meters_go_round_again_and_a_named_one_keeps_its_customer():
    assert kw_at(opened(in_columns(["m1"]), deal_meters=True)[0])[:2] == [1.15, 1.15]
    assert kw_at(opened(in_columns(["m1", "home"]), deal_meters=True)[0])[:2] == [2.15, 1.15]


def test_dealt_pv_is_scaled_from_its_stated_size_and_a_customers_own_is_not():
    assert kw_at(opened(meters.across(["1", "2"], size_kw=2), deal_meters=True)[0])[2] == 4
    assert kw_at(opened(meters.across(size_kw=2))[0])[2] == 1.6


def test_numbered_meters_are_not_taken_for_numbered_buses():
    nw1, names = load_feeder("nw1"), ["8", "300"]
    assert "not a load" in refusal(meters.across(names), feeder=nw1)
    report = opened(meters.across(names), feeder=nw1, deal_meters=True)[1]
    assert f"dealt out: 8 to {nw1.loads[0].name or 'Bus ' + nw1.loads[0].bus}" in report


def test_a_meter_that_lacks_the_day_is_not_dealt():
    lines = [line for line in meters.in_rows(["m1", "m2"]) if not line.startswith("m1,15/")]
    feeder, report = opened(lines, deal_meters=True, date="06-15")
    assert kw_at(feeder)[:2] == [2.15, 2.15]
    assert "lack the days that the others have: m1" in report


def test_the_rows_of_one_customer_share_its_power():
    rows = (Load(name=f"home7_{use}", bus="farm", phase="a", p_kw=1, q_kvar=0) for use in "xy")
    feeder = HOMES.model_copy(update={"loads": tuple(rows), "units": ()})
    assert kw_at(opened(of_home("demand (kW)", lambda t: 3), feeder=feeder)[0]) == [1.5, 1.5]


@pytest.mark.parametrize("stamp", ["%F %R", "%FT%T%z"])
@pytest.mark.parametrize(
    ("date", "at_two", "said"),
    [("2023-03-26", 2, "at 02:00 to 02:30"), ("2023-10-29", 2, "comes twice is averaged")],
)
def test_a_day_on_which_the_clocks_change(date, at_two, said, stamp):
    first = dt.datetime.fromisoformat(date).replace(tzinfo=dt.UTC) - dt.timedelta(hours=26)
    times = [t.astimezone(ZoneInfo("Europe/Berlin")) for t in moments(first=first)]
    kw = lambda t: 9 if t.hour == 12 else (1 + 2 * t.fold) if t.hour == 2 else 2  # noqa: E731
    feeder, report = opened(of_home("home", kw, times, lambda t: f"{t:{stamp}}"), date=date)
    assert [kw_at(feeder, hour)[0] for hour in (2, 11.5, 12)] == [at_two, 2, 9]
    assert said in report


@pytest.mark.parametrize("zone", ["Europe/Berlin", "UTC+2", "+02:00"])
@pytest.mark.parametrize(
    "stamp",
    [
        lambda t: f"{t:%FT%T}Z",
        lambda t: f"{t - dt.timedelta(hours=3, minutes=30):%F %R}-03:30",
        lambda t: int(t.replace(tzinfo=dt.UTC).timestamp()),
        lambda t: int(t.replace(tzinfo=dt.UTC).timestamp()) * 1000,
    ],
)
def test_times_are_moved_to_the_time_zone(stamp, zone):
    feeder, _ = opened(of_home("home", demand_kw, stamp=stamp), time_zone=zone, date="06-15")
    assert (kw_at(feeder, 14)[0], kw_at(feeder)[0]) == (1.15, 0.65)


def test_a_time_zone_is_checked_and_said_to_be_of_no_use_for_local_times():
    assert "time_zone: must be like Europe/Berlin" in refusal(in_columns(), time_zone="Mars")
    feeder, report = opened(in_columns(), time_zone="Asia/Tokyo")
    assert kw_at(feeder)[0] == 1.15 and "the time zone was not used: a.csv" in report


@pytest.mark.parametrize(
    ("heading", "stamp"),
    [
        ("time", lambda t: t + dt.timedelta(minutes=30)),
        ("date,time", lambda t: f"{t:%F},{t + dt.timedelta(minutes=30):%R}"),
        (
            "date,time",
            lambda t: f"{t:%F},{t + dt.timedelta(minutes=30):%R}".replace("00:00", "24:00"),
        ),
        ("Zeitstempel", lambda t: f"{t + dt.timedelta(minutes=30):%Y%m%d%H%M}"),
    ],
)
def test_energy_from_a_step_after_midnight_until_midnight_ends_its_intervals(heading, stamp):
    lines = of_home("home (kWh)", lambda t: demand_kw(t) / 2, stamp=stamp)
    feeder, _ = opened([f"{heading},home (kWh)", *lines[1:]], date="06-16")
    assert [kw_at(feeder, hour)[0] for hour in (0, 12, 12.5, 23.5)] == [0.66, 1.16, 0.66, 0.66]


@pytest.mark.parametrize(
    ("pattern", "first", "date", "doubted"),
    [
        ("%m/%d/%Y %R", dt.datetime(2023, 6, 1), "2023-06-02", True),
        ("%d/%m/%Y %R", dt.datetime(2023, 6, 1), "2023-06-02", True),
        ("%m/%d/%y %R", dt.datetime(2023, 6, 11), "2023-06-12", False),
        ("%d-%b-%y %R", dt.datetime(2023, 6, 1), "2023-06-02", False),
    ],
)
def test_the_order_of_a_date_is_that_which_keeps_the_days_together(pattern, first, date, doubted):
    lines = of_home("home", demand_kw, moments(first=first), lambda t: f"{t:{pattern}}")
    feeder, report = opened(lines, date=date)
    assert kw_at(feeder)[0] == 1 + int(date[-2:]) / 100
    assert ("could be read in another order" in report) == doubted


def test_a_date_and_its_hour_as_one_number():
    lines = of_home("home", demand_kw, moments(step_min=60), lambda t: f"{t:%Y%m%d%H}")
    assert kw_at(opened(lines, date="2023-06-15")[0])[0] == 1.15


def test_a_register_gives_its_rise_even_across_a_gap_or_a_false_zero():
    total, lines = 12_345.0, ["time,home (kWh)"]
    for t in moments():
        odd = {(15, 7, 0): "", (15, 9, 0): 0}.get((t.day, t.hour, t.minute), round(total, 3))
        lines.append(f"{t},{odd}")
        total += demand_kw(t) / 2
    feeder, report = opened(lines, date="06-15")
    assert [kw_at(feeder, hour)[0] for hour in (7, 9, 11.5, 12)] == [0.65, 0.65, 0.65, 1.15]
    assert "Taken as running totals" in report


def test_a_yield_that_restarts_each_day_is_a_running_total():
    lines = of_home("pv (kWh)", lambda t: min(max(t.hour + t.minute / 60 - 8, 0), 8))
    feeder, _ = opened(lines)
    assert sum(kw_at(feeder, hour)[2] for hour in range(24)) == 8
    feeder, _ = opened(["time,pv (kWh)", "00:00,0", "06:00,0", "12:00,6", "18:00,18", "24:00,18"])
    assert [kw_at(feeder, hour)[2] for hour in (6, 12, 18)] == [1, 2, 0]


def test_small_demand_that_rises_evenly_is_a_running_total_only_if_it_says_so():
    feeder, report = opened(of_home("demand (kWh)", lambda t: t.hour / 10, moments(1, 60)))
    assert kw_at(feeder)[0] == 1.2 and "are not taken as running totals" in report
    feeder, _ = opened(of_home("cumulative demand (kWh)", lambda t: t.hour / 10, moments(1, 60)))
    assert kw_at(feeder)[0] == 0.1


@either_length
@pytest.mark.parametrize("marker", ["", "NaN", "n/a", "#N/A", "Null", "-", "-999.9", "9999"])
def test_a_missing_value_is_filled_and_said(marker):
    lines = of_home(
        "home", lambda t: marker if (t.day, t.hour) == (15, 6) else t.hour + t.minute / 60
    )
    feeder, report = opened(lines, date="06-15")
    assert kw_at(feeder, 6)[0] == 6
    assert 'filled from the values beside them: "home" at 06:00 to 06:30.' in report


def test_a_number_like_a_marker_stays_among_others_of_its_size():
    lines = of_home("home (W)", lambda t: {12: -99, 13: -400, 14: 999}.get(t.hour, 500))
    feeder, report = opened(lines)
    assert (kw_at(feeder)[0], kw_at(feeder, 14)[0]) == (-0.099, 0.999)
    assert "Negative demand is taken as export" in report


def test_a_day_with_a_long_gap_is_not_chosen_and_cannot_be_asked_for():
    times = [t for t in moments() if not (t.day == 15 and 1 <= t.hour < 4)]
    assert "The day is 2023-06-13, of the profiles' 3" in opened(in_columns(times=times))[1]
    message = refusal(in_columns(times=times), date="06-15")
    assert "there is no value for 01:00 to 03:30 on 2023-06-15" in message


def test_days_at_another_step_are_not_taken_for_gaps():
    times = [t for t in moments(step_min=15) if t.day != 15 or t.minute % 30 == 0]
    assert "there is no value" in refusal(in_columns(times=times), date="06-15")


def test_nem12_may_change_its_interval_and_flag_what_is_missing():
    lines = ["100,NEM12,202307010000,MDP,RETAILER"]
    for minutes, date in ((30, 20230614), (5, 20230615)):
        values = ",".join([str(minutes / 20)] * (1440 // minutes))
        lines += [f"200,home,E1,1,E1,N1,7,kWh,{minutes},", f"300,{date},{values},V,,,,"]
    feeder, report = opened([*lines, "400,1,6,N,,", "900"], date="06-15")
    assert kw_at(feeder)[0] == 3 and "at 00:00." in report
    assert "a.csv, row 3: is not a record of NEM12" in refusal([*lines[:2], "300,20230614,1,2,A"])


@either_length
def test_decimal_commas_and_rows_that_are_not_data():
    header, *rows = (line.replace(",", ";").replace(".", ",") for line in in_columns())
    lines = ["Export", header, *rows[:50], "", header, *rows[50:], "Total;1;2;3", "Made by hand"]
    assert kw_at(opened(lines)[0]) == [1.15, 2.15, 4]


@either_length
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda line: line + ",7", "a.csv, row 101: has more cells than the header"),
        (lambda line: line + "x7", 'a.csv, row 101, pv: must be a number, got "0.0x7"'),
        (lambda line: "1" + line, "a.csv, row 101, timestamp: must be a time of day"),
    ],
)
def test_a_fault_names_its_row(change, message):
    lines = list(in_columns())
    assert refusal([*lines[:100], change(lines[100]), *lines[101:]]).startswith(message)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (
            ["kunde,time,kWh", *(f"{n},{t},{n}" for n in (71, 72) for t in moments())],
            "several customers",
        ),
        (of_home("home", demand_kw, stamp=lambda t: f"{t:%R}"), "several customers or days"),
        (of_home("home", demand_kw, moments(40, 1440)), "at most one reading a day"),
        (of_home("home", demand_kw, stamp=lambda t: f"week {t:%V}"), "must be a time of day"),
        (of_home("home", lambda t: "on"), 'must be a number, got "on" (and 191 more rows)'),
        (["id,date,1,2,3", *(f"a,2023-06-{day},1,2,3" for day in (13, 14))], "one reading a day"),
        (['{"outputs": {"hourly": []}}'], "is JSON"),
        (["time,home" + "," * 9999, *["0:00,1"] * 1100], "far shorter than its longest"),
        (["home,shop", *["1.5,2"] * 96], 'no row has the heading "time"'),
        (["time,home,unit", "0:00,1,kW", "12:00,1,W"], "must hold the same unit"),
        (["time,home", ",kVA", "00:00,1", "12:00,1"], '"home (kVA)" has a unit other than'),
    ],
)
def test_a_wrong_layout_gets_one_line(lines, message):
    assert message in refusal(lines) and "\n" not in refusal(lines)
